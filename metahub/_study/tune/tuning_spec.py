"""What a tuning asks for. Its file is a study file with a [tune] table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from metahub._recipe.layers import RecipeSource, checked_seed
from metahub._recipe.recipe import validate
from metahub._recipe.stages import SEARCH_STAGES
from metahub._study.analyse.over_instances import class_of
from metahub._study.plan.entries import checked_groups
from metahub._study.plan.spec import (
    Layer,
    Options,
    Spec,
    Variant,
    as_in_toml,
    spec_of,
    study_content,
)
from metahub._types.errors import InputError, suggestion

UNTUNED = Variant("untuned")
_SEEDS, _HELD_OUT_SEEDS = 5, 20
_TUNABLE = ("solver", *SEARCH_STAGES)
_FORMS = "a list of choices, or a range such as { low = 0.1, high = 2.0, log = true }"


@attrs.frozen
class Range:
    low: float
    high: float
    log: bool
    whole: bool


Domain = Range | list[Any]


@attrs.frozen(kw_only=True)
class TuningSpec:
    """A tuning: the keys to tune, and its study split into tuning runs and held-out runs.

    With one instance, `tuned_on` and `tested_on` are the same but for their seeds.
    """

    whole: Spec
    tuned_on: Spec
    tested_on: Spec
    domains: Mapping[str, Domain]
    trials: int
    seed: int


def variant_at(point: Layer) -> Variant:
    """The variant with these settings, less those of any stage that they switch off."""
    off = {key.partition(".")[0] for key in point if key.endswith(".use") and point[key] == "none"}
    kept = [key for key in point if key.endswith(".use") or key.partition(".")[0] not in off]
    return Variant("tuned", tuned={key: point[key] for key in kept})


def read_tuning(source: RecipeSource, options: Options, trials: int, seed: int) -> TuningSpec:
    title, content, origin = study_content(source)
    label, table = origin.label, content.pop("tune", None)
    if not isinstance(table, Mapping):
        raise InputError(f"{label}: needs a [tune] table, in which each TABLE.KEY is {_FORMS}.")
    for key in sorted(content.keys() & {"variants", "grid", "ablate", "factorial"}):
        raise InputError(f"{label}: '{key}' cannot stand beside [tune], which makes the variants.")
    content.setdefault("seeds", _SEEDS)
    spec = spec_of(title, content, origin, options)
    spec, table = attrs.evolve(spec, variants=[UNTUNED]), dict(table)
    seed, trials = checked_seed(seed, label), _count(trials, "'trials'")
    fresh = _count(table.pop("held_out_seeds", _HELD_OUT_SEEDS), f"{label}: 'held_out_seeds'")
    held_out = _held_out(table.pop("held_out", None), list(spec.instances), seed, label)
    domains = {
        key: _domain(given, f"{label}: [tune] '{key}'") for key, given in _keys(table, label)
    }
    if not domains:
        raise InputError(f"{label}: [tune] names nothing to tune. Give a TABLE.KEY {_FORMS}.")
    probes = [variant_at(point) for key in domains for point in _extremes(key, domains)]
    checked_groups(attrs.evolve(spec, variants=[UNTUNED, *probes]))
    tested = {name: layer for name, layer in spec.instances.items() if name in held_out}
    others = {name: layer for name, layer in spec.instances.items() if name not in held_out}
    first = max(spec.seeds) + 1
    return TuningSpec(
        whole=spec,
        tuned_on=attrs.evolve(spec, instances=others),
        tested_on=attrs.evolve(
            spec,
            title=f"Tuning of {title}",
            instances=tested or spec.instances,
            seeds=range(first, first + fresh),
        ),
        domains={key: _typed(key, domains, spec) for key in domains},
        trials=trials,
        seed=seed,
    )


def _count(given: Any, place: str) -> int:
    count = as_in_toml(given)
    if type(count) is not int or not 1 <= count <= 1_000_000:
        raise InputError(f"{place} must be a whole number from 1 to 1,000,000, not {given!r}.")
    return count


def _held_out(given: Any, names: Sequence[str], seed: int, label: str) -> list[str]:
    """The instances to test on: by default a third, drawn evenly from the classes."""
    if given is None:
        shuffled = [names[at] for at in np.random.default_rng(seed).permutation(len(names))]
        return sorted(shuffled, key=class_of)[1::3]
    given = as_in_toml(given)
    if not isinstance(given, list) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{label}: [tune] 'held_out' must be a list of instances' names.")
    for name in (name for name in given if name not in names):
        raise InputError(
            f"{label}: [tune] 'held_out' has '{name}', which is no instance. "
            f"{suggestion(name, names)}"
        )
    if set(given) == set(names):
        raise InputError(f"{label}: [tune] 'held_out' leaves no instance to tune on.")
    return given


def _keys(table: Layer, label: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        stage, dot, _ = str(name).partition(".")
        if stage not in _TUNABLE:
            raise InputError(
                f"{label}: [tune] cannot tune '{name}'. Trials share the problem and the budget, "
                f"so write TABLE.KEY with a table from: {', '.join(_TUNABLE)}."
            )
        if dot:
            yield name, value
        elif isinstance(value, Mapping):
            yield from ((f"{name}.{key}", one) for key, one in value.items())
        else:
            raise InputError(f"{label}: [tune] '{name}' must be TABLE.KEY, as in {name}.use.")


def _is_plain(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _domain(given: Any, place: str) -> Domain:
    given = as_in_toml(given)
    if isinstance(given, list):
        choices = list(map(as_in_toml, given))
        if not choices or not _is_plain(choices):
            raise InputError(f"{place} needs choices that are finite numbers, texts or booleans.")
        return choices
    if not isinstance(given, Mapping) or given.keys() - {"log"} != {"low", "high"}:
        raise InputError(f"{place} must be {_FORMS}.")
    low, high, log = as_in_toml(given["low"]), as_in_toml(given["high"]), given.get("log", False)
    if not all(type(end) in (int, float) and math.isfinite(end) for end in (low, high)):
        raise InputError(f"{place} needs finite numbers for 'low' and 'high'.")
    if low >= high:
        raise InputError(f"{place} needs 'low' below 'high', and has {low} and {high}.")
    if not isinstance(log, bool) or (log and low <= 0):
        raise InputError(f"{place}: 'log' is true or false, and needs 'low' above 0.")
    return Range(low, high, log, whole=type(low) is type(high) is int)


def _with_each_plugin(key: str, value: Any, domains: Mapping[str, Domain]) -> list[Layer]:
    use = f"{key.partition('.')[0]}.use"
    if key != use and isinstance(plugins := domains.get(use), list):
        return [{use: plugin, key: value} for plugin in plugins]
    return [{key: value}]


def _extremes(key: str, domains: Mapping[str, Domain]) -> list[Layer]:
    values = domain = domains[key]
    if isinstance(domain, Range):
        values = [domain.low, domain.high]
        if not domain.whole:
            values.append(domain.low + (domain.high - domain.low) / math.pi)
    assert isinstance(values, list)
    return [point for value in values for point in _with_each_plugin(key, value, domains)]


def _typed(key: str, domains: Mapping[str, Domain], spec: Spec) -> Domain:
    """The domain, with a range such as 0 to 1 made continuous if its key takes fractions."""
    domain = domains[key]
    if not isinstance(domain, Range) or not domain.whole:
        return domain
    try:
        for point in _with_each_plugin(key, domain.low + 0.5, domains):
            for instance in spec.instances:
                validate(spec.draft(instance, variant_at(point)))
    except InputError:
        return domain
    return attrs.evolve(domain, whole=False)
