"""A file of evaluations, from which a killed run goes on: a header, then a line of JSON each.

A line has a `design`, and either an `error` or what the function returned: `values`, with one for
each objective and scenario, and any `inequalities` and `equalities`. No line depends on another,
or on a tolerance. In format 1 a line had `values` and a `violation` that was judged already. Such
a file keeps its header and its lines, and gains lines of the new kind.
"""

import collections
import json
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Self

import attrs
import numpy as np

from metahub._solve.failures import FailedCall, are_numbers
from metahub._solve.outputs import Outputs
from metahub._types.arrays import Designs, Floats
from metahub._types.errors import InputError
from metahub._types.records import Problem

FORMAT = 2


@attrs.frozen(eq=False)
class _Prejudged(Outputs):
    """A line of format 1. Its one inequality is a violation, under an unknown tolerance."""

    def levels(self, equality_tolerance: float) -> Floats:
        return self.inequalities[:, :0]


class Journal:
    """The seed makes a run ask for the same designs again, and the journal answers for them."""

    def __init__(self, path: Path, problem: Problem, equality_tolerance: float) -> None:
        self._path, self._dtype, self._tolerance = path, problem.space.dtype, equality_tolerance
        self._header = {
            "space": type(problem.space).__name__,
            "size": problem.size,
            "scenarios": len(problem.probabilities),
            "objectives": 1,
        }
        self._entries: dict[bytes, collections.deque[Outputs | str]] = {}
        self._width, self._whole_bytes = len(problem.probabilities), 0
        self._unwritten: list[dict[str, Any]] = []
        # Designs that are feasible only by the word of a line of format 1.
        self._unchecked: set[bytes] = set()
        # Whether one of those has turned out to break an equality.
        self.misjudged = False
        self.seed: int | None = None
        try:
            if path.exists():
                self._read(path.read_bytes())
        except OSError as error:
            raise InputError(f"journal {path}: cannot be read: {error.strerror}.") from None

    def _read(self, content: bytes) -> None:
        # A kill may have cut the last line short.
        *lines, cut = content.split(b"\n")
        if not lines and not b'{"metahub_journal"'.startswith(cut[:18]):
            lines = [cut]
        self._whole_bytes = len(content) - len(cut)
        calls = []
        for number, line in enumerate(lines, start=1):
            try:
                entry = json.loads(line)
                if number == 1:
                    self._check_header(entry)
                else:
                    calls.append(self._call_in(entry))
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                raise InputError(
                    f"journal {self._path}, line {number}: is no line of a metahub journal. "
                    "The file is unchanged: name another."
                ) from None
        self._keep(calls)

    def _check_header(self, header: dict[str, Any]) -> None:
        if header["metahub_journal"] > FORMAT:
            raise InputError(
                f"journal {self._path}: has format {header['metahub_journal']}, and this metahub "
                f"reads up to {FORMAT}. Upgrade metahub."
            )
        self.seed, header = int(header["seed"]), {"objectives": 1, **header}
        for key, value in self._header.items():
            if header[key] != value:
                raise InputError(
                    f"journal {self._path}: has {key} {header[key]}, and this run has {value}. "
                    "The file is unchanged: name another."
                )

    def _call_in(self, entry: dict[str, Any]) -> tuple[bytes, Outputs | str]:
        key = np.array(entry["design"], self._dtype).tobytes()
        if "error" in entry:
            return key, str(entry["error"])
        kind = _Prejudged if "violation" in entry else Outputs
        constraints = (
            entry.get("violation", entry.get("inequalities", [])),
            entry.get("equalities", []),
        )
        values = np.array(entry["values"], float).reshape(1, self._width)
        return key, kind(values, *(np.array(one, float).reshape(1, -1) for one in constraints))

    def _keep(self, calls: list[tuple[bytes, Outputs | str]]) -> None:
        """Hold the recorded calls that may stand in for new ones."""
        # A function that failed from its first call may have been mended, and is tried again.
        answers = [at for at, (_, found) in enumerate(calls) if _has_a_value(found)]
        if not answers:
            return
        first, answered = answers[0], {calls[at][0] for at in answers}
        calls = [call for call in calls[:first] if call[0] not in answered] + calls[first:]
        self._unchecked = {key for key, found in calls if _passed_before(found)}
        for key, found in calls:
            if type(found) is Outputs:
                self._check(key, found)
        for key, found in calls:
            if not (self.misjudged and _passed_before(found)):
                self._entries.setdefault(key, collections.deque()).append(found)

    def _check(self, key: bytes, outputs: Outputs) -> None:
        if key in self._unchecked:
            self._unchecked.remove(key)
            self.misjudged |= bool((abs(outputs.equalities) > self._tolerance).any())

    def opened(self, seed: int) -> Self:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file: IO[bytes] = self._path.open("ab", buffering=0)
            self._file.truncate(self._whole_bytes)
        except OSError as error:
            raise self._unwritable(error) from None
        if self.seed is None:
            self._unwritten.append({"metahub_journal": FORMAT, **self._header, "seed": seed})
            self.flush()
        return self

    def close(self) -> None:
        self._file.close()

    def has(self, design: Designs) -> bool:
        """Whether a recorded call of the design is still to be replayed."""
        return bool(self._entries.get(design.tobytes()))

    def is_unchecked(self, design: Designs) -> bool:
        """Whether only a line of format 1 says that the design is feasible."""
        return design.tobytes() in self._unchecked

    def answer(self, designs: Designs, call: Callable[[Designs], Outputs]) -> Outputs:
        """Replay the next recorded call of a single design, or else make a call and record it."""
        if len(designs) > 1 or not self.has(designs[0]):
            return self.record(designs, call)
        if isinstance(found := self._entries[designs[0].tobytes()].popleft(), str):
            raise FailedCall(found)
        return found

    def record(self, designs: Designs, call: Callable[[Designs], Outputs]) -> Outputs:
        """Make a call. Its lines wait for `flush`, so that a full disk cannot lose its answer."""
        rows = (designs.astype(np.uint8) if designs.dtype == np.bool_ else designs).tolist()
        try:
            outputs = call(designs)
        except FailedCall as error:
            if len(rows) == 1:
                self._unwritten.append({"design": rows[0], "error": str(error)})
            raise
        parts = attrs.asdict(outputs, recurse=False)
        columns = {name: part.tolist() for name, part in parts.items() if part.size}
        for at, row in enumerate(rows):
            self._unwritten.append({"design": row} | {key: one[at] for key, one in columns.items()})
        if len(rows) == 1:
            self._check(designs[0].tobytes(), outputs)
        return outputs

    def flush(self) -> None:
        text = "".join(f"{json.dumps(entry)}\n" for entry in self._unwritten).encode()
        self._unwritten.clear()
        try:
            while text:
                text = text[self._file.write(text) :]
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"journal {self._path}: cannot be written: {error.strerror}.")


def _has_a_value(found: Outputs | str) -> bool:
    return isinstance(found, Outputs) and bool(are_numbers(found.values).all())


def _passed_before(found: Outputs | str) -> bool:
    return isinstance(found, _Prejudged) and not found.inequalities.any()
