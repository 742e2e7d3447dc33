"""Tuning: Optuna proposes settings, studies rank them, and held-out runs test the best.

Only runs are stored. Each proposal follows from the seed and the runs before it, so a tuning that
was killed comes back to where it was by going through its trials again.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metahub._study.analyse import statistics
from metahub._study.analyse.samples import stored_run
from metahub._study.execute.conduct import Finished, Runner, running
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
    """`proposal` is in Optuna's terms. `outcomes` has each run's cost, and when it got there."""

    proposal: Layer
    variant: Variant
    outcomes: Floats
    errors: Sequence[str]


@contextlib.contextmanager
def tuned(
    spec: TuningSpec,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    *,
    warn: Callable[[str], None],
    inform: Callable[[str], None],
) -> Iterator[Finished]:
    """The study of the held-out runs, with the tuning in its plan."""
    optuna = _optuna()
    with running(checked_groups(spec.whole), out, jobs, scheduler, warn, inform) as runner:
        if stored := runner.stored.run_count():
            inform(f"{stored:,} runs are stored already.")
        trials = [_tried(spec, {}, UNTUNED, runner, "Untuned")]
        if len(trials[0].errors) == trials[0].outcomes.shape[1]:
            raise PluginError(f"Every run of the untuned recipe failed: {trials[0].errors[0]}")
        for number in range(1, spec.trials + 1):
            proposal = _proposed(optuna, spec, trials)
            variant, title = _variant(proposal, spec.domains), f"Trial {number} of {spec.trials}"
            try:
                trials.append(_tried(spec, proposal, variant, runner, title))
            except _RefusedError as error:
                lost = np.full_like(trials[0].outcomes, math.inf)
                trials.append(_Trial(proposal, variant, lost, [str(error)]))
        ranks = _mean_ranks(trials)
        # Among equals the first wins, which is the untuned recipe.
        best = trials[int(ranks.argmin())].variant
        final = attrs.evolve(spec.tested_on, variants=[UNTUNED, *[best] * (best is not UNTUNED)])
        plan = runner.run(final, checked_groups(final), "Held-out runs")
        gain = held_out_gain(spec, plan, runner.stored)
        tuning = {
            "best": dict(best.tuned),
            "seed": spec.seed,
            "tuned_on": {
                "instances": list(spec.tuned_on.instances),
                "seeds": list(spec.tuned_on.seeds),
            },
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


class _RefusedError(Exception):
    """Values that are each allowed may not be allowed together."""


def _optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise InputError("Tuning needs Optuna: pip install 'metahub[tune]'.") from None
    return optuna


def _tried(
    spec: TuningSpec, proposal: Layer, variant: Variant, runner: Runner, title: str
) -> _Trial:
    # The untuned recipe goes first, since the baseline sets the budget. Its runs are stored.
    study = attrs.evolve(spec.tuned_on, variants=[UNTUNED, *[variant] * (variant is not UNTUNED)])
    try:
        groups = checked_groups(study)
    except InputError as error:
        if variant is UNTUNED:
            raise
        raise _RefusedError(error) from None
    return _Trial(proposal, variant, *_outcomes(runner.run(study, groups, title), runner.stored))


def _outcomes(plan: Plan, store: Store) -> tuple[Floats, list[str]]:
    outcomes, errors = [], []
    for group in plan.groups:
        for run in (stored_run(store, group.cells[-1], seed) for seed in plan.seeds):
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
    """The trials are ranked on each instance and seed, so no objective's unit carries weight."""
    costs, efforts = np.stack([one.outcomes for one in trials], axis=1)
    means: Floats = statistics.ranks_by_seed(costs, efforts).mean(axis=1)
    return means


def _proposed(optuna: Any, spec: TuningSpec, trials: Sequence[_Trial]) -> Layer:
    """Each trial changes the ranks of those before it, so Optuna is told them all afresh."""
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
