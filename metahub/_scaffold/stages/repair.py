"""A plugin for metahub's repair stage."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Gene, Task, Traits, parameter


@attrs.frozen(kw_only=True)
class Plugin:
    """Switch bits off at random where too many are on."""

    traits: ClassVar = Traits(spaces=Gene.BIT)

    most: int = parameter(4, "The most bits that may stay on.", ge(1))

    @metahub.hookimpl
    def repair_designs(self, designs: Bits, task: Task, rng: np.random.Generator) -> Bits:
        # Each bit draws a place in a queue, in which the bits that are on come first.
        places = (rng.random(designs.shape) - designs).argsort(axis=1).argsort(axis=1)
        mended: Bits = designs & (places < self.most)
        task.count_work("repair flips", int((mended != designs).sum()))
        return mended
