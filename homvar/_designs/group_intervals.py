"""Limits for each group's variance, from a design's own fit and error term."""

import numpy as np

from .._common import special
from .._common.typing import Array
from .._samples import Samples
from ..statistics._bonett import peakedness, trimmed_squares
from ..statistics._log_variance import log_variance_error
from .base import Estimates, Fit
from .error_term import PooledError
from .mean_adjusted import FittedCovariates
from .scored import FittedScores, squared_residuals


def variance_limits(
    fit: Fit, estimates: Estimates, tail: float
) -> tuple[Array, Array, str]:
    """Return one data set's lower and upper limits, and their name."""
    fitted, variances = fit.fitted, estimates.variances[0]
    if isinstance(fitted, FittedScores):
        shift, reach = _by_error_term(fit, fitted, tail)
        name = f"from squared residuals, for {fitted.design.data_in_words}"
    elif (reml := estimates.reml) is not None:
        shift, name = np.zeros(len(variances)), "REML"
        reach = -special.stdtrit(reml.dof, tail) * np.sqrt(reml.covariance.diagonal())
    else:
        return *_bonett(fit, variances, tail), "Bonett's robust interval"
    center = np.where(variances > 0, variances * np.exp(shift), np.nan)
    return center * np.exp(-reach), center * np.exp(reach), name


def _bonett(fit: Fit, variances: Array, tail: float) -> tuple[Array, Array]:
    samples, z = Samples(fit.store), -special.ndtri(tail)
    n = fit.fitted.dof + 1 if isinstance(fit.fitted, FittedCovariates) else samples.n
    gamma = samples.n * peakedness(samples, trimmed_squares(samples))[0]
    gamma[variances == 0] = np.nan
    c = n / (n - z)
    reach = z * c * np.sqrt(log_variance_error(gamma, n))
    # From z = n on, c has no value and the interval is unbounded.
    low = np.where(n > z, c * variances * np.exp(-reach), 0.0)
    high = np.where(n > z, c * variances * np.exp(reach), np.inf)
    low[np.isnan(gamma)] = high[np.isnan(gamma)] = np.nan
    return low, high


def _by_error_term(fit: Fit, fitted: FittedScores, tail: float) -> tuple[Array, Array]:
    """Return the bias of each log variance, and the half-width about it."""
    error, samples = fitted.error, Samples(fit.store)
    relative = fitted.log_mean_scores(squared_residuals(fit.store))[1]
    (own,), dof = error.separate(relative)
    if isinstance(error, PooledError):  # A few units can scatter too little by chance.
        own = np.fmax(own, error.mean_variances(relative)[0])
    # Residuals lack the variance of their group's mean, and a logarithm is biased low.
    lost = error.separate(samples.residuals())[0][0] / samples.variances[0]
    # Nor can a variance be better known than that of as many independent normal values.
    own = np.fmax(own, np.fmax(2 / samples.dof, 2 * lost**2 * dof))
    return np.log1p(lost) + own / 2, -special.stdtrit(dof, tail) * np.sqrt(own)
