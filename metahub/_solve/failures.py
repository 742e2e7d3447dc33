"""The designs on which a black box raised, or gave no number."""

import warnings
from typing import Any

import attrs
import numpy as np

from metahub._types.arrays import Bits, Designs, Floats
from metahub._types.errors import InputError, PluginError
from metahub._types.figures import design_text
from metahub._types.spaces import Space
from metahub._types.spaces.variables import row_of, variables_of, variables_text

# A function that fails on half of its space often fails on its first few designs.
_FEWEST_MISTAKES_TO_WARN, _FEWEST_TO_WARN = 3, 20
_FEWEST_MISTAKES_TO_GIVE_UP = 12
_FEWEST_TO_GIVE_UP = 200
_NEARLY_ALL = 0.98
# People return the largest float to mean "no answer", and no sum can be made with it.
_TOO_LARGE = 1e307


class FailedCall(PluginError):
    """One call of a function gave no answer. The run goes on."""


class LikelyMistake(FailedCall):
    """A failure that seldom depends on the design, such as a misspelt name."""


class UnreadableReturn(LikelyMistake):
    """The function returned something of the wrong type or shape."""


def are_numbers(scores: Floats) -> Bits:
    return np.abs(scores) < _TOO_LARGE


@attrs.define(eq=False)
class Failures:
    _space: Space
    answered: int = 0
    count: int = 0
    # What made a whole batch fail, before its designs were tried one at a time.
    batch_error: PluginError | None = None
    # What ended the run through no fault of a design. It waits until the best design is safe.
    fatal_error: BaseException | None = None
    _mistakes: int = attrs.field(init=False, default=0)
    _design: Designs = attrs.field(init=False)
    _reason: str = attrs.field(init=False, default="")
    _error: PluginError | None = attrs.field(init=False, default=None)

    def add(self, count: int, design: Designs, reason: PluginError | Floats) -> None:
        """The first exception is the one to show, or else the first value that is no number."""
        if isinstance(reason, PluginError):
            self._mistakes += isinstance(reason, LikelyMistake)
            if self._error is None:
                self._design, self._reason, self._error = design.copy(), str(reason), reason
        elif not self.count:
            place = int(are_numbers(reason).argmin())
            what = "violation" if place == len(reason) - 1 else "value"
            shown = "NaN, None or masked" if np.isnan(reason[place]) else "infinite, or nearly"
            self._design, self._reason = design.copy(), f"Its {what} was {shown}."
        self.count += count

    def warn_if_total(self, added: int) -> None:
        """Speak up early, since to give up may take hours of a costly function."""
        fewest = _FEWEST_MISTAKES_TO_WARN if self._mistakes == self.count else _FEWEST_TO_WARN
        if self.count - added < fewest <= self.count == self.answered:
            message = f"The first {self.count} evaluations all failed. {self._example}"
            warnings.warn(message, stacklevel=1)

    @property
    def overwhelming(self) -> bool:
        if not self.count:
            return False
        only_mistakes = self._mistakes == self.answered >= _FEWEST_MISTAKES_TO_GIVE_UP
        return only_mistakes or self.count >= max(_FEWEST_TO_GIVE_UP, _NEARLY_ALL * self.answered)

    @property
    def details(self) -> dict[str, Any]:
        design = row_of(self._space, self._design)
        return {"count": self.count, "design": design, "reason": self._reason}

    @property
    def note(self) -> str:
        outcome = "so the run was stopped" if self.overwhelming else "and rank last"
        return f"{self.count:,} of {self.answered:,} evaluations failed, {outcome}. {self._example}"

    def raise_if_total(self) -> None:
        """Raise where the run was cut short by an error, or no call of it gave an answer."""
        if self.fatal_error is not None:
            raise self.fatal_error
        error = self._error
        if self.count < self.answered or not (self.count or self.batch_error):
            return
        if isinstance(self.batch_error, UnreadableReturn) or not self.count:
            error, message = self.batch_error, str(self.batch_error)
        else:
            message = f"All {self.count:,} evaluations failed. {self._example}"
        if error is None or isinstance(error, UnreadableReturn):
            raise InputError(message)
        raise PluginError(message) from error.__cause__

    @property
    def _example(self) -> str:
        named = variables_of(self._space, self._design)
        text = variables_text(named) if named else design_text(row_of(self._space, self._design))
        return f"One was of the design {text}. {self._reason}"
