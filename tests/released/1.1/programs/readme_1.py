import metahub

space = metahub.Real([-5, -5, -5], [5, 5, 5])
result = metahub.optimise(lambda x: sum((x - 2) ** 2), space, evaluations=3000)
print(result.design, result.objective)
