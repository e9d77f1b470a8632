"""Plain sentences on why a test may mislead here, and what to use instead."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._common.errors import name_groups, warn
from .._common.typing import Array
from .._input import Data
from .._procedure.chunk import ChunkResult
from .._procedure.decision import ALPHA, NOTABLE_SHARE
from .._procedure.plan import Plan
from .._procedure.procedure import MANY_GROUPS, Procedure
from ..calibrators._base import BuiltIn
from ..resampling._tally import Tally
from .report import p_equals

_SUMMARIES = (
    "Sizes and SDs cannot show non-normality, and this p-value rests on the distribution "
    "that it assumes. With heavier tails it is too small. If you can get the values, use "
    "homvar.test."
)


def notes(
    procedure: Procedure, data: Data, chunks: Sequence[ChunkResult]
) -> tuple[str, ...]:
    tested = [chunk for chunk in chunks if chunk.decision.outcomes]
    if not tested:
        return data.notes
    found = [*data.notes, *cautions(tested, over_all=True)]
    if data.is_summary:
        found.append(_SUMMARIES)
    if any(chunk.rescaled for chunk in tested):
        found.append(_extreme_units(procedure))
    found += _about_features(data, tested) if data.shape else _about_one(data, tested[0])
    return tuple(found)


def cautions(chunks: Sequence[ChunkResult], *, over_all: bool = False) -> list[str]:
    """Return the notes on the choice of test, judged by the commonest group sizes.

    The tails are judged by the chunk with those sizes, or `over_all` the features.
    """
    typical = max(chunks, key=lambda chunk: len(chunk.rows))
    plan = typical.plan
    found = [
        *_heavy_tails(plan, chunks if over_all else [typical]),
        *_own_notes(plan),
        *_about_many_groups(plan),
        *_about_subclasses(plan),
        *_about_the_design(chunks),
    ]
    for chunk in chunks:
        for outcome in chunk.decision.outcomes:
            found += outcome.calibration.notes
            if outcome.replaces is not None and not outcome.for_shape:
                found.append(
                    "A smoothed bootstrap was used where too many of the usual resamples "
                    f"had no statistic for the test to reject{_because(chunk)}."
                )
    if typical.depends_on_location:
        found.append(
            "The statistic changes when the groups are centred, so centred resamples do "
            "not give its null distribution. See homvar.check_statistic."
        )
    return list(dict.fromkeys(found))


def warn_of_blocked(chunks: Sequence[ChunkResult], things: str = "") -> None:
    """Warn where undefined resamples alone keep a test from rejecting."""
    chunks = [chunk for chunk in chunks if chunk.decision.most_undefined is not None]
    counts = [np.count_nonzero(chunk.decision.blocked()) for chunk in chunks]
    if any(counts):
        chunk = chunks[int(np.argmax(counts))]
        where = f" for {sum(counts):,} of the {things}" if things else ""
        warn(
            f"The p-value is above 0.05{where} only because the statistic is undefined in "
            f"many resamples, which count as extreme{_because(chunk)}. "
            f"{_remedy(chunk.plan)}"
        )


def _because(chunk: ChunkResult) -> str:
    return (
        f". Resampled groups can be constant because {chunk.cause}" if chunk.cause else ""
    )


def _remedy(plan: Plan) -> str:
    if plan.hypothesis.design.is_paired:
        return "Use stat='levene' with calibrate='asymptotic'."
    if "smoothed" in plan.way:
        return "Use stat='levene'."
    return "Use calibrate=homvar.Bootstrap(smooth=True)."


def _own_notes(plan: Plan) -> list[str]:
    if plan.hypothesis.design.refusal(
        "asymptotic"
    ):  # Its advice is for independent groups.
        return []
    return list(plan.hypothesis.profile.notes_for(plan.sizes, plan.strategy.name) or ())


def _about_many_groups(plan: Plan) -> Iterator[str]:
    if plan.strategy.name != "bootstrap" or sum(n < 10 for n in plan.sizes) < MANY_GROUPS:
        return
    remedy = " Bootstrap(smooth=False) is safer there." if "smoothed" in plan.way else ""
    yield (
        "With hundreds of groups of under 10 values the bootstrap is only approximate. It "
        "seldom rejects on light-tailed data, and can reject too often on very skewed or "
        f"mostly zero data.{remedy}"
    )


def _about_subclasses(plan: Plan) -> Iterator[str]:
    profile, strategy = plan.hypothesis.profile, plan.strategy
    if profile.reference_from and strategy.name in ("asymptotic", "kurtosis", "slrt"):
        yield (
            f"{profile.name} has a formula of its own, but the reference distribution of "
            f"{profile.reference_from}, which may not fit it. homvar.check_statistic tests "
            "that; calibrate='bootstrap' needs no reference."
        )
    if strategy.name and type(strategy.options).calibrate is not BuiltIn.calibrate:
        yield (
            f"{type(strategy.options).__name__}.calibrate was not used, since a built-in "
            "calibrator's subclass only sets its options. Subclass homvar.Calibrator "
            "instead."
        )


def _about_the_design(chunks: Sequence[ChunkResult]) -> Iterator[str]:
    for chunk in chunks:
        design, strategy = chunk.plan.hypothesis.design, chunk.plan.strategy
        if not design.suits_references and strategy.name in ("asymptotic", "kurtosis"):
            yield (
                "The covariates' leverage is high or uneven, so the residuals differ in "
                "spread even if the errors do not, and this p-value is unsafe. Use "
                "calibrate='bootstrap', which refits the model in each resample."
            )
        if design.is_paired and not strategy.name:
            yield (
                f"The data are paired, so this p-value holds only if the null data of "
                f"{type(strategy.options).__name__} keep each subject's values together."
            )
    if most := max(chunk.n_exact for chunk in chunks):
        yield exact_fit_note(most, at_most=len(chunks) > 1)


def exact_fit_note(count: int, *, at_most: bool = False) -> str:
    return (
        "Values dropped because the model fits them exactly, leaving no residual: "
        f"{'up to ' if at_most else ''}{count:,}."
    )


def _heavy_tails(plan: Plan, chunks: Sequence[ChunkResult]) -> Iterator[str]:
    if not (plan.hypothesis.traits.normal_theory and plan.strategy.assumes_normality()):
        return
    known = [c.kurtosis for c in chunks if isinstance(c.kurtosis, np.ndarray)]
    if not known:  # Summaries have none.
        return
    kurtosis, count = _median(known)
    # Beyond what chance gives normal data, and enough to move the level.
    margin = min(max(1.65 * math.sqrt(24 / sum(plan.sizes) / count), 0.5), 1.5)
    if kurtosis > 3 + margin:
        better = (
            "stat='levene'" if plan.hypothesis.design.is_paired else "calibrate='bootstrap'"
        )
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


def _extreme_units(procedure: Procedure) -> str:
    which = "The variances may be beyond float64's range"
    if not procedure.profile.traits.invariant:
        which += ", and a statistic that has units is shown rescaled"
    return f"The values are extremely large or small. {which}; the p-value is unaffected."


def _about_one(data: Data, chunk: ChunkResult) -> Iterator[str]:
    if flat := [data.labels[i] for i in chunk.constant]:
        yield (
            f"The values in {name_groups(flat)} are constant. Check that this is not from "
            "rounding or a detection limit."
        )
    outcome = chunk.decision.outcomes[-1]
    null = outcome.calibration.null
    yield from _about_shapes(chunk, float(null.pvalue[0]))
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
            f"makes the p-value less reliable{_because(chunk)}. {_remedy(outcome.plan)}"
        )


def _about_shapes(chunk: ChunkResult, pvalue: float) -> Iterator[str]:
    if chunk.shape_free is None or chunk.decision.shape_pvalue is None:
        return
    plan, other = chunk.shape_free
    if (other <= ALPHA) != (pvalue <= ALPHA):
        call = "stat='quasi'"
        if plan.hypothesis.profile.name != "quasi":
            call = "stat=homvar.Levene(center='mean', transform='square')"
        yield (
            "The groups differ in shape (shape check, "
            f"{p_equals(chunk.decision.shape_pvalue[0])}), and this test stands for the "
            f"variances only when they do not. {call}, which needs no common shape, gives "
            f"{p_equals(other)}."
        )


def _about_features(data: Data, chunks: Sequence[ChunkResult]) -> Iterator[str]:
    if fewer := sum(len(c.rows) for c in chunks if len(c.members) < len(data.labels)):
        small = np.flatnonzero((data.sizes < data.omit_below).any(axis=0))
        yield (
            f"{fewer:,} of the features were tested without the groups in which they have "
            f"under {data.omit_below} values: {name_groups(data.labels[i] for i in small)}."
        )
    nulls = (o.calibration.null for chunk in chunks for o in chunk.decision.outcomes)
    tallies = [null for null in nulls if isinstance(null, Tally) and not null.exhaustive]
    floored = np.concatenate([[], *(null.pvalue[null.extreme == 0] for null in tallies)])
    # It matters when the floor keeps even these features from being discoveries.
    if len(floored) and floored.max() * data.count / len(floored) > ALPHA:
        enough = 10 ** math.ceil(math.log10(data.count / ALPHA)) - 1
        yield (
            f"No resample was as extreme as the data for {len(floored):,} of the features, "
            "so their p-values are at the floor that n_resamples sets, which may hide "
            f"discoveries. Use, say, n_resamples={enough:_} with early_stop=20."
        )
