"""A file of evaluations, from which a killed run goes on: a header, then a line of JSON each.

A line has a `design`, and either an `error` or what the function returned: `values`, with one for
each objective and scenario, and any `inequalities` and `equalities`. No line depends on another,
or on a tolerance. In format 1 a line had `values` and a `violation` that was judged already. Such
a file keeps its header and its lines, and gains lines of the new kind.

The lines of one search are a leg. A search that took in the lines before it, rather than meet their
designs again, marks its first line `resumed`. A later run of it then takes them in at that place.

An `Optimiser` also writes a line for each ask, with the designs `asked` and the `count` that was
wanted. The order of asks and results is then all that its search depends on.
"""

import collections
import itertools
import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

import attrs
import numpy as np

from metahub._solve.failures import FailedCall, are_numbers
from metahub._solve.outputs import Outputs
from metahub._types.arrays import Designs, Floats
from metahub._types.errors import InputError
from metahub._types.records import Problem
from metahub._types.spaces.variables import description

FORMAT = 2


@attrs.frozen(eq=False)
class _Prejudged(Outputs):
    """A line of format 1. Its one inequality is a violation, under an unknown tolerance."""

    def levels(self, equality_tolerance: float) -> Floats:
        return self.inequalities[:, :0]


class _Call(NamedTuple):
    key: bytes
    found: Outputs | str
    leg: int


class Asked(NamedTuple):
    designs: Designs
    wanted: int | None


class Told(NamedTuple):
    design: Designs
    found: Outputs | str


class Journal:
    """The recorded calls that a run has yet to count. It answers from their first leg."""

    def __init__(self, path: Path, problem: Problem, equality_tolerance: float) -> None:
        self._path, self._dtype, self._tolerance = path, problem.space.dtype, equality_tolerance
        self._header: dict[str, Any] = {
            "space": type(problem.space).__name__,
            "size": problem.size,
            "scenarios": len(problem.probabilities),
            "objectives": problem.objectives,
        }
        if text := description(problem.space):
            self._header["variables"] = text
        self._space, self._begins_leg = problem.space, False
        self._legs: list[dict[bytes, collections.deque[Outputs | str]]] = []
        self._width, self._whole_bytes = problem.width, 0
        self._unwritten: list[dict[str, Any]] = []
        # Designs that are feasible only by the word of a line of format 1.
        self._unchecked: set[bytes] = set()
        # Whether one of those has turned out to break an equality.
        self.misjudged = False
        # The numbers of equalities in the newer lines. With none, the tolerance does not matter.
        self._equality_counts: set[int] = set()
        self.seed: int | None = None
        # Every line in order, for an `Optimiser`.
        self.events: list[Asked | Told] = []
        self._size = 0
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
        self._size, self._whole_bytes = len(content), len(content) - len(cut)
        calls, leg = [], 0
        for number, line in enumerate(lines, start=1):
            try:
                entry = json.loads(line)
                if number == 1:
                    self._check_header(entry)
                elif "asked" in entry:
                    self.events.append(self._ask_in(entry))
                else:
                    leg += "resumed" in entry
                    calls.append(_Call(*self._call_in(entry), leg))
                    self.events.append(Told(self._designs([calls[-1].key])[0], calls[-1].found))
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
        if (theirs := header.get("variables")) != (ours := self._header.get("variables")):
            raise InputError(
                f"journal {self._path}: is of the space {theirs or header['space']}, and this run "
                f"has {ours or repr(self._space)}. The file is unchanged: name another."
            )
        for key, value in self._header.items():
            if header[key] != value:
                raise InputError(
                    f"journal {self._path}: has {key} {header[key]}, and this run has {value}. "
                    "The file is unchanged: name another."
                )

    def _ask_in(self, entry: dict[str, Any]) -> Asked:
        designs: Designs = np.array(entry["asked"], self._dtype).reshape(-1, self._space.size)
        if (count := entry["count"]) is not None and (type(count) is not int or count < 1):
            raise ValueError(count)
        return Asked(designs, count)

    def _call_in(self, entry: dict[str, Any]) -> tuple[bytes, Outputs | str]:
        key = np.array(entry["design"], self._dtype).reshape(self._space.size).tobytes()
        if "error" in entry:
            return key, str(entry["error"])
        kind = _Prejudged if "violation" in entry else Outputs
        constraints = (
            entry.get("violation", entry.get("inequalities", [])),
            entry.get("equalities", []),
        )
        values = np.array(entry["values"], float).reshape(1, self._width)
        return key, kind(values, *(np.array(one, float).reshape(1, -1) for one in constraints))

    def _keep(self, calls: list[_Call]) -> None:
        """Hold the recorded calls that may stand in for new ones."""
        # A function that failed from its first call may have been mended, and is tried again.
        answers = [at for at, call in enumerate(calls) if _has_a_value(call.found)]
        if not answers:
            return
        first, answered = answers[0], {calls[at].key for at in answers}
        calls = [call for call in calls[:first] if call.key not in answered] + calls[first:]
        # The bounds may have been narrowed since.
        designs = self._designs(call.key for call in calls)
        inside = (self._space.nearest(np.nan_to_num(designs)) == designs).all(axis=1)
        calls = list(itertools.compress(calls, inside))
        self._unchecked = {call.key for call in calls if _passed_before(call.found)}
        for key, found, _ in calls:
            if type(found) is Outputs:
                self._check(key, found)
        legs: dict[int, dict[bytes, collections.deque[Outputs | str]]] = {}
        for key, found, leg in calls:
            if not (self.misjudged and _passed_before(found)):
                legs.setdefault(leg, {}).setdefault(key, collections.deque()).append(found)
        self._legs = list(legs.values())

    def _designs(self, keys: Iterable[bytes]) -> Designs:
        return np.frombuffer(b"".join(keys), self._dtype).reshape(-1, self._space.size)

    def _check(self, key: bytes, outputs: Outputs) -> None:
        self._equality_counts.add(outputs.equalities.shape[1])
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
        return bool(self._legs) and design.tobytes() in self._legs[0]

    def has_more(self, apart_from: Designs | None = None) -> bool:
        """Whether any recorded call is still to be counted, other than those of one design."""
        spared = None if apart_from is None else apart_from.tobytes()
        return any(key != spared for leg in self._legs for key in leg)

    def rest_of_leg(self) -> Designs:
        """A design for each call that is left of the first leg, for a search that has left it."""
        self._begins_leg = len(self._legs) == 1
        return self._designs(key for key, calls in self._legs[0].items() for _ in calls)

    def is_unchecked(self, design: Designs) -> bool:
        """Whether only a line of format 1 says that the design is feasible."""
        return design.tobytes() in self._unchecked and self._equality_counts != {0}

    def answer(self, designs: Designs, call: Callable[[Designs], Outputs]) -> Outputs:
        """Replay the next recorded call of a single design, or else make a call and record it."""
        if len(designs) > 1 or not self.has(designs[0]):
            return self.record(designs, call)
        leg, key = self._legs[0], designs[0].tobytes()
        found = leg[key].popleft()
        if not leg[key]:
            del leg[key]
        if not leg:
            del self._legs[0]
        if isinstance(found, str):
            raise FailedCall(found)
        return found

    def record(self, designs: Designs, call: Callable[[Designs], Outputs]) -> Outputs:
        """Make a call. Its lines wait for `flush`, so that a full disk cannot lose its answer."""
        rows = _rows(designs)
        try:
            outputs = call(designs)
        except FailedCall as error:
            if len(rows) == 1:
                self._unwritten.append({"design": rows[0], "error": str(error)})
            raise
        self._unwritten += lines_of(designs, outputs)
        if len(rows) == 1:
            self._check(designs[0].tobytes(), outputs)
        return outputs

    def commit(self, seed: int, lines: list[dict[str, Any]]) -> None:
        """Add lines to a journal that is not open, so that they outlast a power cut."""
        if (self._path.stat().st_size if self._path.exists() else 0) != self._size:
            raise InputError(
                f"journal {self._path}: has changed since this optimiser read it. Make a new "
                "Optimiser with it, and repeat this call there."
            )
        self.opened(seed)
        try:
            self.seed, self._whole_bytes = seed, self._path.stat().st_size
            self._unwritten += lines
            self.flush()
            os.fsync(self._file.fileno())
            self._whole_bytes = self._path.stat().st_size
        finally:
            self.close()
            self._size = self._path.stat().st_size

    def flush(self) -> None:
        if not self._unwritten:
            return
        if self._begins_leg:
            self._unwritten[0]["resumed"], self._begins_leg = True, False
        text = "".join(f"{json.dumps(entry)}\n" for entry in self._unwritten).encode()
        self._unwritten.clear()
        try:
            while text:
                text = text[self._file.write(text) :]
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"journal {self._path}: cannot be written: {error.strerror}.")


def lines_of(designs: Designs, outputs: Outputs) -> list[dict[str, Any]]:
    parts = attrs.asdict(outputs, recurse=False)
    columns = {name: part.tolist() for name, part in parts.items() if part.size}
    return [
        {"design": row} | {key: one[at] for key, one in columns.items()}
        for at, row in enumerate(_rows(designs))
    ]


def line_of(asked: Asked) -> dict[str, Any]:
    return {"asked": _rows(asked.designs), "count": asked.wanted}


def _rows(designs: Designs) -> list[Any]:
    rows: list[Any] = (designs.astype(np.uint8) if designs.dtype == np.bool_ else designs).tolist()
    return rows


def _has_a_value(found: Outputs | str) -> bool:
    return isinstance(found, Outputs) and bool(are_numbers(found.values).all())


def _passed_before(found: Outputs | str) -> bool:
    return isinstance(found, _Prejudged) and not found.inequalities.any()
