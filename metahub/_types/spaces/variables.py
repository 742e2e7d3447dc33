"""A design in the user's own terms, as results, journals and pages hold it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from metahub._types.arrays import Designs
from metahub._types.errors import InputError
from metahub._types.figures import design_text, figure, shortened
from metahub._types.spaces.boxes import Box, is_scaled, values_of
from metahub._types.spaces.choice import Choice, label, readable
from metahub._types.spaces.mixture import Mixture
from metahub._types.spaces.space import Space, numbered


def row_of(space: Space, design: Designs) -> list[Any]:
    """The genes of a design, or of several. A plain vector has its values, whatever its scale."""
    if isinstance(space, Box):
        design = values_of(space, np.atleast_2d(design)).reshape(design.shape)
    row: list[Any] = design.tolist()
    return row


def variables_of(space: Space, design: Designs) -> dict[str, Any] | None:
    """The design by name, if the space has names."""
    if isinstance(space, Mixture):
        return dict(space.to_variables(design[None])[0])
    if list(space.names) == numbered(space.size) and not isinstance(space, Choice):
        return None
    values = (
        space.to_variables(design[None]) if isinstance(space, Choice) else row_of(space, design)
    )
    return dict(zip(space.names, values, strict=True))


def designs_of(space: Space, given: Any) -> Designs:
    """The genes of one design or several, each as the function gets it or as a result has it."""
    if isinstance(given, Mapping) or not np.iterable(given) or isinstance(given, str):
        given = [given]
    rows = list(given)
    if isinstance(space, Mixture):
        if rows and not any(isinstance(one, Mapping) for one in rows):
            return np.array(rows, float)
    elif rows and all(isinstance(one, Mapping) and set(one) == set(space.names) for one in rows):
        rows = [[one[name] for name in space.names] for one in rows]
        rows = [one[0] for one in rows] if isinstance(space, Choice) else rows
    elif not isinstance(space, Choice) and space.size > 1 and rows and np.ndim(rows[0]) == 0:
        rows = [rows]
    return space.from_variables(rows)


def rows_of(columns: Any) -> Any:
    """A batch as a list of designs, if it is a dict of columns."""
    if not isinstance(columns, dict):
        return columns
    rows = zip(*map(rows_of, columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def start_genes(space: Space, start: Any) -> Any:
    try:
        by_name = isinstance(start, Mapping) or (
            isinstance(start, list) and dict in map(type, start)
        )
        single = isinstance(space, Box) and space.size == 1
        return designs_of(space, start) if by_name or single or description(space) else start
    except (InputError, TypeError, ValueError) as error:
        raise InputError(f"'start': {error}") from None


def description(space: Space) -> str | None:
    """What tells this space from another of its class and size, if a gene is not just its value."""
    coded = isinstance(space, Mixture | Choice) or (isinstance(space, Box) and is_scaled(space))
    return label(space) if coded else None


def are_bits(variables: Mapping[str, Any]) -> bool:
    return all(isinstance(one, bool) for one in variables.values())


def variable_texts(variables: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each name, with its value for people."""
    for name, value in readable(variables).items():
        if isinstance(value, list) and all(isinstance(one, int | float) for one in value):
            yield name, design_text(value)
        else:
            yield name, figure(value, 7) if isinstance(value, float) else shortened(str(value), 200)


def variables_text(variables: Mapping[str, Any], most: int = 40) -> str:
    """As in: rate = 0.01, kernel = rbf."""
    texts = [f"{name} = {text}" for name, text in variable_texts(variables)]
    return ", ".join(texts[:most] + ["..."] * (len(texts) > most))
