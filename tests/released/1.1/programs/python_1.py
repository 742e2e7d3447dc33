import metahub


def cost(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


result = metahub.optimise(cost, metahub.Real([-2, -2], [2, 2]), evaluations=5000, seed=1)
assert result.objective < 0.001
print(result.design)
