"""A chunk: features that are tested as one batch. And what is kept of its test."""

from collections.abc import Sequence

import attrs
import numpy as np

from .._common.typing import Array, Integers, Sizes
from .._input import Batch
from .._input.values import dense, without_missing
from .._samples import Observed, Samples, Store, Summarized, Uneven
from ..calibrators._design import INDEPENDENT, Design
from ..resampling._run import Run
from ..statistics._bonett import MIN_SIZE, BonettSummary
from ..statistics._ratios import unexplained_share
from .decision import ALPHA, Decision, apply, decide, explain, shape_pvalues
from .designs import Adjusted, Refusal
from .plan import Plan
from .procedure import Procedure

#: One data set gets the shape check from this group size on.
SHAPE_SIZE = 20


@attrs.frozen(eq=False)
class Fitted:
    """What the statistic sees of a chunk."""

    store: Store
    design: Design
    #: The commonest sizes, and how many values were dropped for being fitted exactly.
    sizes: Sizes
    n_exact: int
    #: What each feature was divided by, to keep its powers within range.
    units: Array | None


def fit(batch: Batch, procedure: Procedure) -> Fitted:
    sizes, design = batch.sizes, INDEPENDENT
    given: Observed | Uneven | Summarized
    if procedure.from_summaries:
        n = np.array(sizes if batch.uneven_sizes is None else batch.uneven_sizes, float)
        given = Summarized(n, np.concatenate(batch.blocks, axis=1))
    elif batch.uneven_sizes is not None:
        given = Uneven(list(map(dense, batch.blocks)))
    else:
        groups = list(map(without_missing, batch.blocks, sizes))
        if batch.columns is not None:
            scales = procedure.scales(len(sizes))
            design, groups = Adjusted.of(
                groups, batch.columns.covariates, scales, batch.labels
            )
        given = Observed(groups)
        sizes = given.sizes
    units = given.rescale()
    store = given if procedure.ratio == 1 else given.scaled(procedure.scales(2))
    n_exact = sum(batch.sizes) - sum(sizes)
    return Fitted(design.fitted(store), design, sizes, n_exact, units)


@attrs.frozen(eq=False)
class RatioTerms:
    """What the intervals for a ratio of two variances need, by feature."""

    ratio: Array
    n: Array
    peakedness: Array
    #: For paired data: the factor on the variance of the log ratio, and 1 - r^2.
    pairing: Array | float = 1.0
    unexplained: Array | float = 1.0

    @classmethod
    def of(cls, store: Store, design: Design, null_ratio: float) -> "RatioTerms":
        samples, n = Samples(store), store.counts.n
        ratio = samples.variances[:, 0] / samples.variances[:, 1] * null_ratio
        unexplained = unexplained_share(samples) if design.is_paired else 1.0
        dof = design.dof if isinstance(design, Adjusted) else n - 1
        if isinstance(store, Summarized) or (dof.min(axis=-1) + 1 < MIN_SIZE - 0.5).all():
            return cls(ratio, dof + 1, np.full(2, np.nan), 1.0, unexplained)
        summary = BonettSummary.of(samples, paired=design.is_paired)
        peakedness = summary.peakedness * (n / (dof + 1))
        return cls(ratio, dof + 1, peakedness, summary.pairing, unexplained)


@attrs.define(eq=False, kw_only=True)
class ChunkResult:
    """What a result keeps of a chunk: no data, so that it is cheap to send back."""

    rows: Integers
    members: Sequence[int]
    plan: Plan
    decision: Decision
    variances: Array
    kurtosis: Array | float = np.nan
    skewness: Array | float = np.nan
    ratio: RatioTerms | None = None
    n_exact: int = 0
    rescaled: bool = False
    depends_on_location: bool = False
    #: What made some resamples undefined, if that is known.
    cause: str = ""
    #: For one data set: its constant groups, its log contrasts and their errors, and the
    #: classical p-value of the test that needs no common shape.
    constant: Sequence[int] = ()
    contrasts: tuple[Array, Array] | None = None
    shape_free: tuple[Plan, float] | None = None


def examine_chunk(
    procedure: Procedure, chunk: Batch, run: Run, *, alone: bool = False
) -> ChunkResult | Refusal:
    """Test a chunk. One that is `alone` is the only data set, and must give a p-value."""
    procedure = procedure.only(chunk.members)
    try:
        fitted = fit(chunk, procedure)
    except Refusal as refusal:
        return refusal
    store, plan = fitted.store, procedure.plan(fitted.sizes, fitted.design)
    if reason := plan.refusal(chunk.labels, from_summaries=procedure.from_summaries):
        return Refusal(reason)
    decision = decide(procedure, plan, store, run)
    if alone and np.isnan(decision.pvalue[0]):
        raise ValueError(explain(plan, decision, store, chunk.labels))

    comparable = fitted.design.comparable(store)
    variances = comparable.variances
    if procedure.ratio != 1:
        variances = variances * [procedure.ratio, 1]
    if fitted.units is not None:
        variances = variances * fitted.units[:, None] * fitted.units[:, None]
    result = ChunkResult(
        rows=chunk.rows,
        members=chunk.members,
        plan=plan,
        decision=decision,
        variances=variances,
        n_exact=fitted.n_exact,
        rescaled=fitted.units is not None,
    )
    if not procedure.from_summaries:
        result.kurtosis, result.skewness = store.kurtosis, store.skewness
    if len(chunk.members) == 2:
        result.ratio = RatioTerms.of(comparable, plan.hypothesis.design, procedure.ratio)
    if not plan.is_random:
        run.advance(1.0)
    elif not plan.hypothesis.traits.invariant:
        samples = Samples(store)
        value = plan.hypothesis.compute(samples)
        result.depends_on_location = not plan.hypothesis.is_location_free(samples, value)
    if decision.most_undefined is not None:
        result.cause = _cause_of_undefined(
            plan, store.pick(np.array([decision.most_undefined]))
        )
    if alone:
        _look_closer(result, procedure, store)
    return result


def _look_closer(result: ChunkResult, procedure: Procedure, store: Store) -> None:
    """Add what only a single data set is given."""
    plan, decision = result.plan, result.decision
    result.constant = [i for i, s in enumerate(store.sums_of_squares[0].tolist()) if not s]
    if plan.hypothesis.profile.has_contrasts:
        result.contrasts = plan.hypothesis.statistic.log_variance_contrasts(Samples(store))
    if not plan.hypothesis.traits.same_shape or min(plan.sizes) < SHAPE_SIZE:
        return
    if decision.shape_pvalue is None:
        decision.shape_pvalue = shape_pvalues(store, procedure.is_paired)
    other = procedure.shape_free(plan, classical=True)
    worth_it = decision.shape_pvalue[0] < ALPHA and plan.hypothesis.design.suits_references
    if worth_it and (outcome := apply(other, store, Run(0))):
        result.shape_free = other, outcome.calibration.null.pvalue.item()


def _cause_of_undefined(plan: Plan, feature: Store) -> str:
    """Say what lets resampling make one of a feature's groups constant."""
    if (
        plan.strategy.name not in ("bootstrap", "permutation")
        or not plan.hypothesis.traits.invariant
    ):
        return ""
    if any((np.diff(x) == 0).any() for x in feature.sorted):
        return "the data have ties"
    if plan.strategy.name == "bootstrap":
        return "a resample can repeat one value"
    if "medians" in plan.way and any(n % 2 for n in plan.sizes):
        return "subtracting the median leaves a zero in each group of odd size"
    return "the groups are very small"
