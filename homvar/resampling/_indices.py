"""Ways to draw positions in a pool.

Each returns an array of shape ``(stop - start, N)``, whose columns are dealt to the
groups in the layout's pooled order.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from .._common.typing import Integers, Sizes
from .._samples import Layout

Sampler: TypeAlias = Callable[[Generator, Layout, int, int], Integers]


def random_words(rng: Generator, count: int, kind: str) -> Integers:
    """Return integers whose bits are all random, the same on any byte order."""
    raw = rng.bit_generator.random_raw(-(-count * np.dtype(kind).itemsize // 8))
    words: Integers = raw.astype("<u8", copy=False).view(kind)[:count]
    return words


def uniform_below(rng: Generator, limit: int, count: int) -> Integers:
    """Like ``rng.integers``, and as exact, but several times as fast."""
    if limit > 2**26:
        return rng.integers(limit, size=count)
    drawn = random_words(rng, count, "<u2" if limit <= 2**10 else "<u4")
    drawn //= drawn.dtype.type(np.iinfo(drawn.dtype).max // limit)
    if drawn.max(initial=0) >= limit:
        spare = np.flatnonzero(drawn >= limit)
        drawn[spare] = rng.integers(limit, size=len(spare))
    return drawn


def with_replacement(
    rng: Generator, layout: Layout, start: int, stop: int, pool_size: int | None = None
) -> Integers:
    count = (stop - start) * layout.total
    return layout.arrange(uniform_below(rng, pool_size or layout.total, count))


def within_groups(rng: Generator, layout: Layout, start: int, stop: int) -> Integers:
    indices = layout.arrange(np.empty((stop - start) * layout.total, dtype=np.intp))
    first = 0
    for x, (count, n) in zip(layout.split(indices), layout.shapes, strict=True):
        drawn = uniform_below(rng, n, x.size).reshape(count, n, -1)
        x[...] = drawn.transpose(2, 0, 1) + (first + n * np.arange(count))[:, None]
        first += count * n
    return indices


def sorted_keys(rng: Generator, layout: Layout, rows: int) -> tuple[Integers, int]:
    """Sort random keys that carry their position in their low bits, and give their mask."""
    count = layout.total
    bits = (count - 1).bit_length()
    low_bits = (1 << bits) - 1
    keys: Integers
    # In so short a row, even keys of 16 random bits seldom tie.
    if count * layout.k <= 1024:
        keys = random_words(rng, rows * count, "<u2").astype(np.int32)
        keys <<= bits
    else:
        short = count <= 1024
        keys = random_words(rng, rows * count, "<i4" if short else "<i8")
        keys &= ~low_bits
    keys = keys.reshape(rows, count)
    keys |= np.arange(count, dtype=keys.dtype)
    keys.sort()
    return keys, low_bits


def redraw_ties(
    rng: Generator, indices: Integers, tied: Integers
) -> tuple[Integers, Integers]:
    """Return the rows whose keys tie across two groups, and new permutations for them.

    Such a tie would be settled by position. Drawing the row again, by symmetry, leaves
    every division into groups equally likely.
    """
    rows = np.unique(tied)
    return rows, rng.permuted(indices[rows], axis=1)


def permutations(rng: Generator, layout: Layout, start: int, stop: int) -> Integers:
    keys, low_bits = sorted_keys(rng, layout, stop - start)
    edges = np.cumsum(layout.pooled_sizes[:-1])
    tied = (keys[:, edges - 1] ^ keys[:, edges]) & ~low_bits == 0
    keys &= low_bits
    rows, redrawn = redraw_ties(rng, keys, np.flatnonzero(tied) // len(edges))
    keys[rows] = redrawn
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
