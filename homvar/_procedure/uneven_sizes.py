"""Which features may share a batch although their group sizes differ."""

from typing import Any

import numpy as np

from .._common.errors import Refusal
from .._common.typing import Integers, Mask
from .._samples import Observed, Samples, ValuesNeeded
from .._samples.layout import FILLED_BY_COLUMN
from ..calibrators._bootstrap import SMOOTH_BELOW
from ..calibrators._method import Method
from ..resampling._uneven import summaries_only
from ..statistics._oriented import missing_hook
from .defaults import is_like_large_groups
from .refusals import valid_method
from .request import Request

#: Beyond so many values or groups, a pattern's fixed cost is small beside its resampling.
_MOST_VALUES, _MOST_GROUPS = 1024, 64


def classical(request: Request, sizes: Integers) -> Mask:
    """Tell which rows of sizes can get a classical p-value in one batch."""
    able, method = _uneven_method(request, sizes, is_like_large_groups(request, sizes))
    return able & (method is not None and method.takes_uneven)


def resampled(request: Request, sizes: Integers) -> Integers:
    """Return a number that rows share if they can be resampled in one batch, or else -1."""
    totals = sizes.sum(axis=1)
    small = (totals <= _MOST_VALUES) & (sizes.shape[1] <= _MOST_GROUPS)
    able, method = _uneven_method(request, sizes, small)
    if method is None or not method.statistic.traits.invariant or not method.is_random:
        return np.full(len(sizes), -1)
    able &= method.resamples_uneven(sizes)
    able &= bool(able.any()) and not _needs_values(method)
    # These settle the random numbers that a seed gives.
    facts = [
        totals,
        sizes.min(axis=1) < SMOOTH_BELOW,
        sizes.max(axis=1) <= FILLED_BY_COLUMN,
    ]
    kinds = np.unique(facts, axis=1, return_inverse=True)[1].ravel()
    return np.where(able, kinds, -1)


def _uneven_method(
    request: Request, sizes: Integers, wanted: Mask
) -> tuple[Mask, Method[Any] | None]:
    """Return the wanted rows that the statistic takes, and the method for the first."""
    statistic, labels = request.statistic, range(sizes.shape[1])
    # Groups that all have two values are refused too often to be worth it.
    able = (
        wanted & (sizes.min(axis=1) >= statistic.traits.min_size) & (sizes.max(axis=1) > 2)
    )
    plain = request.trend is None and request.design.is_plain
    if not (statistic.traits.uneven and plain and able.any()):
        return able, None
    try:
        method = valid_method(request, tuple(sizes[able.argmax()].tolist()))
    except Refusal:
        return able, None
    if statistic.refusal_for is not missing_hook:
        rows = zip(*sizes[able].T.tolist(), strict=True)
        able[able] = [statistic.refusal_for(row, labels) is None for row in rows]
    return able, method


def _needs_values(method: Method[Any]) -> bool:
    trial = Observed(np.arange(n)[None] ** 2 * (i + 1) for i, n in enumerate(method.sizes))
    try:
        method.statistic.evaluate(Samples(summaries_only(trial)))
    except ValuesNeeded:
        return True
    return False
