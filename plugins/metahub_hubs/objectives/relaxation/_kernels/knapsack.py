"""A bound on the profit of a knapsack, which is exact unless the work runs out."""

import math
from typing import Any

from metahub import Floats, Indices, kernel

OPTIONS: dict[str, Any] = {"_nrt": False}
# A state's items are the bits of one number.
_MOST_CORE, MOST_STATES = 52, 1024
_WEIGHT, _PROFIT, _FLIPPED = range(3)


@kernel(**OPTIONS)
def fill(profits: Floats, weights: Floats, room: float, taken: Floats, order: Indices) -> float:
    """Take the items that pay best for their weight, and a share of one more. Gives its ratio."""
    low, high = 0, len(profits)
    for item in range(high):
        order[item], taken[item] = item, 0.0
    while low < high:
        pivot = order[(low + high) // 2]
        order[(low + high) // 2], order[high - 1] = order[high - 1], pivot
        ratio, split, used = profits[pivot] / weights[pivot], low, 0.0
        for place in range(low, high - 1):
            item = order[place]
            margin = profits[item] - ratio * weights[item]
            # Ties go to both sides, or many equal items would take quadratic time.
            if margin > 0 or (margin == 0 and place % 2 == 0) or weights[item] == 0:
                order[place], order[split] = order[split], item
                split, used = split + 1, used + weights[item]
        order[high - 1], order[split] = order[split], pivot
        if used > room:
            high = split
            continue
        for place in range(low, split):
            taken[order[place]] = 1.0
        if (room := room - used) < weights[pivot]:
            taken[pivot] = room / weights[pivot]
            return float(ratio)
        taken[pivot], room, low = 1.0, room - weights[pivot], split + 1
    return 0.0


@kernel(**OPTIONS)
def nearest_to_ratio(
    profits: Floats, weights: Floats, ratio: float, below: float, order: Indices
) -> int:
    """Put first in `order` the items that cost least to decide the other way, and count them."""
    count = 0
    for item in range(len(profits)):
        loss = abs(profits[item] - ratio * weights[item])
        if loss < below:
            order[count] = item
            for place in range(count, 0, -1):
                other = order[place - 1]
                if abs(profits[other] - ratio * weights[other]) <= loss:
                    break
                order[place - 1], order[place] = item, other
            count += count <= _MOST_CORE
    return count


@kernel("UniTuple(f8, 2)(f8[::1], f8[::1], f8, b1, f8[::1], i8[::1], f8[:, :, ::1])", **OPTIONS)
def knapsack(
    profits: Floats,
    weights: Floats,
    room: float,
    whole: bool,
    taken: Floats,
    order: Indices,
    states: Floats,
) -> tuple[float, float]:
    """A profit that no packing exceeds, and the price of a unit of room. It fills in `taken`.

    Whole items are found by growing a core around the break item, and keeping the packings that no
    other beats in both weight and profit. `order` has one place more than there are items, and
    `states` is (2, MOST_STATES, 3). Both are room to work.
    """
    ratio = fill(profits, weights, room, taken, order)
    fractional, weight, best = ratio * room, 0.0, 0.0
    for item in range(len(profits)):
        fractional += max(profits[item] - ratio * weights[item], 0.0)
        if whole:
            taken[item] = taken[item] == 1
            weight, best = weight + taken[item] * weights[item], best + taken[item] * profits[item]
    if not whole:
        return fractional, ratio
    core = nearest_to_ratio(profits, weights, ratio, fractional - best, order)
    states[0, 0, _WEIGHT], states[0, 0, _PROFIT], states[0, 0, _FLIPPED] = weight, best, 0.0
    count, flipped, bit, undecided = 1, 0.0, 1.0, -math.inf
    for step in range(core):
        item, old, new = order[step], states[step % 2], states[1 - step % 2]
        loss = abs(profits[item] - ratio * weights[item])
        if step == _MOST_CORE or 2 * count > MOST_STATES:
            undecided = fractional - loss if count else undecided
            break
        sign = 1 - 2 * taken[item]
        heavier, richer = sign * weights[item], sign * profits[item]
        same = other = kept = 0
        highest = -math.inf
        while same < count or other < count:
            if other == count or (same < count and old[same, 0] < old[other, 0] + heavier):
                weight, profit, bits = old[same, 0], old[same, 1], old[same, 2]
                same += 1
            else:
                weight, profit, bits = (
                    old[other, 0] + heavier,
                    old[other, 1] + richer,
                    old[other, 2],
                )
                other, bits = other + 1, bits + bit
            if profit > highest:
                highest = profit
                if weight <= room and profit > best:
                    best, flipped = profit, bits
                if profit + ratio * (room - weight) - loss > best:
                    new[kept, _WEIGHT], new[kept, _PROFIT], new[kept, _FLIPPED] = (
                        weight,
                        profit,
                        bits,
                    )
                    kept += 1
        count, bit = kept, 2 * bit
    for step in range(min(core, _MOST_CORE)):
        if int(flipped) >> step & 1:
            taken[order[step]] = 1 - taken[order[step]]
    return max(best, undecided), ratio
