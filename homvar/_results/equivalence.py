"""The result of `homvar.equivalence`."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import attrs

from .._common.text import label, number, p_equals, percent
from .._common.typing import Sizes
from .reporting.intervals import Interval
from .reporting.report import Report, Reported
from .reporting.tables import dropped_line, label_column, one_row


@attrs.frozen(kw_only=True, eq=False, repr=False)
class EquivalenceResult(Reported):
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
    labels: tuple[Hashable, ...]
    sizes: Sizes
    n_missing: int
    seed: int | None
    notes: tuple[str, ...]
    _n_incomplete: int
    _at_floor: bool = False
    _facts: Sequence[tuple[str, str]] = ()

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        names = "first", "second", "ratio", "low", "high", "margin_low", "margin_high"
        own = *label_column(self.labels), self.ratio, *self.interval, *self.margin
        row = {name: [value] for name, value in zip(names, own, strict=True)}
        return row | one_row(self, "pvalue", "equivalent", "alpha", "method", "seed")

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
            ("Answer", f"At alpha = {self.alpha:g}, {verdict}."),
            ("Result", p_equals(self.pvalue, self._at_floor)),
            ("Variance ratio", ratio),
            ("Test", self.method + seed),
            ("Alternative", claim),
            *self._facts,
        ]
        facts += dropped_line(self.n_missing, self._n_incomplete)
        title = "Equivalence of two variances, by two one-sided tests"
        return Report(title, facts, notes=self.notes)
