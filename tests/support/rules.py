"""A rule on sites, as an outside plugin would write it."""

import attrs

from metahub.modelling import Constraint, Rows


@attrs.frozen(kw_only=True, slots=False)
class NotBoth(Constraint):
    """The second and the third site are not both hubs."""

    def violation(self, designs, scenario):
        return 1.0 * (designs[:, 1] & designs[:, 2])

    def rows(self, scenario):
        return [Rows.of(([1], 1), ([2], 1), limits=1)]

    def faults(self, design):
        return ["Both are hubs."] * bool(design[1] and design[2])
