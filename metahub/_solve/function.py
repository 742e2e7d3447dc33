"""A plain function as a problem."""

import re
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from metahub._solve.failures import FailedCall, LikelyMistake, UnreadableReturn
from metahub._solve.hooks import described
from metahub._solve.journal import Journal
from metahub._solve.outputs import Judged, Outputs, read_outputs
from metahub._types.arrays import Designs, Floats
from metahub._types.errors import InputError
from metahub._types.markers import hookimpl
from metahub._types.records import Problem
from metahub._types.spaces import Binary, Gene, Space, as_space
from metahub._types.traits import Traits

_MISTAKES = (NameError, ImportError, ModuleNotFoundError, SyntaxError)
_OF_SHAPE = re.compile("unpack|ambiguous|shape|dimension|array")
# The problems whose function has been tried on a lone design, and takes none.
_TAKE_BATCHES: "weakref.WeakSet[FunctionProblem]" = weakref.WeakSet()


def function_problem(
    function: Callable[[Any], Any],
    names: int | Sequence[str] | Space | Mapping[str, Any],
    *,
    batch: bool = True,
    maximise: bool | Sequence[bool] = False,
    probabilities: Sequence[float] = (1.0,),
    subset_size: int | None = None,
    noisy: bool = False,
    equality_tolerance: float = 1e-4,
    objectives: int = 1,
) -> object:
    """Make a function into a component for a recipe's `problem`.

    `names` is a space, or the number of bits, or a name for each bit. The function takes designs
    (N, n) and returns values (N,), or (N, S) with S `probabilities`. With `batch=False` it takes
    one design and returns that design's part. For constraints it returns a tuple: the values,
    then the inequalities, which hold at 0 or less, then any equalities, which hold within
    `equality_tolerance` of 0. Each may be one number or several for a design. Set `noisy` where
    one design can give different values.

    With M `objectives` a design's value is a list of M numbers, or of M lists with scenarios, and
    `maximise` may be a list too.
    """
    if not callable(function):
        raise InputError(f"The first argument must be a function, not {type(function).__name__}.")
    space = as_space(names) if isinstance(names, Space | Mapping) else Binary(names)
    if len(set(space.names)) < space.size:
        raise InputError("function_problem: 'names' has a name twice.")
    if subset_size is not None and not space.genome.is_all(Gene.BIT):
        raise InputError("function_problem: 'subset_size' is for bits.")
    if not 1 <= (subset_size or 1) <= space.size:
        raise InputError("function_problem: it needs at least one bit, and 'subset_size' bits.")
    if min(probabilities, default=0) < 0 or not abs(sum(probabilities) - 1) <= 1e-9:
        raise InputError("function_problem: 'probabilities' must sum to 1, with none negative.")
    if not equality_tolerance >= 0:
        raise InputError("function_problem: 'equality_tolerance' must be 0 or more.")
    senses = _senses(objectives, maximise)
    outline = Problem(
        space=space,
        probabilities=probabilities,
        maximise=senses[0],
        objectives=len(senses),
        maximise_each=senses if len(senses) > 1 else (),
        subset_size=subset_size,
        density=subset_size / space.size if subset_size else 0.5,
        black_box=True,
        noisy=noisy,
        batch=batch,
    )
    return FunctionProblem(function, batch, outline, equality_tolerance)


def _senses(objectives: Any, maximise: Any) -> tuple[bool, ...]:
    """For each objective, whether it is maximised."""
    if isinstance(objectives, bool) or not hasattr(objectives, "__index__") or objectives < 1:
        raise InputError(f"'objectives' must be a whole number, 1 or more, not {objectives!r}.")
    if not np.iterable(maximise) or isinstance(maximise, str):
        return (bool(maximise),) * int(objectives)
    senses = tuple(maximise)
    if len(senses) != objectives or not all(one in (True, False) for one in senses):
        raise InputError(
            f"'maximise' must be True or False, or a list with one of them for each objective. "
            f"It is {maximise!r:.60}, and 'objectives' is {objectives}."
        )
    return tuple(map(bool, senses))


@attrs.frozen(eq=False)
class FunctionProblem:
    function: Callable[[Any], Any]
    batch: bool
    outline: Problem
    equality_tolerance: float = 1e-4
    journal: Journal | None = None

    @property
    def traits(self) -> Traits:
        return Traits(is_function=True, objectives=self.outline.objectives)

    @hookimpl
    def describe_problem(self) -> Problem:
        return self.outline

    @hookimpl
    def evaluate_designs(self, designs: Designs) -> tuple[Floats, Floats]:
        if self.batch or len(designs) == 1:
            return self.judged(designs, self.call)
        parts = [self.judged(one[None], self.call) for one in designs]
        values, violation = map(np.concatenate, zip(*parts, strict=True))
        return values, violation

    def call(self, designs: Designs) -> Outputs:
        """Call the function once: with a batch, or else with the only design."""
        try:
            return self._call(designs)
        except FailedCall as error:
            if self.batch and len(designs) == 1 and _is_of_shape(error):
                self._require_batches(designs, error)
            raise

    def _require_batches(self, designs: Designs, error: FailedCall) -> None:
        """Say what to set, if a design that failed as a batch of one passes alone."""
        if self in _TAKE_BATCHES:
            return
        try:
            attrs.evolve(self, batch=False).call(designs)
        except FailedCall:
            _TAKE_BATCHES.add(self)
        else:
            raise InputError(
                "The function takes one design, and was given a batch with a row for each. Pass "
                "batch=False, which is the default of optimise but not of function_problem."
            ) from error.__cause__

    def _call(self, designs: Designs) -> Outputs:
        given = self.outline.space.to_variables(designs, batch=self.batch)
        try:
            returned = self.function(given if self.batch else given[0])
        except Exception as error:
            kind = LikelyMistake if type(error) in _MISTAKES else FailedCall
            raise kind(f"The function raised {described(error)}") from error
        return read_outputs(
            returned,
            len(designs),
            len(self.outline.probabilities),
            self.batch,
            self.outline.objectives,
        )

    def judged(self, designs: Designs, call: Callable[[Designs], Outputs]) -> Judged:
        """The values and violations that follow from a call, or from the journal's record of it."""
        outputs = call(designs) if self.journal is None else self.journal.answer(designs, call)
        violation = outputs.violation(self.equality_tolerance)
        if self.outline.subset_size is not None:
            violation += np.abs(designs.sum(axis=1) - self.outline.subset_size)
        judged = Judged((outputs.values, violation))
        judged.levels = outputs.levels(self.equality_tolerance)
        return judged

    def scores(self, designs: Designs, call: Callable[[Designs], Outputs]) -> Floats:
        """The same as one matrix, as a black box stores it."""
        judged = self.judged(designs, call)
        return np.column_stack((*judged, judged.levels))

    def has_equalities(self, levels: Floats) -> bool:
        """Whether a design's constraints end in the two sides of an equality."""
        sides = levels[-2:] + self.equality_tolerance
        return len(sides) == 2 and bool(np.isclose(sides[0], -sides[1], 1e-9, 1e-12))


def _is_of_shape(error: FailedCall) -> bool:
    cause = error.__cause__
    if isinstance(cause, ValueError):
        return bool(_OF_SHAPE.search(str(cause)))
    return isinstance(error, UnreadableReturn) or isinstance(cause, IndexError | TypeError)
