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
    # The ratios average 1, so this is -sum(w ln r), from terms that are never negative.
    return dot(ratios - 1 - np.log(ratios), weights)
