"""Write a statistic, check it, use it, and find out whether it is any good."""

import numpy as np

import homvar


class QuantileRatio(homvar.Statistic):
    """The widest central range of a group over the narrowest."""

    def __init__(self, coverage):
        self.coverage = coverage

    def compute(self, samples):
        cuts = [(1 - self.coverage) / 2, (1 + self.coverage) / 2]
        ranges = [np.ptp(np.quantile(x, cuts, axis=-1), axis=0) for x in samples]
        return np.max(ranges, axis=0) / np.min(ranges, axis=0)


statistic = QuantileRatio(0.8)
homvar.check_statistic(statistic)
print(homvar.test(homvar.datasets.calcium_edetate(), statistic, "permutation", rng=1))

print("\nOn skewed data, with variances 1, 2 and 6:")
for name, stat in {"QuantileRatio": statistic, "Brown-Forsythe": "levene"}.items():
    study = homvar.simulate(
        [15, 15, 15],
        stat,
        "permutation",
        variances=[1, 2, 6],
        distribution="extreme",
        n_simulations=1_000,
        n_resamples=199,
        rng=1,
    )
    print(f"{name:15} level {study.level:.3f}, power {study.rate:.2f}")
