"""Independent groups that are known only by their sizes and standard deviations."""

from collections.abc import Iterator

import numpy as np

from .._common.typing import Sizes
from .._input import Batch
from .._samples import Store, Summarized
from ..statistics._names import STATISTICS
from ..statistics._oriented import OrientedStatistic
from .base import Design, Estimates, Fit, FittedDesign, NullKind, needs_values
from .intervals import RatioInterval


class Summaries(Design):
    allows = frozenset(NullKind) - {NullKind.KURTOSIS_ADJUSTED, NullKind.PERMUTED}
    allows -= {NullKind.POOLED, NullKind.WITHIN_GROUPS}
    why_not_others = "it needs the values themselves, not only sizes and SDs"
    sees_raw_values = True

    def fit(self, batch: Batch, ratio: float) -> Fit:
        sizes = batch.sizes if batch.uneven_sizes is None else batch.uneven_sizes
        n = np.array(sizes, float)
        given = Summarized(n, np.concatenate(batch.blocks, axis=1))
        return Fit.of(given, self.before_fit(), batch, ratio)

    def before_fit(self) -> FittedDesign:
        return FittedSummaries(self)


class FittedSummaries(FittedDesign):
    def refusal(self, statistic: OrientedStatistic, sizes: Sizes) -> str | None:
        if not needs_values(statistic, sizes):
            return None
        others = (OrientedStatistic.of(kind()) for kind in STATISTICS.values())
        usable = (s for s in others if not s.count_refusal(len(sizes)))
        names = ", ".join(repr(s.name) for s in usable if not needs_values(s, sizes))
        return (
            f"{statistic.name!r} needs the values themselves. These need only sizes and "
            f"SDs: {names}."
        )

    def moments(self, store: Store) -> tuple[float, float]:
        return np.nan, np.nan

    def interval(self, fit: Fit, estimates: Estimates, is_normal: bool) -> RatioInterval:
        return super().interval(fit, estimates, is_normal=True)

    def notes(self, null: NullKind, calibrator: str) -> Iterator[str]:
        yield (
            "Sizes and SDs cannot show non-normality, and this p-value rests on the "
            "distribution that it assumes. With heavier tails it is too small. If you "
            "can get the values, use homvar.test."
        )
