"""The recipe keys that each model adds to those of the network."""

from typing import Literal

import attrs
from attrs.validators import ge, gt, le

import metahub
from metahub import parameter
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.loading import Need


@attrs.frozen(kw_only=True, eq=False, slots=False)
class HubKeys(NetworkKeys):
    allocation: Literal["multiple", "single"] = parameter(
        "multiple",
        "Whether each pair takes its best route, or each node has one hub for all its traffic, "
        "the same in every scenario.",
    )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class RadiusKeys(HubKeys):
    alpha: float | None = parameter(
        None, 'The discount on hub-to-hub legs. Needed unless `limit` is "access".', ge(0), le(1)
    )
    theta: float = parameter(metahub.REQUIRED, "The radius, in the distances' unit.", ge(0))
    limit: Literal["legs", "access", "path"] = parameter(
        "legs",
        "What the radius limits: every leg, only those between a node and its hub, or the whole "
        "route from node to node.",
    )

    @property
    def _follows_routes(self) -> bool:
        return self.limit == "path"

    @staticmethod
    def _links_needed(alpha: float | None) -> Need:
        """With no weight on their lengths, links can only say where there is no route."""
        return "optional" if alpha == 0 else "required"

    def _no_alpha(self) -> metahub.InputError:
        return metahub.InputError(
            "needs the key 'alpha', the discount on hub-to-hub legs. If those legs do not "
            'matter, set limit = "access".',
            "alpha",
        )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class CoveringKeys(RadiusKeys):
    coverage: Literal["expected", "every-scenario"] = parameter(
        "expected", "The distances under which a design must hold."
    )
    share: float | None = parameter(
        None,
        "The share of the `demand`, or of the nodes, that must be within reach. By default all. "
        'With `limit` "path" it is a share of the `flows`, or of the pairs.',
        gt(0),
        le(1),
    )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class MaxCoveringKeys(RadiusKeys):
    hubs: int | None = parameter(None, "How many hubs. An AP file has a default.", ge(1))
    budget: float | None = parameter(
        None, "The most that the hubs' `costs` may sum to, in any scenario.", ge(0)
    )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class MedianKeys(HubKeys):
    hubs: int | None = parameter(
        None, "How many hubs. Without `costs` it is needed, and an AP file has a default.", ge(1)
    )
    alpha: float | None = parameter(
        None, "The factor on hub-to-hub legs. An AP file has a default.", ge(0), le(1)
    )
    collection: float | None = parameter(
        None, "The factor on legs to a hub. By default an AP file's, or 1.", ge(0)
    )
    distribution: float | None = parameter(
        None, "The factor on legs from a hub. By default an AP file's, or 1.", ge(0)
    )

    @property
    def _follows_routes(self) -> bool:
        return True

    @property
    def _needs_costs_to_count_hubs(self) -> bool:
        return self.hubs is None and self.max_hubs is None
