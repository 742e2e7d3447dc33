"""Compare `optimise` on dicts of spaces with Optuna's TPE and with random search.

    python benchmarks/mixed.py --store FOLDER

Each run is kept in the folder, and is made only once. It needs `metahub[bench]`.
"""

import argparse
import functools
import json
from pathlib import Path

import numpy as np
from scipy import stats

import metahub
from _mixed_cases import generated, pressure_vessel, support_vectors, tree

BUDGETS = 100, 500
# The shape, then the reals, integers and choices, and how far an option moves the optimum.
_GENERATED = [
    ("sphere", 4, 4, 3, 0.5),
    ("ellipsoid", 2, 6, 0, 0),
    ("ellipsoid", 3, 2, 2, 0.3),
    ("rosenbrock", 3, 3, 1, 0.5),
    ("rastrigin", 1, 4, 0, 0),
    ("rastrigin", 3, 2, 2, 0),
    ("ackley", 2, 2, 5, 0.2),
    ("plateaus", 4, 3, 2, 0.5),
    ("ridge", 3, 1, 2, 1.5),
]
CASES = {
    "{} {}+{}+{}".format(*one): functools.partial(generated, *one, instance)
    for instance, one in enumerate(_GENERATED)
} | {"SVC on digits": support_vectors, "tree on diabetes": tree}


def tpe(function, space, calls, seed):
    import optuna

    def suggest(trial, name, part):
        if isinstance(part, metahub.Choice):
            return trial.suggest_categorical(name, part.options)
        # The repr of a space has the arguments that Optuna takes too.
        kinds = {"Real": trial.suggest_float, "Integer": trial.suggest_int}
        calls = {kind: functools.partial(call, name) for kind, call in kinds.items()}
        return eval(repr(part).replace("step=1.0", "step=1"), calls)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(lambda trial: function({k: suggest(trial, k, space[k]) for k in space}), calls)
    return [trial.value for trial in study.trials]


def random_search(function, space, calls, seed):
    whole = metahub.Problem(space=space).space
    return list(map(function, whole.to_variables(whole.sample(calls, np.random.default_rng(seed)))))


def iqpso(function, space, calls, seed):
    return [metahub.optimise(function, space, evaluations=calls, seed=seed).objective]


def best(solver, name, case, calls, seed, store):
    """The peers do not plan for a budget, so their longest run is read at each."""
    length = calls if solver is iqpso else max(BUDGETS)
    path = store / f"{solver.__name__} {name} {length} {seed}.json"
    if not path.exists():
        path.write_text(json.dumps(solver(*case(), length, seed)))
    return min(json.loads(path.read_text())[:calls])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    options.store.mkdir(parents=True, exist_ok=True)
    seeds, solvers = range(options.seeds), (iqpso, tpe, random_search)
    for calls in BUDGETS:
        print(f"\n| {calls} calls | `iqpso` | TPE | Random |\n| --- | ---: | ---: | ---: |")
        medians = []
        for name, case in CASES.items():
            runs = [
                [best(one, name, case, calls, s, options.store) for s in seeds] for one in solvers
            ]
            medians.append(np.median(runs, axis=1))
            print(f"| {name} |", *(f"{value:.3g} |" for value in medians[-1]))
        ranks = stats.rankdata(np.round(medians, 8), axis=1)
        print("| Mean rank |", *(f"{rank:.2f} |" for rank in ranks.mean(axis=0)))
        signs = np.sign(ranks[:, 1:] - ranks[:, :1]).T
        tests = [stats.binomtest(sum(one > 0), max(sum(one != 0), 1)).pvalue for one in signs]
        print("| Sign test against `iqpso`, p | |", *(f"{p:.3f} |" for p in tests))
    for calls in 500, 2_000:
        costs = [iqpso(*pressure_vessel(), calls, seed)[0] for seed in range(11)]
        print(f"Pressure vessel at {calls:,} calls: median {np.median(costs):,.1f}")


if __name__ == "__main__":
    main()
