"""The notes on where the statistic, the calibrator or the design may mislead."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._common.errors import warn
from .._designs import Fit, NullKind
from .._samples import Samples, Store, Summarized
from ..calibrators._base import BuiltIn
from ..calibrators._method import Method, Reason
from ..statistics._oriented import OrientedStatistic
from .batch_result import BatchResult
from .policy import MANY_GROUPS


def notes_on_batch(result: BatchResult, fit: Fit) -> Iterator[str]:
    """Yield the notes that depend on a batch's own rows and values."""
    method = result.method
    if not method.uses_own_variances:
        yield from fit.fitted.notes(method.null, method.calibrator_name)
    yield from result.estimates.notes
    for outcome in result.outcomes:
        yield from outcome.notes
        if outcome.reason is Reason.UNDEFINED_RESAMPLES:
            yield (
                "A smoothed bootstrap was used where too many of the usual resamples "
                f"had no statistic for the test to reject{cause_of_undefined(result)}."
            )
    if method.is_random and _depends_on_location(method.statistic, fit.store):
        yield (
            "The statistic changes when the groups are centred, so centred resamples do "
            "not give its null distribution. See homvar.check_statistic."
        )


def method_notes(batches: Sequence[BatchResult]) -> list[str]:
    """Return the notes on the commonest group sizes, and then each batch's own, once."""
    method = max(batches, key=lambda batch: len(batch.feature_index)).method
    notes = list(method.statistic.notes_for(method.sizes, method.name) or ())
    notes += [*_about_many_groups(method), *_about_subclasses(method)]
    notes += [note for batch in batches for note in batch.notes]
    if most := max(batch.n_dropped for batch in batches):
        count = f"up to {most:,}" if len(batches) > 1 else f"{most:,}"
        notes.append(method.fitted.dropped_note(count))
    return list(dict.fromkeys(notes))


def cause_of_undefined(batch: BatchResult) -> str:
    """Return a sentence to append on why resamples had no statistic, if that is known."""
    cause = batch.undefined_because
    return f". Resampled groups can be constant because {cause}" if cause else ""


def remedy_for_undefined(method: Method[Any]) -> str:
    if NullKind.POOLED not in method.design.allows:
        return "Use stat='levene' with calibrate='asymptotic'."
    if method.is_smoothed:
        return "Use stat='levene'."
    return "Use calibrate=homvar.Bootstrap(smooth=True)."


def _about_many_groups(method: Method[Any]) -> Iterator[str]:
    is_bootstrap = method.null in (NullKind.POOLED, NullKind.WITHIN_GROUPS)
    if not is_bootstrap or sum(n < 10 for n in method.sizes) < MANY_GROUPS:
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


def _depends_on_location(statistic: OrientedStatistic, store: Store) -> bool:
    if statistic.traits.invariant or isinstance(store, Summarized):
        return False
    samples = Samples(store)
    given, centered = map(statistic.compute, (samples, Samples(iter(samples.residuals()))))
    are_equal = np.isclose(centered, given, rtol=1e-4, atol=1e-9, equal_nan=True)
    return bool(are_equal.mean() <= 0.5)


def warn_of_blocked(batches: Sequence[BatchResult], things: str = "") -> None:
    """Warn where undefined resamples alone keep a test from rejecting.

    `things` says what was tested if there were several, such as "features" or "pairs".
    """
    batches = [batch for batch in batches if batch.undefined_because is not None]
    counts = [np.count_nonzero(batch.blocked()) for batch in batches]
    if any(counts):
        worst = batches[int(np.argmax(counts))]
        where = f" for {sum(counts):,} of the {things}" if things else ""
        warn(
            f"The p-value is above 0.05{where} only because the statistic is undefined in "
            f"many resamples, which count as extreme{cause_of_undefined(worst)}. "
            f"{remedy_for_undefined(worst.method)}"
        )
