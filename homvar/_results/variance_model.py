"""The result of `homvar.variance_model`."""

import itertools
import math
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from .._analyses.variance.analysis import VarianceAnalysis
from .._analyses.variance.pairs import compare_sds
from .._analyses.variance.panels import Panel, panels_of
from .._analyses.variance.table import VarianceTable
from .._analyses.variance.wording import effect_in_words, method_for_pairs, on_distances
from .._common.arrays import read_only
from .._common.deferred import Deferred
from .._common.errors import ignoring_float_errors
from .._common.notes import Caution, Fact, Heading, Kind, notes_of, with_provisos
from .._common.options import alpha_of, check_probability, show, suggest
from .._common.text import capital, with_limits
from .._common.typing import Array, Axes, Mask
from .._procedure.pairs import notes_on_pairs
from ..resampling._run import start
from .base import Result
from .model_pairs import VariancePairsResult, fields_from_plan
from .reporting.lines import resamples_line
from .reporting.report import Report
from .reporting.tables import Column, as_rows
from .reporting.terms import (
    f_test_columns,
    stack_tests,
    terms_for_a_paper,
    which_terms_act,
)

#: With more terms than this, the report puts only the significant effects in words.
_FEW_TERMS = 7


@attrs.frozen(kw_only=True, eq=False, repr=False)
class VarianceModelResult(Result):
    """What acts on the variance, from `homvar.variance_model`.

    Each array but `fitted_sd` has a row for each term. The ratios and their limits are
    computed when they are first read. `to_dict` leaves out `fitted_sd` and the null
    distributions.

    Attributes
    ----------
    terms : tuple of str
        As they were written.
    statistic, df, pvalue : ndarray
        F, its two degrees of freedom, and its p-value; NaN for a term with no test.
    transform : {"abs", "square"}
        The scores that were used.
    calibrate : {"bootstrap", "asymptotic"}
        Where the p-values came from.
    method : str
        The test in words.
    confidence_level : float
        That of each term's limits.
    n_resamples, seed : int
        The resamples for each term, and the `rng` that repeats them; 0 and None if there
        were none.
    n_missing : int
        The rows that were dropped for a missing value.
    notes : tuple of str
        Why a term has no test, and where the test may mislead.

    See Also
    --------
    variance_model : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> bars = homvar.datasets.ceramic_strength()
       >>> ax = homvar.variance_model("strength ~ speed * batch", bars).plot()
    """

    terms: tuple[str, ...]
    statistic: Array
    df: Array
    pvalue: Array
    transform: str
    calibrate: str
    method: str
    confidence_level: float
    n_resamples: int
    seed: int | None
    _analysis: VarianceAnalysis
    _table: VarianceTable
    #: Rows of the ratios, the lower limits and the upper ones.
    _ratios: "Deferred[Array]"
    #: The call's options, for the pairs.
    _workers: int
    _progress: bool | None

    _computed = "sd_ratio", "low", "high"

    @property
    def sd_ratio(self) -> Array:
        """Each term's effect on the SD; NaN unless the term has one degree of freedom.

        For a factor it is the first level's SD over the second's. For a covariate it is the
        factor by which the SD grows for one unit. For an interaction it is a ratio of two
        such ratios.
        """
        return read_only(self._ratios.get()[0, :])

    @property
    def low(self) -> Array:
        """The lower limits of `sd_ratio`, which may be 0.

        The limits leave out 1 exactly when the p-value is at most 1 - `confidence_level`.
        """
        return read_only(self._ratios.get()[1, :])

    @property
    def high(self) -> Array:
        """The upper limits of `sd_ratio`, which may be infinite."""
        return read_only(self._ratios.get()[2, :])

    @property
    @ignoring_float_errors
    def fitted_sd(self) -> Array:
        """The SD that the model gives each row of the input; NaN for a dropped row.

        It is fitted to the squared residuals, so for groups it is each one's sample SD.
        """
        observed = self._analysis.design.observed
        by_row = np.full(observed.n_rows, np.nan)
        by_row[observed.positions] = self._analysis.fitted_sd()
        return read_only(by_row)

    def null_distribution(self, term: str) -> Array | None:
        """Return a term's resampled statistics, or None if it was not resampled."""
        resamples = self._table.tests[self._place_of(term)].resamples
        return (
            None
            if resamples is None or resamples.values is None
            else read_only(resamples.values.view())
        )

    def _place_of(self, term: str) -> int:
        plain = [":".join(v.name for v in own) for own in self._analysis.design.terms.terms]
        for names in (self.terms, plain):
            if term in names:
                return names.index(term)
        raise ValueError(
            f"term must be one of {show(list(self.terms))}; got {show(term)}."
            f"{suggest(term, self.terms)}"
        )

    @property
    def _alpha(self) -> float:
        return alpha_of(self.confidence_level)

    @ignoring_float_errors
    def pairs(
        self,
        term: str,
        *,
        by: str | None = None,
        control: Hashable | None = None,
        confidence_level: float | None = None,
    ) -> VariancePairsResult:
        """Compare the SDs of a factor's levels, or of several factors' cells.

        The other factors' levels get equal weights on the scale of the log SD, and
        covariates are at their means. Each pair has a test of its own, with Holm's p-values
        and Bonferroni's limits. The limit is 200 pairs.

        Parameters
        ----------
        term : str
            A factor, such as ``"dose"``; or several, such as ``"dose:sex"``.
        by : str, optional
            Other factors, written likewise. The pairs are compared, and adjusted, within
            each of their levels.
        control : label, optional
            Compare every other level with this one, which is then second in each pair.
        confidence_level : float, optional
            The level at which all the intervals hold together; by default the model's.

        Returns
        -------
        VariancePairsResult
            The ratios, with their intervals, p-values and letters.
        """
        level, design = self.confidence_level, self._analysis.design
        if confidence_level is not None:
            level = check_probability("confidence_level", confidence_level)
        with start(self.seed or 0, self._workers, self._progress) as run:
            compared = compare_sds(self._analysis, term, by, control, level, run)
        figures = stack_tests([tested.row for tested in compared.tests])
        holm_finds_more = (compared.pvalues <= alpha_of(level)) & (
            figures["pvalue"] > compared.error_rates
        )
        significant = itertools.compress(design.terms.terms, self.pvalue <= self._alpha)
        on_assumptions = [
            x for x in notes_of(Kind.METHOD, self.notes) if x.kind is Kind.ASSUMPTION
        ]
        method = self.method
        if self._analysis.one_factor is None or len(compared.sd) > 2:
            method = method_for_pairs(self._analysis, compared.tests)
        return VariancePairsResult(
            **fields_from_plan(compared.plan),
            statistic=figures["statistic"],
            df=figures["df"],
            pvalue=read_only(compared.pvalues),
            sd=read_only(compared.sd),
            ratios=Deferred(compared.ratios_with_limits),
            method=f"{method}, with Holm's adjustment",
            confidence_level=level,
            n_missing=self.n_missing,
            facts=[(Heading.PROVISO, text) for text in self.provisos],
            notes=(
                *compared.notes,
                *notes_on_pairs(compared.plan, significant, bool(holm_finds_more.any())),
                *on_assumptions,
            ),
            response=design.observed.response,
        )

    @ignoring_float_errors
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the fitted SD by level and along each covariate, over the residuals' sizes.

        There is a panel for each term, up to the six of least p. It returns the first Axes.
        Given `ax`, it splits that one's place.
        """
        from .plots.models import spread_panels

        return spread_panels(ax, panels_in(self), self._analysis.design.observed.response)

    def _columns(self) -> list[Column]:
        written = [
            with_limits(ratio, low, high, digits=4)
            for ratio, low, high in self._ratios.get().T
        ]
        ratios, lows, highs = zip(*written, strict=True)
        return [
            Column("term", list(self.terms), "term", write=str),
            *f_test_columns(self.statistic, self.df, self.pvalue, self.n_resamples),
            Column("sd_ratio", self.sd_ratio, "SD ratio", texts=ratios, is_optional=True),
            Column("low", self.low, "low", texts=lows, is_optional=True),
            Column("high", self.high, "high", texts=highs, is_optional=True),
        ]

    def _effect_in_words(self, place: int) -> str:
        term = self._analysis.design.terms.terms[place]
        ratio, low, high = self._ratios.get()[:, place]
        return effect_in_words(term, ratio, low, high, self.confidence_level)

    def sentence(self) -> str:
        """Return the table as a sentence for a paper."""
        design = self._analysis.design
        clauses = terms_for_a_paper(
            self.terms, self.statistic, self.df, self.pvalue, self.n_resamples
        )
        where = " within clusters" if design.options.within else ""
        effects = [
            f" {capital(self._effect_in_words(i))}."
            for i in self._clearest(self.pvalue <= self._alpha)
        ]
        text = (
            f"The SD of {design.observed.response}{where} was analysed in a log-linear "
            f"model, by {self._table.for_a_paper}: {'; '.join(clauses)}.{''.join(effects)}"
        )
        return with_provisos(text, self._facts)

    def _clearest(self, chosen: Mask) -> list[int]:
        """Return those of some terms that have a ratio, in the order of their p-values."""
        order = np.argsort(self.pvalue, kind="stable").tolist()
        return [i for i in order if chosen[i] and not math.isnan(self.sd_ratio[i])]

    def __repr__(self) -> str:
        return f"VarianceModelResult(terms={len(self.terms)}, method={self.method!r})"

    def _report(self) -> Report:
        design = self._analysis.design
        where = " within clusters" if design.options.within else ""
        subject = f"SD of {design.observed.response}{where}"
        facts: list[Fact] = [
            (Heading.ANSWER, which_terms_act(subject, self.terms, self.pvalue, self._alpha))
        ]
        has_many_terms = len(self.terms) > _FEW_TERMS
        in_words = self._clearest(self.pvalue <= (self._alpha if has_many_terms else 1))
        facts += [("Effect", f"{capital(self._effect_in_words(i))}.") for i in in_words]
        is_interaction = [len(term) > 1 for term in design.terms.terms]
        if (self.pvalue[is_interaction] <= self._alpha).any():
            reading = "beside an interaction, a term's own effect is only an average"
            facts.append(("Reading", reading))
        if has_many_terms:
            caution = (
                f"each of the {len(self.terms)} is tested alone, so a small p-value among "
                "them may be chance. variance= can name fewer"
            )
            facts.append(("Terms", caution))
        facts += on_distances(self._analysis, self.pvalue, self._alpha)
        facts += [("Test", self.method), *self._facts]
        facts += resamples_line(self.n_resamples, self.seed, "each term")
        facts += self._dropped_line()
        rows = as_rows(self._columns())
        return Report(f"What acts on the {subject}", facts, rows, self.notes)


def panels_in(model: VarianceModelResult) -> list[Panel]:
    """Return the numbers behind a model's plot."""
    return panels_of(model._analysis, model.pvalue)  # noqa: SLF001


def cautions_in(model: VarianceModelResult) -> Sequence[Caution]:
    """Return what a model's checks have found."""
    return model._table.cautions  # noqa: SLF001


def clearest_effect(model: VarianceModelResult) -> str:
    """Return a sentence on the significant term of least p that has a ratio, if any."""
    places = model._clearest(model.pvalue <= model._alpha)  # noqa: SLF001
    return f"{capital(model._effect_in_words(places[0]))}." if places else ""  # noqa: SLF001


def cures_of(model: VarianceModelResult) -> Sequence[str]:
    """Return a sentence on each change that a failed check has made to several terms."""
    return model._analysis.cures  # noqa: SLF001
