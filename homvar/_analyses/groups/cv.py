"""Coefficients of variation (CVs): the statistics of `homvar.test_cv`, and limits for one.

The statistics take each value's relative error, y / mean(y) - 1. Unlike any public one they
depend on the groups' means, which is how a resample's own mean enters its CV.
"""

import attrs
import numpy as np

from ..._common import special
from ..._common.arrays import dot, total
from ..._common.typing import Array, Sizes
from ..._designs.base import Fit
from ..._designs.mean_adjusted import FittedCovariates
from ..._designs.scored import FittedScores
from ..._input.data.response_scale import cv_limits_with_mean
from ..._references import ChiSquared, FisherF, Reference
from ..._samples import Samples, store_of
from ...resampling._pool import long_dot
from ...statistics import QuasiLikelihood, Statistic, Traits, log_mean_ratio


def squared_cvs(errors: Samples) -> Array:
    return errors.variances / (1 + errors.means) ** 2


def cv_weights(errors: Samples) -> Array:
    """Return half the precision of each log CV. A group's own tails can only lower it."""
    own, pooled = cv_variation(errors)
    return 2 * errors.dof / (np.maximum(own, pooled) + 3 / errors.n)


def cv_variation(errors: Samples) -> tuple[Array, Array]:
    """Return n times the variance of each log squared CV: by its own group, and pooled."""
    store, n, mean = store_of(errors), errors.n, errors.means
    # Relative errors lie about zero, so their plain powers lose no digits, and are quicker.
    pairs = [(x, x * x) for x in store.values()]
    cubes = store.layout.collect(long_dot(x2, x) for x, x2 in pairs)
    fourths = store.layout.collect(long_dot(x2, x2) for _, x2 in pairs)
    second, shift = errors.sums_of_squares, n * mean * mean
    third = cubes - mean * (3 * second + shift)
    fourth = fourths - mean * (4 * third + mean * (6 * second + shift))
    scale = 1 / (1 + mean)
    square = scale * scale
    sums = second * square, third * (square * scale), fourth * (square * square)

    def variation(s2: Array, s3: Array, s4: Array, n: Array) -> Array:
        return (n * s4 / s2 - 4 * s3) / s2 + s2 * (4 / n) - 1

    own = variation(*sums, n)
    pooled = variation(*(total(x)[..., None] for x in (*sums, n)))
    return own, pooled


class RelativeQuasi(Statistic):
    """``"quasi"``, allowing for the error in each mean. It is homvar's own."""

    traits = attrs.evolve(QuasiLikelihood().traits, uneven=False)

    def compute(self, samples: Samples) -> Array:
        weights = cv_weights(samples)
        return log_mean_ratio(squared_cvs(samples), weights) / (len(samples) - 1)

    def reference(self, sizes: Sizes) -> Reference:
        return FisherF(len(sizes) - 1, sum(sizes) - len(sizes))

    def compared_spreads(self, samples: Samples) -> Array:
        return squared_cvs(samples)


class FeltzMiller(Statistic):
    """The test of Feltz and Miller (1996), for normal data."""

    traits = Traits(title="Feltz and Miller's test", invariant=True)

    def compute(self, samples: Samples) -> Array:
        cvs, dof = np.sqrt(squared_cvs(samples)), samples.dof
        common = dot(cvs, dof) / dof.sum()
        scatter = dot((cvs - common[..., None]) ** 2, dof)
        return np.asarray(scatter / (common**2 * (0.5 + common**2)))

    def reference(self, sizes: Sizes) -> Reference:
        return ChiSquared(len(sizes) - 1)


def cv_limits(
    fit: Fit, cv: Array, means: Array, sd_factors: Array, tail: float
) -> tuple[Array, Array]:
    """Return the lower and the upper limits, each of which misses with chance `tail`.

    `sd_factors` has two rows, of the limits for each SD over that SD.
    """
    cv = np.where(cv > 0, cv, np.nan)
    if isinstance(fit.fitted, FittedScores):
        # With series, the design's errors of the SD and of the mean are joined.
        variances, dof = fit.fitted.error.separate(Samples(fit.observed).residuals())
        of_mean = special.stdtrit(dof, tail) * np.sqrt(variances[0]) / means
        return cv_limits_with_mean(np.vstack([cv, cv * sd_factors]), of_mean)
    # The squared CV is referred to chi-squared, on fewer degrees of freedom the heavier the
    # tails are, and never on more than normal data would give.
    errors = Samples(fit.store).residuals().map(np.divide, means[None])
    n = errors.n
    dof = fit.fitted.dof if isinstance(fit.fitted, FittedCovariates) else n - 1

    def limit(variation: Array, chance_above: float) -> Array:
        w = 2 * dof / (variation + 3 / n)
        return np.asarray(cv * np.sqrt(w / special.chdtri(w, chance_above)))

    # The variation is a mean of these terms. A sample with a low CV often lacks the largest
    # of them, so for the upper limit it is raised by z of its own standard errors.
    terms = errors.map(
        lambda u, m2: (u * u / m2 - 1 - 2 * u) ** 2, errors.sums_of_squares / n
    )
    variation = np.maximum(terms.means[0], 2)
    raised = variation - special.ndtri(tail) * np.sqrt(terms.variances[0] / n)
    return limit(variation, tail), limit(raised, 1 - tail)
