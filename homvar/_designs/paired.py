"""Paired data: every subject has a value in each group."""

from collections.abc import Iterator

import attrs

from .._common.typing import Center, Sizes
from .._samples import Samples, Store
from ..resampling._engine import NullSource
from ..resampling._subjects import WithinSubjects, count_shuffles
from ..statistics._bonett import BonettSummary
from ..statistics._oriented import OrientedStatistic, missing_hook
from ..statistics._quasi import ShapeCheck
from ..statistics._ratios import PitmanMorgan, unexplained_share
from .base import Design, Fit, NullKind, Scores
from .checks import SQUARES, Check, shape_check
from .intervals import PairedNormalRatio, RatioInterval, RobustRatio, variance_ratio
from .order import ORDER, for_subjects

_ORDER = attrs.evolve(
    ORDER,
    pvalues=for_subjects,
    finding="Neighbouring subjects are alike",
    afterword=(
        " If the subjects come in clusters, pass those as cluster=, in place of the "
        "pairing."
    ),
)


class Paired(Design):
    allows = frozenset(
        {NullKind.REFERENCE, NullKind.EXACT, NullKind.PERMUTED, NullKind.USERS_OWN}
    )
    objection = "it would treat paired values as independent"
    data_in_words = "paired data"

    def form(self, statistic: OrientedStatistic, trend: Scores) -> OrientedStatistic:
        statistic = super().form(statistic, trend)
        if (paired := statistic.paired_statistic()) is not None:
            return statistic.replaced_by(paired, "for paired data")
        # Its reference and its advice are for independent groups.
        return attrs.evolve(statistic, reference=missing_hook, notes_for=missing_hook)

    def objection_to(self, null: NullKind, statistic: OrientedStatistic) -> str | None:
        if (
            null in (NullKind.REFERENCE, NullKind.EXACT)
            and statistic.reference is missing_hook
        ):
            return "its reference distribution is for independent groups, not paired ones"
        return super().objection_to(null, statistic)

    def count_permutations(self, sizes: Sizes) -> tuple[float, str]:
        return count_shuffles(sizes), "permutations within subjects"

    def permutations(
        self, store: Store, center: Center | None, complete: bool
    ) -> NullSource:
        return WithinSubjects.of(store, center, complete)

    def shape_check(self, trend: Scores) -> Check:
        return shape_check(ShapeCheck(paired=True), SQUARES)

    def checks(self) -> Iterator[Check]:
        yield _ORDER

    def is_variance_ratio(self, statistic: OrientedStatistic, sizes: Sizes) -> bool:
        return isinstance(statistic.statistic, PitmanMorgan)

    def interval(self, fit: Fit, is_normal: bool) -> RatioInterval:
        samples = Samples(fit.store)
        ratio = variance_ratio(fit.store, fit.ratio)
        if is_normal:
            return PairedNormalRatio(ratio, samples.n, unexplained_share(samples))
        summary = BonettSummary.of(samples, paired=True)
        return RobustRatio(
            ratio,
            samples.n,
            summary.peakedness,
            summary.pairing,
            name="robust interval for pairs",
        )

    def notes(self, null: NullKind, calibrator: str) -> Iterator[str]:
        if null is NullKind.USERS_OWN:
            yield (
                f"The data are paired, so this p-value holds only if the null data of "
                f"{calibrator} keep each subject's values together."
            )
