"""The results of `homvar.variance_components`."""

import math
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from .._analyses.components.analysis import Components
from .._common.errors import ignoring_float_errors
from .._common.options import show, suggest
from .._common.text import degrees_of_freedom, listed, number, percent, with_limits
from .._common.typing import Array, Axes
from .base import Result
from .reporting.report import Report, Reported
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
    share : float
        The sum's share of the total variance.
    cv : float
        The SD over the response's mean; NaN if a value is below zero. For ``log(y)`` it is
        the CV of y, as for lognormal data, and for any other transform NaN.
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
    cv: float
    df: float
    confidence_level: float

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with one row, for pandas or polars."""
        figures = "variance", "sd", "low", "high", "share", "cv", "df"
        return one_row(self, "components", *figures, components=" + ".join(self.names))

    def sentence(self) -> str:
        """Return the sum as a sentence for a paper."""
        sd, low, high = with_limits(self.sd, self.low, self.high, null=math.nan)
        return (
            f"The SD from {listed(self.names)} was {sd} ({percent(self.confidence_level)} "
            f"interval {low} to {high}), which is {_share(self.share)} of the total "
            "variance."
        )

    def __repr__(self) -> str:
        return (
            f"CombinedComponents(sd={self.sd:.6g}, low={self.low:.6g}, "
            f"high={self.high:.6g})"
        )

    def _report(self) -> Report:
        facts = [("Answer", self.sentence())]
        if not math.isnan(self.cv):
            facts.append(("CV", f"{number(100 * self.cv, 3)}% of the mean"))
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
    share : ndarray
        Each component's share of the total variance.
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
    statistic: Array
    df: Array
    pvalue: Array
    method: str
    confidence_level: float
    _components: Components

    @ignoring_float_errors
    def combined(self, names: Iterable[str] | str | None = None) -> CombinedComponents:
        """Add up some components, as for an intermediate precision or a gauge R&R.

        Parameters
        ----------
        names : sequence of str, optional
            Some of `names`. By default all are added, which gives the total.

        Returns
        -------
        CombinedComponents
            The sum's SD, with its limits, share, CV and degrees of freedom.
        """
        if isinstance(names, str):
            names = [names]
        wanted = list(self.names if names is None else names)
        if not wanted:
            raise ValueError(f"names must hold some of {show(list(self.names))}; got none.")
        places = sorted({self._place_of(name) for name in wanted})
        total = self._components.combine(places, 1 - self.confidence_level)
        return CombinedComponents(
            names=tuple(self.names[i] for i in places),
            variance=total.sd * total.sd,
            **total._asdict(),
            cv=self._components.cv(total.sd),
            confidence_level=self.confidence_level,
        )

    def _place_of(self, name: Any) -> int:
        """Find a component. An interaction may be a tuple, and in any order."""
        if name in self.names:
            return self.names.index(name)
        parts = sorted(map(str, name) if isinstance(name, tuple) else str(name).split(":"))
        for place, own in enumerate(self.names):
            if sorted(own.split(":")) == parts:
                return place
        raise ValueError(
            f"names must be among the components, {show(list(self.names))}; got "
            f"{show(name)}.{suggest(name, self.names)}"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each component's SD with its limits, beside its share of the variance.

        It returns the Axes of the SDs. Given `ax`, it splits that one's place in two.
        """
        from .plots.models import components

        return components(ax, self._with_total(), self.confidence_level, self._response)

    @property
    def _response(self) -> str:
        return self._components.observed.response

    @property
    def _on_tails(self) -> str:
        is_normal = self._components.is_normal
        return "assume normal data" if is_normal else "allow for heavy tails"

    def _with_total(self) -> dict[str, Any]:
        """Return the SDs, their limits and the shares, with the total at the end."""
        total = self.combined()
        names = "sd", "low", "high", "share"
        figures = {x: np.append(getattr(self, x), getattr(total, x)) for x in names}
        return {"component": [*self.names, "total"], **figures}

    def _columns(self) -> list[Column]:
        sd = IntervalEstimates(self.sd, low=self.low, high=self.high)
        return [
            Column("component", list(self.names), "component", write=str),
            Column("variance", self.variances),
            *sd.columns("sd", "SD"),
            Column("share", self.share, "share", write="{:.1%}".format),
            *f_test_columns(self.statistic, self.df, self.pvalue),
        ]

    def sentence(self) -> str:
        """Return the components as a sentence for a paper."""
        estimates = IntervalEstimates(self.sd, low=self.low, high=self.high)
        clauses, total = [], self.combined()
        for row, name in enumerate(self.names):
            sd, low, high = estimates.written(row, null=math.nan)
            share = _share(self.share[row])
            clauses.append(f"{sd} for {name} ({low} to {high}; {share} of the variance)")
        sd, low, high = with_limits(total.sd, total.low, total.high, null=math.nan)
        clauses.append(f"{sd} in total ({low} to {high})")
        return (
            f"The variance of {self._response} was divided by Henderson's method III. The "
            f"SDs, with {percent(self.confidence_level)} modified large-sample intervals "
            f"that {self._on_tails}, were {listed(clauses)}."
        )

    def __repr__(self) -> str:
        return f"VarianceComponentsResult(names={self.names!r})"

    def _report(self) -> Report:
        total, largest = self.combined(), int(self.share.argmax())
        answer = (
            f"The largest part of the variance, {_share(self.share[largest])}, comes from "
            f"{'the residual' if largest == len(self.names) - 1 else self.names[largest]}. "
            f"The total SD is {number(total.sd)}."
        )
        limits = (
            f"{percent(self.confidence_level)} for each SD; they and the tests "
            f"{self._on_tails}"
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
        sd_with_limits = map(number, (total.sd, total.low, total.high))
        rows.append(["total", *sd_with_limits, f"{total.share:.1%}", *no_test])
        title = f"Where the variance of {self._response} comes from"
        return Report(title, facts, rows, self.notes)


def _share(share: float) -> str:
    """Write a share in whole percent, unless that would round it to none or to all."""
    is_extreme = 0 < share < 0.01 or 0.99 < share < 1
    return f"{share:.2%}" if is_extreme else f"{share:.0%}"
