"""The result of `homvar.chart`."""

from collections.abc import Hashable
from typing import Literal

import attrs
import numpy as np

from .._common.text import is_at_floor, label, number, p_equals, percent
from .._common.typing import Array, Axes
from .base import GroupsResult
from .reporting.lines import resamples_line
from .reporting.report import Report
from .reporting.tables import Column, as_rows, group_columns


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ChartResult(GroupsResult):
    """Each group's variance against decision lines.

    Attributes
    ----------
    lower, upper : ndarray
        The lines for each group; NaN for one that is constant.
    center : float
        The centre line.
    outside : tuple
        The labels of the groups beyond their lines.
    pvalue : float or None
        At most `alpha` exactly when some group is outside. None for ``"reddy"``.
    labels, sizes, variances : sequence
        One for each group.
    method, alpha, n_resamples, seed
        What was asked. Pass `seed` as `rng` to repeat it.
    n_missing, notes
        How many values were dropped, and where the chart may mislead.

    See Also
    --------
    chart : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> groups = homvar.datasets.calcium_edetate()
       >>> ax = homvar.chart(groups, rng=1).plot()
    """

    lower: Array
    center: float
    upper: Array
    outside: tuple[Hashable, ...]
    pvalue: float | None
    variances: Array
    method: Literal["calibrated", "reddy"]
    alpha: float
    n_resamples: int
    seed: int
    #: What the values are called, if anything.
    _variable: str = ""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chart, and return the Axes."""
        from .plots.groups import decision_lines

        return decision_lines(ax, self.table(), self.alpha, self._evidence, self._variable)

    @property
    def _evidence(self) -> str:
        """The p-value in words; empty for the published chart, which has none."""
        if self.pvalue is None:
            return ""
        return p_equals(self.pvalue, is_at_floor(self.pvalue, self.n_resamples))

    def _columns(self) -> list[Column]:
        outside = set(self.outside)
        is_outside = np.array([name in outside for name in self.labels])
        side = np.where(self.variances > self.center, "above", "below")
        marks = np.where(is_outside, side, "").tolist()
        return [
            *group_columns(self.labels, self.sizes),
            Column("variance", self.variances, "variance"),
            Column("lower", self.lower, "lower"),
            Column("center", self.center),
            Column("upper", self.upper, "upper"),
            Column("outside", is_outside, "outside", texts=marks),
        ]

    def __repr__(self) -> str:
        answer = f"outside={self.outside!r}, pvalue={self.pvalue}"
        return f"ChartResult({answer}, method={self.method!r})"

    def _report(self) -> Report:
        level = percent(1 - self.alpha)
        title = f"Variance chart, with simultaneous {level} bootstrap limits"
        names = [label(name) for name in self.outside]
        more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
        listed = "; ".join(names[:10]) + more
        facts = [("Outside", listed or "no group, which is only a lack of evidence")]
        if self.pvalue is None:
            title = "Variance chart, as published by Reddy et al. (2011)"
        else:
            facts.append(("Result", self._evidence))
        facts.append(("Centre line", number(self.center)))
        facts += resamples_line(self.n_resamples, self.seed)
        facts += [*self._dropped_line(), *self._facts]
        return Report(title, facts, as_rows(self._columns()), self.notes)
