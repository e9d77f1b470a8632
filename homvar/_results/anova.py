"""The result of `homvar.anova`."""

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any

import attrs
import numpy as np

from .._common.arrays import read_only
from .._common.errors import ignoring_float_errors
from .._common.options import check_probability, show, suggest
from .._common.text import capital, listed, number, p_for_a_paper, probability
from .._common.typing import Array
from .._input.columns.terms import Variable, cells_of
from .._models.means.analysis import AnyModel, OneWay, TermTest
from .mean_pairs import MeanPairsResult, compare_means
from .reporting.report import Report, Reported
from .reporting.tables import columns_of, copies, dropped_line

#: The test is cautious for a term of at least this many contrasts, in cells of under this
#: many units; and skewness can mislead it in cells of under this many.
_MANY_CONTRASTS, _TINY_CELL, _SMALL_CELL = 4, 5, 30
_POOLED = (
    "the usual F test, which assumes equal variances. Its level is how often it would "
    "reject a true null at {:g}%, with the SDs as observed"
)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class AnovaResult(Reported):
    """Tests of means that allow for unequal variances. Each array has a row for each term.

    Attributes
    ----------
    terms : tuple of str
        As they were written.
    statistic, df, pvalue : ndarray
        F, its two degrees of freedom, and its p-value; NaN for a term with no test.
    ordinary_pvalue : ndarray
        That of the pooled F test; NaN with clusters, pairs or series.
    ordinary_level : ndarray
        How often that test would reject a true null at `alpha`, on normal data with each
        cell's SD as observed. It is also NaN if a cell has only one value.
    method : str
        The test in words.
    ss_type, alpha
        As they were given.
    n_missing : int
        The rows that were dropped for a missing value.
    notes : tuple of str
        Why a term has no test, and where the test may mislead.
    """

    terms: tuple[str, ...]
    statistic: Array
    df: Array
    pvalue: Array
    ordinary_pvalue: Array
    ordinary_level: Array
    method: str
    ss_type: int
    alpha: float
    n_missing: int
    notes: tuple[str, ...]
    _means: OneWay | AnyModel
    #: The limits that apply, but change no conclusion.
    _checks: tuple[str, ...]

    @ignoring_float_errors
    def pairs(
        self, term: str, *, control: Hashable | None = None, confidence_level: float = 0.95
    ) -> MeanPairsResult:
        """Compare the marginal means of a factor's levels, or of several factors' cells.

        The other factors' levels get equal weights, and covariates are at their means. One
        factor with independent values gets Games and Howell's method. Any other model, and
        a `control`, gets Holm's p-values and Bonferroni's intervals.

        Parameters
        ----------
        term : str
            A factor, such as ``"dose"``; or several, such as ``"dose:sex"``.
        control : label, optional
            Compare every other level with this one, which is then second in each pair.
        confidence_level : float
            The level at which all the intervals hold together.
        """
        level = check_probability("confidence_level", confidence_level)
        factors = self._factors_in(term)
        rows = zip(self.terms, self._means.observed.terms.terms, self.pvalue, strict=True)
        crossing = (x for x, own, p in rows if p <= self.alpha and set(factors) < set(own))
        return compare_means(self._means, factors, control, level, next(crossing, ""))

    def _factors_in(self, term: Any) -> list[Variable]:
        model = self._means.observed.terms
        known = {key: [v] for v in model.factors for key in (v.name, v.written)}
        parts = [term] if not isinstance(term, str) or term in known else term.split(":")
        found = [known.get(str(part).strip(" `")) for part in parts]
        if None in found:
            names = [variable.name for variable in model.factors]
            raise ValueError(
                f"term must be one of the model's factors, {show(names)}, or several "
                f"joined by ':'; got {show(term)}.{suggest(term, names)}"
            )
        return list(dict.fromkeys(itertools.chain(*filter(None, found))))

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each term, for pandas or polars."""
        figures = {"statistic": self.statistic, "df1": self.df[:, 0], "df2": self.df[:, 1]}
        pvalues = columns_of(self, "pvalue", "ordinary_pvalue", "ordinary_level")
        return {"term": list(self.terms), **copies(figures), **pvalues}

    def sentence(self) -> str:
        """Return the table as a sentence for a paper."""
        found = zip(self.terms, self.statistic, self.df, self.pvalue, strict=True)
        rows = (
            f"for {term}, F({_df(a)}, {_df(b)}) = {number(f, 3)}, {p_for_a_paper(p)}"
            if p >= 0
            else f"{term} could not be tested"
            for term, f, (a, b), p in found
        )
        response = self._means.observed.response
        return f"The means of {response} were compared by {self.method}: {'; '.join(rows)}."

    def __repr__(self) -> str:
        return f"AnovaResult(terms={len(self.terms)}, method={self.method!r})"

    def _report(self) -> Report:
        means, observed = self._means, self._means.observed
        facts = [("Test", self.method)]
        if observed.model_title:
            facts.append(("Model", observed.model_title))
        units = f"{len(observed.first_rows()):,} {observed.units_in_words}"
        holding = "" if observed.units is None else f", holding {len(observed.y):,} values"
        facts.append(("Independent", units + holding))
        if observed.is_mixed:
            how = "by least squares, so they may differ from the mixed model's"
            facts.append(("Estimates", how))
        if self.ss_type == 3 and isinstance(means, AnyModel) and means.matrix.centred:
            facts.append(("Centred", listed([v.written for v in means.matrix.centred])))
        if not np.isnan(self.ordinary_level).all():
            facts.append(("Pooled", _POOLED.format(100 * self.alpha)))
        facts += [("Checks", "; ".join(self._checks))] if self._checks else []
        facts += dropped_line(self.n_missing)
        return Report(f"The means of {observed.response}", facts, rows_of(self), self.notes)


def rows_of(result: AnovaResult) -> list[list[str]]:
    """Return the table as text, without any column of the pooled test that is empty."""
    columns = {
        "term": list(result.terms),
        "F": list(map(number, result.statistic)),
        "df1": list(map(_df, result.df[:, 0])),
        "df2": list(map(_df, result.df[:, 1])),
        "p": list(map(probability, result.pvalue)),
        "pooled p": list(map(probability, result.ordinary_pvalue)),
        "its level": ["-" if math.isnan(x) else f"{x:.1%}" for x in result.ordinary_level],
    }
    shown = [[name, *x] for name, x in columns.items()]
    shown[5:] = (column for column in shown[5:] if {*column[1:]} != {"-"})
    return list(map(list, zip(*shown, strict=True)))


def _df(value: float) -> str:
    return number(value, 3).replace(",", "")


def tabulate(
    means: OneWay | AnyModel, ss_type: int, alpha: float
) -> tuple[AnovaResult, list[TermTest]]:
    """Test every term."""
    observed, tests = means.observed, means.tests(ss_type, alpha)
    terms = tuple(":".join(v.written for v in term) for term in observed.terms.terms)
    figures = ("statistic", "df", "pvalue", "ordinary_pvalue", "ordinary_level")
    method = "Welch's analysis of variance"
    if isinstance(means, AnyModel):
        method = "homvar's F test for unequal variances"
        if observed.units is not None:
            method += f", with {observed.units_in_words} as units"
        method += f" (type {ss_type} sums of squares)" if len(terms) > 1 else ""
    by_term = dict(zip(terms, tests, strict=True))
    limits = list(_limits(means, by_term, alpha))
    doubts = (f"{capital(found)}. {advice}" for found, advice in limits if advice)
    result = AnovaResult(
        terms=terms,
        **{x: read_only(np.array([getattr(t, x) for t in tests], float)) for x in figures},
        method=method,
        ss_type=ss_type,
        alpha=alpha,
        n_missing=observed.n_missing,
        notes=(*observed.notes, *_why_untested(by_term), *doubts),
        means=means,
        checks=tuple(found for found, advice in limits if not advice),
    )
    return result, tests


def _why_untested(tests: dict[str, TermTest]) -> Iterator[str]:
    for reason in dict.fromkeys(test.reason for test in tests.values() if test.reason):
        untested = listed([name for name, test in tests.items() if test.reason == reason])
        yield f"There is no test of {untested}: {reason}."


def _limits(
    means: OneWay | AnyModel, tests: dict[str, TermTest], alpha: float
) -> Iterator[tuple[str, str]]:
    """Yield each limit that applies, with advice if it could change a term's conclusion."""
    wide = {name: t.pvalue for name, t in tests.items() if t.n_contrasts >= _MANY_CONTRASTS}
    fewest = units = means.fewest_units()
    if wide and (cells := cells_of(means.observed.terms.factors)):
        fewest = min(units, int(np.bincount(cells.codes).min()))
    if wide and isinstance(means, AnyModel) and fewest < _TINY_CELL:
        is_near = any(alpha < pvalue < 4 * alpha for pvalue in wide.values())
        yield (
            f"the test of {listed([*wide])} is cautious, with so many degrees of freedom "
            f"and so few {means.observed.units_in_words} in a cell",
            "It may have missed a real difference." * is_near,
        )
    if units < _SMALL_CELL and means.is_skewed():
        is_near = any(alpha / 50 < test.pvalue <= alpha for test in tests.values())
        yield (
            "the residuals are skewed, which this test does not cure",
            "In small groups with unequal SDs it can then reject a true null two or three "
            "times too often, so trust only a p-value well under alpha." * is_near,
        )
