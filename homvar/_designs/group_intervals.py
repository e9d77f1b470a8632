"""Limits for each group's own variance, and the test that inverts them.

Both come from a *pivot*: a statistic that falls as the variance under test rises, and that
has a known distribution at the true one.
"""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from .._common.arrays import bisect
from .._common.typing import Array
from .._references import ChiSquared, FisherF, Reference, SignedRoot
from .._references.classical import lower_quantile
from .._samples import Samples
from ..statistics._bonett import peakedness, trimmed_squares
from ..statistics._log_variance import log_variance_error
from .base import Estimates, Fit
from .error_term import PooledError
from .mean_adjusted import FittedCovariates
from .scored import FittedScores, squared_residuals


@attrs.frozen(eq=False)
class Pivot(ABC):
    name: str
    #: Each group's estimate, or NaN if it has no interval.
    variances: Array
    reference: Reference

    @abstractmethod
    def statistic(self, variance: float) -> Array:
        """Return the pivot for a variance under test."""

    @abstractmethod
    def variance_at(self, statistic: Array) -> Array:
        """Invert `statistic`."""

    def limits(self, tail: float) -> tuple[Array, Array]:
        """Return the lower and the upper limit, each of which misses with this chance."""
        q = np.full(len(self.variances), tail)
        high, low = self.reference.isf(q), lower_quantile(self.reference, q)
        return self.variance_at(high), self.variance_at(low)


@attrs.frozen(eq=False)
class _ChiSquaredPivot(Pivot):
    reference: ChiSquared

    def statistic(self, variance: float) -> Array:
        return np.asarray(self.reference.dof * self.variances / variance)

    def variance_at(self, statistic: Array) -> Array:
        return np.asarray(self.reference.dof * self.variances / statistic)


@attrs.frozen(eq=False)
class _LogPivot(Pivot):
    #: The standard errors of the log variances.
    errors: Array

    def statistic(self, variance: float) -> Array:
        return np.asarray(np.log(self.variances / variance) / self.errors)

    def variance_at(self, statistic: Array) -> Array:
        return np.asarray(self.variances * np.exp(-statistic * self.errors))


@attrs.frozen(eq=False)
class _BonettPivot(_LogPivot):
    n: Array

    def statistic(self, variance: float) -> Array:
        z = bisect(lambda z: self.variance_at(z) > variance, -self.n, self.n, 100)
        return np.where(np.isnan(self.variances), np.nan, z)

    def variance_at(self, statistic: Array) -> Array:
        # From z = n on, c has no value and the interval is unbounded.
        c = self.n / np.maximum(self.n - np.abs(statistic), 1e-12)
        return c * super().variance_at(c * statistic)


def group_pivot(fit: Fit, estimates: Estimates, *, is_normal: bool = False) -> Pivot:
    """Return one data set's pivot: its design's, or that for independent normal values."""
    fitted, samples = fit.fitted, Samples(fit.store)
    variances = np.where(estimates.variances[0] > 0, estimates.variances[0], np.nan)
    means = (fit.mean_fit or fit).fitted
    dof = means.dof if isinstance(means, FittedCovariates) else samples.dof
    if is_normal:
        return _ChiSquaredPivot("chi-squared interval", variances, ChiSquared(dof.round(9)))
    if isinstance(fitted, FittedScores):
        return _by_error_term(fit, fitted, variances)
    if (reml := estimates.reml) is not None:
        errors = np.sqrt(reml.covariance.diagonal())
        return _LogPivot("REML", variances, SignedRoot(FisherF(1, reml.dof)), errors)
    gamma = samples.n * peakedness(samples, trimmed_squares(samples))[0]
    errors = np.sqrt(log_variance_error(gamma, dof + 1))
    variances[np.isnan(errors)] = np.nan
    normal = SignedRoot(ChiSquared(1))
    return _BonettPivot("Bonett's robust interval", variances, normal, errors, dof + 1)


def _by_error_term(fit: Fit, fitted: FittedScores, variances: Array) -> Pivot:
    error, samples = fitted.error, Samples(fit.store)
    relative = fitted.log_mean_scores(squared_residuals(fit.store))[1]
    (own,), dof = error.separate(relative)
    # With few units, their own variance can be too small by chance.
    if isinstance(error, PooledError):
        own = np.fmax(own, error.mean_variances(relative)[0])
    # Residuals lack the variance of their group's mean, and a logarithm is biased low.
    lost = error.separate(samples.residuals())[0][0] / samples.variances[0]
    # Nor can a variance be better known than that of as many independent normal values.
    own = np.fmax(own, np.fmax(2 / samples.dof, 2 * lost**2 * dof))
    name = f"from squared residuals, for {fitted.design.data_in_words}"
    center = variances * (1 + lost) * np.exp(own / 2)
    return _LogPivot(name, center, SignedRoot(FisherF(1, dof)), np.sqrt(own))
