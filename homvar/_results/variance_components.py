"""The results of `homvar.variance_components`."""

import math
from collections.abc import Iterable
from typing import Any

import attrs

from .._analyses.components.analysis import Components, Sums
from .._common.errors import ignoring_float_errors
from .._common.options import show
from .._common.text import degrees_of_freedom, listed, number, percent, with_limits
from .._common.typing import Array, Axes
from .base import Result
from .gauge import GaugeResult, gauge_result
from .reporting.report import Report, Reported
from .reporting.shares import in_a_sentence, in_a_table, percent_with_limits
from .reporting.tables import Column, IntervalEstimates, as_rows, one_row
from .reporting.terms import f_test_columns


@attrs.frozen(kw_only=True, eq=False, repr=False)
class CombinedComponents(Reported):
    """A sum of variance components, from `VarianceComponentsResult.combined`.

    Attributes
    ----------
    names : tuple of str
        The components that were added.
    variance, sd : float
        Their sum, and its root.
    low, high : float
        Limits for the SD.
    share, share_low, share_high : float
        The sum's share of the variance, and its limits.
    of : tuple of str
        The components that make up the variance that it is a share of.
    cv, cv_low, cv_high : float
        The SD over the response's mean, and its limits; NaN if a value is below zero. For
        ``log(y)`` it is the CV of y, as for lognormal data, and for any other transform
        NaN.
    df : float
        Satterthwaite's degrees of freedom; NaN if the sum's raw estimate is not positive.
    confidence_level : float
        That of the limits.

    See Also
    --------
    VarianceComponentsResult.combined : Where this result comes from.
    """

    names: tuple[str, ...]
    variance: float
    sd: float
    low: float
    high: float
    share: float
    share_low: float
    share_high: float
    of: tuple[str, ...]
    cv: float
    cv_low: float
    cv_high: float
    df: float
    confidence_level: float
    _is_of_total: bool
    _response: str

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        figures = "variance", *Sums._fields
        return one_row(self, "components", *figures, components=" + ".join(self.names))

    def sentence(self) -> str:
        """Return the sum as a sentence for a paper."""
        sd, low, high = with_limits(self.sd, self.low, self.high, null=math.nan)
        found = (
            f"The SD of {self._response} from {listed(self.names)} was {sd} "
            f"({percent(self.confidence_level)} interval {low} to {high})"
        )
        if self.names == self.of:
            return f"{found}."
        whole = (
            "total variance" if self._is_of_total else f"variance from {listed(self.of)}"
        )
        share = percent_with_limits(self.share, self.share_low, self.share_high)
        return f"{found}, which accounts for {share} of the {whole}."

    def __repr__(self) -> str:
        return (
            f"CombinedComponents(sd={self.sd:.6g}, low={self.low:.6g}, "
            f"high={self.high:.6g})"
        )

    def _report(self) -> Report:
        facts = [("Answer", self.sentence())]
        if not math.isnan(self.cv):
            cv, low, high = (
                number(100 * x, 3) for x in (self.cv, self.cv_low, self.cv_high)
            )
            facts.append(("CV", f"{cv}% of the mean ({low}% to {high}%)"))
        if not math.isnan(self.df):
            facts.append(
                ("Degrees of freedom", f"{degrees_of_freedom(self.df)} (Satterthwaite)")
            )
        return Report("A sum of variance components", facts)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class VarianceComponentsResult(Result):
    """Where the variance comes from, from `homvar.variance_components`.

    Each array has a row for each component, with the residual last.

    Attributes
    ----------
    names : tuple of str
        The random factors, and then ``"residual"``.
    variances, sd : ndarray
        Each component, and its root. A negative estimate is reported as zero.
    low, high : ndarray
        Limits for the SDs. If all repeated readings are equal, the residual's upper limit
        is infinite.
    share, share_low, share_high : ndarray
        Each component's share of the total variance, and its limits. With one random
        factor, that factor's share is the intraclass correlation.
    statistic, df, pvalue : ndarray
        The F test that a component is zero, with its two degrees of freedom; NaN for the
        residual.
    method : str
        The estimates in words.
    confidence_level : float
        That of each interval.
    n_missing : int
        The rows that were dropped for a missing value.
    notes : tuple of str
        Where the figures may mislead.

    See Also
    --------
    variance_components : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> readings = homvar.datasets.resistivity()
       >>> formula = "resistivity ~ C(wafer) + (1 | run) + (1 | probe)"
       >>> ax = homvar.variance_components(formula, readings).plot()
    """

    names: tuple[str, ...]
    variances: Array
    sd: Array
    low: Array
    high: Array
    share: Array
    share_low: Array
    share_high: Array
    statistic: Array
    df: Array
    pvalue: Array
    method: str
    confidence_level: float
    _components: Components
    #: The figures for each component, and last for the total.
    _with_total: Sums

    @ignoring_float_errors
    def combined(
        self,
        names: Iterable[str] | str | None = None,
        *,
        of: Iterable[str] | str | None = None,
    ) -> CombinedComponents:
        """Add up some components, as for an intermediate precision or an ICC.

        Parameters
        ----------
        names : sequence of str, optional
            Some of `names`. By default all are added, which gives the total.
        of : sequence of str, optional
            The components that the share is taken of, which must include those that are
            added. By default it is of all.

        Returns
        -------
        CombinedComponents
            The sum's SD, with its share and its CV, each with limits.
        """
        whole = self._components.places_of(of, "of")
        places = whole if names is None else self._components.places_of(names, "names")
        if lacking := [self.names[i] for i in places if i not in whole]:
            raise ValueError(
                f"A share is of a total that includes it, so add {show(lacking)} to of=."
            )
        sums = self._components.sums([places], 1 - self.confidence_level, whole)
        return CombinedComponents(
            names=tuple(self.names[i] for i in places),
            variance=sums.sd.item() * sums.sd.item(),
            **{name: figure.item() for name, figure in sums._asdict().items()},
            of=tuple(self.names[i] for i in whole),
            confidence_level=self.confidence_level,
            response=self._response,
            is_of_total=len(whole) == len(self.names),
        )

    @ignoring_float_errors
    def gauge(
        self, part: Iterable[str] | str, *, tolerance: float | None = None
    ) -> GaugeResult:
        """Make the table of a gauge R&R study, which may be crossed or nested.

        Parameters
        ----------
        part : str, or sequence of str
            The component by which the parts differ, or several, as for lots and the parts
            within them. All the others are the gauge's.
        tolerance : float, optional
            The upper specification limit less the lower, in the unit of the response.

        Returns
        -------
        GaugeResult
            Repeatability, reproducibility and their sum, each with limits: as SDs, and as
            shares of the study variation, of the variance and of the tolerance.
        """
        level = self.confidence_level
        return gauge_result(
            self._components, part, tolerance, level, self._facts, self.notes
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each component's SD with its limits, beside its share of the variance.

        It returns the Axes of the SDs. Given `ax`, it splits that one's place in two.
        """
        from .plots.components import components

        names, level = [*self.names, "total"], self.confidence_level
        return components(ax, names, self._with_total, level, self._response)

    @property
    def _response(self) -> str:
        return self._components.observed.response

    def _shares(self, row: int) -> tuple[float, float, float]:
        return self.share[row], self.share_low[row], self.share_high[row]

    def _columns(self) -> list[Column]:
        sd = IntervalEstimates(self.sd, low=self.low, high=self.high)
        return [
            Column("component", list(self.names), "component", write=str),
            Column("variance", self.variances),
            *sd.columns("sd", "SD"),
            Column("share", self.share, "share", write=in_a_table),
            Column("share_low", self.share_low, "low", write=in_a_table),
            Column("share_high", self.share_high, "high", write=in_a_table),
            *f_test_columns(self.statistic, self.df, self.pvalue),
        ]

    def sentence(self) -> str:
        """Return the components as a sentence for a paper."""
        estimates = IntervalEstimates(self.sd, low=self.low, high=self.high)
        clauses, total = [], self._with_total
        for row, name in enumerate(self.names):
            sd, low, high = estimates.written(row, null=math.nan)
            share, least, most = map(in_a_sentence, self._shares(row))
            clauses.append(
                f"{sd} for {name} ({low} to {high}; {share} of the variance, {least} to "
                f"{most})"
            )
        sd, low, high = with_limits(total.sd[-1], total.low[-1], total.high[-1], math.nan)
        clauses.append(f"{sd} in total ({low} to {high})")
        return (
            f"The variance of {self._response} was divided by Henderson's method III. The "
            f"SDs, with {percent(self.confidence_level)} modified large-sample intervals "
            f"that {self._components.on_tails}, were {listed(clauses)}."
        )

    def __repr__(self) -> str:
        return f"VarianceComponentsResult(names={self.names!r})"

    def _report(self) -> Report:
        total, largest = self._with_total, int(self.share.argmax())
        share = percent_with_limits(*self._shares(largest))
        answer = (
            f"The largest part of the variance, {share}, comes from "
            f"{'the residual' if largest == len(self.names) - 1 else self.names[largest]}. "
            f"The total SD is {number(total.sd[-1])}."
        )
        limits = (
            f"{percent(self.confidence_level)} for each SD and share; they and the tests "
            f"{self._components.on_tails}"
        )
        facts = [
            ("Answer", answer),
            ("Method", self.method),
            ("Limits", limits),
            *self._facts,
            *self._dropped_line(),
        ]
        rows = as_rows(self._columns())
        # The residual, which comes last, has no F test, and nor has the total.
        no_test = [""] * 4
        rows[-1][-4:] = no_test
        sd_with_limits = map(number, (total.sd[-1], total.low[-1], total.high[-1]))
        rows.append(["total", *sd_with_limits, in_a_table(1), "", "", *no_test])
        title = f"Where the variance of {self._response} comes from"
        return Report(title, facts, rows, self.notes)
