"""Dividing the features into batches.

Features go in one batch if they have the same group sizes, their *pattern*. Missing
values make many patterns, so where the test allows it, features of different patterns
share an *uneven* batch.
"""

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._common.typing import Integers, Mask, Sizes
from ..._input import Data
from ..._input.data.values import LongValues
from ..policy import choose_method
from ..request import Request
from . import uneven_sizes

#: The most values in a batch.
_VALUES = 2**18
#: A batch that is resampled may be larger, since its features share the random numbers.
_RESAMPLED_VALUES, _RESAMPLED_FEATURES = 2**20, 1024
#: So may one with covariates or clusters, whose features share the fit of those.
_FITTED_VALUES, _FITTED_FEATURES = 2**21, 12
#: A pattern is rare if its features have at most this many values in all.
_RARE_VALUES = 400
#: The most features in a batch of rare patterns.
_RARE_FEATURES = 64


class BatchPlan(NamedTuple):
    """The features and groups of a batch, before its values are fetched."""

    feature_index: Integers
    group_index: Sequence[int]
    sizes: Sizes
    is_uneven: bool = False


def plan_batches(request: Request, data: Data, features: Integers) -> Iterator[BatchPlan]:
    """Put each feature that can be tested in one batch."""
    all_groups = range(len(data.labels))
    if data.propagated is not None:
        features = features[~data.propagated[features]]
    if not len(features):
        return
    if data.sizes.ndim == 1 or data.count == 1:
        whole = BatchPlan(features, all_groups, data.single_sizes)
        yield from _same_size_batches(request, data, whole)
        return
    kinds = None if data.columns is None else data.columns.kinds()
    # small_groups="omit" can leave each feature its own set of groups.
    for used, alike in _by_pattern(data.sizes[features] >= data.omit_below, features):
        groups = [i for i in all_groups if used[i]]
        sizes = (data.sizes if all(used) else data.sizes[:, groups])[alike]
        if len(groups) < 2:
            continue
        rest = sizes.min(axis=1) >= 2
        if kinds is None and (sizes != sizes[0]).any():
            uneven = uneven_sizes.can_share_reference(request, sizes)
            rest &= ~uneven
            yield from _uneven_batches(data, alike[uneven], groups, sizes[uneven])
        patterns = _by_pattern(sizes[rest], alike[rest])
        if kinds is None and len(patterns) > 1:
            patterns = yield from _rare_pattern_batches(request, data, groups, patterns)
        for pattern, same in patterns:
            alike_rows = [same] if kinds is None else _by_columns(data, kinds, same, groups)
            for same_model in alike_rows:
                plan = BatchPlan(same_model, groups, pattern)
                yield from _same_size_batches(request, data, plan)


def _rare_pattern_batches(
    request: Request,
    data: Data,
    groups: Sequence[int],
    patterns: list[tuple[Sizes, Integers]],
) -> Generator[BatchPlan, None, list[tuple[Sizes, Integers]]]:
    """Batch the patterns that are too rare to be resampled alone, and return the others."""
    table = np.array([pattern for pattern, _ in patterns])
    kinds = uneven_sizes.resampling_classes(request, table)
    batches: dict[int, list[Integers]] = {}
    others = []
    for kind, (pattern, features) in zip(kinds.tolist(), patterns, strict=True):
        if kind < 0 or len(features) * sum(pattern) > _RARE_VALUES:
            others.append((pattern, features))
        else:
            batches.setdefault(kind, []).append(features)
    for batch in batches.values():
        features = np.sort(np.concatenate(batch))
        for some in np.array_split(features, -(-len(features) // _RARE_FEATURES)):
            sizes = _commonest(data.sizes[some][:, list(groups)])
            yield BatchPlan(some, groups, sizes, is_uneven=len(batch) > 1)
    return others


def _by_pattern(table: Integers | Mask, features: Integers) -> list[tuple[Sizes, Integers]]:
    """Return each distinct row of a table, with those of the features that have it."""
    if not len(features) or (table == table[0]).all():
        return [(tuple(table[0].tolist()), features)] if len(features) else []
    order = np.lexsort(table.T)
    table, features = table[order], features[order]
    starts = [0, *(np.flatnonzero((table[1:] != table[:-1]).any(axis=1)) + 1).tolist()]
    spans = zip(table[starts].tolist(), starts, [*starts[1:], len(features)], strict=True)
    return [(tuple(pattern), features[start:stop]) for pattern, start, stop in spans]


def _by_columns(
    data: Data, kinds: Integers, features: Integers, groups: Sequence[int]
) -> list[Integers]:
    """Divide features of one pattern into those whose rows have the same covariates."""
    alike_rows: dict[bytes, list[int]] = {}
    for feature in features.tolist():
        key = kinds[data.values.rows_of(feature, groups)].tobytes()
        alike_rows.setdefault(key, []).append(feature)
    return list(map(np.array, alike_rows.values()))


def _same_size_batches(
    request: Request, data: Data, plan: BatchPlan
) -> Iterator[BatchPlan]:
    """Cut features of one pattern into batches that fit the limits above."""
    count = len(plan.feature_index)
    values = data.width(plan.sizes)
    most = max(1, _VALUES // values)
    many, own = count > min(most, _RESAMPLED_FEATURES), request.for_groups(plan.group_index)
    if many and not own.design.needs_scores and choose_method(own, plan.sizes).is_random:
        most = min(max(1, _RESAMPLED_VALUES // values), _RESAMPLED_FEATURES)
    elif data.columns is not None:
        most = max(most, min(_FITTED_VALUES // values, _FITTED_FEATURES))
    for features in np.array_split(plan.feature_index, -(-count // most)):
        yield BatchPlan(features, plan.group_index, plan.sizes)


def _uneven_batches(
    data: Data, features: Integers, groups: Sequence[int], sizes: Integers
) -> Iterator[BatchPlan]:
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
        yield BatchPlan(features[chosen], groups, _commonest(sizes[chosen]), is_uneven=True)


def _commonest(sizes: Integers) -> Sizes:
    """Return the commonest row among a few that are spread over a table."""
    sample = map(tuple, sizes[:: -(-len(sizes) // 64)].tolist())
    return Counter(sample).most_common(1)[0][0]
