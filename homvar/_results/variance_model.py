"""The result of `homvar.variance_model`."""

import itertools
import math
from collections.abc import Hashable, Iterable
from typing import Any

import attrs
import numpy as np

from .._analyses.variance.analysis import VarianceAnalysis
from .._analyses.variance.mean_formula import mean_formula
from .._analyses.variance.pairs import compare_sds
from .._analyses.variance.table import VarianceTable
from .._analyses.variance.wording import (
    method_for_pairs,
    response_of,
    subject_of,
)
from .._common.arrays import read_only
from .._common.deferred import Deferred
from .._common.errors import ignoring_float_errors
from .._common.notes import Heading, Kind, Note, notes_of, with_provisos
from .._common.options import alpha_of, check_probability, show, suggest
from .._common.text import listed, with_limits
from .._common.typing import Array, Axes
from .._input.columns.terms import term_name
from .._linear.wording import notes_on_untested
from .._procedure.pairs import notes_on_pairs
from ..resampling._run import start
from .base import Result
from .joint_test import JointTest
from .model_pairs import VariancePairsResult, fields_from_plan
from .prediction import VariancePrediction, prediction_result
from .reporting.lines import resamples_line
from .reporting.report import Report
from .reporting.tables import Column, as_rows
from .reporting.terms import (
    f_test_columns,
    stack_tests,
)
from .variance_findings import VarianceFindings


@attrs.frozen(kw_only=True, eq=False, repr=False)
class VarianceModelResult(Result):
    """What acts on the variance, from `homvar.variance_model`.

    Each array but `fitted_sd` has a row for each term. The ratios, `fitted_sd`, `predict`
    and `plot` all come from one fit. The ratios' limits are computed when they are first
    read. `to_dict` has the joint test, and leaves out `fitted_sd` and the null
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
        Why a term has no test or the fit has failed, and where the test may mislead.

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
    _findings: VarianceFindings
    #: The call's options, for the pairs.
    _workers: int
    _progress: bool | None

    _computed = "sd_ratio", "low", "high", "mean_formula"

    @property
    def _analysis(self) -> VarianceAnalysis:
        return self._findings.analysis

    @property
    def _table(self) -> VarianceTable:
        return self._findings.table

    @property
    def sd_ratio(self) -> Array:
        """Each term's effect on the SD; NaN unless the term has one degree of freedom.

        For a factor it is the first level's SD over the second's. For a covariate it is the
        factor by which the SD grows for one unit. For an interaction it is a ratio of two
        such ratios. All are NaN if the fit has failed, and a note then says why.
        """
        return self._ratios()[0]

    @property
    def low(self) -> Array:
        """The lower limits of `sd_ratio`, which may be 0.

        The limits are the ratios that the term's test does not reject, widened if need be
        to hold the estimate. They are NaN if the test finds an effect the other way.
        """
        return self._ratios()[1]

    @property
    def high(self) -> Array:
        """The upper limits of `sd_ratio`, which may be infinite."""
        return self._ratios()[2]

    def _ratios(self) -> list[Array]:
        by_term = [effect.for_a_step() for effect in self._findings.effects.get()]
        return [read_only(np.array(x)) for x in zip(*by_term, strict=True)]

    @property
    def mean_formula(self) -> str:
        """The model of the mean that was fitted, with all that homvar has added to it.

        It is written for statsmodels, with ``np`` for NumPy. R's ``poly``, ``ns`` and
        ``cut`` stay as they are, and the lines that take out a drift are only named.
        """
        return mean_formula(self._analysis.design)

    @property
    @ignoring_float_errors
    def fitted_sd(self) -> Array:
        """The SD that the model gives each row of the input; NaN for a dropped row.

        For groups it is each one's sample SD. It is NaN too where the fit has failed. For
        a weighted fit it is still the SD of the row's value, and so gives better weights.
        """
        fit, design = self._analysis.fit, self._analysis.design
        sd = fit.unless_failed(fit.sd) / design.root_weights * design.scale.unit
        by_row: Array = design.observed.by_input_row(sd)
        return read_only(by_row)

    @ignoring_float_errors
    def joint_test(self, terms: str | Iterable[str] | None = None) -> JointTest:
        """Test whether any of several terms acts on the variance.

        For all the terms this is a test of heteroscedasticity, as Breusch and Pagan's is,
        but it needs no normal errors.

        Parameters
        ----------
        terms : str or list of str, optional
            The terms to test, with the others allowed for. By default they are all that
            can be tested.

        Returns
        -------
        JointTest
            With ``statistic``, ``df`` and ``pvalue``.
        """
        analysis, (chosen, tested) = self._analysis, self._table.joint
        if terms is not None:
            names = [terms] if isinstance(terms, str) else list(terms)
            if not (places := sorted(set(map(self._place_of, names)))):
                raise ValueError("terms is empty. Leave it out to test all the terms.")
            wanted = [analysis.design.terms.terms[place] for place in places]
            made = self._table.joint, *self._table.by_curve
            if len(wanted) == 1:
                tested = self._table.tests[places[0]]
            elif known := [x for x in made if x.terms == wanted]:
                tested = known[0].tested
            else:
                with start(self.seed or 0, self._workers, self._progress) as run:
                    tested = analysis.test_together(wanted, run)
            chosen = wanted
        row, names = tested.row, list(map(term_name, chosen))
        method = self.method
        if analysis.one_factor is None and tested.test is not None:
            method = method_for_pairs(analysis, [tested])
        return JointTest(
            terms=tuple(names),
            statistic=float(row.statistic),
            df=(float(row.df[0]), float(row.df[1])),
            pvalue=float(row.pvalue),
            method=method,
            n_resamples=tested.n_resamples,
            seed=self.seed if tested.n_resamples else None,
            notes=(
                *notes_on_untested([listed(names)], [row.reason]),
                *self._notes_on_assumptions(),
            ),
            provisos=self.provisos,
            subject=self._subject,
            alpha=self._alpha,
        )

    @ignoring_float_errors
    def predict(
        self,
        rows: Any = None,
        *,
        weights: Any = None,
        confidence_level: float | None = None,
    ) -> VariancePrediction:
        """Give the SD at any settings, with the mean and the limits for one new value.

        With clusters the prediction is for a new cluster. With ``within=True`` it is only
        of the SD.

        Parameters
        ----------
        rows : data frame or mapping, optional
            The new rows, with the columns that the model was made from. In a mapping, a
            single value stands for all the rows. If they have only the variables of the
            variance, they get only the SD. By default they are the rows of the fit.
        weights : float or array_like, optional
            If the model was made from a weighted fit, the new rows' weights.
        confidence_level : float, optional
            That of each pair of limits; by default the model's.

        Returns
        -------
        VariancePrediction
            With ``sd``, ``sd_low``, ``sd_high``, ``mean``, ``low`` and ``high``.

        Raises
        ------
        ValueError
            If a row has a level that the fit never saw, or lacks a term of the variance.
        """
        level = self._level(confidence_level)
        return prediction_result(self._analysis.fit, rows, weights, level)

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary that `json.dumps` accepts, with None for NaN and infinity."""
        return super().to_dict() | {"joint_test": self.joint_test().to_dict()}

    def _level(self, confidence_level: float | None) -> float:
        if confidence_level is None:
            return self.confidence_level
        return check_probability("confidence_level", confidence_level)

    def _notes_on_assumptions(self) -> list[Note]:
        return [x for x in notes_of(Kind.METHOD, self.notes) if x.kind is Kind.ASSUMPTION]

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
        and limits that agree with them. The limit is 200 pairs.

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
        level, design = self._level(confidence_level), self._analysis.design
        with start(seed := self.seed or 0, self._workers, self._progress) as run:
            compared = compare_sds(self._analysis, term, by, control, level, run)
        figures = stack_tests([tested.row for tested in compared.tests])
        significant = itertools.compress(design.terms.terms, self.pvalue <= self._alpha)
        method = self.method
        if self._analysis.one_factor is None or len(compared.sd) > 2:
            method = method_for_pairs(self._analysis, compared.tests)
        n_resamples = max(tested.n_resamples for tested in compared.tests)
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
            facts=[
                *((Heading.PROVISO, text) for text in self.provisos),
                *resamples_line(n_resamples, seed if n_resamples else None, "each pair"),
            ],
            notes=(
                *compared.notes,
                *notes_on_pairs(compared.plan, significant),
                *self._notes_on_assumptions(),
            ),
            response=response_of(design),
        )

    @ignoring_float_errors
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the fitted SD and its limits, by level and along each covariate.

        There is a panel for each term, up to the six of least p, with the other terms held
        at their averages. Dots are the residuals' sizes, and triangles those that lie below
        the axis. It returns the first Axes. Given `ax`, it splits that one's place.
        """
        from .plots.models import spread_panels

        observed = self._analysis.design.observed
        weighted = "" if observed.weights is None else ", weighted"
        return spread_panels(ax, self._findings.panels(), observed.response + weighted)

    def _columns(self) -> list[Column]:
        # One unit of a tiny covariate may multiply the SD beyond any number.
        written = [
            with_limits(ratio, low, high, digits=4) if 0 < ratio < math.inf else ["-"] * 3
            for ratio, low, high in zip(*self._ratios(), strict=True)
        ]
        ratios, lows, highs = zip(*written, strict=True)
        return [
            Column("term", list(self.terms), "term", write=str),
            *f_test_columns(self.statistic, self.df, self.pvalue, self.n_resamples),
            Column("sd_ratio", self.sd_ratio, "SD ratio", texts=ratios, is_optional=True),
            Column("low", self.low, "low", texts=lows, is_optional=True),
            Column("high", self.high, "high", texts=highs, is_optional=True),
        ]

    @property
    def _subject(self) -> str:
        return subject_of(self._analysis.design)

    @ignoring_float_errors
    def sentence(self) -> str:
        """Return the table as a sentence for a paper."""
        return with_provisos(self._findings.for_a_paper(), self._facts)

    def __repr__(self) -> str:
        return f"VarianceModelResult(terms={len(self.terms)}, method={self.method!r})"

    def _report(self) -> Report:
        facts = [*self._findings.lines(), ("Test", self.method), *self._facts]
        facts += resamples_line(self.n_resamples, self.seed, "each term")
        facts += self._dropped_line()
        rows = as_rows(self._columns())
        return Report(f"What acts on the {self._subject}", facts, rows, self.notes)


def findings_of(model: VarianceModelResult) -> VarianceFindings:
    """Return what a diagnosis tells of a model."""
    return model._findings  # noqa: SLF001
