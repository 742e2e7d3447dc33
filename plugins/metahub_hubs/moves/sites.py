"""The neighbourhood of a location model, and the moves of sites that are evaluated in full."""

from collections.abc import Callable

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, Indices
from metahub.modelling import LocalSearch, Move, Neighbourhood, Walk
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.moves.context import NOBODY, Descent
from metahub_hubs.reach.allocation import Allocation

SHORTLIST = 48
_MOST_SITES_TRIED, _EVERYWHERE = 256, -2


@attrs.frozen(eq=False)
class SiteMoves(Move):
    """Add, drop or swap a hub under any constraint. `space` is that of single allocation."""

    rules: SiteRules
    scenario: int | None
    space: Allocation | None = None

    def neighbourhood(self, walk: Callable[[Descent], Walk | None], descents: int) -> Neighbourhood:
        """These moves, to fall back on, beside an objective's own walk."""

        def prepared(search: LocalSearch, pinned: bool = False) -> Walk | None:
            shared = attrs.asdict(search, recurse=False)
            return walk(Descent(**shared, rules=self.rules, pinned=pinned))

        return Neighbourhood(
            moves=[self, _Allocate(prepared)] if self.space else [self],
            walk=prepared,
            violation=self._violation,
            repair=self._repaired,
            descents=descents,
        )

    def places(self, design: Designs, search: LocalSearch) -> list[int]:
        opened = self._opened(design)
        if np.count_nonzero(opened) * np.count_nonzero(~opened) <= _MOST_SITES_TRIED:
            return [_EVERYWHERE]
        return [*search.rng.permutation(self._free(opened)).tolist(), NOBODY]

    def neighbours(self, design: Designs, place: int, search: LocalSearch) -> Designs:
        opened = self._opened(design)
        added = np.append(search.rng.permutation(self._free(~opened))[:_MOST_SITES_TRIED], NOBODY)
        dropped = np.append(self._free(opened), NOBODY) if place == _EVERYWHERE else place
        return self.after(design, np.stack(np.meshgrid(added, dropped), axis=-1).reshape(-1, 2))

    def after(self, design: Designs, moves: Indices) -> Designs:
        """The designs that break the rules no more. A move is a site to open and a hub to close."""
        # The spare last column takes the moves of nobody, and the last row is the design itself.
        opened = np.tile(np.append(self._opened(design), False), (len(moves) + 1, 1))
        opened[np.arange(len(moves))[:, None], moves] = True, False
        violation = self.rules.violation(opened := opened[:, :-1], self.scenario)
        opened = opened[(violation <= violation[-1]) & opened.any(axis=1)][:-1]
        if self.space is None:
            return np.asarray(opened)
        return np.reshape([self.space.reopened(design, one) for one in opened], (-1, len(design)))

    def _opened(self, designs: Designs) -> Bits:
        return self.space.chosen(designs) if self.space else designs

    def _free(self, sites: Bits) -> Indices:
        return np.flatnonzero(sites & self.rules.free(self.scenario))

    def _violation(self, designs: Designs) -> Floats:
        return self.rules.violation(self._opened(designs), self.scenario)

    def _repaired(self, designs: Designs, rng: np.random.Generator) -> Designs:
        repaired = designs.copy()
        for row in np.flatnonzero(self._violation(designs)):
            fitted = self.rules.fitted(self._opened(designs[row]), self.scenario, rng)
            repaired[row] = self.space.reopened(designs[row], fitted) if self.space else fitted
        return repaired


@attrs.frozen(eq=False)
class _Allocate(Move):
    """Let the objective's walk allocate the customers afresh, while every hub stays."""

    walk: Callable[[LocalSearch, bool], Walk | None]

    def neighbours(self, design: Designs, place: int, search: LocalSearch) -> Designs:
        walk = self.walk(search, True)
        return (walk.run(design) if walk else design)[None]


@attrs.frozen(eq=False)
class Shortlist(Move):
    """Evaluate in full only the moves that a walk's own prices find most `promising`."""

    promising: Callable[[Bits], Indices]
    descent: Descent

    def neighbours(self, design: Bits, place: int, search: LocalSearch) -> Bits:
        sites = SiteMoves(self.descent.rules, self.descent.scenario)
        return sites.after(design, self.promising(design))
