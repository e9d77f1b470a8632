"""Applying a plan to a batch of features, and changing it where the data call for it."""

from collections.abc import Sequence

import attrs
import numpy as np

from .._common.errors import name_groups
from .._common.typing import Array, Integers, Labels, Mask
from .._samples import Samples, Store
from ..calibrators._calibration import Calibration
from ..resampling._run import Run
from ..resampling._tally import Tally
from ..statistics._quasi import ShapeCheck
from .plan import Plan
from .procedure import LARGE_GROUP, Procedure

ALPHA = 0.05
#: The guard changes the test only if one of the two p-values is under this.
_IN_DOUBT = 0.1
#: Fewer undefined resamples than this share are not worth a remark.
NOTABLE_SHARE = 0.01


@attrs.frozen(eq=False)
class Outcome:
    """One plan's results, for those features of a batch on which it is defined."""

    plan: Plan
    places: Integers
    value: Array
    calibration: Calibration
    #: The plan that this one replaces, and whether for the groups' shapes or its resamples.
    replaces: Plan | None = None
    for_shape: bool = False

    def undefined_share(self) -> Array:
        """Return the part of each p-value that is owed to undefined resamples."""
        null = self.calibration.null
        if not isinstance(null, Tally) or null.dropped_undefined:
            return np.zeros(len(self.places))
        # Half of the infinite roots fall in the tail that does not count.
        counted = null.n_degenerate / (2 if self.plan.hypothesis.signed else 1)
        sides = 2 if null.tail == "both" else 1
        return np.asarray(sides * np.minimum(counted, null.extreme) / null.n_resamples)

    def blocked(self) -> Mask:
        """Tell where undefined resamples alone keep the p-value above 5%."""
        share, pvalue = self.undefined_share(), self.calibration.null.pvalue
        without = (pvalue - share) / (1 - np.minimum(share, 0.99))
        return np.asarray((share > NOTABLE_SHARE) & (pvalue > ALPHA) & (without <= ALPHA))


@attrs.define(eq=False)
class Decision:
    """The outcomes for a batch. Where two have a feature, the later one counts."""

    count: int
    outcomes: list[Outcome]
    shape_pvalue: Array | None = None
    #: The feature whose first outcome had the most undefined resamples, if they are
    #: notable.
    most_undefined: int | None = None

    @property
    def pvalue(self) -> Array:
        if self.outcomes and len(self.outcomes[-1].places) == self.count:
            return self.outcomes[-1].calibration.null.pvalue
        pvalue = np.full(self.count, np.nan)
        for outcome in self.outcomes:
            pvalue[outcome.places] = outcome.calibration.null.pvalue
        return pvalue

    def blocked(self) -> Mask:
        blocked = np.zeros(self.count, dtype=bool)
        for outcome in self.outcomes:
            blocked[outcome.places] = outcome.blocked()
        return blocked

    def add(
        self, outcome: Outcome | None, replaces: Plan, *, for_shape: bool = False
    ) -> None:
        if outcome is not None:
            kept = (o for o in self.outcomes if not np.isin(o.places, outcome.places).all())
            self.outcomes = [
                *kept,
                attrs.evolve(outcome, replaces=replaces, for_shape=for_shape),
            ]


def apply(
    plan: Plan, store: Store, run: Run, among: Integers | None = None
) -> Outcome | None:
    """Test the features of a batch, or some of them. None means that none is defined."""
    places = np.arange(store.shape[0]) if among is None else among
    samples = Samples(store if len(places) == store.shape[0] else store.pick(places))
    hypothesis, traits = plan.hypothesis, plan.hypothesis.traits
    value, varies = hypothesis.compute(samples), samples.sums_of_squares > 0
    defined = np.isfinite(value)
    if not varies.all():
        defined &= varies.all(axis=-1) if traits.needs_spread else varies.any(axis=-1)
    if traits.ratio:
        defined &= value > 0
    elif hypothesis.signed:
        defined &= value >= 0
    if not defined.all():
        if not defined.any():
            return None
        places, value = places[defined], value[defined]
        samples = Samples(store.pick(places))
    return Outcome(
        plan, places, value, plan.strategy.calibration(hypothesis, samples, value, run)
    )


def decide(procedure: Procedure, plan: Plan, store: Store, run: Run) -> Decision:
    """Test a batch, and let what the caller left open suit each feature."""
    first = apply(plan, store, run)
    decision = Decision(store.shape[0], [] if first is None else [first])
    if first is None:
        return decision
    if plan.is_random and (share := first.undefined_share()).max() > NOTABLE_SHARE:
        decision.most_undefined = int(first.places[share.argmax()])
        hampered = first.places[(share > ALPHA) | first.blocked()]
        if len(hampered) and (smoothed := procedure.smoothed(plan)):
            decision.add(apply(smoothed, store, run.part(0), hampered), plan)
    if procedure.is_default and (large := store.counts.n.min(axis=-1) >= LARGE_GROUP).any():
        _guard(decision, procedure, plan, store, large, run.part(0))
    return decision


def shape_pvalues(store: Store, paired: bool) -> Array:
    check = ShapeCheck(paired)
    return np.asarray(check.reference(store.sizes).sf(check.compute(Samples(store))))


def _guard(
    decision: Decision,
    procedure: Procedure,
    plan: Plan,
    store: Store,
    large: Mask,
    run: Run,
) -> None:
    """Change to a test of the variances themselves where the groups differ in shape."""
    shape = np.where(large, shape_pvalues(store, procedure.is_paired), np.nan)
    decision.shape_pvalue, other = shape, procedure.shape_free(plan)
    if not len(differ := np.flatnonzero(shape < ALPHA)):
        return
    if (outcome := apply(other, store, run, differ)) is None:
        return
    least = np.minimum(decision.pvalue[outcome.places], outcome.calibration.null.pvalue)
    if (matters := least < _IN_DOUBT).any():
        if not matters.all():
            outcome = apply(other, store, run, outcome.places[matters])
        decision.add(outcome, plan, for_shape=True)


def all_constant(labels: Labels, adjusted: bool = False) -> str:
    return (
        f"Every group is constant{' given the covariates' if adjusted else ''}, to within "
        f"rounding error ({name_groups(labels)}), so there are no variances to compare."
    )


def constant_groups(labels: Labels, variances: Sequence[float] | Array) -> Labels:
    return [g for g, variance in zip(labels, variances, strict=True) if variance == 0]


def explain(plan: Plan, decision: Decision, store: Store, labels: Labels) -> str:
    """Say why one data set has no p-value."""
    if decision.outcomes:
        return decision.outcomes[-1].plan.strategy.why_no_pvalue()
    hypothesis, samples = plan.hypothesis, Samples(store)
    flat, design = constant_groups(labels, samples.variances[0]), hypothesis.design
    if len(flat) == len(labels):
        return all_constant(labels, not (design.is_independent or design.is_paired))
    if flat and hypothesis.traits.needs_spread:
        return (
            f"{hypothesis.profile.name!r} needs every group to vary, and the values in "
            f"{name_groups(flat)} are constant, to within rounding error. homvar.test with "
            "stat='levene' works with a constant group."
        )
    if reason := hypothesis.profile.explain_undefined(samples, labels):
        return str(reason)
    name = f"{type(hypothesis.statistic).__name__}.compute"
    value = float(hypothesis.compute(samples)[0])
    if np.isfinite(value) and hypothesis.traits.ratio:
        return (
            f"A ratio must be positive, and {name} returned {value:g}. Use stat='levene'."
        )
    if np.isfinite(value):
        return (
            f"A one-sided test takes the signed root of the statistic, and {name} returned "
            f"{value:g}. Make it non-negative, or use alternative='two-sided'."
        )
    cause = f" The values in {name_groups(flat)} are constant." if flat else ""
    return (
        f"{name} returned {'NaN' if np.isnan(value) else value} for the observed data, and "
        f"a test needs a finite value.{cause} stat='levene' is defined for most data."
    )
