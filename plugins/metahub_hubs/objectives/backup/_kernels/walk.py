"""Give a random customer the hubs that it lacks, and close the hubs that are missed least."""

import math
from typing import Any

from metahub import Bits, Floats, kernel
from metahub_hubs.moves.signatures import state_signature
from metahub_hubs.objectives.backup._kernels.tally import (
    FLIPS,
    HUBS,
    MISSED,
    SHORT,
    SPENT,
    TRAIL,
    WORK,
    Tally,
    flip,
    missed_by_swap,
    weigh_up_the_short,
)

NOBODY = -1
# The entries of `limits`. The last two fall as better designs are met.
FEWEST, MOST, CEILING, LEAST_MISSED = range(4)
# A move's random numbers: for its customer, for which sites and how many, and for its verdict.
DRAWS = 4

_TYPES = {
    "f8": "partial_credit",
    "f8[::1]": "weights lost costs gain loss totals",
    "f8[:, ::1]": "amounts",
    "i4[::1]": "sites customers",
    "b1[::1]": "free opened",
    "b1[:, ::1]": "clashes",
}
_SIGNATURE = state_signature(
    Tally, "i8[::1]", _TYPES, "b1[::1], f8[::1], f8[::1], f8, f8[:, ::1], i8, i8"
)


@kernel(_nrt=False)
def is_enough(tally: Tally, slack: Floats) -> bool:
    for row in range(len(slack)):  # noqa: SIM110
        if tally.lost[row] > slack[row]:
            return False
    return True


@kernel(_nrt=False)
def overdrawn(tally: Tally, limits: Floats) -> Any:
    return tally.counts[HUBS] > limits[MOST] or tally.totals[SPENT] > limits[CEILING]


@kernel(_nrt=False)
def is_allowed(tally: Tally, limits: Floats) -> Any:
    return tally.counts[HUBS] >= limits[FEWEST] and not overdrawn(tally, limits)


@kernel(_nrt=False)
def beats(tally: Tally, site: int, score: float, best: int, highest: float) -> Any:
    """Among equals, the site that has been left alone longest wins."""
    return score > highest or (score == highest and tally.flipped_at[site] < tally.flipped_at[best])


@kernel(_nrt=False)
def serve(tally: Tally, customer: int, first: float, share: float, since: int) -> None:
    """Open sites for a customer: each the best of a `share` of its sites, from the `first` on."""
    start = tally.customer_starts[customer]
    size = tally.customer_starts[customer + 1] - start
    for _ in range(min(tally.lacking[customer], size)):
        best, highest, left = NOBODY, -math.inf, 1 + int(share * size)
        for step in range(size):
            site = int(tally.sites[start + (int(first * size) + step) % size])
            if left and tally.free[site] and not tally.opened[site]:
                score, left = tally.gain[site] / tally.costs[site], left - 1
                score = -1.0 if tally.flipped_at[site] >= since else score
                if beats(tally, site, score, best, highest):
                    best, highest = site, score
        if best == NOBODY:
            return
        for other in range(len(tally.clashes) if tally.blocked[best] else 0):
            if tally.opened[other] and tally.clashes[best, other]:
                flip(tally, other)
        flip(tally, best)


@kernel(_nrt=False)
def trim(tally: Tally, limits: Floats, since: int) -> None:
    """Close hubs until the limits hold, but none that has opened `since`."""
    while overdrawn(tally, limits):
        best, highest, by_cost = NOBODY, -math.inf, tally.totals[SPENT] > limits[CEILING]
        for site in range(len(tally.opened)):
            if tally.opened[site] and tally.free[site] and tally.flipped_at[site] < since:
                score = -tally.loss[site] / (tally.costs[site] if by_cost else 1.0)
                if beats(tally, site, score, best, highest):
                    best, highest = site, score
        tally.counts[WORK] += len(tally.opened)
        if best == NOBODY:
            return
        flip(tally, best)


@kernel(_nrt=False)
def fill(tally: Tally, limits: Floats, slack: Floats) -> None:
    """Open the best sites that there is still room for."""
    while tally.counts[HUBS] < limits[MOST]:
        too_few, room = tally.counts[HUBS] < limits[FEWEST], limits[CEILING] - tally.totals[SPENT]
        if not too_few and (not tally.counts[SHORT] or is_enough(tally, slack)):
            return
        best, highest = NOBODY, -math.inf if too_few else 1e-9
        for site in range(len(tally.opened)):
            if tally.costs[site] <= room and tally.gain[site] > highest * tally.costs[site]:  # noqa: SIM102
                if tally.free[site] and not tally.opened[site] and not tally.blocked[site]:
                    best, highest = site, tally.gain[site] / tally.costs[site]
        tally.counts[WORK] += len(tally.opened)
        if best == NOBODY:
            return
        flip(tally, best)


@kernel(_nrt=False)
def shift(tally: Tally, limits: Floats, heat: float, draws: Floats) -> bool:
    """Try to move a hub of a random customer to another of its sites. Few tries need any update."""
    customer = int(draws[0] * len(tally.lacking))
    start = tally.customer_starts[customer]
    size = tally.customer_starts[customer + 1] - start
    sites, hub = tally.sites[start : start + size], NOBODY
    for step in range(int(draws[1] * size), 0, -1):
        if tally.opened[sites[-step]]:
            hub = int(sites[-step])
            break
    site = int(sites[int(draws[2] * size)]) if hub != NOBODY else NOBODY
    if hub == NOBODY or tally.opened[site] or not (tally.free[site] and tally.free[hub]):
        return False
    if tally.blocked[site] > 1 or (tally.blocked[site] and not tally.clashes[site, hub]):
        return False
    if tally.totals[SPENT] + tally.costs[site] - tally.costs[hub] > limits[CEILING]:
        return False
    if missed_by_swap(tally, hub, site) > -heat * math.log(draws[3]):
        return False
    tally.counts[TRAIL] = 0
    flip(tally, hub)
    flip(tally, site)
    return True


@kernel(_nrt=False)
def record(tally: Tally, best: Bits, limits: Floats, slack: Floats) -> None:
    """Keep a better design. After one that covers enough, only cheaper ones are allowed."""
    while is_allowed(tally, limits):
        enough = is_enough(tally, slack)
        if enough or tally.totals[MISSED] < limits[LEAST_MISSED]:
            limits[LEAST_MISSED] = -math.inf if enough else tally.totals[MISSED]
            for site in range(len(best)):
                best[site] = tally.opened[site]
        if not enough:
            return
        spent, tally.counts[TRAIL] = tally.totals[SPENT], 0
        limits[CEILING] = spent - 1e-9 * (abs(spent) + 1)
        trim(tally, limits, tally.counts[FLIPS])


@kernel(_SIGNATURE, _nrt=False)
def walk(
    tally: Tally,
    best: Bits,
    limits: Floats,
    slack: Floats,
    heat: float,
    draws: Floats,
    shifts: int,
    work: int,
) -> int:
    """Make a move for each row of `draws`, until the `work` is done. Gives the number made.

    A blank tally starts from `best`. A design covers enough if it loses no more than the `slack`.
    So many `shifts` are tried for each customer that is served.
    A worse design is taken as in annealing. At infinite `heat` every one is, and the customers
    that stay short weigh ever more instead, which does far better where all must be covered.
    """
    if not tally.counts[FLIPS]:
        for site in range(len(best)):
            if best[site] and not tally.blocked[site]:
                flip(tally, site)
        trim(tally, limits, tally.counts[FLIPS])
        fill(tally, limits, slack)
        record(tally, best, limits, slack)
    weighting, began = heat == math.inf, tally.counts[FLIPS]
    for move in range(len(draws)):
        if not tally.counts[SHORT] or tally.counts[WORK] > work:
            return move
        if move % (shifts + 1):
            if shift(tally, limits, heat, draws[move]):
                record(tally, best, limits, slack)
            continue
        missed, earlier, began = tally.totals[MISSED], began, tally.counts[FLIPS]
        tally.counts[TRAIL], was_allowed = 0, is_allowed(tally, limits)
        customer = tally.short[int(draws[move, 0] * tally.counts[SHORT])]
        share = 1.0 if weighting else draws[move, 2] ** 3
        serve(tally, customer, draws[move, 1], share, earlier)
        trim(tally, limits, began)
        fill(tally, limits, slack)
        too_bad = tally.totals[MISSED] - missed > -heat * math.log(draws[move, 3])
        if was_allowed and (too_bad or not is_allowed(tally, limits)):
            for step in range(tally.counts[TRAIL] - 1, -1, -1):
                tally.counts[TRAIL] = step
                flip(tally, tally.trail[step])
        else:
            record(tally, best, limits, slack)
        if weighting:
            weigh_up_the_short(tally)
    return len(draws)
