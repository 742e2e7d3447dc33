"""The result of a run, and its stored form."""

import html
import json
import os
from pathlib import Path
from typing import Any, Literal

import attrs

from metahub._recipe.parameters import plain
from metahub._solve.convergence import convergence_svg
from metahub._types.errors import InputError
from metahub._types.figures import amount, design_text, listed
from metahub._types.spaces.choice import readable
from metahub._types.spaces.variables import are_bits, variable_texts

FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "not-found"]


@attrs.frozen(kw_only=True)
class Result:
    """The answer, with the keys of `result.json` as attributes, in the problem's own sense."""

    format: int = FORMAT
    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    selected: list[str]
    design: list[Any] | None = None
    variables: dict[str, Any] | None = attrs.field(default=None, eq=readable)
    scenarios: list[dict[str, Any]]
    evaluations: int
    history: list[list[float]] | None = attrs.field(default=None, repr=False)
    iterations: int
    work: dict[str, int]
    seconds: float
    seed: int
    interrupted: bool
    notes: list[str]
    recipe: dict[str, Any] = attrs.field(repr=False)
    versions: dict[str, str] = attrs.field(repr=False)
    details: dict[str, Any] = attrs.field(repr=False)
    observations: dict[str, Any] = attrs.field(repr=False)
    front: list[dict[str, Any]] | None = attrs.field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        content: dict[str, Any] = plain(attrs.asdict(self, recurse=False) | {"front": None})
        return content | {"variables": readable(self.variables), "front": readable(self.front)}

    def to_json(self) -> str:
        """Strict JSON, with no NaN or Infinity."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def _repr_html_(self) -> str:
        """A notebook shows this in place of the repr."""
        design = listed(self.selected) if self.selected else design_text(self.design or [])
        rows = [("Status", self.status), ("Objective", amount(self.objective))]
        if self.front:
            own = [one["objectives"] for one in self.front if one["design"] == self.design]
            size = f"{len(self.front):,} point(s), of which this is a balanced one"
            rows[1:] = [("Front", size), *(("Objectives", design_text(one)) for one in own[:1])]
        # An older plugin may keep something else under this name.
        costs = self.details.get("costs")
        if costs and isinstance(costs, dict) and all(isinstance(x, float) for x in costs.values()):
            parts = (f"{part} {amount(cost)}" for part, cost in costs.items())
            rows.append(("Cost by part", " + ".join(parts)))
        # Bits with names read better as a list of those that are on.
        if self.variables and not (self.selected and are_bits(self.variables)):
            rows += variable_texts(self.variables)
        elif self.objective is not None:
            rows.append(("Design", design))
        rows += [("Bound", amount(self.bound))] * (self.bound is not None)
        rows += [("Evaluations", f"{self.evaluations:,}"), ("Seconds", f"{self.seconds:.2f}")]
        rows += [("Seed", str(self.seed)), *(("Note", note) for note in self.notes)]
        # The classes keep a notebook from reading a pair of dollar signs as mathematics.
        cells = "".join(
            f"<tr><th>{html.escape(key)}</th><td>{html.escape(text)}</td></tr>"
            for key, text in rows
        )
        # The history has the first objective alone, which says little about a front.
        plot = "" if self.front else convergence_svg(self.history or [], self.evaluations)
        return f'<table class="tex2jax_ignore mathjax_ignore">{cells}</table>{plot}'

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a stored `result.json`."""
        try:
            content = json.loads(Path(path).read_bytes())
            if content["format"] > FORMAT:
                raise InputError(
                    f"{path}: has format {content['format']}, and this metahub reads up to "
                    f"{FORMAT}. Upgrade metahub."
                )
            content.setdefault("history", None)
            # Release 1.0 stored no design but the names in `selected`.
            content.setdefault("design", None)
            content.setdefault("front", None)
            content.setdefault("variables", None)
            return cls(**{key: content[key] for key in attrs.fields_dict(cls)})
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(f"{path}: is not a metahub result: {error!r}.") from None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds the best design so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
