"""Linear algebra inside each level of a factor, for all the levels at once.

Columns are stored as rows, with shape (columns, rows of the data).
"""

import numpy as np

from .._common.typing import Array, Integers
from .least_squares import REDUNDANT


def orthonormal_by_level(levels: Integers, columns: Array) -> Array:
    """Return columns that span the same inside each level, and are orthonormal there.

    A column is zero in the levels where it adds nothing to the earlier ones.
    """
    basis = np.zeros_like(columns)
    for i, column in enumerate(columns):
        squares = whole = np.bincount(levels, column * column)
        for earlier in [*basis[:i]] * 2:  # The second pass removes the first's rounding.
            column = column - earlier * np.bincount(levels, earlier * column)[levels]
        if i:
            squares = np.bincount(levels, column * column)
        lengths = np.where(squares > REDUNDANT**2 * whole, np.sqrt(squares), np.inf)
        basis[i] = column / lengths[levels]
    return basis


def products_by_level(levels: Integers, left: Array, right: Array) -> Array:
    """Return each level's matrix of the inner products of two sets of columns."""
    sums = [[np.bincount(levels, a * b) for b in right] for a in left]
    return np.ascontiguousarray(np.transpose(sums, (2, 0, 1)))


def with_intercept(slopes: Array) -> Array:
    return np.concatenate([np.ones((1, slopes.shape[1])), slopes])
