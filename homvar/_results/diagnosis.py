"""The result of `homvar.diagnose`."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._common.text import label, label_in_a_sentence, listed, number, p_equals
from .._common.typing import Axes
from .._models.means.spread_trend import SpreadTrend
from .anova import AnovaResult, rows_of
from .reporting.pictures import Picture
from .reporting.report import Report, Reported, to_json
from .reporting.tables import one_row
from .variance_test.result import TestResult

_IN_WORDS = {"sqrt": "square roots", "log": "logarithms", "reciprocal": "reciprocals"}
#: The most groups that the report lists: the narrowest and the widest.
_MOST_GROUPS = 12
_ON_MEANS = "anova_level", "anova_pvalue", "welch_pvalue"
_FIGURES = "sd_ratio", *_ON_MEANS, "slope", "transform", "transformed_pvalue", "alpha"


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
    anova : AnovaResult or None
        The table of `homvar.anova`; None if the model is beyond its limit, or has no term.
    within : TestResult or None
        With clusters, the test of the spread inside them, which is a mixed model's residual
        variance. It is None if they have no repeated values in a group.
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
    anova: AnovaResult | None = None
    within: TestResult | None = None
    #: The transformed response as it would be typed, if its name is plain.
    _spelling: str
    _picture: Picture
    #: Why the groups are not the model's cells, if they are not.
    _grouping: str = ""
    _trend: SpreadTrend | None = None
    #: Each term's number of contrasts, or 0 unless it has repeated measures.
    _contrast_counts: Sequence[int] = ()
    #: The factor whose pairs the report offers, if the model has any.
    _factor: str = ""
    _why_no_table: str = ""

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        return one_row(self, "pvalue", *_FIGURES, pvalue=self.test.pvalue)

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary that `json.dumps` accepts, with None for NaN."""
        figures = {x: to_json(getattr(self, x)) for x in _FIGURES}
        others = {"anova": self.anova, "within": self.within}
        nested = {name: None if x is None else x.to_dict() for name, x in others.items()}
        return {"test": self.test.to_dict()} | figures | nested

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the values by group, spread against level, and a normal quantile plot.

        If the spread follows a covariate, the second panel shows that. It returns the first
        Axes. Given `ax`, it splits that one's place in three.
        """
        from .plots.diagnosis import three_panels

        return three_panels(ax, self._picture, self.test.means, self.slope, self._trend)

    def __repr__(self) -> str:
        figures = f"pvalue={self.test.pvalue:.6g}, sd_ratio={self.sd_ratio:.4g}"
        return f"DiagnoseResult({figures})"

    def _report(self) -> Report:
        test, picture, table = self.test, self._picture, self.anova
        kept = ("Model", "Clusters", "Checks", "Dropped")
        about_test = test._report().facts  # noqa: SLF001 (both are `Reported`)
        facts = [
            *self._do_they_differ(),
            ("Does it matter?", self._does_it_matter()),
            ("What now?", " ".join(self._what_now())),
            *([("Groups", self._grouping)] if self._grouping else []),
            *(fact for fact in about_test if fact[0] in kept),
        ]
        groups = zip(test.labels, test.sizes, test.means, picture.sd, strict=True)
        rows = [[label(g), f"{n:,}", number(mean), number(sd)] for g, n, mean, sd in groups]
        if len(rows) > _MOST_GROUPS:
            rows = [rows[i] for i in np.argsort(picture.sd)]
            rows[3:-3] = [[f"({len(rows) - 6:,} more)", "", "", ""]]
        spread = "residual SD" if picture.structure.covariates else "SD"
        results = [result for result in (test, self.within) if result is not None]
        on_spreads = dict.fromkeys(x for own in results for x in own.diagnostics.notes)
        on_interval = DISAGREEMENT.partition("{}")[0]  # This report shows none.
        notes = [f"(spreads) {x}" for x in on_spreads if not x.startswith(on_interval)]
        on_means = table.notes if table else ()
        notes += [f"(means) {note}" for note in on_means if note not in on_spreads]
        title = f"The spread of {picture.variable} by {picture.grouping}"
        rows.insert(0, ["group", "n", "mean", spread])
        means = rows_of(table) if table else ()
        return Report(title, facts, rows, notes, second_table=means)

    def _verdict(self, test: TestResult, sd: Any) -> str:
        widest, narrowest = (
            ("" if isinstance(g, str | tuple) else "group ") + label_in_a_sentence(g)
            for g in (test.labels[sd.argmax()], test.labels[sd.argmin()])
        )
        ratio = number(sd.max() / sd.min(), 3)
        size = f"The SD of {widest} is {ratio} times that of {narrowest}."
        if not sd.min():
            size = f"The values of {narrowest} are constant."
        if test.pvalue <= self.alpha:
            return f"Yes ({p_equals(test.pvalue)}). {size}"
        return f"Not shown ({p_equals(test.pvalue)}), which is no proof of equality. {size}"

    def _do_they_differ(self) -> Iterator[tuple[str, str]]:
        within, trend, sd = self.within, self._trend, self._picture.sd
        if within is not self.test:
            yield "Spreads differ?", self._verdict(self.test, sd)
        if within is not None:
            sd = sd if within is self.test else np.sqrt(within.variances)
            yield "Within clusters?", self._verdict(within, sd)
        if trend is not None:
            ends = ((number(trend.sd[i], 3), number(trend.places[i], 3)) for i in (0, -1))
            start, end = (f"{sd} at {trend.name} {place}" for sd, place in ends)
            found = f"The spread follows {trend.name} ({p_equals(trend.pvalue)})"
            yield "Any trend?", f"{found}: the residual SD goes from {start} to {end}."

    def _does_it_matter(self) -> str:
        table, structure = self.anova, self._picture.structure
        if structure.clustered or structure.paired or structure.serial:
            return (
                "The usual F test needs equal variances and independent values, or else an "
                "even dependence among them. The test of means here needs neither."
            )
        if table is None or np.isnan(levels := table.ordinary_level).all():
            return (
                "Unequal SDs can bias the usual (pooled) F test, most of all in groups of "
                "unequal size. How much cannot be worked out for this model."
            )
        pairs = zip(table.terms, levels, strict=True)
        terms = np.array([f"{term} ({level:.1%})" for term, level in pairs])
        liberal, cautious = levels > 1.5 * self.alpha, levels < 0.5 * self.alpha
        risks = {"find false differences": liberal, "miss real differences": cautious}
        harms = [f"{x} in {listed([*terms[at]])}" for x, at in risks.items() if at.any()]
        verdict = [f"So it is apt to {' and '.join(harms)}."] if harms else []
        if self._trend is not None:
            verdict.append(f"The trend in {self._trend.name} can bias it further.")
        ends = (f"{end(levels):.1%}" for end in (np.nanmin, np.nanmax))
        rates = " to ".join(dict.fromkeys(ends))
        return (
            "With the SDs as observed, the usual (pooled) F test would reject a true null "
            f"{rates} of the time, instead of {100 * self.alpha:g}%. "
            f"{' '.join(verdict) or 'That matters little.'}"
        )

    def _what_now(self) -> Iterator[str]:
        if (table := self.anova) is None:
            yield f"There is no table of means. {self._why_no_table}"
        else:
            yield "Report the last table, whatever the test of variances says."
            yield f"It is from {table.method}."
            if np.isnan(table.pvalue).any():
                yield "A note says why a row has no test."
            if self._factor:
                yield f"To see which means differ, call .anova.pairs({self._factor!r})."
            else:
                yield "The model has no factor, so the table compares no groups."
            yield from self._on_sphericity(table)
        if self.transform:
            yield (
                f"The SD grows as the mean to the power {self.slope:.2f}, and the "
                f"{_IN_WORDS[self.transform]} show no difference in spread "
                f"({p_equals(self.transformed_pvalue)}). You could analyse "
                f"{self._spelling or 'those'} instead, with means on another scale."
            )

    def _on_sphericity(self, table: AnovaResult) -> Iterator[str]:
        rows = zip(table.terms, table.df[:, 0], self._contrast_counts, strict=True)
        found = [f"{df / q:.2f} for {term}" for term, df, q in rows if q > 1 and df > 0]
        if found:
            yield (
                "The table needs no sphericity: Greenhouse and Geisser's "
                f"\N{GREEK SMALL LETTER EPSILON}, which is {listed(found)}, is in its "
                "degrees of freedom."
            )
