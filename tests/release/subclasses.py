"""Statistics and calibrators such as users write, which must go on working."""

import numpy as np
from scipy import stats

import homvar


class RangeRatio(homvar.Statistic):
    """It has attributes that a later release might want for itself."""

    name, center, traits, scores = "range", 3, ["robust"], None

    def compute(self, samples):
        ranges = np.stack([np.ptp(x, axis=-1) for x in samples], axis=-1)
        return ranges.max(axis=-1) / ranges.min(axis=-1)


class FirstSteps(homvar.Statistic):
    """It depends on the order of the values within a resampled group."""

    def compute(self, samples):
        steps = np.stack([np.abs(x[..., 1] - x[..., 0]) for x in samples], axis=-1)
        return steps.max(axis=-1) / np.sqrt(samples.pooled_variance)


class OwnBartlett(homvar.Statistic):
    def compute(self, samples):
        d = np.array(samples.sizes) - 1
        return -np.log(samples.variances / samples.pooled_variance[..., None]) @ d

    def reference(self, sizes):
        return stats.chi2(len(sizes) - 1)


class WrappedBartlett(homvar.Bartlett):
    traits = "the user's own"

    def compute(self, samples):
        return super().compute(samples)


class CautiousLevene(homvar.Levene):
    scores = "the user's own"

    def reference(self, sizes):
        return stats.f(len(sizes) - 1, min(sizes) - 1)


class UniformNull(homvar.Calibrator):
    name, n_resamples, resample = "uniform", 5, False

    def calibrate(self, statistic, samples, rng):
        null = homvar.Samples(rng.random((199, 1, n)) for n in samples.sizes)
        return (1 + (statistic.compute(null) >= statistic.compute(samples)).sum(0)) / 200


class Larger(homvar.Calibrator):
    def calibrate(self, statistic, samples, rng):
        ways = (homvar.Bootstrap(n_resamples=99), homvar.Permutation(n_resamples=99))
        return np.max([way.calibrate(statistic, samples, rng) for way in ways], axis=0)


class RootLevene(homvar.ScoreStatistic):
    """It has attributes that a later release might want for itself."""

    name = error = design = "the user's own"

    def scores(self, samples):
        return samples.distances().map(np.sqrt)


class Hooked(homvar.Statistic):
    traits = homvar.Traits(title="Hooked test", normal_theory=True, uneven=True, min_size=3)

    def compute(self, samples):
        return homvar.statistics.log_mean_ratio(samples.variances, samples.dof)

    def reference(self, sizes):
        return stats.chi2(len(sizes) - 1)

    def exact_reference_for(self, sizes):
        return stats.gamma((len(sizes) - 1) / 2, scale=2.1)

    def compared_spreads(self, samples):
        return samples.mean_deviations

    def paired_statistic(self):
        return RootLevene().paired_statistic()


class MaxMin(homvar.Bartlett):
    def compute(self, samples):
        return samples.variances.max(axis=-1) / samples.variances.min(axis=-1)


class SignFlips(homvar.Resampler):
    null = run = "the user's own"

    def resample(self, samples, count, rng):
        pool = np.concatenate(list(samples.residuals()), axis=-1)
        drawn = rng.permuted(np.repeat(pool[None], count, axis=0), axis=-1)
        drawn *= rng.choice([-1, 1], drawn.shape)
        return homvar.Samples(np.split(drawn, np.cumsum(samples.sizes)[:-1], axis=-1))


OWN = [RootLevene(), Hooked(), MaxMin(), RangeRatio(), FirstSteps()]
