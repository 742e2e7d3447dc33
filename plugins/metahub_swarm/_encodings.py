"""How positions are sampled and read as designs."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, gt, le

import metahub
from metahub import Bits, Designs, Gene, Task, Traits, parameter


@attrs.frozen(kw_only=True)
class Direct:
    """A position is the design itself, in any space. One that leaves the space is put back."""

    traits: ClassVar = Traits(positions_are_designs=True)

    density: float | None = parameter(None, "For bits, as in `binary`.", gt(0), le(1))

    @metahub.hookimpl
    def sample_positions(self, count: int, task: Task, rng: np.random.Generator) -> Designs:
        # Any other space of bits, a subclass too, has its own way to sample.
        if type(task.space) is metahub.Binary:
            return rng.random((count, task.problem.size)) < (self.density or task.problem.density)
        return task.space.sample(count, rng)

    @metahub.hookimpl
    def decode_positions(self, positions: Designs, task: Task) -> Designs:
        return task.space.nearest(positions)

    @metahub.hookimpl
    def encode_designs(self, designs: Designs) -> Designs:
        return designs


@attrs.frozen(kw_only=True)
class Binary:
    """A position is the design itself, one bit per item."""

    traits: ClassVar = Traits(spaces=Gene.BIT, positions_are_designs=True)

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


@attrs.frozen(kw_only=True)
class KSubset:
    """A position is a design with exactly k bits on. Any excess or lack is mended at random."""

    traits: ClassVar = Traits(spaces=Gene.BIT, positions_are_designs=True)

    size: int | None = parameter(None, "The number k. By default the problem's own.", ge(1))

    def _count(self, task: Task) -> int:
        count, most = self.size or task.problem.subset_size, task.problem.size
        if count is None or count > most:
            raise metahub.InputError(f"needs the key 'size', from 1 to {most:,}.", "size")
        return count

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        self._count(task)

    @metahub.hookimpl
    def sample_positions(self, count: int, task: Task, rng: np.random.Generator) -> Bits:
        return self._nearest(np.zeros((count, task.problem.size), bool), task, rng)

    @metahub.hookimpl
    def decode_positions(self, positions: Bits, task: Task, rng: np.random.Generator) -> Bits:
        return self._nearest(positions, task, rng)

    @metahub.hookimpl
    def encode_designs(self, designs: Bits) -> Bits:
        return designs

    def _nearest(self, bits: Bits, task: Task, rng: np.random.Generator) -> Bits:
        count, designs = self._count(task), np.zeros_like(bits)
        order = (rng.random(bits.shape) - bits).argpartition(count - 1, axis=1)
        np.put_along_axis(designs, order[:, :count], True, axis=1)
        return designs
