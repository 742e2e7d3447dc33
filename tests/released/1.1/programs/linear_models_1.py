import numpy as np

import metahub

n = 8
times = np.random.default_rng(0).integers(10, 99, (2, n, n))


class RoundTrip:
    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(space=metahub.Permutation(n), probabilities=[0.5, 0.5])

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        legs = times[:, designs, np.roll(designs, -1, axis=1)]
        return legs.sum(axis=2).T, np.zeros(len(designs))

    @metahub.hookimpl
    def offer_linear_model(self):
        return metahub.LinearModel(
            costs=times.reshape(2, n * n), rows=np.zeros((0, n * n)), limits=np.zeros(0), tour=True
        )


recipe = {"problem": RoundTrip(), "formulation": {"use": "worst-case"}, "solver": {"use": "exact"}}
assert metahub.run(recipe).status == "optimal"
