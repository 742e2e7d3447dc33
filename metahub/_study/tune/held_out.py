"""The test of a tuning's gain, on runs that it was not tuned on."""

import numpy as np

from metahub._study.analyse import statistics
from metahub._study.analyse.comparisons import NO_DIFFERENCE, Finding
from metahub._study.analyse.over_instances import advantage, paired_gains
from metahub._study.analyse.samples import samples_of
from metahub._study.plan.layout import Plan
from metahub._study.store import Store
from metahub._study.tune.tuning_spec import TuningSpec


def held_out_gain(spec: TuningSpec, plan: Plan, store: Store) -> Finding:
    """Test the tuned recipe against the untuned: over instances if they are enough, else runs."""
    unseen = [name for name in spec.tested_on.instances if name not in spec.tuned_on.instances]
    found = {"instances": unseen, "seeds": list(plan.seeds)}
    if len(plan.groups[0].cells) == 1:
        statement = "No trial ranked above the untuned recipe, so it is kept as it is."
        return {**found, "test": None, "verdict": "untuned kept", "statement": statement}
    pairs = [samples_of(plan, group, store).cells[::-1] for group in plan.groups]
    unit = "instances" if len(unseen) >= statistics.fewest_seeds(1) else "runs"
    if unit == "instances":
        gains = np.array([advantage(*pair) for pair in pairs])
    else:
        gains = np.concatenate([paired_gains(*pair) for pair in pairs])
    test = statistics.signed_rank_test(-gains)
    test |= {"unit": unit, "advantage": float(gains.mean())}
    verdict = NO_DIFFERENCE
    if test["p"] < statistics.LEVEL:
        verdict = "better" if test["direction"] > 0 else "worse"
    statement = _statement(verdict, test, len(unseen), len(plan.seeds))
    return {**found, "test": test, "verdict": verdict, "statement": statement}


def _statement(verdict: str, test: Finding, instances: int, seeds: int) -> str:
    claim = "not measurably different from" if verdict == NO_DIFFERENCE else f"{verdict} than"
    where = f"{instances} instance(s) and {seeds} seed(s)" if instances else f"{seeds} seed(s)"
    sentences = [
        f"On {where} that it was not tuned on, the tuned recipe is {claim} the untuned one.",
        f"It wins {test['better']}, ties {test['equal']} and loses {test['worse']} of the "
        f"{test['unit']} (advantage {test['advantage']:+.2f}, p = {test['p']:.2g}).",
    ]
    if not instances:
        sentences.append("Only seeds were held out, so this says nothing of other instances.")
    elif test["unit"] == "runs":
        sentences.append(
            "The test is over runs, so it speaks for these instances alone. A test over instances "
            f"needs {statistics.fewest_seeds(1)} held out."
        )
    if test["better"] + test["equal"] + test["worse"] < statistics.fewest_seeds(1):
        sentences.append("So few runs can show no difference: raise 'held_out_seeds'.")
    return " ".join(sentences)
