"""What a study asks for. A study file is a recipe with a few more keys."""

import itertools
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metahub._recipe.layers import (
    STUDY_KEYS,
    TOP_LEVEL_KEYS,
    Draft,
    Origin,
    RecipeSource,
    checked_seed,
    locate,
    read_draft,
    read_toml,
)
from metahub._recipe.parameters import plain
from metahub._recipe.recipe import validate
from metahub._recipe.stages import STAGES
from metahub._types.errors import InputError, suggestion

DEFAULT_SEEDS = 30
_MOST_SEEDS = 1_000_000
_MOST_CELLS = 10_000
Layer = Mapping[str, Any]
Seeds = int | Sequence[int]


@attrs.frozen
class Variant:
    """One of the recipes that a study compares, as a layer over the base recipe.

    `stages` are the ablated stages that it has on, and `point` is its place in the grid.
    `tuned` has a tuning's settings, which unlike a point are no part of its name.
    An ablation's own variants are `ablated`.
    """

    name: str
    layer: Layer = attrs.field(factory=dict)
    stages: tuple[str, ...] | None = None
    point: Layer = attrs.field(factory=dict)
    tuned: Layer = attrs.field(factory=dict)
    ablated: bool = False

    def label(self, keys: Sequence[str] | None = None) -> str:
        values = {key: self.point[key] for key in (self.point if keys is None else keys)}
        settings = [
            f"{key}={value if isinstance(value, str) else json.dumps(value, default=plain)}"
            for key, value in values.items()
        ]
        return ", ".join(filter(None, [self.name, *settings])) or "base"


@attrs.frozen
class Options:
    """What a caller changes in a study's file. Messages call the overrides by `label`."""

    overrides: Layer = attrs.field(factory=dict)
    seeds: Seeds | None = None
    seconds: float | None = None
    label: str = "overrides"


@attrs.frozen(kw_only=True)
class Spec:
    title: str
    base: Draft
    seeds: Sequence[int]
    instances: Mapping[str, Layer]
    variants: Sequence[Variant]
    options: Options
    factorial: bool = False

    def draft(self, instance: str, variant: Variant | None = None) -> Draft:
        def origin(part: str) -> Origin:
            return Origin(f"{self.base.origin.label} ({part})", self.base.origin.folder)

        draft = self.base.overlaid(self.instances[instance], origin(f"instance '{instance}'"))
        draft = draft.overridden(self.options.overrides, Origin(origin(self.options.label).label))
        if variant is not None:
            draft = draft.overlaid(variant.layer, origin(f"variant '{variant.name}'"))
            draft = draft.overridden(variant.point, origin("grid"))
            draft = draft.overridden(variant.tuned, origin("tune"))
        if (seconds := self.options.seconds) is None:
            return draft
        rules = draft.sections["stop"].values if "stop" in draft.sections else {}
        stop = {"seconds": seconds} | {key: rules[key] for key in rules.keys() & {"target"}}
        return draft.overlaid({"stop": stop}, origin("seconds"))


def study_content(source: RecipeSource) -> tuple[str, dict[str, Any], Origin]:
    """A study's title, its keys, and where they came from."""
    if isinstance(source, Mapping):
        return "study", dict(source), Origin("study")
    path = locate(source, Origin(""))
    return path.stem, *read_toml(path)


def read_spec(source: RecipeSource, options: Options) -> Spec:
    return spec_of(*study_content(source), options)


def spec_of(title: str, content: dict[str, Any], origin: Origin, options: Options) -> Spec:
    label, seeds = origin.label, options.seeds
    if "tune" in content:
        raise InputError(f"{label}: has a [tune] table, so it is for 'tune', not for 'study'.")
    for key in content.keys() - {*STUDY_KEYS, *TOP_LEVEL_KEYS}:
        hint = suggestion(str(key), {*STUDY_KEYS, *TOP_LEVEL_KEYS})
        raise InputError(f"{label}: '{key}' is not a table or key of a study. {hint}")
    own = {key: content.pop(key) for key in STUDY_KEYS if key in content}
    spec = Spec(
        title=title,
        base=read_draft(content, origin),
        options=options,
        seeds=_seeds(own.get("seeds", DEFAULT_SEEDS) if seeds is None else seeds, label),
        instances=_named_layers(own, "instances", label) or {title: {}},
        variants=[
            Variant(name, layer) for name, layer in _named_layers(own, "variants", label).items()
        ],
    )
    ablated, factorial = as_in_toml(own.get("ablate", False)), own.get("factorial", False)
    if not isinstance(factorial, bool) or (factorial and not ablated):
        raise InputError(f"{label}: 'factorial' is true or false, and needs 'ablate'.")
    if ablated is not False:
        spec = attrs.evolve(spec, variants=[*_ablation(spec, ablated, factorial), *spec.variants])
    variants = _gridded(spec, own.get("grid", {}))
    if len(variants) * len(spec.instances) > _MOST_CELLS:
        raise InputError(f"{label}: has more than {_MOST_CELLS:,} pairs of instance and variant.")
    name, count = Counter(variant.label() for variant in variants).most_common(1)[0]
    if count > 1:
        raise InputError(f"{label}: has the variant '{name}' twice.")
    return attrs.evolve(spec, variants=variants, factorial=factorial)


def ablation_spec(source: RecipeSource, options: Options, factorial: bool) -> Spec:
    name = "recipe" if isinstance(source, Mapping) else Path(source).stem
    spec = Spec(
        title=f"Ablation of {name}",
        base=read_draft(source),
        options=options,
        seeds=_seeds(options.seeds, "The ablation"),
        instances={name: {}},
        variants=[],
    )
    return attrs.evolve(spec, variants=_ablation(spec, True, factorial), factorial=factorial)


def as_in_toml(given: Any) -> Any:
    """A NumPy value, a tuple or a range as the plain number or list that TOML would give."""
    if isinstance(given, np.ndarray | np.generic):
        return given.tolist()
    return list(given) if isinstance(given, tuple | range) else given


def _seeds(given: Any, label: str) -> Sequence[int]:
    given = as_in_toml(given)
    if type(given) is int and 1 <= given <= _MOST_SEEDS:
        return range(1, given + 1)
    if isinstance(given, list) and given:
        seeds = [checked_seed(seed, label) for seed in given]
        if len(set(seeds)) == len(seeds):
            return seeds
    raise InputError(
        f"{label}: 'seeds' must be a count from 1 to {_MOST_SEEDS:,}, or a list with no seed twice."
    )


def _named_layers(own: Layer, key: str, label: str) -> dict[str, Layer]:
    layers = own.get(key, {})
    if key == "instances" and isinstance(layers, Mapping):
        layers = {
            name: {"problem": one} if callable(one) or hasattr(one, "describe_problem") else one
            for name, one in layers.items()
        }
    if not isinstance(layers, Mapping) or not all(
        isinstance(one, Mapping) for one in layers.values()
    ):
        raise InputError(f"{label}: '{key}' must hold named tables, as in [{key}.NAME].")
    for name, layer in layers.items():
        if "seed" in layer:
            raise InputError(f"{label}: [{key}.{name}] cannot set 'seed'. All share 'seeds'.")
    return {str(name): _nested(layer) for name, layer in layers.items()}


def _nested(layer: Layer) -> Layer:
    """Move each dotted key, such as a quoted "formulation.p", into its table."""
    tables = {key: value for key, value in layer.items() if "." not in key}
    for path in (key for key in layer if "." in key):
        table, key = path.split(".", 1)
        tables[table] = {**tables.get(table, {}), key: layer[path]}
    return tables


def _ablation(spec: Spec, wanted: Any, factorial: bool) -> list[Variant]:
    label = spec.base.origin.label
    recipe = validate(spec.draft(next(iter(spec.instances))))
    on = [stage for stage in recipe.stages if STAGES[stage].optional]
    # Unless it is listed, the position update is what the other stages are added to.
    beside = ["position"] if wanted is True and "position" in on else []
    if not (on := [stage for stage in on if stage not in beside]):
        raise InputError(f"{label}: no optional stage is on, so there is nothing to ablate.")
    if wanted is not True:
        if not isinstance(wanted, list) or not wanted or any(stage not in on for stage in wanted):
            raise InputError(f"{label}: 'ablate' must be true, or a list from: {', '.join(on)}.")
        on = [stage for stage in on if stage in wanted]
    names = {tuple(on): "full"}
    for stage in on:
        names.setdefault(tuple(other for other in on if other != stage), f"no-{stage}")
    for stage in on:
        names.setdefault((stage,), f"only-{stage}")
    for count in range(2, len(on) - 1) if factorial else ():
        names |= {chosen: "+".join(chosen) for chosen in itertools.combinations(on, count)}
    names[()] = "none"

    def without(stages: Iterable[str]) -> Layer:
        return {stage: {"use": "none"} for stage in stages}

    variants = [
        Variant(name, without(stage for stage in on if stage not in chosen), chosen, ablated=True)
        for chosen, name in names.items()
    ]
    return variants + [Variant(f"no-{stage}", without([stage]), ablated=True) for stage in beside]


def _gridded(spec: Spec, grid: Any) -> list[Variant]:
    label = spec.base.origin.label
    if not isinstance(grid, dict):
        raise InputError(f"{label}: 'grid' must be a table, as in [grid] formulation.p = [0, 0.1].")
    axes = {key: as_in_toml(values) for key, values in _flattened(grid)}
    for key, values in axes.items():
        if "." not in key or not isinstance(values, list) or not values:
            raise InputError(f"{label}: [grid] '{key}' must be TABLE.KEY = a list of values.")
    points = list(itertools.islice(itertools.product(*axes.values()), _MOST_CELLS + 1))
    return [
        attrs.evolve(variant, point=dict(zip(axes, values, strict=True)))
        for variant in spec.variants or [Variant("")]
        for values in points
    ]


def _flattened(grid: Layer) -> Iterator[tuple[str, Any]]:
    for name, value in grid.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", values) for key, values in value.items())
        else:
            yield name, value
