"""The best values of ioh's functions, corrected where ioh misstates them."""

from typing import Any

_ONE_MAX, _INDEPENDENT_SET, _QUEENS, _TRAP = 1, 22, 23, 24
_TRAP_BLOCK = 5
# ioh counts a queen for each row, but boards of 2 and 3 rows hold one fewer.
_QUEENS_ON_SMALL_BOARDS = {4: 1, 9: 2}
# ioh cuts these two of CEC 2013 short, at nine digits.
_IN_FULL = {1103: 0.9999998284544727, 1105: 1.0316284534898774}


def best_value(ioh: Any, suite: str, function: Any) -> float:
    """The optimum of a function from ioh, or an infinity where none is known."""
    about, stated = function.meta_data, float(function.optimum.y)
    number, size = about.problem_id, about.n_variables
    if suite == "cec2013":
        return _IN_FULL.get(number, stated)
    if suite != "pbo" or number not in (_INDEPENDENT_SET, _QUEENS, _TRAP):
        return stated

    def optimum(number: int, instance: int, size: int) -> float:
        return float(ioh.get_problem(number, instance, size, ioh.ProblemClass.PBO).optimum.y)

    plain = optimum(number, 1, size)
    if number == _QUEENS:
        plain = _QUEENS_ON_SMALL_BOARDS.get(size, plain)
    elif number == _TRAP:
        plain = _trap_optimum(size)
    # An instance scales and shifts all functions alike, so OneMax shows by how much. In the
    # optimum that ioh states for the independent set, it has done so twice.
    one, two = (optimum(_ONE_MAX, about.instance, bits) for bits in (1, 2))
    return one + (two - one) * (plain - 1)


def _trap_optimum(size: int) -> float:
    """A block scores 1 when it is all ones, and 0.8 when it is all zeros.

    ioh starts a last, short block too early, by a bit for each full block. It scores 1 with as
    many ones as it should have bits, so the blocks that would give it more are best all zeros.
    """
    blocks, rest = divmod(size, _TRAP_BLOCK)
    if not rest:
        return blocks
    overlapped, further_bits = divmod(blocks, _TRAP_BLOCK)
    return blocks + 1 - (overlapped + (further_bits > rest)) / _TRAP_BLOCK
