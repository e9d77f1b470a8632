"""Welch's (1951) tests of means, each of which has a variance of its own."""

from typing import NamedTuple

import numpy as np

from .._common import special
from .._common.typing import Array


class Welch(NamedTuple):
    statistic: float
    df: tuple[int, float]
    pvalue: float


def welch_test(means: Array, variances: Array, dof: Array) -> Welch:
    """Test equal means. `variances` are those of the means, on `dof` degrees of freedom."""
    k, weights = len(means), 1 / variances
    shares = weights / weights.sum()
    noise = np.sum((1 - shares) ** 2 / dof) / (k * k - 1)
    f = weights @ (means - shares @ means) ** 2 / (k - 1) / (1 + 2 * (k - 2) * noise)
    df = float(1 / (3 * noise))
    return Welch(float(f), (k - 1, df), float(special.fdtrc(k - 1, df, f)))


def welch_contrast(means: Array, variances: Array, dof: Array, contrast: Array) -> float:
    """Return the upper tail area of a contrast, on Satterthwaite's degrees of freedom."""
    terms = contrast**2 * variances
    df = terms.sum() ** 2 / np.sum(terms**2 / dof)
    return float(special.stdtr(df, -(contrast @ means) / np.sqrt(terms.sum())))
