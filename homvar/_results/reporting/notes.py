"""A test's notes: those that each step handed on, and those on the p-value itself."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._common.options import MAX_RESAMPLES
from ..._common.text import name_groups
from ..._common.typing import Array
from ..._input import Data
from ..._procedure.batch_result import BatchResult
from ..._procedure.checks import Review
from ..._procedure.method_notes import (
    cause_of_undefined,
    method_notes,
    remedy_for_undefined,
)
from ..._procedure.refusals import constant_groups
from ..._procedure.request import Request
from ...calibrators._method import ALPHA, NOTABLE_SHARE
from ...resampling._tally import Tally


def all_notes(
    request: Request, data: Data, batches: Sequence[BatchResult], review: Review
) -> tuple[str, ...]:
    """Return the notes on the input, the method, the checks and the result, in turn."""
    tested = [batch for batch in batches if batch.outcomes]
    if not tested:
        return data.notes
    found = [*data.notes, *method_notes(tested), *review.notes]
    if any(batch.rescaled for batch in tested):
        found.append(_extreme_units(request))
    if data.shape:
        return *found, *_about_omitted_groups(data, tested)
    return *found, *_about_one(request, data, tested[0], review)


def _extreme_units(request: Request) -> str:
    which = "The variances may be beyond float64's range"
    if not request.statistic.traits.invariant:
        which += ", and a statistic that has units is shown rescaled"
    return f"The values are extremely large or small. {which}; the p-value is unaffected."


def _about_one(
    request: Request, data: Data, batch: BatchResult, review: Review
) -> Iterator[str]:
    if flat := constant_groups(data.labels, batch.estimates.variances[0]):
        yield (
            f"The values in {name_groups(flat)} are constant. Check that this is not from "
            "rounding or a detection limit."
        )
    outcome = batch.outcomes[-1]
    null = outcome.null
    covered = batch.interval and batch.interval.covers(request.ratio, request.side)
    if covered == (null.pvalue[0] <= ALPHA):
        yield DISAGREEMENT.format(_why_they_differ(batch, review))
    if null.values is None:
        return
    count, degenerate = len(null.values), np.asarray(null.n_degenerate).item()
    pvalue, error = float(null.pvalue[0]), float(null.error[0])
    stopped = isinstance(null, Tally) and not null.added[0]
    if abs(pvalue - ALPHA) < 2 * error:
        yield (
            f"The p-value is within Monte Carlo error of 0.05, so another seed could put "
            f"it on the other side. Raise n_resamples, say to {10 * count + 9:,}"
            f"{', and early_stop too' if stopped else ''}."
        )
    if degenerate > NOTABLE_SHARE * count:
        yield (
            f"The statistic was undefined or infinite in {degenerate:,} resamples, which "
            f"makes the p-value less reliable{cause_of_undefined(batch)}. "
            f"{remedy_for_undefined(outcome.method)}"
        )


def _why_they_differ(batch: BatchResult, review: Review) -> str:
    shape = review.checks.get("shape", batch.shape_pvalues)
    cause = "each allows for the tails of the data in its own way"
    if shape is not None and shape[0] < ALPHA:
        cause = "these groups differ in shape, which affects the two in different ways"
    return f"{cause}. Report the p-value as the test, and the interval only for the size"


def _about_omitted_groups(data: Data, batches: Sequence[BatchResult]) -> Iterator[str]:
    lacking = (batch for batch in batches if len(batch.group_index) < len(data.labels))
    if fewer := sum(len(batch.feature_index) for batch in lacking):
        small = np.flatnonzero((data.sizes < data.omit_below).any(axis=0))
        yield (
            f"{fewer:,} of the features were tested without the groups in which they have "
            f"under {data.omit_below} values: {name_groups(data.labels[i] for i in small)}."
        )


def floor_notes(floored: Array, data: Data) -> tuple[str, ...]:
    """Note the p-values at the floor, if even they are too large to be discoveries."""
    if data.shape and len(floored) and floored.max() * data.count / len(floored) > ALPHA:
        return (floor_note(len(floored), data.count),)
    return ()


def floor_note(floored: int, count: int, harshness: float = 1.0) -> str:
    """`harshness` is how many times as strict the adjustment is as Benjamini-Hochberg."""
    enough = min(10 ** math.ceil(math.log10(harshness * count / ALPHA)), MAX_RESAMPLES) - 1
    return (
        f"No resample was as extreme as the data for {floored:,} of the features, so their "
        "p-values are at the floor that n_resamples sets, which may hide discoveries. "
        f"Use, say, n_resamples={enough:_}; a Bootstrap or Permutation with early_stop=20 "
        "makes that quick."
    )
