"""The last look at a run's best design, before anything is claimed of it."""

import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from metahub._solve.engine import Engine
from metahub._types.arrays import TOLERANCE
from metahub._types.population import Population

if TYPE_CHECKING:
    from metahub._solve.black_box import BlackBox

# With no time left, a call is still made if it is as quick as this share of the run.
_NEGLIGIBLE = 0.02


def confirmed(engine: Engine, may_call: bool) -> Population | None:
    """The best design, evaluated afresh, if it is feasible."""
    best, black_box = engine.incumbent.answer, engine.model.black_box
    if black_box is not None:
        if may_call:
            black_box.failures.raise_if_total()
            best = best and _called_again(engine, black_box, best)
        if not black_box.supports_proofs:
            _withdraw_proofs(engine)
    elif best is not None and not best.violation[0]:
        best = engine.model.assess(best.designs)
    return None if best is None or best.violation[0] else best


def _called_again(engine: Engine, black_box: "BlackBox", best: Population) -> Population:
    budget, model = engine.budget, engine.model
    ledger, last = budget.ledger, budget.stop.evaluations or math.inf
    if not budget.seconds_left and ledger.evaluations * _NEGLIGIBLE < 1:
        return best
    with budget.as_if(attrs.evolve(budget, last_second=math.inf, last_evaluation=last)):
        costs, violation = model.measure(best.designs, afresh=True)
    if not len(costs):
        return best
    fresh = model.population(best.positions, best.designs, costs, violation)
    # Rounding differs between a batch and one design, on the scale of the function's usual values.
    first = np.abs(black_box.known[:50, :-1])
    usual = np.median(first[np.isfinite(first)]) if np.isfinite(first).any() else 0.0
    same = np.allclose(costs, best.costs, TOLERANCE, 1e-12 * usual)
    same &= bool(np.isclose(fresh.violation[0], best.violation[0], 1e-6, TOLERANCE))
    sign = engine.objective_sign
    scores = f"{sign * best.objective[0]:.10g} in the search and {sign * fresh.objective[0]:.10g}"
    if black_box.noisy:
        ledger.note(f"The function is noisy: the best design gave {scores} in a last call.")
    elif not same:
        black_box.proved_noisy = True
        ledger.note(
            f"The function seems noisy: the best design gave {scores} in a last call, or another "
            "violation. No other design was evaluated twice. If it is noisy, pass noisy=True."
        )
    if fresh.violation[0] and not best.violation[0] and not same:
        ledger.note("In that call it failed or broke a constraint, so the first value is shown.")
    return best if fresh.violation[0] else fresh


def _withdraw_proofs(engine: Engine) -> None:
    engine.incumbent.proven_bound = -math.inf
    if engine.incumbent.front is not None:
        engine.incumbent.front.withdraw_proofs()
    if (optima := engine.model.optima) is not None:
        bounds = np.full(len(optima.bounds), -math.inf)
        engine.model.set_optima(attrs.evolve(optima, bounds=bounds))
