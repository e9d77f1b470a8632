"""The result of `homvar.compare`."""

from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from .._common.text import RELATIONS, label, probability
from .._common.typing import Alternative, Sizes
from .reporting.report import Report, Reported
from .reporting.tables import dropped_line, residuals_line

PARENTS = {"normal": "normal", "heavy_tailed": "laplace", "skewed": "exponential"}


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
class ComparisonResult(Reported):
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
    labels: tuple[Hashable, ...]
    sizes: Sizes
    alternative: Alternative
    alpha: float
    n_simulations: int
    n_missing: int
    seed: int
    notes: tuple[str, ...]
    _facts: Sequence[tuple[str, str]] = ()

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each test, for pandas or polars."""
        names = [field.name for field in attrs.fields(ComparedTest)]
        return {name: [getattr(test, name) for test in self.tests] for name in names}

    def __repr__(self) -> str:
        return f"ComparisonResult(tests={len(self.tests)}, groups={len(self.sizes)})"

    def _report(self) -> Report:
        def marked(rate: float) -> str:
            if np.isnan(rate):
                return "-"
            return f"{'! ' if rate > 1.5 * self.alpha else ''}{rate:.3f}"

        table = [["test", "p-value", "normal", "heavy-tailed", "skewed"]]
        for test in self.tests:
            pvalue = probability(test.pvalue)
            marks = (marked(getattr(test, kind)) for kind in PARENTS)
            table.append([test.name, pvalue, *marks])
        sizes = ", ".join(map(str, self.sizes[:20]))
        if len(self.sizes) > 20:
            sizes += ", ..."
        rates = (
            f"how often each test rejects a true null at alpha = {self.alpha:g}, in "
            f"{self.n_simulations:,} normal, Laplace and exponential data sets of these "
            f"sizes (seed {self.seed}); ! marks a rate over {1.5 * self.alpha:g}"
        )
        facts = [("Sizes", sizes), residuals_line(self.kurtosis, self.skewness)]
        facts += [*dropped_line(self.n_missing), *self._facts, ("Rates", rates)]
        if self.alternative != "two-sided":
            first, second = (f"group {label(name)}" for name in self.labels)
            claim = f"{first} {RELATIONS[self.alternative]} that of {second}"
            facts.insert(0, ("Alternative", f"the variance of {claim}"))
        return Report("Tests of equal variances, side by side", facts, table, self.notes)
