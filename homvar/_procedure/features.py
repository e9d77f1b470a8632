"""Dividing features into batches. No feature is tested on its own."""

from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._common.arrays import keep_freed_memory
from .._common.typing import Integers, Mask, Sizes
from .._input import Batch, Data
from .._input.values import Cells
from ..resampling._run import Run
from . import batching
from .batch import examine_batch
from .batch_result import BatchResult
from .defaults import first_method
from .refusals import count_refusal
from .request import Request
from .tasks import Load, examine_batches

#: The most values in a batch; and the most values and features in one that is resampled.
_VALUES, _RESAMPLED_VALUES, _RESAMPLED_FEATURES = 2**18, 2**20, 1024
#: A pattern with at most so many values in all is resampled with others, so many at a time.
_RARE_VALUES, _MIXED_FEATURES = 400, 64
#: A part is not divided for the workers into pieces of fewer features than this.
_FEW_FEATURES = 128


class _Part(NamedTuple):
    """A batch whose values have not been fetched."""

    rows: Integers
    members: Sequence[int]
    sizes: Sizes
    is_uneven: bool = False


def examine(
    request: Request, data: Data, run: Run, rows: Integers | None = None
) -> list[BatchResult]:
    """Test every feature that can be tested, or some; raise if all of them are refused."""
    if reason := count_refusal(request, len(data.labels)):
        raise ValueError(reason)
    keep_freed_memory()
    parts = list(_parts(request, data, np.arange(data.count) if rows is None else rows))
    if not data.shape:
        found = [
            examine_batch(request, Batch.of(data, *part), run.keeping(), alone=True)
            for part in parts
        ]
    else:
        parts = [
            piece for part in parts for piece in _pieces(request, part, len(parts), run)
        ]
        shapes = [(len(part.rows), part.members, part.sizes) for part in parts]
        found = examine_batches(
            request, (Batch.of(data, *part) for part in parts), shapes, run
        )
    results = [result for result in found if isinstance(result, BatchResult)]
    if found and not results:
        raise ValueError(str(found[0]))
    return results


def _pieces(request: Request, part: _Part, among: int, run: Run) -> list[_Part]:
    """Divide the features of a heavy part, if there are too few parts for the workers."""
    if run.workers.is_serial or part.is_uneven or among >= run.workers.most_tasks():
        return [part]
    load = Load.of(request, len(part.rows), part.members, part.sizes)
    wanted = min(run.workers.tasks_for(load.work), -(-run.workers.most_tasks() // among))
    # Every piece draws the resamples anew, which is cheap only beside many features.
    count = min(
        wanted, len(part.rows) // (_FEW_FEATURES if load.can_share_resamples else 2)
    )
    if count < 2 or (load.can_share_resamples and 2 * count < wanted):
        return [part]
    return [part._replace(rows=rows) for rows in np.array_split(part.rows, count)]


def _parts(request: Request, data: Data, rows: Integers) -> Iterator[_Part]:
    everyone = range(len(data.labels))
    if data.propagated is not None:
        rows = rows[~data.propagated[rows]]
    if not len(rows):
        return
    if data.sizes.ndim == 1 or data.count == 1:
        yield from _even(request, data, _Part(rows, everyone, data.single_sizes))
        return
    kinds = None if data.columns is None else data.columns.kinds()
    for used, alike in _patterns(data.sizes[rows] >= data.omit_below, rows):
        members = [i for i in everyone if used[i]]
        sizes = (data.sizes if all(used) else data.sizes[:, members])[alike]
        if len(members) < 2:
            continue
        rest = sizes.min(axis=1) >= 2
        if kinds is None and (sizes != sizes[0]).any():
            uneven = batching.classical(request, sizes)
            rest &= ~uneven
            yield from _uneven(data, alike[uneven], members, sizes[uneven])
        patterns = _patterns(sizes[rest], alike[rest])
        if kinds is None and len(patterns) > 1:
            patterns = yield from _mixed(request, data, members, patterns)
        for pattern, same in patterns:
            cohorts = (
                [same] if kinds is None else _by_covariates(data, kinds, same, members)
            )
            for cohort in cohorts:
                yield from _even(request, data, _Part(cohort, members, pattern))


def _mixed(
    request: Request,
    data: Data,
    members: Sequence[int],
    patterns: list[tuple[Sizes, Integers]],
) -> Generator[_Part, None, list[tuple[Sizes, Integers]]]:
    """Batch the patterns that are too rare to be resampled alone, and return the others."""
    kinds = batching.resampled(request, np.array([pattern for pattern, _ in patterns]))
    batches: dict[int, list[Integers]] = {}
    others = []
    for kind, (pattern, rows) in zip(kinds.tolist(), patterns, strict=True):
        if kind < 0 or len(rows) * sum(pattern) > _RARE_VALUES:
            others.append((pattern, rows))
        else:
            batches.setdefault(kind, []).append(rows)
    for batch in batches.values():
        rows = np.sort(np.concatenate(batch))
        for some in np.array_split(rows, -(-len(rows) // _MIXED_FEATURES)):
            sizes = _commonest(data.sizes[some][:, list(members)])
            yield _Part(some, members, sizes, is_uneven=len(batch) > 1)
    return others


def _patterns(table: Integers | Mask, rows: Integers) -> list[tuple[Sizes, Integers]]:
    """Return each distinct row of a table, with those of `rows` that have it."""
    if not len(rows) or (table == table[0]).all():
        return [(tuple(table[0].tolist()), rows)] if len(rows) else []
    order = np.lexsort(table.T)
    table, rows = table[order], rows[order]
    starts = [0, *(np.flatnonzero((table[1:] != table[:-1]).any(axis=1)) + 1).tolist()]
    spans = zip(table[starts].tolist(), starts, [*starts[1:], len(rows)], strict=True)
    return [(tuple(pattern), rows[start:stop]) for pattern, start, stop in spans]


def _by_covariates(
    data: Data, kinds: Integers, rows: Integers, members: Sequence[int]
) -> list[Integers]:
    """Divide features of one pattern into those that share a model."""
    cohorts: dict[bytes, list[int]] = {}
    for row in rows.tolist():
        cohorts.setdefault(kinds[data.values.rows_of(row, members)].tobytes(), []).append(
            row
        )
    return list(map(np.array, cohorts.values()))


def _even(request: Request, data: Data, part: _Part) -> Iterator[_Part]:
    count = len(part.rows)
    values = data.width(part.sizes)
    most = max(1, _VALUES // values)
    many = count > min(most, _RESAMPLED_FEATURES)
    if (
        many
        and not request.design.needs_scores
        and first_method(request.only(part.members), part.sizes).is_random
    ):
        most = min(max(1, _RESAMPLED_VALUES // values), _RESAMPLED_FEATURES)
    for rows in (
        np.array_split(part.rows, -(-count // most)) if count > most else [part.rows]
    ):
        yield _Part(rows, part.members, part.sizes)


def _uneven(
    data: Data, rows: Integers, members: Sequence[int], sizes: Integers
) -> Iterator[_Part]:
    """Batch features of like length, so that one long feature pads no others."""
    if not len(rows):
        return
    if isinstance(data.values, Cells):
        widths = sizes.max(axis=1) * len(members)
        order = np.argsort(-widths, kind="stable")
    else:
        widths = np.full(len(rows), sum(data.values.groups[i].shape[1] for i in members))
        order = np.arange(len(rows))
    start = 0
    while start < len(rows):
        chosen = np.sort(order[start : start + max(1, _VALUES // widths[order[start]])])
        start += len(chosen)
        yield _Part(rows[chosen], members, _commonest(sizes[chosen]), is_uneven=True)


def _commonest(sizes: Integers) -> Sizes:
    """Return the commonest row among a few that are spread over a table."""
    sample = list(map(tuple, sizes[:: -(-len(sizes) // 64)].tolist()))
    return max(sample, key=sample.count)
