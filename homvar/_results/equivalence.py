"""The result of `homvar.equivalence`."""

import math

import attrs

from .._common.notes import Heading
from .._common.text import label, number, p_equals, percent
from .base import GroupsResult
from .reporting.report import Report
from .reporting.tables import Column, Interval, label_column


@attrs.frozen(kw_only=True, eq=False, repr=False)
class EquivalenceResult(GroupsResult):
    """Evidence that a ratio of two variances lies within a margin.

    Attributes
    ----------
    pvalue : float
        The larger of `pvalues`. A small one is evidence of equivalence.
    pvalues : tuple
        For the ratio being above the lower margin, and below the upper one.
    equivalent : bool
        Whether `pvalue` is at most `alpha`.
    ratio : float
        The first group's variance over the second's.
    interval : tuple
        The 1 - 2 alpha interval for the ratio.
    margin, alpha, method, interval_method, seed
        What was asked, and how it was found.
    labels, sizes, n_missing, notes
        The two groups, the values dropped, and where the test may mislead.

    See Also
    --------
    equivalence : Where this result comes from.
    """

    pvalue: float
    pvalues: tuple[float, float]
    equivalent: bool
    ratio: float
    interval: Interval
    margin: Interval
    alpha: float
    method: str
    interval_method: str
    seed: int | None
    #: Whether no resample was as extreme as the data, so that `pvalue` is only a bound.
    _at_floor: bool

    def _columns(self) -> list[Column]:
        first, second = label_column(self.labels)
        row = {"first": first, "second": second, "ratio": self.ratio}
        row |= {"low": self.interval.low, "high": self.interval.high}
        row |= {"margin_low": self.margin.low, "margin_high": self.margin.high}
        for name in ("pvalue", "equivalent", "alpha", "method", "seed"):
            row[name] = getattr(self, name)
        return [Column(name, [value]) for name, value in row.items()]

    def __repr__(self) -> str:
        return f"EquivalenceResult(pvalue={self.pvalue:.6g}, ratio={self.ratio:.6g})"

    def _report(self) -> Report:
        first, second = map(label, self.labels)
        within = f"between {number(self.margin.low)} and {number(self.margin.high)}"
        ratio = number(self.ratio)
        if not math.isnan(self.interval.low):
            level, limits = percent(1 - 2 * self.alpha), map(number, self.interval)
            ratio += f", {level} interval {' to '.join(limits)} ({self.interval_method})"
        verdict = f"the ratio is shown to lie {within}"
        if not self.equivalent:
            verdict = "equivalence is not shown, which is not evidence of a difference"
        seed = "" if self.seed is None else f" (seed {self.seed})"
        claim = f"the variance of group {first} over that of group {second} lies {within}"
        facts = [
            (Heading.ANSWER, f"At alpha = {self.alpha:g}, {verdict}."),
            ("Result", p_equals(self.pvalue, self._at_floor)),
            ("Variance ratio", ratio),
            ("Test", self.method + seed),
            ("Alternative", claim),
            *self._facts,
            *self._dropped_line(),
        ]
        title = "Equivalence of two variances, by two one-sided tests"
        return Report(title, facts, notes=self.notes)
