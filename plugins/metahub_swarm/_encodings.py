"""How positions are sampled and read as designs."""

import attrs
import numpy as np
from attrs.validators import gt, le

import metahub
from metahub import Bits, Task, parameter


@attrs.frozen(kw_only=True)
class Binary:
    """A position is the design itself, one bit per item."""

    density: float | None = parameter(
        None,
        "Share of bits on in a random position. By default the problem's own estimate, "
        "which is sparse on large networks.",
        gt(0),
        le(1),
    )

    @metahub.hookimpl
    def sample_positions(self, count: int, task: Task, rng: np.random.Generator) -> Bits:
        return rng.random((count, task.problem.size)) < (self.density or task.problem.density)

    @metahub.hookimpl
    def decode_positions(self, positions: Bits) -> Bits:
        return positions

    @metahub.hookimpl
    def encode_designs(self, designs: Bits) -> Bits:
        return designs
