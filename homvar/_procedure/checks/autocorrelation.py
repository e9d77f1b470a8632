"""Tests of whether neighbouring values are alike, in value or in spread.

They are homvar's own. The level is tested by the lag-1 autocorrelation, and the spread by
the variation between blocks of neighbours, which is what shows the volatility of returns.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._common import special
from ..._common.arrays import dot, mean
from ..._common.typing import Array, Integers
from ..._samples import Store

#: Skewed scores vary more than normal ones. With this factor, about 1% of independent data
#: sets fail, from normal to lognormal.
_NOT_NORMAL = 1.1


def for_groups(store: Store) -> Array:
    """Test each group as a series. Its scores are the residuals' sizes over their mean."""
    squares = store.layout.by_stack(store.sums_of_squares)
    return _pvalues(map(_of_groups, store.residuals, squares))


def _of_groups(e: Array, squares: Array) -> "_Series":
    blocks = _blocks(e.shape[-1])
    sums = np.add.reduceat(np.abs(e), blocks.starts, axis=-1)
    varies = squares > 0  # A constant group adds nothing.
    means = np.where(varies, sums @ blocks.averaging, 1.0)
    spread = (
        _sum_of_products(squares / means, 1 / means) - varies.sum((-2, -1)) * e.shape[-1]
    )
    return _Series(
        e, squares, (sums / means / blocks.roots - blocks.roots) * varies, spread
    )


def for_subjects(store: Store) -> Array:
    """Check the contrasts between the conditions, since only those enter a paired test."""
    (e,), k = store.residuals, store.layout.k
    z = np.abs(e)
    means = mean(z)
    steps = np.arange(1, k)[:, None]
    lengths, scaled = np.sqrt(steps * (steps + 1)), (e / means, z / means)
    e, z = ((x.cumsum(-2)[..., :-1, :] - steps * x[..., 1:, :]) / lengths for x in scaled)
    blocks = _blocks(e.shape[-1])
    block_sums = np.add.reduceat(z, blocks.starts, axis=-1) / blocks.roots
    return _pvalues([_Series(e, dot(e, e)[..., None], block_sums, _sum_of_products(z, z))])


class _Series(NamedTuple):
    """Series of one length, on the last two axes."""

    residuals: Array
    squares: Array
    #: Each block's sum of the centred scores, over the root of its length.
    block_sums: Array
    #: The centred scores' sum of squares.
    spread: Array


def _sum_of_products(x: Array, y: Array) -> Array:
    """Sum a product over the last two axes."""
    return np.asarray(np.einsum("...ij,...ij->...", x, y))


def _pvalues(stacks: Iterable[_Series]) -> Array:
    """Combine the tests of the values and of their spread, by Bonferroni's rule."""
    lagged = between_blocks = within_blocks = np.zeros(())
    values = within_dof = expected = variance = np.zeros(())
    for e, squares, block_sums, spread in stacks:
        count, n = np.count_nonzero(squares, axis=(-2, -1)), e.shape[-1]
        blocks, between = _blocks(n), _sum_of_products(block_sums, block_sums)
        products = (e[..., None, 1:] @ e[..., :-1, None])[..., 0]
        lagged = lagged + (
            _sum_of_products(products, n / np.where(squares > 0, squares, 1)) + count
        )
        # Adding the neighbours' products catches a burst that straddles two blocks.
        straddling = _sum_of_products(block_sums[..., 1:], block_sums[..., :-1])
        between_blocks = between_blocks + (between + straddling)
        within_blocks = within_blocks + (spread - between)
        values = values + count * n
        within_dof = within_dof + count * (n - len(blocks.starts))
        expected = expected + count * blocks.expected
        variance = variance + count * blocks.variance
    in_value = special.ndtr(lagged / -np.sqrt(values))
    f = between_blocks / within_blocks * (within_dof / expected)
    in_spread = special.fdtrc(2 * expected**2 / variance, within_dof, f)
    return np.asarray(np.minimum(2 * np.fmin(in_value, in_spread), 1))


class _Blocks(NamedTuple):
    starts: Integers
    #: The roots of their lengths; and one over the series' length, for each.
    roots: Array
    averaging: Array
    #: Under independence, the moments of the sum of squares and neighbours' products.
    expected: float
    variance: float


@functools.lru_cache(maxsize=256)
def _blocks(n: int) -> _Blocks:
    """Cut a series of n values into about sqrt(n) blocks."""
    b = math.isqrt(n) + 1
    edges, total = np.arange(b + 1) * n // b, (2 * b - 1) / b
    variance = 2 * (1.5 * b - 8.5 + 7 / b + total**2) * _NOT_NORMAL
    roots, averaging = np.sqrt(np.diff(edges)), np.full((b, 1), 1 / n)
    return _Blocks(edges[:-1], roots, averaging, b - total, variance)
