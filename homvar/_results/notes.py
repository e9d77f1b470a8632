"""Plain sentences on why a test may mislead here, and what to use instead."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._common.errors import warn
from .._common.options import MAX_RESAMPLES
from .._common.text import name_groups
from .._common.typing import Array
from .._designs import NullKind
from .._input import Data
from .._procedure.batch_result import BatchResult
from .._procedure.checks import Review
from .._procedure.defaults import MANY_GROUPS
from .._procedure.refusals import constant_groups
from .._procedure.request import Request
from ..calibrators._base import BuiltIn
from ..calibrators._method import ALPHA, NOTABLE_SHARE, Method, Reason
from ..resampling._tally import Tally
from .report import DISAGREEMENT


def notes(
    request: Request,
    data: Data,
    batches: Sequence[BatchResult],
    review: Review,
    on_checks: Sequence[str],
) -> tuple[str, ...]:
    """Return all of a test's notes: on the input, the method, the checks and the result."""
    tested = [batch for batch in batches if batch.outcomes]
    if not tested:
        return data.notes
    found = [*data.notes, *method_notes(tested), *on_checks]
    if any(batch.rescaled for batch in tested):
        found.append(_extreme_units(request))
    found += (
        _about_features(data, tested, review)
        if data.shape
        else _about_one(request, data, tested[0], review)
    )
    return tuple(found)


def method_notes(batches: Sequence[BatchResult]) -> list[str]:
    """Return the notes on the choice of test, judged by the commonest group sizes."""
    typical = max(batches, key=lambda batch: len(batch.feature_index))
    method = typical.method
    found = [
        *(method.statistic.notes_for(method.sizes, method.name) or ()),
        *_about_many_groups(method),
        *_about_subclasses(method),
        *_about_the_design(batches),
    ]
    for batch in batches:
        for outcome in batch.outcomes:
            found += outcome.notes
            if outcome.reason is Reason.UNDEFINED_RESAMPLES:
                found.append(
                    "A smoothed bootstrap was used where too many of the usual resamples "
                    f"had no statistic for the test to reject{_because(batch)}."
                )
    if typical.depends_on_location:
        found.append(
            "The statistic changes when the groups are centred, so centred resamples do "
            "not give its null distribution. See homvar.check_statistic."
        )
    return list(dict.fromkeys(found))


def warn_of_blocked(batches: Sequence[BatchResult], things: str = "") -> None:
    """Warn where undefined resamples alone keep a test from rejecting."""
    batches = [batch for batch in batches if batch.undefined_because is not None]
    counts = [np.count_nonzero(batch.blocked()) for batch in batches]
    if any(counts):
        batch = batches[int(np.argmax(counts))]
        where = f" for {sum(counts):,} of the {things}" if things else ""
        warn(
            f"The p-value is above 0.05{where} only because the statistic is undefined in "
            f"many resamples, which count as extreme{_because(batch)}. "
            f"{_remedy(batch.method)}"
        )


def _because(batch: BatchResult) -> str:
    cause = batch.undefined_because
    return f". Resampled groups can be constant because {cause}" if cause else ""


def _remedy(method: Method[Any]) -> str:
    if NullKind.POOLED not in method.design.allows:
        return "Use stat='levene' with calibrate='asymptotic'."
    if method.is_smoothed:
        return "Use stat='levene'."
    return "Use calibrate=homvar.Bootstrap(smooth=True)."


def _about_many_groups(method: Method[Any]) -> Iterator[str]:
    if (
        method.null not in (NullKind.POOLED, NullKind.WITHIN_GROUPS)
        or sum(n < 10 for n in method.sizes) < MANY_GROUPS
    ):
        return
    remedy = " Bootstrap(smooth=False) is safer there." if method.is_smoothed else ""
    yield (
        "With hundreds of groups of under 10 values the bootstrap is only approximate. It "
        "seldom rejects on light-tailed data, and can reject too often on very skewed or "
        f"mostly zero data.{remedy}"
    )


def _about_subclasses(method: Method[Any]) -> Iterator[str]:
    statistic, kind = method.statistic, type(method.options)
    referring = (NullKind.REFERENCE, NullKind.KURTOSIS_ADJUSTED, NullKind.STANDARDIZED)
    if statistic.reference_from and method.null in referring:
        yield (
            f"{statistic.name} has a formula of its own, but the reference distribution of "
            f"{statistic.reference_from}, which may not fit it. homvar.check_statistic "
            "tests that; calibrate='bootstrap' needs no reference."
        )
    if issubclass(kind, BuiltIn) and kind.calibrate is not BuiltIn.calibrate:
        yield (
            f"{kind.__name__}.calibrate was not used, since a subclass of a built-in "
            "calibrator or of Resampler only sets its options or draws its resamples. "
            "Subclass homvar.Calibrator instead."
        )


def _about_the_design(batches: Sequence[BatchResult]) -> Iterator[str]:
    for batch in batches:
        yield from batch.method.fitted.notes(
            batch.method.null, batch.method.calibrator_name
        )
        yield from batch.estimates.notes
    if most := max(batch.n_dropped for batch in batches):
        count = f"up to {most:,}" if len(batches) > 1 else f"{most:,}"
        yield batches[0].method.fitted.dropped_note(count)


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
            f"makes the p-value less reliable{_because(batch)}. {_remedy(outcome.method)}"
        )


def _why_they_differ(batch: BatchResult, review: Review) -> str:
    shape = review.checks.get("shape", batch.shape_pvalues)
    cause = "each allows for the tails of the data in its own way"
    if shape is not None and shape[0] < ALPHA:
        cause = "these groups differ in shape, which affects the two in different ways"
    return f"{cause}. Report the p-value as the test, and the interval only for the size"


def _about_features(
    data: Data, batches: Sequence[BatchResult], review: Review
) -> Iterator[str]:
    if fewer := sum(
        len(c.feature_index) for c in batches if len(c.group_index) < len(data.labels)
    ):
        small = np.flatnonzero((data.sizes < data.omit_below).any(axis=0))
        yield (
            f"{fewer:,} of the features were tested without the groups in which they have "
            f"under {data.omit_below} values: {name_groups(data.labels[i] for i in small)}."
        )
    if review.tail_is_too_light:
        remedy = (
            "Trust only p-values far below your threshold, or test the logarithms of "
            "positive data."
        )
        if NullKind.POOLED in batches[0].method.design.allows:
            remedy = (
                "With stat=, calibrate= and n_resamples= left out, small p-values are "
                "confirmed."
            )
        yield (
            "The scores are skewed and the groups unequal or many, so far out the "
            "reference's tail is too light. P-values near 1e-4 can come several times "
            f"too often, and make false discoveries. {remedy}"
        )


def floor_notes(floored: Array, data: Data) -> tuple[str, ...]:
    """It matters when the floor keeps even the features at it from being discoveries."""
    if data.shape and len(floored) and floored.max() * data.count / len(floored) > ALPHA:
        return (floor_note(len(floored), data.count),)
    return ()


def floor_note(floored: int, count: int, harshness: float = 1.0) -> str:
    enough = min(10 ** math.ceil(math.log10(harshness * count / ALPHA)), MAX_RESAMPLES) - 1
    return (
        f"No resample was as extreme as the data for {floored:,} of the features, so their "
        "p-values are at the floor that n_resamples sets, which may hide discoveries. "
        f"Use, say, n_resamples={enough:_}; a Bootstrap or Permutation with early_stop=20 "
        "makes that quick."
    )
