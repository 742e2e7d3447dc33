"""A plugin for metahub's encoding stage."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Gene, Task, Traits, parameter


@attrs.frozen(kw_only=True)
class Plugin:
    """A position holds each bit several times, and the majority decides."""

    traits: ClassVar = Traits(spaces=Gene.BIT)

    copies: int = parameter(3, "Copies of each bit.", ge(1))

    @metahub.hookimpl
    def sample_positions(self, count: int, task: Task, rng: np.random.Generator) -> Bits:
        designs = rng.random((count, task.problem.size)) < task.problem.density
        return designs.repeat(self.copies, axis=1)

    @metahub.hookimpl
    def decode_positions(self, positions: Bits) -> Bits:
        return self._majority(positions)

    @metahub.hookimpl
    def encode_designs(self, designs: Bits, positions: Bits) -> Bits:
        changed = (designs != self._majority(positions)).repeat(self.copies, axis=1)
        return np.where(changed, designs.repeat(self.copies, axis=1), positions)

    def _majority(self, positions: Bits) -> Bits:
        votes = positions.reshape(len(positions), -1, self.copies).sum(axis=2)
        return np.asarray(2 * votes > self.copies)
