"""The result of `homvar.diagnose`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._analyses.variance.panels import Panel
from .._common.deferred import Deferred
from .._common.errors import ignoring_float_errors
from .._common.notes import (
    Caution,
    Fact,
    Heading,
    Kind,
    choice_line,
    notes_of,
    report_cautions,
)
from .._common.text import (
    group_in_a_sentence,
    is_at_floor,
    listed,
    number,
    p_equals,
)
from .._common.typing import Axes
from .._input.observations import Dependence
from .._procedure.checks.base import Check
from .._procedure.transforms import TransformTrial
from .anova import AnovaResult, rows_of
from .reporting.lines import dropped_line
from .reporting.pictures import Picture
from .reporting.report import Report, Reported, to_json
from .reporting.tables import Column, as_rows, group_columns, one_row
from .variance_model import VarianceModelResult, findings_of
from .variance_test.result import TestResult, cures_in

_IN_WORDS = {"sqrt": "square roots", "log": "logarithms", "reciprocal": "reciprocals"}
#: The most groups that the report lists: the narrowest and the widest.
_MOST_GROUPS = 12
#: The lines that it takes over from the report of the test.
_FROM_THE_TEST = Heading.MODEL, Heading.CLUSTERS, Heading.CHECKS, Heading.DROPPED
_ON_MEANS = "anova_level", "anova_pvalue", "welch_pvalue"
_FIGURES = "sd_ratio", *_ON_MEANS, "slope", "transform", "transformed_pvalue", "alpha"


@attrs.frozen(kw_only=True, eq=False, repr=False)
class DiagnoseResult(Reported):
    """Whether the spreads differ, whether that matters for the means, and what to do.

    Attributes
    ----------
    test : TestResult or None
        The default test of equal variances. It is None for a model with no factor, and the
        figures on groups are then NaN.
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
        A transform that removes a difference in the spreads, and leaves the largest SD no
        more than 2.5 times the smallest, or than chance would leave it.
    transformed_pvalue : float
        The default test's p-value after `transform`, or NaN.
    alpha : float
        The significance level of the tests.
    anova : AnovaResult or None
        The table of `homvar.anova`; None if the model is beyond its limit, or has no term.
    within : TestResult or None
        With clusters, the test of the spread inside them, which is a mixed model's residual
        variance. It is None if they have no repeated values in a group: see `within_model`.

    See Also
    --------
    diagnose : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> groups = homvar.datasets.calcium_edetate()
       >>> ax = homvar.diagnose(groups, rng=1).plot()
    """

    test: TestResult | None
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
    _picture: Picture | None
    #: Why the groups are not the model's cells, if they are not.
    _grouping: str = ""
    #: Whether, of two groups, the test finds more spread in that of the smaller SD.
    _distances_are_contrary: bool = False
    #: A transform that removed the difference in spread, whether or not it is offered.
    _trial: TransformTrial | None = None
    #: The model of the variance, or why there is none; and any covariate that it follows.
    _variance: "Deferred[VarianceModelResult | str] | None" = None
    #: The same within the clusters, if the groups have no test of that.
    _within_variance: "Deferred[VarianceModelResult | str] | None" = None
    _is_weighted: bool = False
    _trend: "Deferred[Panel | None] | None" = None
    _dependence: Dependence = Dependence.NONE
    _response: str = "the values"
    #: The lines that the table of means has on its model.
    _model_facts: Sequence[Fact] = ()
    #: How that table takes numbers and nested factors, where the groups may not show it.
    _terms_in_words: str = ""
    #: Each term's number of contrasts, or 0 unless it has repeated measures.
    _contrast_counts: Sequence[int] = ()
    #: The factor whose pairs the report offers, if the model has any.
    _factor: str = ""
    _why_no_table: str = ""

    @property
    def variance_model(self) -> VarianceModelResult | None:
        """The table of `homvar.variance_model`, which is computed when it is first read.

        It is None if that function refuses the model, or would take long over it. The
        report then says why.
        """
        model = None if self._variance is None else self._variance.get()
        return None if isinstance(model, str) else model

    @property
    def within_model(self) -> VarianceModelResult | None:
        """What acts on the spread within the clusters, where `within` is None.

        It is the table of `homvar.variance_model` with ``within=True``, as for subjects
        with one value at each visit. If that is refused it is None, and the report says
        why.
        """
        model = None if self._within_variance is None else self._within_variance.get()
        return None if isinstance(model, str) else model

    @property
    def _pvalue(self) -> float:
        return math.nan if self.test is None else float(self.test.pvalue)

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        return one_row(self, "pvalue", *_FIGURES, pvalue=self._pvalue)

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary that `json.dumps` accepts, with None for NaN."""
        names = "test", *_FIGURES, "anova", "within", "variance_model", "within_model"
        members = {name: getattr(self, name) for name in names}
        return {
            name: member.to_dict() if isinstance(member, Reported) else to_json(member)
            for name, member in members.items()
        }

    @ignoring_float_errors
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the values, the SDs against the means, and a normal quantile plot.

        If the spread follows a covariate, the second panel shows that. A model with no
        factor gets the plot of `variance_model`. It returns the first Axes. Given `ax`, it
        splits that one's place.
        """
        from .plots.diagnosis import three_panels

        if self.test is not None and self._picture is not None:
            trend = self._covariate_followed()
            return three_panels(ax, self._picture, self.test.means, self.slope, trend)
        if self.variance_model is None:
            raise ValueError(f"There is nothing to plot. {self._what_acts()}")
        return self.variance_model.plot(ax)

    def _covariate_followed(self) -> Panel | None:
        return None if self._trend is None or self._is_one_way else self._trend.get()

    @property
    def _is_one_way(self) -> bool:
        """Whether the test of the groups says all that a model of the variance could."""
        if self._picture is None or self._picture.structure.covariates:
            return False
        return self.anova is None or (len(self.anova.terms) == 1 and bool(self._factor))

    def __repr__(self) -> str:
        return f"DiagnoseResult(pvalue={self._pvalue:.6g}, sd_ratio={self.sd_ratio:.4g})"

    def _report(self) -> Report:
        facts = [] if self._is_one_way else [("What acts on it?", self._what_acts())]
        facts += self._do_they_differ()
        if self._within_variance is not None:
            facts.append(("Within clusters?", self._what_acts_within()))
        facts.append(("Does it matter?", self._does_it_matter()))
        facts.append(("What now?", " ".join(self._what_now())))
        if self._grouping:
            facts.append(("Groups", self._grouping))
        facts += self._lines_on_the_data()
        title = f"The spread of {self._response}"
        if self._picture is not None:
            title = f"The spread of {self._picture.variable} by {self._picture.grouping}"
        means = rows_of(self.anova) if self.anova else ()
        return Report(title, facts, self._group_rows(), self._notes(), second_table=means)

    def _lines_on_the_data(self) -> list[Fact]:
        of_terms = report_cautions(self._cautions_on_terms())[1]
        of_terms = [line for line in of_terms if line[0] is Heading.CHECKS]
        model = None if self._is_one_way else self.variance_model
        cures = [
            *(cures_in(self.test) if self.test else ()),
            *(findings_of(model).analysis.cures if model else ()),
        ]
        on_spreads = choice_line(["(spreads)", *cures] if cures else [])
        of_table = {
            heading: text
            for heading, text in self._model_facts
            if isinstance(heading, Heading)
        }
        if self.test is None:
            return [
                *on_spreads,
                *of_table.items(),
                *of_terms,
                *dropped_line(self.anova.n_missing if self.anova else 0),
            ]
        of_test = self.test._report().facts  # noqa: SLF001 (both are `Reported`)
        lines = {
            x: text for x, text in of_test if any(x is kept for kept in _FROM_THE_TEST)
        }
        if self._terms_in_words:
            on_terms = f"The table of means has {self._terms_in_words}"
            lines[Heading.MODEL] = ". ".join(
                filter(None, [lines.get(Heading.MODEL), on_terms])
            )
        for heading, text in of_terms:
            lines[heading] = "; ".join(filter(None, [lines.get(heading), text]))
        if Heading.GAPS in of_table:
            lines[Heading.GAPS] = of_table[Heading.GAPS]
        if Heading.CHOICE in of_table:
            lines[Heading.CHOICE] = f"(means) {of_table[Heading.CHOICE]}"
        return [*on_spreads, *lines.items()]

    def _cautions_on_terms(self) -> list[Caution]:
        """Return what the variance model's checks find, and the test's do not say too."""
        if self._is_one_way or (model := self.variance_model) is None:
            return []
        checks = {} if self.test is None else self.test.diagnostics.checks
        return [
            caution
            for caution in findings_of(model).table.cautions
            if caution.changes_conclusion or not checks.get(caution.check, 1) < Check.alpha
        ]

    def _group_rows(self) -> list[list[str]]:
        test, picture = self.test, self._picture
        if test is None or picture is None:
            return []
        spread = "residual SD" if picture.structure.covariates else "SD"
        columns = [
            *group_columns(test.labels, test.sizes),
            Column("", test.means, "mean"),
            Column("", picture.sd, spread),
        ]
        if len(test.labels) <= _MOST_GROUPS:
            return as_rows(columns)
        header, *rows = as_rows(columns, rows=np.argsort(picture.sd))
        return [header, *rows[:3], [f"({len(rows) - 6:,} more)", "", "", ""], *rows[-3:]]

    def _notes(self) -> list[str]:
        tests = [test for test in (self.test, self.within) if test is not None]
        on_spreads = [note for test in tests for note in test.diagnostics.notes]
        if self.test is None and self.variance_model is not None:
            on_spreads += notes_of(Kind.METHOD, self.variance_model.notes)
        on_spreads += report_cautions(self._cautions_on_terms())[0]
        # This report shows no test's interval, so it needs no note on how to read one.
        kept = dict.fromkeys(note for note in on_spreads if note.kind is not Kind.INTERVAL)
        on_means = (
            [note for note in self.anova.notes if note not in kept] if self.anova else []
        )
        return [f"(spreads) {x}" for x in kept] + [f"(means) {x}" for x in on_means]

    def _what_acts(self) -> str:
        if (model := self.variance_model) is None:
            reason = "" if self._variance is None else self._variance.get()
            return f"There is no table of the terms that act on the spread. {reason}"
        subject = "spread of the weighted residuals" if self._is_weighted else "spread"
        more = "Print .variance_model for each term's test."
        if report_cautions(findings_of(model).table.cautions)[0]:
            more = f"A note below puts this in doubt. {more}"
        return " ".join([*_answer_of(model, subject), *model.provisos, more])

    def _what_acts_within(self) -> str:
        assert self._within_variance is not None
        if isinstance(model := self._within_variance.get(), str):
            return f"The spread within them cannot be modelled. {model}"
        answer = _answer_of(model, "spread within clusters")
        return " ".join([*answer, *model.provisos, "Print .within_model for its tests."])

    def _verdict(self, test: TestResult, sd: Any) -> str:
        widest, narrowest = (
            group_in_a_sentence(g)
            for g in (test.labels[sd.argmax()], test.labels[sd.argmin()])
        )
        ratio = number(sd.max() / sd.min(), 3)
        size = f"The SD of {widest} is {ratio} times that of {narrowest}."
        if not sd.min():
            size = f"The values of {narrowest} are constant."
        if test.pvalue <= self.alpha:
            at_floor = is_at_floor(test.pvalue, test.n_resamples)
            if test is self.test and self._distances_are_contrary:
                size = (
                    f"The values of {narrowest} typically lie further from their median. "
                    f"But the SD of {widest} is {ratio} times as large, so look for a few "
                    "far values there."
                )
            return f"Yes ({p_equals(test.pvalue, at_floor)}). {size}"
        return f"Not shown ({p_equals(test.pvalue)}), which is no proof of equality. {size}"

    def _verdict_with_provisos(self, test: TestResult, sd: Any) -> str:
        return " ".join([self._verdict(test, sd), *test.diagnostics.provisos])

    def _do_they_differ(self) -> Iterator[Fact]:
        test, within = self.test, self.within
        if test is None or self._picture is None:
            return
        if within is not test:
            yield "Spreads differ?", self._verdict_with_provisos(test, self._picture.sd)
        if within is not None:
            sd = self._picture.sd if within is test else np.sqrt(within.variances)
            yield "Within clusters?", self._verdict_with_provisos(within, sd)

    def _does_it_matter(self) -> str:
        table = self.anova
        if self._is_weighted:
            return (
                "The weighted fit's own standard errors and tests hold only if its weights "
                "have evened the spread. The test below takes no weights, and needs none."
            )
        if self._dependence is Dependence.SERIES:
            return (
                "The usual F test assumes independent values with equal variances. The "
                "test below assumes neither."
            )
        if self._dependence is not Dependence.NONE:
            return (
                "The usual repeated-measures or mixed-model F test assumes equal variances "
                "and sphericity. The test below does not."
            )
        if self.test is None:
            return (
                "A spread that follows a covariate biases the usual standard errors and F "
                "tests of a regression. The test below allows for it."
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
        harms = [
            f"{x} in {listed(terms[at].tolist())}" for x, at in risks.items() if at.any()
        ]
        verdict = [f"So it is apt to {' and '.join(harms)}."] if harms else []
        if (trend := self._covariate_followed()) is not None:
            verdict.append(f"The spread also follows {trend.name}, which may bias it more.")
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
        if (trial := self._trial) is None:
            return
        values, ratio = _IN_WORDS[trial.transform.name], number(trial.sd_ratio, 2)
        yield f"The SD grows as the mean to the power {self.slope:.2f},"
        if self.transform is None:
            yield (
                f"but the SDs of the {values} still differ by {ratio} to 1, so no "
                "transform is offered."
            )
        else:
            yield (
                f"and the {values} show no difference in spread "
                f"({p_equals(trial.pvalue)}; their SDs differ by {ratio} to 1). You could "
                f"analyse {self._spelling or 'those'} instead, with means on another scale."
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


def _answer_of(model: VarianceModelResult, subject: str) -> list[str]:
    """Return sentences on what acts on a `subject`, and on the clearest such effect."""
    findings = findings_of(model)
    return [findings.answer(subject), *findings.announced_effects()[:1]]
