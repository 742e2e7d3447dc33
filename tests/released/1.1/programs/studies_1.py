import numpy as np

import metahub

markets = np.array([[0.0, 0.0], [4.0, 0.0], [1.0, 3.0]])
depot = metahub.function_problem(
    lambda x: 10 + np.linalg.norm(markets - x, axis=1),  # a cost in each scenario
    metahub.Real([-5, -5], [5, 5]),
    batch=False,
    probabilities=[0.5, 0.3, 0.2],
)
recipe = {
    "extends": "iqpso",
    "problem": depot,
    "formulation": {"use": "minmax-regret"},
    "stop": {"evaluations": 1500},
}
print(metahub.run(recipe).design)
ablation = metahub.ablate(recipe, seeds=3, out="depot")
print(ablation, ablation.runs[0]["design"])
