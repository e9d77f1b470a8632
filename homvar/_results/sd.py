"""The result of `homvar.test_sd`."""

from typing import Any

import attrs
import numpy as np

from .._common.errors import ignoring_float_errors
from .._common.notes import Heading, with_provisos
from .._common.options import check_probability
from .._common.text import (
    RELATIONS,
    group_in_a_sentence,
    name_groups,
    number,
    p_for_a_paper,
    probability,
)
from .._common.typing import Alternative, Axes, Tail
from .._designs.group_variances import Pivot
from ..calibrators._method import ALPHA
from .base import GroupsResult
from .reporting.pictures import Picture
from .reporting.report import Report, Unpacks
from .reporting.tables import Column, Interval, as_rows, group_columns

TAILS: dict[str, Tail] = {"two-sided": "both", "less": "lower", "greater": "upper"}


@attrs.frozen(kw_only=True, eq=False, repr=False)
class SdTestResult(GroupsResult, Unpacks):
    """A test of each SD against a specification. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue, df, sd : float or ndarray
        Floats for one sample, and otherwise one for each group, with no adjustment for
        their number. `df` is None for a normal z. With clusters, `sd` is `describe`'s
        ``total_sd``, or under ``within=True`` its ``within_sd``.
    specification, method, alternative
        What was tested, and how.
    labels, sizes, n_missing, notes
        The groups, the values dropped, and where the test may mislead.

    See Also
    --------
    test_sd : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> groups = homvar.datasets.calcium_edetate()
       >>> ax = homvar.test_sd(groups, 3, alternative="less").plot()
    """

    statistic: Any
    pvalue: Any
    df: Any
    sd: Any
    specification: float
    method: str
    alternative: Alternative
    #: The letter for the statistic in a paper.
    _symbol: str
    #: The pivot, and the unit that its variances are in.
    _pivot: Pivot
    _unit: float
    _picture: Picture

    @ignoring_float_errors
    def confidence_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for the SD; one-sided for a one-sided test.

        It leaves out the specification exactly when p is under 1 - `confidence_level`.
        """
        alpha = 1 - check_probability("confidence_level", confidence_level)
        tail = alpha / 2 if self.alternative == "two-sided" else alpha
        low, high = np.sqrt(self._pivot.limits(tail)) * self._unit
        if self.alternative != "two-sided":
            open_end = np.where(np.isnan(low), np.nan, 1.0)
            is_less = self.alternative == "less"
            low, high = (0 * open_end, high) if is_less else (low, np.inf * open_end)
        return Interval(low, high) if len(low) > 1 else Interval(low.item(), high.item())

    def _columns(self) -> list[Column]:
        low, high = self.confidence_interval()
        return [
            *group_columns(self.labels, self.sizes),
            Column("sd", self.sd, "SD"),
            Column("low", low, "95% low"),
            Column("high", high, "95% high"),
            Column("specification", self.specification),
            Column("statistic", self.statistic, "statistic"),
            Column("pvalue", self.pvalue, "p", write=probability),
            Column("df", np.nan if self.df is None else self.df),
        ]

    def sentence(self) -> str:
        """Return the result as a sentence for a paper."""
        parts, table = [], self.table()
        for i, group in enumerate(self.labels):
            names = "sd", "low", "high", "statistic", "df"
            sd, low, high, statistic, df = (number(table[x][i], 3) for x in names)
            text = (
                f"it was {sd} (95% interval {low} to {high}, {self._symbol}"
                f"{'' if self.df is None else f'({df})'} = {statistic}, "
                f"{p_for_a_paper(table['pvalue'][i])})"
            )
            text = "it could not be tested" if np.isnan(table["pvalue"][i]) else text
            where = f"in {group_in_a_sentence(group)} " if len(self.labels) > 1 else ""
            parts.append(where + text)
        text = f"Whether the {self._claim} was tested by {self.method}: {'; '.join(parts)}."
        return with_provisos(text, self._facts)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the plot of `DescribeResult`, with the specification as a line."""
        from .plots.groups import spreads

        table, picture = self.table(), self._picture
        limits, title = (table["low"], table["high"]), "SD, with 95% interval"
        return spreads(ax, picture, table["sd"], limits, title, self.specification)

    @property
    def _claim(self) -> str:
        structure = self._picture.structure
        kind = "total SD" if structure.clustered else "SD"
        kind = "SD within clusters" if structure.within else kind
        kind = f"residual {kind}" if structure.covariates else kind
        return f"{kind} {RELATIONS[self.alternative]} {number(self.specification, 6)}"

    def __repr__(self) -> str:
        return f"SdTestResult(pvalue={self.pvalue!r}, specification={self.specification!r})"

    def _answer(self) -> str:
        is_shown = np.atleast_1d(self.pvalue) <= ALPHA
        if not is_shown.any():
            return f"At the 5% level, the data do not show that the {self._claim}."
        where = ""
        if len(self.labels) > 1:
            shown = (name for name, own in zip(self.labels, is_shown, strict=True) if own)
            where = f" in {name_groups(shown)}"
        return f"At the 5% level, the data show that the {self._claim}{where}."

    def _report(self) -> Report:
        facts = [(Heading.ANSWER, self._answer()), ("Test", self.method)]
        facts.append(("Alternative", f"the {self._claim}"))
        if len(self.labels) > 1:
            facts.append(("Groups", "each is tested alone, with no adjustment"))
        facts += [*self._facts, *self._dropped_line()]
        if self.alternative == "less":
            reading = "no test allows for rare large errors that the sample has missed"
            facts.append(("Reading", reading))
        rows = as_rows(self._columns())
        return Report("An SD against its specification", facts, rows, self.notes)
