import metahub

optimiser = metahub.Optimiser(metahub.Integer([0, 0, 0], [99, 99, 99]), seed=1)
for _ in range(100):
    designs = optimiser.ask()
    optimiser.tell(abs(designs - [7, 50, 93]).sum(axis=1))
assert optimiser.result().design == [7, 50, 93]
