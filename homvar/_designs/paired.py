"""Paired data: every subject has a value in each group."""

from collections.abc import Iterator

import attrs

from .._common.typing import Center, Sizes
from .._samples import Samples, Store
from ..resampling._engine import NullSource
from ..resampling._subjects import WithinSubjects, count_shuffles
from ..statistics import Statistic
from ..statistics._bonett import BonettSummary
from ..statistics._oriented import OrientedStatistic, missing_hook
from ..statistics._quasi import ShapeCheck
from ..statistics._ratios import PitmanMorgan, unexplained_share
from .base import Design, Estimates, Fit, FittedDesign, NullKind, TrendLevels
from .intervals import PairedNormalRatio, RatioInterval, RobustRatio, variance_ratio


class Paired(Design):
    allows = frozenset(
        {NullKind.REFERENCE, NullKind.EXACT, NullKind.PERMUTED, NullKind.USERS_OWN}
    )
    why_not_others = "it would treat paired values as independent"
    data_in_words = "paired data"

    def before_fit(self) -> FittedDesign:
        return FittedPairs(self)

    def refusal_of(self, null: NullKind, statistic: OrientedStatistic) -> str | None:
        is_classical = null in (NullKind.REFERENCE, NullKind.EXACT)
        if is_classical and statistic.reference is missing_hook:
            return "its reference distribution is for independent groups, not paired ones"
        return super().refusal_of(null, statistic)

    def count_permutations(self, sizes: Sizes) -> tuple[float, str]:
        return count_shuffles(sizes), "permutations within subjects"

    def is_variance_ratio(self, statistic: OrientedStatistic, sizes: Sizes) -> bool:
        return isinstance(statistic.statistic, PitmanMorgan)


class FittedPairs(FittedDesign):
    estimates_covariance = True

    def adapt(self, statistic: OrientedStatistic, trend: TrendLevels) -> OrientedStatistic:
        statistic = super().adapt(statistic, trend)
        if (paired := statistic.paired_statistic()) is not None:
            return statistic.replaced_by(paired, "for paired data")
        # The statistic's reference and its advice are for independent groups.
        return attrs.evolve(statistic, reference=missing_hook, notes_for=missing_hook)

    def shape_statistic(self) -> Statistic:
        return ShapeCheck(paired=True)

    def permutations(self, store: Store, center: Center | None, listed: bool) -> NullSource:
        return WithinSubjects.of(store, center, listed)

    def interval(self, fit: Fit, estimates: Estimates, is_normal: bool) -> RatioInterval:
        samples = Samples(fit.store)
        ratio = variance_ratio(fit.store, fit.ratio)
        if is_normal:
            return PairedNormalRatio(ratio, samples.n, unexplained_share(samples))
        summary = BonettSummary.of(samples, paired=True)
        peakedness, name = summary.peakedness, "robust interval for pairs"
        return RobustRatio(ratio, samples.n, peakedness, summary.pairing, name=name)

    def counted_units(self, sizes: Sizes) -> Iterator[tuple[str, str]]:
        yield "Subjects", f"{sizes[0]:,}, each in every group"

    def notes(self, null: NullKind, calibrator: str) -> Iterator[str]:
        if null is NullKind.USERS_OWN:
            yield (
                f"The data are paired, so this p-value holds only if the null data of "
                f"{calibrator} keep each subject's values together."
            )
