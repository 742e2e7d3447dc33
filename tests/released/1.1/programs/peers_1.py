import numpy as np

import metahub


def random_search(evaluate, space, evaluations, seed):
    rng = np.random.default_rng(seed)
    while True:
        costs, violations = evaluate(space.sample(100, rng))


problem = metahub.function_problem(lambda x: (x**2).sum(axis=1), metahub.Real([-1] * 5, [1] * 5))
variants = {"iqpso": {}, "random": {"solver": {"use": "outside", "optimiser": random_search}}}
study = metahub.study({"extends": "iqpso", "problem": problem, "variants": variants}, seeds=5)
