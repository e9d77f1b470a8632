"""Three built-in statistics as a user would write them, from docs/extending.md alone."""

import numpy as np
from scipy import stats

import homvar
from homvar.statistics import log_mean_ratio


class OwnF(homvar.Statistic):
    traits = homvar.Traits(
        ratio=True, needs_spread=True, normal_theory=True, invariant=True
    )

    def compute(self, samples):
        return samples.variances[..., 0] / samples.variances[..., 1]

    def reference(self, sizes):
        return stats.f(sizes[0] - 1, sizes[1] - 1)

    def adjust_for_kurtosis(self, samples, value, inflation):
        return value, stats.f(*(samples.dof / inflation[..., None]).T)


class OwnBartlett(homvar.Statistic):
    traits = homvar.Traits(
        needs_spread=True, normal_theory=True, invariant=True, uneven=True
    )

    def compute(self, samples):
        d = samples.dof
        correction = 1 + (np.sum(1 / d, axis=-1) - 1 / d.sum(axis=-1)) / (
            3 * len(samples) - 3
        )
        return log_mean_ratio(samples.variances, d) / correction

    def reference(self, sizes):
        return stats.chi2(len(sizes) - 1)


class OwnLevene(homvar.ScoreStatistic):
    traits = homvar.Traits(center="median", same_shape=True, invariant=True, uneven=True)

    def scores(self, samples):
        return samples.distances("median")


COPIES = {"f": OwnF(), "bartlett": OwnBartlett(), "levene": OwnLevene()}
