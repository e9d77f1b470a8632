"""Dividing features into batches. No feature is tested on its own."""

from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._common.arrays import keep_freed_memory
from .._common.errors import Refusal
from .._common.typing import Integers, Mask, Sizes
from .._input import Batch, Data
from .._input.values import LongValues
from ..resampling._run import Run
from . import uneven_sizes
from .batch_result import BatchResult
from .defaults import choose_method
from .refusals import require_group_count
from .request import Request
from .run_batch import run_batch
from .tasks import Workload, run_batches

#: The most values in a batch; and the most values and features in one that is resampled.
_VALUES, _RESAMPLED_VALUES, _RESAMPLED_FEATURES = 2**18, 2**20, 1024
#: A pattern with at most so many values in all is resampled with others, so many at a time.
_RARE_VALUES, _MIXED_FEATURES = 400, 64
#: A part is not divided for the workers into pieces of fewer features than this.
_FEW_FEATURES = 128


class _Part(NamedTuple):
    """A batch whose values have not been fetched."""

    feature_index: Integers
    group_index: Sequence[int]
    sizes: Sizes
    is_uneven: bool = False


def run_features(
    request: Request, data: Data, run: Run, features: Integers | None = None
) -> list[BatchResult]:
    """Test every feature that can be tested, or some; raise if all of them are refused."""
    require_group_count(request, len(data.labels))
    keep_freed_memory()
    if not data.shape and data.propagated is None:
        return [run_batch(request, Batch.whole(data), run.keeping_null(), alone=True)]
    parts = list(
        _parts(request, data, np.arange(data.count) if features is None else features)
    )
    parts = [piece for part in parts for piece in _pieces(request, part, len(parts), run)]
    shapes = [(len(part.feature_index), part.group_index, part.sizes) for part in parts]
    found = run_batches(request, (Batch.of(data, *part) for part in parts), shapes, run)
    results = [result for result in found if isinstance(result, BatchResult)]
    if found and not results:
        raise Refusal(str(found[0]))
    return results


def _pieces(request: Request, part: _Part, among: int, run: Run) -> list[_Part]:
    """Divide the features of a heavy part, if there are too few parts for the workers."""
    if run.workers.is_serial or part.is_uneven or among >= run.workers.most_tasks():
        return [part]
    load = Workload.of(request, len(part.feature_index), part.group_index, part.sizes)
    wanted = min(run.workers.tasks_for(load.work), -(-run.workers.most_tasks() // among))
    # Every piece draws the resamples anew, which is cheap only beside many features.
    count = min(
        wanted,
        len(part.feature_index) // (_FEW_FEATURES if load.can_share_resamples else 2),
    )
    if count < 2 or (load.can_share_resamples and 2 * count < wanted):
        return [part]
    return [
        part._replace(feature_index=features)
        for features in np.array_split(part.feature_index, count)
    ]


def _parts(request: Request, data: Data, features: Integers) -> Iterator[_Part]:
    everyone = range(len(data.labels))
    if data.propagated is not None:
        features = features[~data.propagated[features]]
    if not len(features):
        return
    if data.sizes.ndim == 1 or data.count == 1:
        yield from _even(request, data, _Part(features, everyone, data.single_sizes))
        return
    kinds = None if data.columns is None else data.columns.kinds()
    for used, alike in _patterns(data.sizes[features] >= data.omit_below, features):
        groups = [i for i in everyone if used[i]]
        sizes = (data.sizes if all(used) else data.sizes[:, groups])[alike]
        if len(groups) < 2:
            continue
        rest = sizes.min(axis=1) >= 2
        if kinds is None and (sizes != sizes[0]).any():
            uneven = uneven_sizes.classical(request, sizes)
            rest &= ~uneven
            yield from _uneven(data, alike[uneven], groups, sizes[uneven])
        patterns = _patterns(sizes[rest], alike[rest])
        if kinds is None and len(patterns) > 1:
            patterns = yield from _mixed(request, data, groups, patterns)
        for pattern, same in patterns:
            cohorts = [same] if kinds is None else _by_covariates(data, kinds, same, groups)
            for cohort in cohorts:
                yield from _even(request, data, _Part(cohort, groups, pattern))


def _mixed(
    request: Request,
    data: Data,
    groups: Sequence[int],
    patterns: list[tuple[Sizes, Integers]],
) -> Generator[_Part, None, list[tuple[Sizes, Integers]]]:
    """Batch the patterns that are too rare to be resampled alone, and return the others."""
    kinds = uneven_sizes.resampled(request, np.array([pattern for pattern, _ in patterns]))
    batches: dict[int, list[Integers]] = {}
    others = []
    for kind, (pattern, features) in zip(kinds.tolist(), patterns, strict=True):
        if kind < 0 or len(features) * sum(pattern) > _RARE_VALUES:
            others.append((pattern, features))
        else:
            batches.setdefault(kind, []).append(features)
    for batch in batches.values():
        features = np.sort(np.concatenate(batch))
        for some in np.array_split(features, -(-len(features) // _MIXED_FEATURES)):
            sizes = _commonest(data.sizes[some][:, list(groups)])
            yield _Part(some, groups, sizes, is_uneven=len(batch) > 1)
    return others


def _patterns(table: Integers | Mask, features: Integers) -> list[tuple[Sizes, Integers]]:
    """Return each distinct row of a table, with those of the features that have it."""
    if not len(features) or (table == table[0]).all():
        return [(tuple(table[0].tolist()), features)] if len(features) else []
    order = np.lexsort(table.T)
    table, features = table[order], features[order]
    starts = [0, *(np.flatnonzero((table[1:] != table[:-1]).any(axis=1)) + 1).tolist()]
    spans = zip(table[starts].tolist(), starts, [*starts[1:], len(features)], strict=True)
    return [(tuple(pattern), features[start:stop]) for pattern, start, stop in spans]


def _by_covariates(
    data: Data, kinds: Integers, features: Integers, groups: Sequence[int]
) -> list[Integers]:
    """Divide features of one pattern into those that share a model."""
    cohorts: dict[bytes, list[int]] = {}
    for feature in features.tolist():
        cohorts.setdefault(
            kinds[data.values.rows_of(feature, groups)].tobytes(), []
        ).append(feature)
    return list(map(np.array, cohorts.values()))


def _even(request: Request, data: Data, part: _Part) -> Iterator[_Part]:
    count = len(part.feature_index)
    values = data.width(part.sizes)
    most = max(1, _VALUES // values)
    many = count > min(most, _RESAMPLED_FEATURES)
    if (
        many
        and not request.design.needs_scores
        and choose_method(request.for_groups(part.group_index), part.sizes).is_random
    ):
        most = min(max(1, _RESAMPLED_VALUES // values), _RESAMPLED_FEATURES)
    for features in (
        np.array_split(part.feature_index, -(-count // most))
        if count > most
        else [part.feature_index]
    ):
        yield _Part(features, part.group_index, part.sizes)


def _uneven(
    data: Data, features: Integers, groups: Sequence[int], sizes: Integers
) -> Iterator[_Part]:
    """Batch features of like length, so that one long feature pads no others."""
    if not len(features):
        return
    if isinstance(data.values, LongValues):
        widths = sizes.max(axis=1) * len(groups)
        order = np.argsort(-widths, kind="stable")
    else:
        widths = np.full(len(features), sum(data.values.groups[i].shape[1] for i in groups))
        order = np.arange(len(features))
    start = 0
    while start < len(features):
        chosen = np.sort(order[start : start + max(1, _VALUES // widths[order[start]])])
        start += len(chosen)
        yield _Part(features[chosen], groups, _commonest(sizes[chosen]), is_uneven=True)


def _commonest(sizes: Integers) -> Sizes:
    """Return the commonest row among a few that are spread over a table."""
    sample = list(map(tuple, sizes[:: -(-len(sizes) // 64)].tolist()))
    return max(sample, key=sample.count)
