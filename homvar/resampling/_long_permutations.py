"""Permutations of long rows, of which most statistics need only each value's group.

Each value first gets a group by a random byte, which gives the groups about their sizes. A
few values, picked at random, are then dealt anew so that the sizes are exact. No step
favours any position, so every division into groups is exactly as likely as any other.
"""

import math

import numpy as np
from numpy.random import Generator

from .._common.arrays import lazy
from .._common.typing import Array, Integers
from .._samples import Layout
from ._draws import Draws
from ._indices import random_words, uniform_below

#: The bytes aim this many SDs under each group's size. An overfull row is drawn again.
_MARGIN = 3


class LongPermutations(Draws):
    """Random divisions into groups, which are put in a random order only on demand."""

    def __init__(self, layout: Layout, rng: Generator, rows: int) -> None:
        self.layout, self.pool_size, self.jitter = layout, layout.total, None
        self._rng = rng
        #: The group of each value in the pool, by resample.
        self.groups = deal(rng, np.array(layout.sizes), rows)

    @staticmethod
    def suits(layout: Layout) -> bool:
        """For short rows or many groups, sorting random keys is about as fast."""
        return layout.total > max(1024, 200 * layout.k**2) and layout.k <= 5

    @property
    def was_ordered(self) -> bool:
        """Whether anything has asked for the order of the values within their groups."""
        return "indices" in vars(self)

    @lazy
    def indices(self) -> Integers:
        indices = self.sorted_indices.copy()
        for stack in self.layout.split(indices):
            self._rng.permuted(stack, axis=-1, out=stack)
        return indices

    @lazy
    def counts(self) -> Array:
        return np.array([self.groups == i for i in range(self.layout.k)], np.float64)

    @lazy
    def sorted_indices(self) -> Integers:
        return np.hstack([self.members(i, slice(None)) for i in self.layout.order.tolist()])

    def members(self, group: int, rows: slice) -> Integers:
        """Return the places in the pool of one group's values, in rising order."""
        places = np.flatnonzero(self.groups[rows] == group)
        by_row = places.reshape(-1, self.layout.sizes[group])
        by_row -= self.pool_size * np.arange(len(by_row))[:, None]
        return by_row


def deal(rng: Generator, sizes: Integers, rows: int) -> Integers:
    """Return rows of group numbers in a random order, with `sizes` of each."""
    k, total = len(sizes), int(sizes.sum())
    byte_counts, share_kept = _plan(sizes)
    random_bytes = random_words(rng, rows * total, "u1")
    groups = np.zeros_like(random_bytes)
    for first_byte in np.cumsum(byte_counts[:-1]).tolist():
        groups += (random_bytes >= first_byte).view(np.uint8)
    # So many draws with replacement leave that share of the places untouched.
    spare = _random_places(rng, rows, total, math.ceil(-total * math.log(share_kept)))
    groups[spare] = k
    by_row = groups.reshape(rows, total)
    masks = ((by_row == group).view(np.uint8) for group in range(k))
    filled = [mask.sum(axis=1, dtype=np.min_scalar_type(total)) for mask in masks]
    missing = sizes - np.array(filled, np.intp).T
    if (is_overfull := missing.min(axis=1) < 0).any():
        by_row[is_overfull] = deal(rng, sizes, int(is_overfull.sum()))
        spare, missing = spare[~is_overfull[spare // total]], missing[~is_overfull]
    in_turn = np.tile(np.arange(k, dtype=np.uint8), len(missing))
    groups[spare] = in_turn.repeat(missing.ravel())
    return by_row


def _plan(sizes: Integers) -> tuple[Integers, float]:
    """Return how many of the 256 bytes give each group, and the share not dealt anew."""
    total, largest = sizes.sum(), sizes.argmax()
    aims = np.maximum(sizes - _MARGIN * np.sqrt(sizes * (1 - sizes / total)), 0)
    byte_counts = (256 * aims / aims.sum()).astype(np.intp)
    byte_counts[largest] += 256 - byte_counts.sum()
    return byte_counts, aims[largest] / total * 256 / byte_counts[largest]


def _random_places(rng: Generator, rows: int, total: int, count: int) -> Integers:
    """Draw `count` places in each row, and drop repeats. They index the flattened rows."""
    starts = total * np.arange(rows)[:, None]
    places = (uniform_below(rng, total, rows * count).reshape(rows, count) + starts).ravel()
    turns = np.arange(len(places), dtype=np.uint32)
    last_turn = np.empty(rows * total, np.uint32)
    last_turn[places] = turns
    return np.asarray(places[last_turn[places] == turns])
