"""The loop over resamples.

Resamples are drawn in *blocks*, whose length and random numbers depend on the group
sizes and the seed alone. A block is evaluated in *tiles* that fit the cache, and a
*span* of blocks is one task for a worker. Neither changes the answer.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from .._common.arrays import keep_freed_memory
from .._common.typing import Array, Integers, Mask, Tail
from .._samples import Layout, Samples, Store
from ._run import Run
from ._tally import Tally, Ties

#: Random numbers in a block. Changing it changes the resamples that a seed gives.
BLOCK = 2**18
#: The most values in a tile; or the most summaries, if the values are never built.
_TILE_VALUES = 2**18
_TILE_SUMMARIES = 2**17

_T = TypeVar("_T")
_Merge: TypeAlias = Callable[[list[_T]], _T]
#: What is computed for each batch of resamples: as a rule, the statistic.
ResampleFunction: TypeAlias = Callable[[Samples], Any]


class NullSource(ABC):
    """A source of data sets for which the variances are equal."""

    layout: Layout
    #: Whether a statistic may ask its batches for their values.
    needs_values: bool = True

    @property
    def features(self) -> int:
        """How many features have null data of their own; 1 if all share the same."""
        return 1

    @property
    def width(self) -> int:
        """How many numbers make up a resample."""
        return self.layout.total

    @property
    def nbytes(self) -> int:
        """About how much data it takes along to a worker."""
        return 8 * self.layout.total * self.features

    @property
    def block(self) -> int:
        """The number of resamples in a block."""
        return max(1, BLOCK // self.width)

    @abstractmethod
    def draw(self, seed: int, start: int, stop: int) -> Any:
        """Return the random numbers of one block."""

    @abstractmethod
    def batch(self, draws: Any, rows: slice) -> Store:
        """Return some of a block's resamples, with batch shape (rows, features)."""

    @abstractmethod
    def for_features(self, keep: Mask) -> "NullSource":
        """Return the same source for only the features that `keep` picks."""


@attrs.define
class _Tiles:
    """Yields a function's values on one span of resamples, a tile at a time."""

    null: NullSource
    function: ResampleFunction
    span: range
    run: Run
    #: Keep tiles short at first, since many features may stop after a few resamples.
    starts_short: bool = False

    def __iter__(self) -> Iterator[Array]:
        keep_freed_memory()
        layout, builds_values = self.null.layout, self.null.needs_values
        for start in self.span[:: self.null.block]:
            stop = min(start + self.null.block, self.span.stop)
            draws, row = self.null.draw(self.run.seed, start, stop), start
            while row < stop:
                by_values = _TILE_VALUES // self.null.width
                sets = by_values if builds_values else _TILE_SUMMARIES // layout.k
                length = max(1, sets // self.null.features)
                if self.starts_short:
                    length = min(length, max(32, row))
                end = min(row + length, stop)
                batch = self.null.batch(draws, slice(row - start, end - start))
                values = self.function(Samples(batch))
                builds_values, row = batch.holds_values(), end
                yield values
            self.run.advance((stop - start) / len(self.span))


def resampling_work(n_resamples: int, width: int, features: float) -> float:
    """Return about how many nanoseconds it takes. The features share the draws."""
    return n_resamples * width * (7 + features)


def _over_spans(
    task: Callable[[range, Run], Any], null: NullSource, n_resamples: int, run: Run
) -> list[Any]:
    """Divide the resamples into spans of whole blocks, and run a task on each."""
    blocks = -(-n_resamples // null.block)
    width = null.width if null.needs_values else null.layout.k
    work = resampling_work(n_resamples, width, null.features)
    count = min(run.workers.tasks_for(work, null.nbytes), blocks)
    edges = [min(blocks * i // count * null.block, n_resamples) for i in range(count + 1)]
    spans = list(map(range, edges, edges[1:]))
    return run.map([functools.partial(task, span) for span in spans], list(map(len, spans)))


@attrs.frozen(eq=False)
class _Counter:
    """Counts the resamples of a span that reach each feature's thresholds."""

    null: NullSource
    function: ResampleFunction
    #: (+1 for an upper tail or -1 for a lower one, the thresholds) for each tail.
    bounds: list[tuple[int, Array]]
    early_stop: int | None

    def __call__(self, span: range, run: Run) -> tuple[Integers, list[Array]]:
        """Return rows of counts (resamples, degenerate, each tail), and kept values."""
        counts = np.zeros((2 + len(self.bounds), len(self.bounds[0][1])), dtype=np.int64)
        active, live, bounds = np.arange(counts.shape[1]), counts.copy(), self.bounds
        kept, tiles = [], _Tiles(self.null, self.function, span, run, bool(self.early_stop))
        for values in tiles:
            # The masks mark what is *not* counted. NaN fails every comparison, and so
            # counts as both degenerate and extreme.
            ordinary = [np.isfinite(values)]
            ordinary += [values < at if side > 0 else values > at for side, at in bounds]
            before = live.copy()
            live += len(values)
            for row, mask in zip(live[1:], ordinary, strict=True):
                row -= mask.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(mask)))
            if run.keeps_null:
                kept.append(values[:, 0])
            if self.early_stop and (done := live[2:].min(axis=0) >= self.early_stop).any():
                counts[:, active[done]] = self._at_stop(before, ordinary, done)
                active, live = active[~done], live[:, ~done]
                if not len(active):
                    break
                bounds = [(side, at[~done]) for side, at in bounds]
                tiles.null = tiles.null.for_features(~done)
        counts[:, active] = live
        return counts, kept

    def _at_stop(self, before: Integers, ordinary: list[Mask], done: Mask) -> Integers:
        """Return the counts at the resample that filled each finished feature's quota."""
        steps = [np.ones((len(ordinary[0]), done.sum()), bool)]
        steps += [~mask[:, done] for mask in ordinary]
        running = before[:, None, done] + np.cumsum(steps, axis=1)
        last = (running[2:].min(axis=0) >= self.early_stop).argmax(axis=0)
        return np.asarray(running[:, last, np.arange(len(last))])


def tally(
    null: NullSource,
    function: ResampleFunction,
    observed: Array,
    tail: Tail,
    ties: Ties,
    n_resamples: int,
    run: Run,
    *,
    early_stop: int | None = None,
    exhaustive: bool = False,
    drop_undefined: bool = False,
) -> Tally:
    """Count the resamples on which `function` is as extreme as the `observed` values."""
    sides = {"upper": [1], "lower": [-1], "both": [1, -1]}[tail]
    bounds = [(side, observed - side * ties.around(observed)) for side in sides]
    counter = _Counter(null, function, bounds, early_stop)
    if early_stop:  # Besag and Clifford's rule needs the resamples in order.
        parts = [counter(range(n_resamples), run)]
    else:
        parts = _over_spans(counter, null, n_resamples, run)
    counts = np.sum([part[0] for part in parts], axis=0)
    used, degenerate, extreme = counts[0], counts[1], counts[2:].min(axis=0)
    values = None
    if run.keeps_null:
        values = np.concatenate([tile for part in parts for tile in part[1]])[: used[0]]
        if drop_undefined:
            values = values[np.isfinite(values)]
        elif tail != "both" and degenerate[0]:
            values[np.isnan(values)] = sides[0] * np.inf
    if drop_undefined:
        used, extreme = used - degenerate, extreme - degenerate
    stopped = extreme >= early_stop if early_stop else np.full(len(used), exhaustive)
    tallied = extreme, used, degenerate, 1 - stopped
    return Tally(tail, ties, *tallied, exhaustive, values, drop_undefined)


def fold(
    null: NullSource, function: ResampleFunction, merge: _Merge[_T], count: int, run: Run
) -> _T:
    """Apply a function to each tile of `count` resamples, and merge its results."""
    task = functools.partial(_fold, null, function, merge)
    return merge(_over_spans(task, null, count, run))


def _fold(
    null: NullSource, function: ResampleFunction, merge: _Merge[_T], span: range, run: Run
) -> _T:
    parts: list[Any] = []
    merged = []
    for part in _Tiles(null, function, span, run):
        parts.append(part)
        if len(parts) == 16:
            merged.append(merge(parts))
            parts.clear()
    return merge(merged + parts)


def collect(
    null: NullSource, function: ResampleFunction, n_resamples: int, run: Run
) -> Array:
    """Return the function's values, with the resamples on the first axis."""
    values: Array = fold(null, function, np.concatenate, n_resamples, run)
    return values


def average(
    null: NullSource, function: ResampleFunction, n_resamples: int, run: Run
) -> Array:
    """Return the function's mean over the resamples where it is finite."""
    add = functools.partial(np.sum, axis=0)
    summed = functools.partial(_sum_and_count, function)
    sums, counts = fold(null, summed, add, n_resamples, run)
    return np.asarray(sums / counts)


def _sum_and_count(function: ResampleFunction, samples: Samples) -> tuple[Array, Integers]:
    # Sums of multiples of 2^-20 are exact, so the result cannot depend on the tiles.
    values = function(samples)
    finite = np.isfinite(values)
    sums = np.rint(np.where(finite, values, 0) * 2**20).sum(axis=0) / 2**20
    return sums, finite.sum(axis=0)
