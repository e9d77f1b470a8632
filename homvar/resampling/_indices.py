"""Ways to draw positions in a pool.

Each returns an array of shape ``(stop - start, N)``, whose columns are dealt to the
groups in the layout's pooled order.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from .._layout import Layout
from .._typing import Integers, Sizes

Sampler: TypeAlias = Callable[[Generator, Layout, int, int], Integers]


def with_replacement(rng: Generator, layout: Layout, start: int, stop: int) -> Integers:
    count = layout.total
    kind = np.uint32 if count < 2**32 else np.int64
    drawn = rng.integers(count, size=(stop - start) * count, dtype=kind)
    return layout.arrange(drawn)


def within_groups(rng: Generator, layout: Layout, start: int, stop: int) -> Integers:
    indices = layout.arrange(np.empty((stop - start) * layout.total, dtype=np.intp))
    first = 0
    for x, (count, n) in zip(layout.split(indices), layout.shapes, strict=True):
        drawn = rng.integers(n, size=(count, n, stop - start), dtype=np.uint32)
        x[...] = drawn.transpose(2, 0, 1) + (first + n * np.arange(count))[:, None]
        first += count * n
    return indices


def permutations(rng: Generator, layout: Layout, start: int, stop: int) -> Integers:
    """Sort random keys that carry their position in their low bits."""
    count, rows = layout.total, stop - start
    kind = np.dtype("<u4" if count <= 1024 else "<u8")
    words = rng.bit_generator.random_raw(-(-rows * count * kind.itemsize // 8))
    keys = words.astype("<u8", copy=False).view(kind)[: rows * count].reshape(rows, count)
    low_bits = kind.type((1 << (count - 1).bit_length()) - 1)
    keys &= ~low_bits
    keys |= np.arange(count, dtype=kind)
    keys.sort()
    # A tie across two groups would be settled by position. Such rows are drawn again,
    # which by symmetry leaves every division into groups equally likely.
    edges = np.cumsum(layout.pooled_sizes[:-1])
    tied = (keys[:, edges - 1] ^ keys[:, edges]) <= low_bits
    keys &= low_bits
    if tied.any():
        for row in np.flatnonzero(tied.any(axis=1)):
            keys[row] = rng.permutation(count)
    return keys


def count_arrangements(sizes: Sizes) -> float:
    """Return the number of ways to divide the values among the groups."""
    if math.lgamma(sum(sizes) + 1) - sum(math.lgamma(n + 1) for n in sizes) > 30:
        return math.inf
    count, placed = 1, 0
    for n in sizes:
        placed += n
        count *= math.comb(placed, n)
    return count


def arrangements(rng: Generator, layout: Layout, start: int, stop: int) -> Integers:
    """List the arrangements with these ranks, in lexicographic order of group labels."""
    ranks, rows = np.arange(start, stop), np.arange(stop - start)
    places = np.tile(layout.pooled_sizes, (len(rows), 1))
    ways = np.full((len(rows), 1), count_arrangements(layout.sizes), dtype=np.int64)
    groups = np.empty((len(rows), layout.total), dtype=np.intp)
    for position in range(layout.total):
        branches = ways * places // (layout.total - position)
        ends = branches.cumsum(axis=1)
        groups[:, position] = group = (ranks[:, None] >= ends).sum(axis=1)
        ways = branches[rows, group][:, None]
        ranks = ranks - ends[rows, group] + ways[:, 0]
        places[rows, group] -= 1
    return np.argsort(groups, kind="stable")
