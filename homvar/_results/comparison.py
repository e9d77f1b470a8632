"""The result of `homvar.compare`."""

from typing import Any

import attrs
import numpy as np

from .._common.text import RELATIONS, label, probability
from .._common.typing import Alternative
from .base import GroupsResult
from .reporting.lines import residuals_line
from .reporting.report import Report
from .reporting.tables import Column, as_rows


@attrs.frozen
class ComparedTest:
    """One test's result on the data, and its simulated rates of false positives.

    Attributes
    ----------
    name, method : str
        The test, in short and in full.
    statistic, pvalue : float
        On the data; NaN, with a note, if the test is undefined for them.
    normal, heavy_tailed, skewed : float
        Its rate of false positives at these sizes on normal, Laplace and exponential data.
    """

    name: str
    method: str
    statistic: float
    pvalue: float
    normal: float
    heavy_tailed: float
    skewed: float


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ComparisonResult(GroupsResult):
    """Several tests of the same data.

    Attributes
    ----------
    tests : tuple of ComparedTest
        Each test's p-value, and its rates of false positives.
    kurtosis, skewness : float
        Of the pooled residuals, to tell which kind the data resemble.
    labels, sizes, alternative, alpha, n_simulations, n_missing, seed, notes
        What was compared. Pass `seed` as `rng` to repeat it.

    See Also
    --------
    compare : Where this result comes from.
    """

    tests: tuple[ComparedTest, ...]
    kurtosis: float
    skewness: float
    alternative: Alternative
    alpha: float
    n_simulations: int
    seed: int

    def _columns(self) -> list[Column]:
        def each(field: str) -> list[Any]:
            return [getattr(test, field) for test in self.tests]

        def marked(rate: float) -> str:
            if np.isnan(rate):
                return "-"
            return f"{'! ' if rate > 1.5 * self.alpha else ''}{rate:.3f}"

        return [
            Column("name", each("name"), "test", write=str),
            Column("method", each("method")),
            Column("statistic", each("statistic")),
            Column("pvalue", each("pvalue"), "p-value", write=probability),
            Column("normal", each("normal"), "normal", write=marked),
            Column("heavy_tailed", each("heavy_tailed"), "heavy-tailed", write=marked),
            Column("skewed", each("skewed"), "skewed", write=marked),
        ]

    def __repr__(self) -> str:
        return f"ComparisonResult(tests={len(self.tests)}, groups={len(self.sizes)})"

    def _report(self) -> Report:
        sizes = ", ".join(map(str, self.sizes[:20]))
        if len(self.sizes) > 20:
            sizes += ", ..."
        rates = (
            f"how often each test rejects a true null at alpha = {self.alpha:g}, in "
            f"{self.n_simulations:,} normal, Laplace and exponential data sets of these "
            f"sizes (seed {self.seed}); ! marks a rate over {1.5 * self.alpha:g}"
        )
        facts = [("Sizes", sizes), residuals_line(self.kurtosis, self.skewness)]
        facts += [*self._dropped_line(), *self._facts, ("Rates", rates)]
        if self.alternative != "two-sided":
            first, second = (f"group {label(name)}" for name in self.labels)
            claim = f"{first} {RELATIONS[self.alternative]} that of {second}"
            facts.insert(0, ("Alternative", f"the variance of {claim}"))
        table = as_rows(self._columns())
        return Report("Tests of equal variances, side by side", facts, table, self.notes)
