"""What the designs share that differ in the error term of a statistic on scores."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

from .._common.errors import label
from .._common.typing import Array, Labels
from .._input import Batch
from .._samples import Samples, Store
from ..statistics._names import SCORED
from ..statistics._oriented import OrientedStatistic
from ..statistics._quasi import ShapeScores
from .adjusted import Adjusted
from .base import Design, Estimates, Fit, NullKind, Refusal, Scores, null_scales
from .checks import SQUARES, Check, shape_check
from .error_term import FIRST_LESS_SECOND, Contrast, ErrorTerm
from .independent import Independent
from .intervals import LogRatio


class ScoredDesign(Design, ABC):
    allows = frozenset({NullKind.REFERENCE})
    needs_scores = True
    #: The keyword that asks for it.
    keyword: ClassVar[str]

    #: These are set by the fit: the design that removes the means, and the error term.
    means: Design
    error: ErrorTerm

    def fit(self, batch: Batch, ratio: float) -> Fit:
        has_model = self.structure.covariates or self.structure.within
        inner = (Adjusted if has_model else Independent)(self.structure).fit(batch, ratio)
        design = copy.copy(self)
        design.means, design.given = inner.design, inner.design.given
        design.in_words = inner.design.in_words if self.structure.covariates else ""
        if isinstance(inner.design, Adjusted):
            batch = attrs.evolve(batch, sizes=inner.sizes, columns=inner.design.columns)
        return attrs.evolve(
            inner, store=design.settle(batch, inner.store), design=design, inner=inner
        )

    @abstractmethod
    def settle(self, rows: Batch, residuals: Store) -> Store:
        """Set the error term for the rows that are left, and return what to score."""

    def levelled(self, residuals: Store) -> Store:
        """Correct residuals for a leverage that would itself make the groups differ."""
        return (
            residuals if self.means.suits_references else self.means.exchangeable(residuals)
        )

    def form(self, statistic: OrientedStatistic, trend: Scores) -> OrientedStatistic:
        if statistic.scored is None:
            raise Refusal(
                f"{self.keyword} needs a score for each value, and {statistic.name!r} has "
                f"none. Leave out stat=, or use one that has: {SCORED}."
            )
        contrast = None if trend is None else self.error.slope(np.array(trend))
        purpose = (
            f"for {self.data_in_words}"
            if trend is None
            else f"for a trend in {self.data_in_words}"
        )
        return statistic.replaced_by(
            Contrast(statistic.scored, self.error, contrast), purpose
        )

    def shape_check(self, trend: Scores) -> Check:
        return shape_check(Contrast(ShapeScores(), self.error), SQUARES)

    def estimates(self, fit: Fit, is_normal: bool, *, closely: bool) -> Estimates:
        assert fit.inner is not None
        inner = self.means.estimates(fit.inner, is_normal=True, closely=closely)
        interval = self.interval(fit, is_normal) if len(fit.sizes) == 2 else None
        if inner.reml is None:
            return Estimates(self.variances(fit, inner.variances), interval, inner.notes)
        # The residuals hide part of the difference, and REML says how much.
        plain = (
            self.means.comparable(fit.inner.store).variances
            / null_scales(fit.ratio, len(fit.sizes)) ** 2
        )
        hidden = inner.variances / plain
        if interval is not None:
            assert isinstance(inner.interval, LogRatio)
            ratio = interval.ratio * hidden[:, 0] / hidden[:, 1]
            interval = attrs.evolve(
                interval, ratio=ratio, error=np.fmax(interval.error, inner.interval.error)
            )
        return Estimates(self.variances(fit, plain) * hidden, interval, inner.notes)

    def variances(self, fit: Fit, unadjusted: Array) -> Array:
        return unadjusted

    def interval(self, fit: Fit, is_normal: bool) -> LogRatio:
        distances = Samples(fit.store).distances()
        means = distances.means
        variance = self.error.variance(distances.map(np.divide, means), FIRST_LESS_SECOND)
        return LogRatio(
            (means[:, 0] / means[:, 1]) ** 2 * fit.ratio,
            2 * np.sqrt(variance),
            self.error.dof(FIRST_LESS_SECOND),
            name=(
                f"squared ratio of mean distances from the median, for {self.data_in_words}"
            ),
        )

    def notes(self, null: NullKind, calibrator: str) -> Iterator[str]:
        if (
            self.structure.covariates
            and isinstance(means := self.means, Adjusted)
            and np.ptp(means.dof / means.layout.dof) > 0.15
        ):
            yield (
                "The covariates take far more of some groups' degrees of freedom than of "
                "others'. That changes the shape of their residuals, so on skewed data "
                "the test can reject a true null two or three times too often. Use fewer "
                "covariates, or fewer levels."
            )

    def notes_on(self, fit: Fit) -> Iterator[str]:
        return self.means.notes_on(fit)

    def facts(self, store: Store, labels: Labels) -> Iterator[tuple[str, str]]:
        if self.structure.covariates:
            yield from self.means.facts(store, labels)


def by_group(counts: Any, labels: Labels) -> str:
    """List a whole number for each group, or their range for many groups."""
    if len(labels) > 10:
        return f"{min(counts):,.0f} to {max(counts):,.0f} in each"
    return ", ".join(f"{n:,.0f} in {label(g)}" for n, g in zip(counts, labels, strict=True))
