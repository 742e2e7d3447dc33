"""What a component declares about itself."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs

from metahub._types.spaces import Gene

# Plugin API 1 and 2 had these as attributes of the component itself.
_LOOSE = (
    "spaces", "kernels", "is_function", "needs_optima", "objective_name", "objective_is_regret",
    "stages", "needs_stop_rule", "default_seconds", "searches_on_demand", "default_search",
)  # fmt: skip


@attrs.frozen(kw_only=True)
class Traits:
    """What a component is and supports. Declare it as `traits: ClassVar = Traits(...)`.

    Any component may name its modules of compiled `kernels`, and the `spaces` that it works on: the
    kinds of gene that it can handle, such as `Gene.NUMBER`, or classes if it needs their members.

    A problem that `is_function` wraps a user's function, which is then blamed for its errors.

    A formulation says whether it `needs_optima`, gives its `objective_name` for the headline, and
    sets `objective_is_regret` where the objective is never negated for a problem that maximises.
    One with several `objectives` returns a column for each, and may give `objective_traits`: for
    each column, traits with its name and whether it is a regret.

    A search stage that serves only fronts sets `objectives` above 1. A subtask with one objective,
    such as a scenario's optimum, then gets the stage that `iqpso` has in its place.

    A reference sets `optima_given` if it solves no scenario.

    An encoding sets `positions_are_designs` if the space's own moves may be made on its positions.

    A solver lists the search `stages` that it uses. It may say that it `needs_stop_rule`, give
    `default_seconds`, and put off loading kernels if it `searches_on_demand`. With
    `default_search(problem)`, which returns recipe tables, the stages that a recipe leaves out are
    filled in. One that `searches_and_proves` finds the scenario optima too, and solves subtasks.
    """

    spaces: Gene | Sequence[Gene | type] | None = None
    kernels: str | Sequence[str] | None = None
    is_function: bool = False
    needs_optima: bool = False
    objective_name: str = "objective"
    objective_is_regret: bool = False
    optima_given: bool = False
    positions_are_designs: bool = False
    stages: Sequence[str] = ()
    needs_stop_rule: bool = False
    default_seconds: float | None = None
    searches_on_demand: bool = False
    default_search: Callable[[Any], Mapping[str, Any]] | None = None
    searches_and_proves: bool = False
    objectives: int = 1
    objective_traits: Sequence["Traits"] = ()


def traits_of(component: object) -> Traits:
    """Of an instance or a class."""
    declared = getattr(component, "traits", None)
    loose = {name: getattr(component, name) for name in _LOOSE if hasattr(component, name)}
    return attrs.evolve(declared if isinstance(declared, Traits) else Traits(), **loose)


def declared(traits: Traits) -> dict[str, Any]:
    """The fields that are set."""
    values = ((field, getattr(traits, field.name)) for field in attrs.fields(Traits))
    return {field.name: value for field, value in values if value is not field.default}


def together(several: Iterable[Traits]) -> Traits:
    return Traits(**{name: value for one in several for name, value in declared(one).items()})
