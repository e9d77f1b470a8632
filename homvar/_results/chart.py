"""The result of `homvar.chart`."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from .._common.text import is_at_floor, label, number, p_equals, percent
from .._common.typing import Array, Axes, Sizes
from .reporting.report import Report, Reported
from .reporting.tables import copies, dropped_line, group_rows, label_column


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ChartResult(Reported):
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
    labels: tuple[Hashable, ...]
    sizes: Sizes
    variances: Array
    method: Literal["calibrated", "reddy"]
    alpha: float
    n_resamples: int
    n_missing: int
    seed: int
    notes: tuple[str, ...]
    _facts: Sequence[tuple[str, str]] = ()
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

    @property
    def _beyond(self) -> Any:
        outside = set(self.outside)
        return np.array([name in outside for name in self.labels])

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each group, for pandas or polars."""
        groups = {"group": label_column(self.labels), "n": np.array(self.sizes)}
        center = np.full(len(self.labels), self.center)
        figures = {"variance": self.variances, "lower": self.lower, "center": center}
        return groups | copies(figures | {"upper": self.upper, "outside": self._beyond})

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
        facts.append(("Resamples", f"{self.n_resamples:,} (seed {self.seed})"))
        facts += [*dropped_line(self.n_missing), *self._facts]
        side = np.where(self.variances > self.center, "above", "below")
        figures = {"variance": self.variances, "lower": self.lower, "upper": self.upper}
        outside = np.where(self._beyond, side, "")
        table = group_rows(self.labels, self.sizes, figures | {"outside": outside})
        return Report(title, facts, table, self.notes)
