"""Shapefiles, GeoPackages, Parquet, polygons and projections."""

import decimal
import json
import math
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest

from metahub import InputError, read_table
from support.gis import save_layer, save_parquet, zip_of

POINTS = ["POINT (1 50)", "POINT (2 51)"]
TOWNS = {"name": ["Köln", "İzmir"], "people": [1200, 35]}
CELLS = [["name", "people", "lon", "lat"], ["Köln", "1200", "1", "50"], ["İzmir", "35", "2", "51"]]
# Its centroid, (1.5, 1.36), is in the gap between its arms.
HORSESHOE = "POLYGON ((0 0, 3 0, 3 3, 2 3, 2 1, 1 1, 1 3, 0 3, 0 0))"


def cells(path, **options):
    table = read_table(path, **options)
    height, width = table.filled.shape
    return [[table.text(row, at) for at in range(width)] for row in range(height)]


def saved(folder, suffix, shapes=POINTS, crs="EPSG:4326", **columns):
    if suffix == "parquet":
        about = {"crs": crs and pyproj.CRS(crs).to_json_dict()}
        return save_parquet(folder / "t.parquet", shapes, about, **columns)
    path = save_layer(folder / f"t.{suffix.replace('zip', 'shp')}", shapes, crs, **columns)
    return zip_of(folder, "t.*", "export/") if suffix == "zip" else path


@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg", "parquet", "geojson"])
def test_each_format_gives_its_attributes_and_its_points(tmp_path, suffix):
    (folder := tmp_path / "maps! #2").mkdir()
    path = saved(tmp_path, suffix, **TOWNS)
    for file in tmp_path.glob("*.*"):
        file.rename(folder / file.name.upper())
    assert cells(folder / path.name.upper()) == CELLS


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "parquet", "geojson"])
@pytest.mark.parametrize(
    ("crs", "point", "degrees"),
    [
        # Mercator's formulas, and the false origin of New York's state plane in US feet.
        ("EPSG:3857", (6378137 * math.pi / 18, 6378137 * math.asinh(math.sqrt(3))), (10, 60)),
        ("EPSG:2263", (984250, 0), (-74, 40 + 1 / 6)),
    ],
)
def test_projected_points_come_as_longitude_and_latitude(tmp_path, suffix, crs, point, degrees):
    table = read_table(saved(tmp_path, suffix, ["POINT ({} {})".format(*point)], crs, name=["A"]))
    assert table.numbers[1, 1:] == pytest.approx(degrees, abs=3e-5)
    assert "projected in" in table.form


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "parquet"])
def test_points_with_no_system_are_x_and_y(tmp_path, suffix):
    found = cells(saved(tmp_path, suffix, ["POINT Z (530000 180000 9)"], None, X=[7]))
    assert found == [["property X", "x", "y"], ["7", "530000", "180000"]]


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "parquet", "geojson"])
def test_a_polygon_gives_a_point_inside_it(tmp_path, suffix):
    x, y = read_table(saved(tmp_path, suffix, [HORSESHOE], name=["A"])).numbers[1, 1:]
    assert 0 < min(x, y) <= max(x, y) < 3
    assert not (1 <= x <= 2 and y >= 1)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (None, "has no geometry"),
        ("LINESTRING (0 0, 1 1)", "is a line"),
        ("MULTIPOINT (0 0, 1 1)", "has several points"),
        ("POINT (530000 180000)", r"\(530000, 180000\) is no place in .* WGS 84"),
    ],
)
def test_a_feature_that_is_no_place_is_named(tmp_path, shape, words):
    with pytest.raises(InputError, match=rf"t\.gpkg, feature 2: {words}"):
        read_table(saved(tmp_path, "gpkg", [POINTS[0], shape], **TOWNS))


def test_a_geopackage_s_layers_are_named_as_sheets_are(tmp_path):
    path = save_layer(tmp_path / "t.gpkg", POINTS, options={"layer": "towns"}, **TOWNS)
    save_layer(path, None, None, {"layer": "layer_styles"}, style=["red"])
    assert cells(path) == CELLS
    roads = {"layer": "roads", "layer_options": {"FID": "road_id"}}
    save_layer(path, ["LINESTRING (0 0, 1 1)"], options=roads, road_id=[17], km=[4.5])
    assert cells(f"{path}#Roads") == [["km", "road_id"], ["4.5", "17"]]
    with pytest.raises(InputError, match=r'layers towns, roads\. Name one, as in "t\.gpkg#towns"'):
        read_table(path)
    with pytest.raises(InputError, match=r"no layer 'town'\. Did you mean 'towns'"):
        read_table(f"{path}#town")


def test_so_are_the_shapefiles_of_a_zip(tmp_path):
    save_layer(tmp_path / "towns.shp", POINTS, **TOWNS)
    save_layer(tmp_path / "depots.shp", POINTS[:1], name=["A"])
    path = zip_of(tmp_path, "*s.*")
    assert cells(f"{path}#towns") == CELLS
    with pytest.raises(InputError, match="has the layers depots, towns"):
        read_table(path)


@pytest.mark.parametrize("encoding", ["UTF-8", "cp1254"])
def test_a_shapefile_that_names_no_code_page_is_decoded_as_text_is(tmp_path, encoding):
    path = save_layer(tmp_path / "t.shp", POINTS, options={"encoding": encoding}, **TOWNS)
    assert cells(path) == CELLS
    (tmp_path / "t.cpg").unlink()
    assert cells(path, encoding="cp1254") == CELLS


def test_a_shapefile_says_which_part_it_lacks(tmp_path):
    path = saved(tmp_path, "shp", **TOWNS)
    with pytest.raises(InputError, match=r"Name its \.shp file"):
        read_table(tmp_path / "t.dbf")
    (tmp_path / "t.dbf").unlink()
    with pytest.raises(InputError, match=r"its \.dbf must lie beside it"):
        read_table(path)


def test_a_coordinate_system_that_is_not_text_is_an_error(tmp_path):
    path = saved(tmp_path, "shp", POINTS, "EPSG:27700", **TOWNS)
    system = path.with_suffix(".prj")
    system.write_bytes(
        system.read_bytes().replace(b"British_National", b"\xff").replace(b"400000", b"400001")
    )
    with pytest.raises(InputError, match="cannot be read as a shapefile"):
        read_table(path)


def test_parquet_keeps_long_ids_blanks_and_the_row_labels_of_pandas(tmp_path):
    table = pa.table(
        {
            "id": [12345678901234567, None],
            "cost": [decimal.Decimal("1.234"), None],
            "share": [math.nan, 0.5],
            "__index_level_0__": ["A", "B"],
        }
    )
    index = json.dumps({"index_columns": ["__index_level_0__"]})
    pq.write_table(table.replace_schema_metadata({"pandas": index}), tmp_path / "t")
    rows = [["A", "12345678901234567", "1.234", ""], ["B", "", "", "0.5"]]
    assert cells(tmp_path / "t") == [["", "id", "cost", "share"], *rows]


def test_geoparquet_is_in_degrees_by_default_and_may_have_geoarrow_points(tmp_path):
    table = pa.table({**TOWNS, "at": [{"x": 1.0, "y": 50.0}, {"x": 2.0, "y": 51.0}]})
    geo = json.dumps({"primary_column": "at", "columns": {"at": {"encoding": "point"}}})
    pq.write_table(table.replace_schema_metadata({"geo": geo}), tmp_path / "t")
    assert cells(tmp_path / "t") == CELLS


@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg", "parquet"])
def test_a_file_that_is_cut_short_is_named(tmp_path, suffix):
    path = saved(tmp_path, suffix, **TOWNS)
    path.write_bytes(path.read_bytes()[:110])
    with pytest.raises(InputError, match=f"^{path.name}( cannot be read.*damaged|.*no geometry)"):
        read_table(path)


@pytest.mark.parametrize(
    ("suffix", "shape", "crs", "words"),
    [
        ("shp", POINTS[0], None, "is a shapefile"),
        ("zip", POINTS[0], None, "is a shapefile"),
        ("gpkg", POINTS[0], None, "is a GeoPackage"),
        ("parquet", POINTS[0], None, "is a Parquet file"),
        ("geojson", HORSESHOE, None, "is GeoJSON with polygons"),
        ("geojson", POINTS[0], "EPSG:27700", "has coordinates in .*27700"),
    ],
)
def test_without_the_extra_the_message_names_it(tmp_path, monkeypatch, suffix, shape, crs, words):
    path = saved(tmp_path, suffix, [shape], crs, name=["A"])
    for library in "pyogrio", "pyproj", "shapely", "pyarrow":
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"{path.name} {words}.*pip install 'metahub\[gis\]'"):
        read_table(path)
