"""Welch's (1951) tests of means, each of which has a variance of its own."""

import numpy as np

from .._common import special
from .._common.typing import Array


def welch_test(means: Array, variances: Array, dof: Array) -> tuple[float, float, float]:
    """Return F, its error df and p. `variances` are those of the means, on `dof` df."""
    k, weights = len(means), 1 / variances
    shares = weights / weights.sum()
    noise = np.sum((1 - shares) ** 2 / dof) / (k * k - 1)
    f = weights @ (means - shares @ means) ** 2 / (k - 1) / (1 + 2 * (k - 2) * noise)
    df = float(1 / (3 * noise))
    return float(f), df, float(special.fdtrc(k - 1, df, f))
