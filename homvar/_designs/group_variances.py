"""Each group's own variance, with limits, and the test that inverts those.

Both come from a *pivot*: a statistic that falls as the variance under test rises, and that
has a known distribution at the true one.
"""

from abc import ABC, abstractmethod
from typing import Literal

import attrs
import numpy as np

from .._common import special
from .._common.arrays import bisect
from .._common.text import name_groups
from .._common.typing import Array
from .._input import Batch
from .._linear.component_limits import FURTHEST_Z, ComponentSum
from .._references import ChiSquared, FisherF, Reference, SignedRoot
from .._references.classical import lower_quantile
from .._samples import Samples
from ..statistics._bonett import kurtosis_uncertainty, peakedness, trimmed_squares
from ..statistics._log_variance import log_variance_error
from .base import Design, Estimates, Fit
from .error_term import PooledError
from .mean_adjusted import FittedCovariates
from .precision import Precision
from .scored import FittedScores, squared_residuals

SdMethod = Literal["robust", "bonett", "chi2"]

_OF_COMPONENTS = "modified large-sample limits for variance components"
_IN_COMMON = (
    "A group has too few clusters for a fit of its own, so the covariates were fitted in "
    "common. That carries one group's variation into another's, and can pull their SDs "
    "towards each other."
)
_NORMAL = SignedRoot(ChiSquared(1))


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
    #: The relative standard errors of those errors' squares, for the upper limit.
    uncertainty: Array | float = attrs.field(default=0.0, kw_only=True)

    def _widening(self, statistic: Array) -> Array:
        """Return what the errors are multiplied by, which is 1 for a lower limit."""
        return np.asarray(np.sqrt(1 + np.maximum(-statistic, 0) * self.uncertainty))

    def statistic(self, variance: float) -> Array:
        plain = np.log(self.variances / variance) / self.errors
        ends = np.zeros_like(plain), np.ones_like(plain)
        share = bisect(lambda share: share * self._widening(share * plain) < 1, *ends)
        return np.asarray(share * plain)

    def variance_at(self, statistic: Array) -> Array:
        errors = self.errors * self._widening(statistic)
        return np.asarray(self.variances * np.exp(-statistic * errors))


@attrs.frozen(eq=False)
class _BonettPivot(_LogPivot):
    n: Array

    def statistic(self, variance: float) -> Array:
        z = bisect(lambda z: self.variance_at(z) > variance, -self.n, self.n, 100)
        return np.where(np.isnan(self.variances), np.nan, z)

    def variance_at(self, statistic: Array) -> Array:
        # From z = n on, c has no value and the interval is unbounded.
        c = self.n / np.maximum(self.n - np.abs(statistic), 1e-12)
        errors = self.errors * self._widening(statistic)
        return np.asarray(c * (self.variances * np.exp(-c * statistic * errors)))


@attrs.frozen(eq=False)
class _ComponentsPivot(Pivot):
    """The normal deviate whose tail area puts a limit of some components at a variance."""

    components: ComponentSum

    def statistic(self, variance: float) -> Array:
        furthest = np.full(len(self.variances), FURTHEST_Z)
        z = bisect(lambda z: self.variance_at(z) > variance, -furthest, furthest, 50)
        return np.where(np.isnan(self.variances), np.nan, z.round(12))

    def variance_at(self, statistic: Array) -> Array:
        limits = self.components.limit(special.ndtr(-np.abs(statistic)), statistic <= 0)
        return np.where(np.isnan(self.variances), np.nan, limits)


@attrs.frozen(eq=False)
class GroupVariances:
    """One data set's variances, in the units of its fit."""

    fit: Fit
    estimates: Estimates
    pivot: Pivot
    #: With clusters: the variances within them, between them and in all.
    precision: Precision | None = None

    @classmethod
    def of(
        cls, design: Design, batch: Batch, method: SdMethod = "robust"
    ) -> "GroupVariances":
        fit, structure = design.fit(batch, 1.0), design.structure
        if not structure.clustered:
            estimates = fit.fitted.estimates(fit, is_alone=True)
            return cls(fit, estimates, _pivot_without_clusters(fit, estimates, method))
        precision = Precision.of(batch, fit.unit, separate_slopes=structure.separate_slopes)
        components = precision.within if structure.within else precision.total
        variances = _positive(components.variance)
        pivot: Pivot = _ComponentsPivot(_OF_COMPONENTS, variances, _NORMAL, components)
        if method == "chi2":
            pivot = _for_normal_data(variances, precision.within_dof)
        notes = [_IN_COMMON] if precision.has_common_fit else []
        if coarse := batch.labels_where(components.is_unbounded & (variances > 0)):
            notes.append(
                f"The repeated readings are all equal in {name_groups(coarse)}, so the "
                "gauge is too coarse to show its repeatability, and the total has no upper "
                "limit. Record the readings with more digits."
            )
        return cls(
            fit, Estimates(components.variance[None], tuple(notes)), pivot, precision
        )


def _positive(variances: Array) -> Array:
    return np.where(variances > 0, variances, np.nan)


def _for_normal_data(variances: Array, dof: Array) -> Pivot:
    return _ChiSquaredPivot("chi-squared interval", variances, ChiSquared(dof.round(9)))


def _pivot_without_clusters(fit: Fit, estimates: Estimates, method: SdMethod) -> Pivot:
    fitted, samples = fit.fitted, Samples(fit.store)
    variances = _positive(estimates.variances[0])
    means = (fit.mean_fit or fit).fitted
    dof = means.dof if isinstance(means, FittedCovariates) else samples.dof
    if method == "chi2":
        return _for_normal_data(variances, dof)
    squares = trimmed_squares(samples)
    if isinstance(fitted, FittedScores):
        pivot = _by_error_term(fit, fitted, variances)
    elif (reml := estimates.reml) is not None:
        errors = np.sqrt(reml.covariance.diagonal())
        pivot = _LogPivot("REML", variances, SignedRoot(FisherF(1, reml.dof)), errors)
    else:
        gamma = samples.n * peakedness(samples, squares)[0]
        errors = np.sqrt(log_variance_error(gamma, dof + 1))
        variances[np.isnan(errors)] = np.nan
        name = "Bonett's robust interval"
        pivot = _BonettPivot(name, variances, _NORMAL, errors, dof + 1)
    if method == "bonett":
        return pivot
    # A sample that lacks its rare large values has both a small variance and a small
    # kurtosis, so an upper limit that took the kurtosis as known would be too low.
    uncertainty = kurtosis_uncertainty(samples, squares, dof + 1)[0]
    name = f"{pivot.name}, with homvar's own upper limit"
    return attrs.evolve(pivot, name=name, uncertainty=uncertainty)


def _by_error_term(fit: Fit, fitted: FittedScores, variances: Array) -> _LogPivot:
    """Return the pivot for series, or for covariates that act on the spread."""
    error, samples = fitted.error, Samples(fit.store)
    relative = fitted.log_mean_scores(squared_residuals(fit.store))[1]
    (own,), dof = error.separate(relative)
    # With few units, their own variance can be too small by chance.
    if isinstance(error, PooledError):
        own = np.fmax(own, error.mean_variances(relative)[0])
    if fitted.structure.adjust_spread:
        # The level of all the variances is that of the residuals before they were adjusted.
        raw = squared_residuals(fit.residuals).map(np.divide, variances[None])
        rows = [np.concatenate(list(x), axis=-1) for x in (raw, relative)]
        before, after = (np.nanvar(x) / np.nanmean(x) ** 2 for x in rows)
        own = own + np.fmax(before - after, 0) / sum(fit.sizes)
    # Residuals lack the variance of their group's mean, and a logarithm is biased low.
    lost = error.separate(samples.residuals())[0][0] / samples.variances[0]
    # Nor can a variance be better known than that of as many independent normal values.
    own = np.fmax(own, np.fmax(2 / samples.dof, 2 * lost**2 * dof))
    name = f"from squared residuals, for {fitted.design.data_in_words}"
    center = variances * (1 + lost) * np.exp(own / 2)
    return _LogPivot(name, center, SignedRoot(FisherF(1, dof)), np.sqrt(own))
