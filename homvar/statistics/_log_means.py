"""The form that likelihood ratios for spreads share."""

import numpy as np

from .._common.arrays import dot, total
from .._common.typing import Array


def log_mean_ratio(values: Array, weights: Array) -> Array:
    r"""Return the log of an arithmetic over a geometric mean, times the total weight.

    .. math:: W \ln \bar v - \sum w_i \ln v_i, \qquad
              W = \sum w_i, \quad \bar v = \sum w_i v_i / W

    It keeps its digits when the values are nearly equal, and is never negative.

    Parameters
    ----------
    values, weights : ndarray
        Positive numbers, with the groups on the last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from homvar.statistics import log_mean_ratio
    >>> print(log_mean_ratio(np.array([1.0, 4.0]), np.array([9.0, 9.0])).round(4))
    4.0166
    """
    ratios = values / dot(values, weights / total(weights)[..., None])[..., None]
    modest = weights.ndim == 1 and len(weights) <= 32 and weights[0] < 2_000
    if ratios.ndim < 3 or not modest or weights.min() != weights.max():
        return _sum_of_gaps(ratios, weights)
    # Equal weights need only one logarithm. Where NumPy has no vectorized one, as without
    # AVX-512, that makes resampling many features 1.4 times as fast.
    product = ratios.prod(axis=-1)
    with np.errstate(divide="ignore"):
        result: Array = -weights[0] * np.log(product)
    # It is short of digits when the product underflows, or is near 1.
    doubtful = np.flatnonzero((product > 1 - 1e-4) | (product < 1e-200))
    where = np.unravel_index(doubtful, product.shape)
    result[where] = _sum_of_gaps(ratios[where], weights)
    return result


def _sum_of_gaps(ratios: Array, weights: Array) -> Array:
    """Return -sum(w ln r) for ratios that average 1, from terms that are never negative."""
    return dot(ratios - 1 - np.log(ratios), weights)
