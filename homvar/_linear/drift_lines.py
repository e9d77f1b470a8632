"""How much of a dependent series' own variance goes with the lines that take out a drift.

A line in each stretch costs independent values two degrees of freedom. It costs a series
with slow swings far more, so that series would seem the narrower. The loss is worked out
for the first-order autoregression whose residuals would have the same autocorrelation. The
correction is homvar's own.
"""

import functools

import numpy as np

from .._common.typing import Array, Integers
from .cells import Cells

#: The autoregressive coefficients that are allowed for.
_COEFFICIENTS = np.linspace(0, 0.9, 19)


def kept_by_lines(residuals: Array, groups: Integers, stretches: Integers) -> Array:
    """Return the share of each group's variance that is left, beside independent values'.

    `residuals` has a row for each response. Each stretch's values are in the order of time.
    """
    by_group, goes_on = Cells(groups), np.append(np.diff(stretches) == 0, False)
    products = residuals * np.roll(residuals, -1, axis=-1) * goes_on
    correlations = by_group.means(products) / by_group.means(residuals**2)
    lengths = by_group.sizes / np.bincount(groups, ~goes_on).clip(1)
    kept = [
        np.interp(own, *_expected(max(round(length), 4)))
        for own, length in zip(np.nan_to_num(correlations.T), lengths, strict=True)
    ]
    return np.transpose(kept)


def inflation_by_lines(kept: Array) -> float:
    """Return the factor for a test's error variance, since the shares are estimates."""
    return float(np.median(kept.min(axis=-1)) ** -2)


@functools.lru_cache(maxsize=64)
def _expected(length: int) -> tuple[Array, Array]:
    """Return the residuals' autocorrelation and their share, for each coefficient."""
    from scipy.linalg import matmul_toeplitz

    time = np.arange(length)
    line = np.linalg.qr(np.vander(time - time.mean(), 2))[0]
    # The mean of each row's two neighbours gives the lagged products as a quadratic form.
    neighbours = (
        np.pad(line[1:], ((0, 1), (0, 0))) + np.pad(line[:-1], ((1, 0), (0, 0)))
    ) / 2
    squares, products = np.empty((2, len(_COEFFICIENTS)))
    for i, coefficient in enumerate(_COEFFICIENTS):
        correlated = matmul_toeplitz(coefficient**time, line)
        squares[i] = length - np.sum(line * correlated)
        products[i] = (length - 1) * coefficient - 2 * np.sum(neighbours * correlated)
        products[i] += np.sum((line.T @ neighbours) * (line.T @ correlated))
    return products / squares, squares / (length - 2)
