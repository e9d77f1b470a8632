"""The result of `homvar.diagnose`."""

import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._common.text import label, number, p_equals
from .next_steps import ModelCode
from .reporting.pictures import Picture
from .reporting.report import Report, Reported, one_row, to_json
from .variance_test.result import TestResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_WORDS = {"sqrt": "square roots", "log": "logarithms", "reciprocal": "reciprocals"}
_FIGURES = (
    *("sd_ratio", "anova_level", "anova_pvalue", "welch_pvalue"),
    *("slope", "transform", "transformed_pvalue", "alpha"),
)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class DiagnoseResult(Reported):
    """Whether the spreads differ, whether that matters for the means, and what to do.

    Attributes
    ----------
    test : TestResult
        The default test of equal variances.
    sd_ratio : float
        The largest standard deviation over the smallest.
    anova_level : float
        How often the pooled t test or analysis of variance would reject equal means, on
        normal data with these sizes and SDs.
    anova_pvalue, welch_pvalue : float
        The pooled test of equal means, and Welch's. These two and `anova_level` are NaN
        unless the values are independent, with one factor and no covariates.
    slope : float
        The slope of log SD on log mean; NaN unless every mean and SD is positive.
    transform : {None, "sqrt", "log", "reciprocal"}
        A transform that removes a difference in the spreads.
    transformed_pvalue : float
        The default test's p-value after `transform`, or NaN.
    alpha : float
        The level of the tests.
    """

    test: TestResult
    sd_ratio: float
    anova_level: float
    anova_pvalue: float
    welch_pvalue: float
    slope: float
    transform: str | None
    transformed_pvalue: float
    alpha: float
    _spelling: ModelCode
    _picture: Picture

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        return one_row(pvalue=self.test.pvalue, **{x: getattr(self, x) for x in _FIGURES})

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary that `json.dumps` accepts, with None for NaN."""
        return {"test": self.test.to_dict()} | {
            x: to_json(getattr(self, x)) for x in _FIGURES
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the values by group, spread against level, and a normal quantile plot.

        It returns the first Axes. Given `ax`, it splits that one's place in three.
        """
        from .plots.diagnosis import three_panels

        return three_panels(
            ax, self._picture, self.test.means, np.sqrt(self.test.variances), self.slope
        )

    def __repr__(self) -> str:
        return (
            f"DiagnoseResult(pvalue={self.test.pvalue:.6g}, sd_ratio={self.sd_ratio:.4g})"
        )

    def _report(self) -> Report:
        test, spelling = self.test, self._spelling
        kept = ("Model", "Covariates", "Clusters", "Checks", "Dropped")
        about_test = test._report().facts  # noqa: SLF001 (both are `Reported`)
        facts = [
            ("Spreads differ?", self._do_they_differ()),
            ("Does it matter?", self._does_it_matter()),
            ("What now?", self._what_now()),
            *(fact for fact in about_test if fact[0] in kept),
        ]
        groups = zip(test.labels, test.sizes, test.means, test.variances, strict=True)
        rows = [[label(g), f"{n:,}", number(m), number(v**0.5)] for g, n, m, v in groups]
        code = spelling.means_test()
        if not spelling.is_named:
            code.insert(
                0, "# With the values and their labels as the columns of a long frame:"
            )
        if self.transform:
            code += ["", f"# For the {_IN_WORDS[self.transform]}, use this model instead:"]
            code += [f"model = smf.ols({spelling.formula(self.transform)!r}, frame)"]
        title = f"The spread of {self._picture.variable} by {self._picture.grouping}"
        return Report(
            title,
            facts,
            [["group", "n", "mean", "SD"], *rows],
            test.diagnostics.notes,
            code=code,
        )

    def _do_they_differ(self) -> str:
        test = self.test
        widest, narrowest = (
            label(test.labels[f(test.variances)]) for f in (np.argmax, np.argmin)
        )
        verdict = (
            "Yes"
            if test.pvalue <= self.alpha
            else "Not shown, which is no proof of equality"
        )
        size = (
            f"The SD of {widest} is {number(self.sd_ratio, 3)} times that of {narrowest}."
        )
        if math.isinf(self.sd_ratio):
            size = f"The values of {narrowest} are constant."
        return f"{verdict} ({p_equals(test.pvalue)}; {test.method}). {size}"

    def _does_it_matter(self) -> str:
        if math.isnan(self.anova_level):
            return (
                "Unequal SDs bias the usual standard errors of the means, most of all when "
                "the groups differ in size. How much is worked out only for one factor and "
                "independent values."
            )
        level, name = self.anova_level, "t test" if len(self.test.labels) == 2 else "ANOVA"
        verdict = "That matters little"
        if level > 1.5 * self.alpha:
            verdict = "So it would find false differences"
        elif level < 0.5 * self.alpha:
            verdict = "So it would miss real differences"
        welch = (
            "is undefined"
            if math.isnan(self.welch_pvalue)
            else f"gives {p_equals(self.welch_pvalue)}"
        )
        return (
            f"With SDs as observed, the pooled {name} would reject equal means {level:.1%} "
            f"of the time instead of {100 * self.alpha:g}%. {verdict}. On these data it "
            f"gives {p_equals(self.anova_pvalue)}, and Welch's test {welch}."
        )

    def _what_now(self) -> str:
        how = "Welch's test" if self._spelling.one_way else "robust standard errors"
        text = (
            f"Compare the means with {how}, as below, whatever the test of variances says: "
            "that does not assume equal variances, and loses little when they are equal."
        )
        if self.transform:
            text += (
                f" The SD grows as the mean to the power {self.slope:.2f}, and the "
                f"{_IN_WORDS[self.transform]} show no difference in spread "
                f"({p_equals(self.transformed_pvalue)}). You could analyse those instead, "
                "but their means are on another scale."
            )
        return text
