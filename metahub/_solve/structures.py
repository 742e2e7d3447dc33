"""The structures that a problem or a formulation offers to solvers, checked before use."""

import traceback
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from metahub._solve.hooks import Hooks
from metahub._types.arrays import Floats
from metahub._types.errors import PluginError
from metahub._types.records import Problem
from metahub._types.spaces import Gene
from metahub._types.spaces.space import has_own_columns
from metahub.modelling._covering import Covering, given_sets
from metahub.modelling._linear import LinearForm, LinearModel, Matrix
from metahub.modelling._sets import Sets, flaw_of


def _kept(scenario: int | None) -> slice:
    return slice(None) if scenario is None else slice(scenario, scenario + 1)


def checked_covering(
    hooks: Hooks, found: Covering, whole: Problem, scenario: int | None
) -> Covering:
    """With costs to minimise: those of every scenario, or of the one given."""
    hook, kept = "offer_covering", _kept(scenario)
    shape = (len(whole.probabilities), whole.size)
    costs = hooks.record(hook, found.costs, np.ndarray)
    # A look at all costs for each scenario would take time that grows with their square.
    if costs.shape == shape:
        costs, shape = costs[kept], costs[kept].shape
    costs = hooks.array(hook, costs, shape, "f") * whole.sign
    hooks.array(hook, costs, shape, "f", lowest=0)
    for given in given_sets(found):
        if given is not None and not isinstance(given, Sets):
            hooks.record(hook, given, np.ndarray)
    rows, columns = len(found.by_row), whole.size
    # The compiled searches trust these sizes.
    for sets, count, width in (
        (found.by_column, columns, rows),
        (found.by_row, rows, columns),
        (found.rivals, columns, columns),
    ):
        if flaw := flaw_of(sets, count, width):
            raise hooks.fault(hook, flaw)
    if found.barred is not None:
        hooks.array(hook, found.barred, (columns,), "b")
    most = found.most_open
    if most is not None and not (isinstance(most, int | np.integer) and most >= 0):
        raise hooks.fault(hook, f"a 'most_open' of {most!r}, which is no count,")
    # Passing the sets on keeps what they have cached.
    return attrs.evolve(
        found,
        costs=costs,
        covers=found.by_column,
        covered_by=found.by_row,
        conflicts=found.rivals,
    )


def checked_model(
    hooks: Hooks, found: LinearModel, whole: Problem, scenario: int | None
) -> LinearModel:
    """With costs to minimise: those of every scenario, or of the one given."""
    hook, kept = "offer_linear_model", _kept(scenario)
    own = has_own_columns(whole.space)
    floats = np.dtype(whole.space.dtype).kind == "f"
    modelled = (Gene.REAL,) if floats else (Gene.BIT, Gene.INTEGER, Gene.ORDER)
    if not own and whole.space.genome.kind not in modelled:
        raise hooks.fault(hook, f"a model of {whole.space!r}, a space that has no columns,")
    ordered = whole.space.genome.kind is Gene.ORDER
    if found.tour and not ordered:
        raise hooks.fault(hook, "a tour, which needs a Permutation,")
    width, count = whole.size ** (1 + ordered), len(whole.probabilities)
    if own:
        width = len(whole.space.to_columns(whole.space.sample(1, np.random.default_rng(0))[0]))
    checked: dict[str, Any] = {}

    def array(name: str, shape: tuple[int, ...], allow_inf: bool = False) -> Any:
        value = hooks.record(hook, getattr(found, name), np.ndarray)
        if value.shape != shape:
            raise hooks.fault(hook, f"'{name}' of shape {value.shape} instead of {shape}")
        hooks.array(hook, np.nan_to_num(value, nan=np.nan) if allow_inf else value, shape, "f")
        checked[name] = value.astype(float, copy=False)
        return checked[name]

    def check_range(what: str, lower: Floats, upper: Floats) -> None:
        if (empty := (lower > upper) | np.isposinf(lower) | np.isneginf(upper)).any():
            at = empty.argmax()
            raise hooks.fault(
                hook, f"the empty range {lower[at]:g} to {upper[at]:g} of {what} {at}"
            )

    helpers = 0 if found.helpers is None else np.size(found.helpers) // 2
    if found.helpers is not None:
        check_range("helper", *array("helpers", (helpers, 2), allow_inf=True).T)
    if not isinstance(found.whole, bool):
        hooks.array(hook, found.whole, (helpers,), "b")
    limits = array("limits", (np.size(found.limits),), allow_inf=found.floors is not None)
    if found.floors is not None:
        check_range("row", array("floors", limits.shape, allow_inf=True), limits)
    if found.constants is not None:
        checked["constants"] = array("constants", (count,))[kept] * whole.sign
    width += helpers
    checked["costs"] = _matrix(hooks, hook, found.costs, (count, width))[kept] * whole.sign
    checked["rows"] = _matrix(hooks, hook, found.rows, (len(limits), width))
    if found.separate is not None:
        if not callable(found.separate):
            raise hooks.fault(hook, "a 'separate' that is no function")
        checked["separate"] = _Separator(found.separate, hooks.owners(hook)[0].label)
    return attrs.evolve(found, **checked)


def _matrix(hooks: Hooks, hook: str, matrix: Matrix, shape: tuple[int, int]) -> Matrix:
    if not hasattr(matrix, "tocsr"):
        return hooks.array(hook, matrix, shape, "f")
    from scipy.sparse import csr_array

    if matrix.shape != shape:
        raise hooks.fault(hook, f"shape {matrix.shape} instead of {shape}")
    matrix = csr_array(matrix)
    hooks.array(hook, matrix.data, matrix.data.shape, "f")
    return matrix.astype(float)


@attrs.frozen
class _Separator:
    """A model's `separate` with its checks, which go with it to another process."""

    separate: Callable[[Floats], tuple[Matrix, Floats] | None]
    owner: str

    def __call__(self, values: Floats) -> tuple[Matrix, Floats] | None:
        from scipy.sparse import csr_array

        try:
            found = self.separate(values.copy())
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[:2][-1]
            raise PluginError(
                f"{self.owner} raised in separate: {type(error).__name__}: {error} "
                f"({frame.name}, line {frame.lineno})"
            ) from error
        if found is None:
            return None
        try:
            rows, limits = found
            limits = np.asarray(limits, float)
            if not limits.size:
                return None
            rows = csr_array(rows, dtype=float)
        except (TypeError, ValueError):
            raise self._fault(f"{type(found).__name__} instead of (rows, limits)") from None
        if limits.ndim != 1 or rows.shape != (len(limits), len(values)):
            shapes = f"rows of shape {rows.shape} and limits of shape {limits.shape}"
            raise self._fault(f"{shapes}, for {len(values)} columns,")
        if not (np.isfinite(rows.data).all() and np.isfinite(limits).all()):
            raise self._fault("NaN or an infinite value")
        return rows, limits

    def _fault(self, what: str) -> PluginError:
        return PluginError(f"{self.owner} returned {what} from separate.")


def offered_form(hooks: Hooks, context: dict[str, Any]) -> LinearForm:
    hook = "offer_linear_form"
    form = hooks.record(hook, hooks.call(hook, **context), LinearForm)
    width = max(np.size(form.objective), len(context["probabilities"]))
    hooks.array(hook, form.objective, (width,), "f")
    hooks.array(hook, form.limits, (np.size(form.limits),), "f")
    hooks.array(hook, form.rows, (len(form.limits), width), "f")
    return form
