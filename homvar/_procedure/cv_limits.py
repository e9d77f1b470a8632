"""Confidence limits for each group's own coefficient of variation."""

import numpy as np

from .._common import special
from .._common.typing import Array
from .._designs.base import Fit
from .._designs.mean_adjusted import FittedCovariates
from .._designs.scored import FittedScores
from .._samples import Samples
from .cv_statistics import cv_variation


def cv_limits(
    fit: Fit, cv: Array, means: Array, sd_factors: Array, tail: float
) -> tuple[Array, Array]:
    """Return the lower and the upper limits, each of which misses with chance `tail`.

    `sd_factors` has two rows, of the limits for each SD over that SD.
    """
    cv = np.where(cv > 0, cv, np.nan)
    if isinstance(fit.fitted, FittedScores):
        # With clusters or series, the design's errors of the SD and of the mean are joined.
        variances, dof = fit.fitted.error.separate(Samples(fit.observed).residuals())
        of_mean = special.stdtrit(dof, tail) * np.sqrt(variances[0]) / means
        below, above = np.hypot(np.log(sd_factors), of_mean)
        return cv * np.exp(-below), cv * np.exp(above)
    # The squared CV is referred to chi-squared, on fewer degrees of freedom the heavier the
    # tails are, and never on more than normal data would give.
    residuals = Samples(fit.store).residuals()
    variation = cv_variation(residuals.map(np.divide, means[None]))[0][0]
    n = residuals.n
    dof = fit.fitted.dof if isinstance(fit.fitted, FittedCovariates) else n - 1
    dof = 2 * dof / (np.maximum(variation, 2) + 3 / n)
    return (
        cv * np.sqrt(dof / special.chdtri(dof, tail)),
        cv * np.sqrt(dof / special.chdtri(dof, 1 - tail)),
    )
