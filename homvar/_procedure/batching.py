"""Which features may share a batch although their group sizes differ."""

import numpy as np

from .._common.typing import Integers, Mask
from .._samples import Observed, Samples, ValuesNeeded
from .._samples.layout import DEALT_BY_COLUMN
from ..calibrators._bootstrap import SMOOTH_BELOW
from ..resampling._mixed import summaries_only
from ..statistics._oriented import nothing
from .plan import Plan
from .procedure import LARGE_GROUP, Procedure

#: Beyond so many values or groups, a pattern's fixed cost is small beside its resampling.
_MOST_VALUES, _MOST_GROUPS = 1024, 64


def classical(procedure: Procedure, sizes: Integers) -> Mask:
    """Tell which rows of sizes can get a classical p-value in one batch."""
    chooses = procedure.is_default and procedure.chosen is None
    able, plan = _able(
        procedure, sizes, sizes.min(axis=1) >= (LARGE_GROUP if chooses else 0)
    )
    return able & (plan is not None and plan.strategy.takes_uneven)


def resampled(procedure: Procedure, sizes: Integers) -> Integers:
    """Return a number that rows share if they can be resampled in one batch, or else -1."""
    totals = sizes.sum(axis=1)
    small = (totals <= _MOST_VALUES) & (sizes.shape[1] <= _MOST_GROUPS)
    able, plan = _able(procedure, sizes, small)
    if plan is None or not plan.hypothesis.traits.invariant or not plan.is_random:
        return np.full(len(sizes), -1)
    able &= plan.strategy.mixes(plan.hypothesis, sizes)
    able &= bool(able.any()) and not _needs_values(plan)
    # These settle the random numbers that a seed gives.
    facts = [totals, sizes.min(axis=1) < SMOOTH_BELOW, sizes.max(axis=1) <= DEALT_BY_COLUMN]
    kinds = np.unique(facts, axis=1, return_inverse=True)[1].ravel()
    return np.where(able, kinds, -1)


def _able(procedure: Procedure, sizes: Integers, wanted: Mask) -> tuple[Mask, Plan | None]:
    """Return the wanted rows that the statistic takes, and the plan for the first."""
    profile, labels = procedure.profile, range(sizes.shape[1])
    # Groups that all have two values are refused too often to be worth it.
    able = wanted & (sizes.min(axis=1) >= profile.traits.min_size) & (sizes.max(axis=1) > 2)
    plain = procedure.trend is None and not procedure.is_paired
    if not (profile.traits.uneven and plain and able.any()):
        return able, None
    plan = procedure.plan(tuple(sizes[able.argmax()].tolist()))
    if plan.refusal(labels, from_summaries=procedure.from_summaries):
        return able, None
    if profile.refusal_for is not nothing:
        rows = zip(*sizes[able].T.tolist(), strict=True)
        able[able] = [profile.statistic.refusal_for(row, labels) is None for row in rows]
    return able, plan


def _needs_values(plan: Plan) -> bool:
    trial = Observed(np.arange(n)[None] ** 2 * (i + 1) for i, n in enumerate(plan.sizes))
    try:
        plan.hypothesis.evaluate(Samples(summaries_only(trial)))
    except ValuesNeeded:
        return True
    return False
