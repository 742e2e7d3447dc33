"""Tuning: Optuna proposes settings, studies rank them, and held-out runs test the best.

Only runs are stored. Each proposal follows from the seed and the runs before it, so a tuning that
was killed comes back to where it was by going through its trials again.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from metahub._study.analyse import statistics
from metahub._study.execute.conduct import Execution, Finished, running
from metahub._study.fronts import Scores
from metahub._study.plan.entries import checked_groups
from metahub._study.plan.layout import Plan
from metahub._study.plan.spec import Layer, Variant
from metahub._study.store import Store
from metahub._study.tune.held_out import held_out_gain
from metahub._study.tune.tuned_recipe import tuned_toml
from metahub._study.tune.tuning_spec import UNTUNED, Domain, Range, TuningSpec, variant_at
from metahub._types.arrays import Floats
from metahub._types.errors import InputError, PluginError


@attrs.frozen(eq=False)
class _Trial:
    """Settings that were tried. `outcomes` has each run's cost, and when it got there."""

    proposal: Layer  # In Optuna's terms.
    variant: Variant
    outcomes: Floats
    errors: Sequence[str]


@contextlib.contextmanager
def tuned(spec: TuningSpec, execution: Execution) -> Iterator[Finished]:
    """The study of the held-out runs, with the tuning in its plan."""
    optuna, seen = _optuna(), spec.tuned_on
    with running(checked_groups(spec.whole), execution) as runner:
        if stored := runner.stored.run_count():
            execution.inform(f"{stored:,} runs are stored already.")
        untuned = runner.run(seen, checked_groups(seen), "Untuned")
        trials = [_Trial({}, UNTUNED, *_outcomes(untuned, runner.stored))]
        if len(trials[0].errors) == trials[0].outcomes.shape[1]:
            raise PluginError(f"Every run of the untuned recipe failed: {trials[0].errors[0]}")
        for number in range(1, spec.trials + 1):
            proposal = _proposed(optuna, spec, trials)
            variant = _variant(proposal, spec.domains)
            # The untuned recipe, whose runs are stored, goes first: it sets the budget.
            study = attrs.evolve(seen, variants=[UNTUNED, variant])
            try:
                groups = checked_groups(study)
            except InputError as error:  # Values that are each allowed may not be so together.
                outcomes = np.full_like(trials[0].outcomes, math.inf), [str(error)]
            else:
                plan = runner.run(study, groups, f"Trial {number} of {spec.trials}")
                outcomes = _outcomes(plan, runner.stored)
            trials.append(_Trial(proposal, variant, *outcomes))
        ranks = _mean_ranks(trials)
        # Among equals the first wins, which is the untuned recipe.
        best = trials[int(ranks.argmin())].variant
        final = attrs.evolve(
            spec.tested_on, variants=[best] if best is UNTUNED else [UNTUNED, best]
        )
        plan = runner.run(final, checked_groups(final), "Held-out runs")
        gain = held_out_gain(spec, plan, runner.stored)
        tuning = {
            "best": dict(best.tuned),
            "seed": spec.seed,
            "tuned_on": {"instances": list(seen.instances), "seeds": list(seen.seeds)},
            "held_out": gain,
            "recipe": tuned_toml(spec.whole, best, plan, gain["statement"]),
            "trials": [
                {
                    "trial": number,
                    "settings": dict(one.variant.tuned),
                    "mean_rank": float(ranks[number]),
                    "error": next(iter(one.errors), None),
                }
                for number, one in enumerate(trials)
            ],
        }
        yield runner.finish(attrs.evolve(plan, tuning=tuning))


def _optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise InputError("Tuning needs Optuna: pip install 'metahub[tune]'.") from None
    return optuna


def _outcomes(plan: Plan, store: Store) -> tuple[Floats, list[str]]:
    outcomes, errors = [], []
    for group in plan.groups:
        # The untuned recipe is in every trial, so its reference point is the same in all.
        scores = Scores(store, group, plan.seeds, group.cells[:1])
        for run in scores.runs(group.cells[-1].key, plan.seeds):
            errors += [run["error"]] if "error" in run else []
            if run["objective"] is None:
                outcomes.append((math.inf, math.inf))
                continue
            # All that reach a given target are equally good, so the soonest wins.
            floor = -math.inf if group.target is None else group.target
            effort = run["history"][-1][0] if run["history"] else 0
            outcomes.append((max(group.sign * run["objective"], floor), effort))
    return np.array(outcomes, float).T, errors


def _mean_ranks(trials: Sequence[_Trial]) -> Floats:
    """Each trial's mean rank over instances and seeds, in which no objective's unit counts."""
    costs, efforts = np.stack([one.outcomes for one in trials], axis=1)
    means: Floats = statistics.ranks_by_seed(costs, efforts).mean(axis=1)
    return means


def _proposed(optuna: Any, spec: TuningSpec, trials: Sequence[_Trial]) -> Layer:
    """The next settings to try. Each trial changes the earlier ranks, so Optuna starts afresh."""
    space = {key: _distribution(optuna, domain) for key, domain in spec.domains.items()}
    seed = int(np.random.SeedSequence([spec.seed, len(trials)]).generate_state(1)[0])
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
        study.add_trials(
            optuna.trial.create_trial(params=one.proposal, distributions=space, value=float(rank))
            for one, rank in zip(trials[1:], _mean_ranks(trials)[1:], strict=True)
        )
        return dict(study.ask(space).params)
    finally:
        optuna.logging.set_verbosity(verbosity)


def _distribution(optuna: Any, domain: Domain) -> Any:
    kinds = optuna.distributions
    if not isinstance(domain, Range):
        return kinds.CategoricalDistribution(range(len(domain)))
    kind = kinds.IntDistribution if domain.whole else kinds.FloatDistribution
    return kind(domain.low, domain.high, log=domain.log)


def _variant(proposal: Layer, domains: Mapping[str, Domain]) -> Variant:
    def value(proposed: Any, domain: Domain) -> Any:
        if not isinstance(domain, Range):
            return domain[proposed]
        if domain.whole:
            return proposed
        # Digits beyond the first four of the range's width would only be noise to read.
        scale = proposed if domain.log else domain.high - domain.low
        rounded = round(proposed, 3 - math.floor(math.log10(scale)))
        return min(max(rounded, domain.low), domain.high)

    return variant_at({key: value(proposal[key], domain) for key, domain in domains.items()})
