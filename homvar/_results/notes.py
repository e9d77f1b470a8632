"""Plain sentences on why a test may mislead here, and what to use instead."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._common.errors import name_groups, warn
from .._common.options import MAX_RESAMPLES
from .._common.typing import Array
from .._designs import NullKind
from .._input import Data
from .._procedure.batch_result import BatchResult
from .._procedure.checking import Finding, Survey
from .._procedure.defaults import MANY_GROUPS
from .._procedure.request import Request
from ..calibrators._base import BuiltIn
from ..calibrators._method import ALPHA, NOTABLE_SHARE, Method, Reason
from ..resampling._tally import Tally
from .report import DISAGREEMENT, p_equals


def notes(
    request: Request, data: Data, batches: Sequence[BatchResult], survey: Survey
) -> tuple[str, ...]:
    tested = [batch for batch in batches if batch.outcomes]
    if not tested:
        return data.notes
    found = [*data.notes, *cautions(tested, over_all=True)]
    found += survey_notes(survey)
    if any(batch.rescaled for batch in tested):
        found.append(_extreme_units(request))
    found += (
        _about_features(data, tested, survey)
        if data.shape
        else _about_one(request, data, tested[0], survey)
    )
    return tuple(found)


def cautions(batches: Sequence[BatchResult], *, over_all: bool = False) -> list[str]:
    """Return the notes on the choice of test, judged by the commonest group sizes.

    The tails are judged by the batch with those sizes, or `over_all` the features.
    """
    typical = max(batches, key=lambda batch: len(batch.feature_index))
    method = typical.method
    found = [
        *_heavy_tails(method, batches if over_all else [typical]),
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
        yield from batch.method.design.notes(
            batch.method.null, batch.method.calibrator_name
        )
        yield from batch.notes
    if most := max(batch.n_dropped for batch in batches):
        count = f"up to {most:,}" if len(batches) > 1 else f"{most:,}"
        yield batches[0].method.design.dropped_note(count)


def _heavy_tails(method: Method[Any], batches: Sequence[BatchResult]) -> Iterator[str]:
    if not (method.statistic.traits.normal_theory and method.assumes_normality):
        return
    known = [c.kurtosis for c in batches if isinstance(c.kurtosis, np.ndarray)]
    if not known:  # Summaries have none.
        return
    kurtosis, count = _median(known)
    # Beyond what chance gives normal data, and enough to move the level.
    margin = min(max(1.65 * math.sqrt(24 / sum(method.sizes) / count), 0.5), 1.5)
    if kurtosis > 3 + margin:
        can_pool = NullKind.POOLED in method.design.allows
        better = "calibrate='bootstrap'" if can_pool else "stat='levene'"
        yield (
            f"The pooled kurtosis is {kurtosis:.2f} (normal data: 3), from heavy tails or "
            "from very unequal variances. This p-value assumes normal data, and with heavy "
            f"tails it is too small. Use {better}."
        )


def _median(parts: Sequence[Array]) -> tuple[float, int]:
    """Return the median of a few thousand of the finite values, and how many it took."""
    if len(parts) == len(parts[0]) == 1:
        return parts[0].item(), 1
    values = np.concatenate([x[:: 1 + len(x) * len(parts) // 4096] for x in parts])
    values = values[np.isfinite(values)]
    return (float(np.median(values)), len(values)) if len(values) else (math.nan, 1)


def _extreme_units(request: Request) -> str:
    which = "The variances may be beyond float64's range"
    if not request.statistic.traits.invariant:
        which += ", and a statistic that has units is shown rescaled"
    return f"The values are extremely large or small. {which}; the p-value is unaffected."


def _about_one(
    request: Request, data: Data, batch: BatchResult, survey: Survey
) -> Iterator[str]:
    if flat := [data.labels[i] for i in batch.constant]:
        yield (
            f"The values in {name_groups(flat)} are constant. Check that this is not from "
            "rounding or a detection limit."
        )
    outcome = batch.outcomes[-1]
    null = outcome.null
    covered = batch.interval and batch.interval.covers(request.ratio, request.side)
    if covered == (null.pvalue[0] <= ALPHA):
        yield DISAGREEMENT.format(_why_they_differ(survey))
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


def survey_notes(survey: Survey, function: str = "") -> list[str]:
    """`function` names the one that gave the other tests' p-values, if not the caller's."""
    return [*survey.notes, *(_finding(finding, function) for finding in survey.findings)]


def _finding(finding: Finding, function: str) -> str:
    check, pvalue, failed, checked, other, left_out = finding
    evidence = p_equals(pvalue)
    if checked > 1:
        evidence = (
            f"failed by {failed / checked:.0%} of the {checked} features that were checked"
        )
    call = f"{function} with {check.keyword}" if function else check.keyword
    remedy = f"{call} {check.relief}"
    if not np.isnan(other):
        without = f" (without {left_out})" if left_out else ""
        remedy = f"{call}{without}, which {check.relief}, gives {p_equals(other)}"
    return (
        f"{check.finding} ({check.name} check, {evidence}), and {check.reliance}. "
        f"{remedy}.{check.afterword}"
    )


def _why_they_differ(survey: Survey) -> str:
    if "shape" in survey.checks and survey.checks["shape"][0] < ALPHA:
        return (
            "the interval assumes that the groups share a kurtosis, most tests that they "
            "share a shape, and these groups differ in shape"
        )
    return (
        "each allows for the tails of the data in its own way. Decide by the test that you "
        "chose beforehand, and read the interval for size"
    )


def _about_features(
    data: Data, batches: Sequence[BatchResult], survey: Survey
) -> Iterator[str]:
    if fewer := sum(
        len(c.feature_index) for c in batches if len(c.group_index) < len(data.labels)
    ):
        small = np.flatnonzero((data.sizes < data.omit_below).any(axis=0))
        yield (
            f"{fewer:,} of the features were tested without the groups in which they have "
            f"under {data.omit_below} values: {name_groups(data.labels[i] for i in small)}."
        )
    if survey.tail_is_doubtful:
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
