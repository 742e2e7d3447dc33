// Draws the data that page.py wrote. A name is only ever set as text, never as markup.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const { colours, words } = data;
  const [IDLE, NEW, EXISTING] = [0, 1, 2];
  const MOST_NAMES = 50;
  const MOST_NAMES_AT_RISK = 30;
  const HOVER_PIXELS = 14;
  const METRES_A_DEGREE = 111195;

  const points = (xy) =>
    Array.from({ length: xy.length / 2 }, (_, at) => L.latLng(xy[2 * at + 1], xy[2 * at]));
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  function element(tag, text = "", style = {}) {
    const made = document.createElement(tag);
    made.textContent = text;
    Object.assign(made.style, style);
    return made;
  }

  // What belongs to the design on show, which for a front is that of the chosen point.
  let design, sites, siteOf, hubs, idle, everyNode, bySize, nodes, links, dotSize, hubSize;

  function read(changes = {}) {
    design = { ...data, ...changes };
    for (const key of ["sites", "nodes"]) design[key] = { ...data[key], ...changes[key] };
    sites = points(design.sites.xy).map((point, at) => ({
      point,
      name: design.sites.names[at],
      state: design.sites.states[at],
      colour: colours.areas[design.sites.colours[at]],
    }));
    siteOf = new Map(design.sites.ids.map((id, at) => [id, sites[at]]));
    hubs = sites.filter((site) => site.state !== IDLE);
    idle = sites.filter((site) => site.state === IDLE);
    everyNode = points(design.nodes.xy).map((point, at) => ({
      point,
      name: design.nodes.names[at],
      demand: design.nodes.demand?.[at],
    }));
    // Where the sites are the nodes, a hub stands for the node at its place.
    design.nodes.hidden.forEach((at, index) => {
      const [node, site] = [everyNode[at], siteOf.get(design.nodes.sites[index])];
      [node.site, site.node] = [site, node];
    });
    // The largest are drawn first, so that none is hidden, and are named first.
    bySize = [...everyNode].sort((one, other) => (other.demand ?? 0) - (one.demand ?? 0));
    nodes = bySize.filter((node) => !node.site);
    const ends = points(design.links);
    links = ends.flatMap((end, at) => (at % 2 ? [[ends[at - 1], end]] : []));
    dotSize = clamp(50 / Math.sqrt(nodes.length + 1), 1.1, 4);
    const room = clamp(map.getSize().x / 800, 0.65, 1);
    hubSize = clamp(75 / Math.sqrt(hubs.length + 1), 6, 14) * Math.max(room, 0.8);
    // A node's area follows its demand, down to the least that can be seen.
    const mean = everyNode.reduce((sum, node) => sum + (node.demand ?? 0), 0) / everyNode.length;
    const unit = room * Math.min(1.8, 18 / dotSize / Math.sqrt(bySize[0].demand / mean));
    for (const node of everyNode) {
      node.size = mean ? Math.max(unit * Math.sqrt(node.demand / mean), 0.55) : Math.max(room, 0.8);
    }
  }

  // The places are already projected, so only the scale bar has to know about the globe.
  function metres(one, other) {
    const north = (data.degrees.centre + one.lat * data.degrees.step) * (Math.PI / 180);
    return (Math.abs(other.lng - one.lng) * data.degrees.step * METRES_A_DEGREE) / Math.cosh(north);
  }

  byId("map-live").hidden = false;
  byId("map").style.aspectRatio = data.aspect;
  byId("map").style.background = data.earth ? colours.sea : colours.land;
  const map = L.map("map", {
    crs: L.extend({}, L.CRS.Simple, { distance: metres }),
    preferCanvas: true,
    attributionControl: false,
    zoomSnap: 0,
    minZoom: -20,
    maxZoom: 0,
    maxBounds: points(data.reach),
    maxBoundsViscosity: 1,
    // Until the map is clicked, the wheel scrolls the page.
    scrollWheelZoom: false,
  });
  map.fitBounds(points(data.view), { animate: false });
  const firstZoom = map.getZoom();
  map.setMinZoom(Math.min(firstZoom, map.getBoundsZoom(points(data.reach), true)));
  map.on("focus", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());

  function layer(name, zIndex) {
    map.createPane(name).style.zIndex = zIndex;
    return { renderer: L.canvas({ pane: name }), interactive: false };
  }
  const [ground, below] = [layer("ground", 300), layer("below", 400)];
  const [dotLayer, above] = [layer("dots", 420), layer("above", 450)];
  map.createPane("idle").style.zIndex = 350;

  // A dot whose `slices` have a colour and a share each.
  const Pie = L.CircleMarker.extend({
    _updatePath() {
      const { slices } = this.options;
      if (!slices?.length) return L.CircleMarker.prototype._updatePath.call(this);
      if (!this._renderer._drawing || this._empty()) return;
      const [pen, { x, y }] = [this._renderer._ctx, this._point];
      let angle = -Math.PI / 2;
      pen.globalAlpha = 1;
      for (const { hub, share } of slices) {
        pen.fillStyle = hub?.colour ?? colours.risk;
        pen.beginPath();
        pen.moveTo(x, y);
        pen.arc(x, y, this._radius, angle, (angle += 2 * Math.PI * share));
        pen.fill();
      }
    },
  });

  if (data.earth) {
    const shapes = (name) =>
      data.earth[name].map((strides) => {
        const xy = strides.map((stride) => stride * data.stride);
        for (let at = 2; at < xy.length; at++) xy[at] += xy[at - 2];
        return points(xy);
      });
    const area = { ...ground, color: colours.coast, weight: 0.8, fillOpacity: 1, smoothFactor: 0.5 };
    L.polygon(shapes("land"), { ...area, fillColor: colours.land }).addTo(map);
    L.polygon(shapes("lakes"), { ...area, fillColor: colours.sea }).addTo(map);
    L.polyline(shapes("states"), { ...ground, color: colours.border, weight: 0.5 }).addTo(map);
    L.polyline(shapes("borders"), { ...ground, color: colours.border, weight: 1 }).addTo(map);
    L.control.scale({ metric: !data.miles, imperial: data.miles }).addTo(map);
  }

  const looks = {
    [IDLE]: { background: "#fff", border: `1.5px solid ${colours.idle}` },
    [NEW]: { background: colours.hub, border: "1px solid #fff" },
    [EXISTING]: { background: colours.existing, border: `3px solid ${colours.hub}`, rotate: "45deg" },
  };

  function mark(place, html, className, size) {
    const icon = L.divIcon({ html, className, iconSize: [size, size] });
    const zIndexOffset = place.state ? 1000 : 0;
    const pane = className === "site" && place.state === IDLE ? "idle" : "markerPane";
    return L.marker(place.point, { icon, pane, zIndexOffset, interactive: false, keyboard: false });
  }

  const placeMarks = L.layerGroup().addTo(map);

  function drawPlaces() {
    placeMarks.clearLayers();
    L.polyline(links, { ...above, color: colours.hub, weight: hubSize / 8, opacity: 0.55 }).addTo(placeMarks);
    for (const site of sites) {
      const size = site.state === IDLE ? clamp(120 / Math.sqrt(idle.length), 4, 9) : hubSize;
      const square = element("div", "", { ...looks[site.state], height: "100%", boxSizing: "border-box" });
      mark(site, square, "site", size).addTo(placeMarks);
    }
    for (const node of bySize) {
      const edge = { stroke: everyNode.length <= 2000, color: "#fff", weight: 0.6 };
      node.dot = new Pie(node.point, { ...dotLayer, ...edge, fillOpacity: 0.9, radius: radius(node) });
      node.dot.addTo(placeMarks);
    }
  }
  function radius(node) {
    const usual = clamp(dotSize * 1.4 ** (map.getZoom() - firstZoom), dotSize, 4.5);
    return Math.min(node.size * usual, 24);
  }
  const ringRadius = (node) => radius(node) + 0.7 * dotSize;
  map.on("zoomend", () => {
    for (const node of everyNode) {
      node.dot.setRadius(radius(node));
      node.ring?.setRadius(ringRadius(node));
    }
  });

  // A line whose shorter way is off the edge of the map is drawn from each of its ends.
  function spokes({ point, hub }) {
    const globe = 360 / data.degrees.step;
    const shift = data.earth ? Math.round((hub.point.lng - point.lng) / globe) * globe : 0;
    const outward = [point, [hub.point.lat, hub.point.lng - shift]];
    return shift ? [outward, [[point.lat, point.lng + shift], hub.point]] : [outward];
  }

  const spokesAndRings = L.layerGroup().addTo(map);
  let riskWords = words.anywhere;

  function show(scenario) {
    everyNode.forEach((node, at) => {
      node.hub = siteOf.get(design.nodes.hubs[at]);
      Object.assign(node, { flagged: false, ring: null, slices: [] });
    });
    scenario?.moved.forEach((node, at) => (everyNode[node].hub = siteOf.get(scenario.to[at])));
    (scenario ?? design.nodes).flagged.forEach((node) => (everyNode[node].flagged = true));
    const { slices } = scenario ?? design.nodes;
    for (let at = 0; at < slices.length; at += 3) {
      const node = everyNode[slices[at]];
      node.slices.push({ point: node.point, hub: siteOf.get(slices[at + 1]), share: slices[at + 2] });
    }
    riskWords = scenario ? `${words.risk} in this scenario` : words.anywhere;
    spokesAndRings.clearLayers();
    for (const color of colours.areas) {
      const own = (place) => place.hub?.colour === color;
      const look = { ...below, color, weight: dotSize / 4, opacity: nodes.length > 2000 ? 0.25 : 0.5 };
      const whole = everyNode.filter((node) => own(node) && !node.slices.length);
      L.polyline(whole.flatMap(spokes), look).addTo(spokesAndRings);
      const parts = everyNode.flatMap((node) => node.slices).filter(own);
      const dashed = { ...look, weight: dotSize / 3, opacity: 0.9, dashArray: "4 4" };
      L.polyline(parts.flatMap(spokes), dashed).addTo(spokesAndRings);
    }
    const ring = { ...above, color: colours.risk, weight: dotSize / 2.5, fill: false };
    for (const node of everyNode) {
      node.dot.setStyle({ fillColor: (node.hub ?? node.site)?.colour ?? colours.idle, slices: node.slices });
      if (!node.flagged) continue;
      node.ring = L.circleMarker(node.point, { ...ring, radius: ringRadius(node) }).addTo(spokesAndRings);
    }
    drawLegend();
    drawNames();
  }

  function drawLegend() {
    const existing = hubs.some((hub) => hub.state === EXISTING);
    const round = { borderRadius: "50%" };
    const slices = everyNode.flatMap((node) => node.slices);
    const dashes = { borderTop: `2px dashed ${colours.areas[0]}`, height: "2px", width: "18px" };
    const wedge = { background: `conic-gradient(${colours.risk} 35%, ${colours.coast} 0)` };
    const entries = [
      [hubs.some((hub) => hub.state === NEW), existing ? "New hub" : "Hub", looks[NEW]],
      [existing, "Already open", looks[EXISTING]],
      [idle.length, "Site not chosen", looks[IDLE]],
      [nodes.length, words.node, { ...round, background: colours.areas[0] }],
      [links.length, "Hub link", { background: colours.hub, height: "2px", width: "18px" }],
      [slices.some((slice) => slice.hub), "Serves a part", dashes],
      [slices.some((slice) => !slice.hub), "Unserved share", { ...round, ...wedge }],
      [everyNode.some((node) => node.flagged), riskWords, { ...round, border: `2px solid ${colours.risk}` }],
    ];
    byId("map-legend").replaceChildren();
    for (const [, text, look] of entries.filter(([present]) => present)) {
      byId("map-legend").appendChild(element("span", text)).prepend(element("i", "", look));
    }
  }

  const names = L.layerGroup().addTo(map);
  const ruler = document.createElement("canvas").getContext("2d");

  // Hubs first, then the largest nodes at risk, then the others once few enough are in view.
  // No name hides another.
  function drawNames() {
    names.clearLayers();
    const [view, frame] = [map.getBounds(), L.bounds([0, 0], map.getSize())];
    const inView = (places) => places.filter((place) => view.contains(place.point));
    const few = (places) => (places.length <= MOST_NAMES ? places : []);
    const pixel = (place) => map.latLngToContainerPoint(place.point);
    const square = (at, half) => L.bounds(at.subtract([half, half]), at.add([half, half]));
    const atRisk = inView(nodes.filter((node) => node.flagged)).slice(0, MOST_NAMES_AT_RISK);
    const others = [...new Set([...atRisk, ...[nodes, idle].flatMap((places) => few(inView(places)))])];
    const reach = (place) => (place.dot ? (place.ring ?? place.dot).getRadius() : 4);
    const taken = inView(hubs).map((hub) => square(pixel(hub), hubSize / 2 - 1));
    const dots = others.map((place) => square(pixel(place), reach(place)));
    for (const place of [...few(inView(hubs)), ...others]) {
      ruler.font = `${place.state ? "600 13px" : place.flagged ? "600 11px" : "11px"} system-ui, sans-serif`;
      const [width, height] = [ruler.measureText(place.name).width, place.state ? 16 : 14];
      const gap = place.state ? hubSize / 2 + 3 : reach(place) + 3;
      const corners = [
        [gap, -height / 2],
        [-gap - width, -height / 2],
        [-width / 2, -gap - height],
        [-width / 2, gap],
      ];
      const boxAt = (corner) => {
        const start = pixel(place).add(corner);
        return L.bounds(start, start.add([width, height]));
      };
      const clearOf = (boxes) => (corner) => !boxes.some((box) => box.overlaps(boxAt(corner)));
      const free = corners.filter((corner) => frame.contains(boxAt(corner))).filter(clearOf(taken));
      const corner = free.find(clearOf(dots)) ?? free[0];
      if (!corner) continue;
      taken.push(boxAt(corner));
      const text = element("span", place.name, { left: `${corner[0]}px`, top: `${corner[1]}px` });
      mark(place, text, place.state ? "name hub" : place.flagged ? "name risk" : "name", 0).addTo(names);
    }
  }
  map.on("moveend", drawNames);

  const percent = (share) => `${Number((100 * share).toPrecision(3))}%`;

  function aboutNode(node) {
    const { hub, slices, demand, flagged } = node;
    const lines = slices.map((one) => `${percent(one.share)} ${one.hub ? `from ${one.hub.name}` : "unserved"}`);
    const servesItself = node.site && (!hub || hub === node.site);
    if (!lines.length && !servesItself) lines.push(hub ? `Hub: ${hub.name}` : "No hub");
    if (demand !== undefined) lines.unshift(`Demand: ${demand.toLocaleString("en", { maximumSignificantDigits: 15 })}`);
    return flagged ? [...lines, riskWords] : lines;
  }

  function about(place) {
    if (place.state === undefined) return aboutNode(place).join("\n");
    const state = ["Site not chosen", "Hub", "Hub, already open"][place.state];
    return [state, ...(place.node ? aboutNode(place.node) : [])].join("\n");
  }

  const tooltip = L.tooltip({ direction: "top", offset: [0, -6], opacity: 1 });
  map.on("mousemove click", ({ latlng }) => {
    const stepsAPixel = 2 ** -map.getZoom();
    let [nearest, least] = [null, HOVER_PIXELS];
    for (const place of [...hubs, ...nodes, ...idle]) {
      const pixels = Math.hypot(place.point.lat - latlng.lat, place.point.lng - latlng.lng) / stepsAPixel;
      // A hub covers the dots beneath it, and a large dot is near wherever it is pointed at.
      const near = place.dot && pixels < place.dot.getRadius() ? Math.min(pixels, HOVER_PIXELS - 1) : pixels;
      const away = near - (place.state ? hubSize / 2 : 0);
      if (away < least) [nearest, least] = [place, away];
    }
    if (!nearest) return void tooltip.remove();
    const content = element("div", about(nearest));
    content.prepend(element("b", nearest.name));
    tooltip.options.direction = map.latLngToContainerPoint(nearest.point).y < 80 ? "auto" : "top";
    tooltip.setLatLng(nearest.point).setContent(content).addTo(map);
  });
  map.on("mouseout", () => tooltip.remove());

  const chooser = byId("map-switch").querySelector("select");
  chooser.addEventListener("change", () => {
    tooltip.remove();
    show(design.scenarios[chooser.selectedIndex - 1]);
  });

  function load(changes) {
    tooltip.remove();
    read(changes);
    drawPlaces();
    const scenario = chooser.selectedIndex;
    chooser.replaceChildren(chooser.options[0], ...design.scenarios.map(({ name }) => element("option", name)));
    chooser.selectedIndex = scenario < chooser.length ? scenario : 0;
    byId("map-switch").hidden = !design.scenarios.length;
    show(design.scenarios[chooser.selectedIndex - 1]);
  }

  // A point of the front is chosen from the list above the map, or by its row in the table.
  function offerPoints({ own, points: offered }) {
    const list = byId("map-point").querySelector("select");
    const rows = [...document.querySelectorAll("#front tr")].slice(1);
    const rowOf = (point) => rows.find((row) => row.cells[0].textContent === String(point.number));
    function choose(index) {
      list.selectedIndex = index;
      rows.forEach((row) => row.classList.toggle("chosen", row === rowOf(offered[index])));
      load(offered[index].changes);
    }
    offered.forEach((point, index) => {
      list.append(element("option", point.label));
      rowOf(point)?.classList.add("choice");
      rowOf(point)?.addEventListener("click", () => {
        choose(index);
        byId("map-live").scrollIntoView({ block: "nearest" });
      });
    });
    list.addEventListener("change", () => choose(list.selectedIndex));
    byId("map-point").hidden = false;
    choose(offered.findIndex((point) => point.number === own));
  }

  if (data.front) offerPoints(data.front);
  else load();
  byId("map-live").parentElement.classList.add("live");
})();
