import numpy as np

import metahub


class Rising(metahub.Space):
    size, dtype = 4, np.float64

    def sample(self, count, rng):
        return self.nearest(rng.random((count, self.size)))

    def nearest(self, points):
        return np.sort(points.clip(0, 1), axis=1)


result = metahub.optimise(lambda x: -np.diff(x).min(), Rising(), evaluations=3000, seed=1)
assert result.objective < -0.3
