"""The result of `homvar.describe`."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._common.text import label, number, percent
from .._common.typing import Array, Sizes
from .._procedure.planning.pilot import Pilot
from .reporting.pictures import Picture
from .reporting.report import Report, Reported, dropped_line, label_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True, eq=False, repr=False)
class DescribeResult(Reported):
    """Each group's spread, with an interval. The arrays have an entry for each group.

    Attributes
    ----------
    labels, sizes : tuple
        The groups, and their numbers of values.
    means, variances, sd : ndarray
        The variances are unbiased, and `sd` is their root.
    low, high : ndarray
        Limits for the variances; NaN for a constant group or under five values.
    kurtosis : ndarray
        Each group's own. Normal data have 3.
    cv : ndarray
        The coefficient of variation, `sd` over the mean; NaN for a group with a value below
        zero.
    confidence_level : float
        The level of each interval, or of all together if `simultaneous`.
    simultaneous : bool
        Whether the intervals hold together.
    n_missing : int
        The values that were dropped.
    notes : tuple of str
        Where the intervals may mislead.
    """

    labels: tuple[Hashable, ...]
    sizes: Sizes
    means: Array
    variances: Array
    sd: Array
    low: Array
    high: Array
    kurtosis: Array
    cv: Array = attrs.Factory(
        lambda self: np.full(len(self.labels), np.nan), takes_self=True
    )
    confidence_level: float
    simultaneous: bool
    n_missing: int
    notes: tuple[str, ...]
    #: Each group's values less its mean, or evenly spaced quantiles of those.
    _centered: list[Array]
    _facts: Sequence[tuple[str, str]] = ()
    _sd_limits: tuple[Array, Array]
    _interval_name: str = "Bonett's robust interval"
    _picture: Picture | None = None
    _pilot: Pilot | None = None

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each group, for pandas or polars."""
        return {
            "group": label_column(self.labels),
            "n": np.array(self.sizes),
            "mean": self.means.copy(),
            "variance": self.variances.copy(),
            "low": self.low.copy(),
            "high": self.high.copy(),
            "sd": self.sd.copy(),
            "sd_low": self._sd_limits[0].copy(),
            "sd_high": self._sd_limits[1].copy(),
            "kurtosis": self.kurtosis.copy(),
            "cv": self.cv.copy(),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the centred values beside the intervals for the standard deviations.

        Clusters are drawn as their means and SDs, pairs are joined, and series run along
        time.
        It returns the Axes of the values. Given `ax`, it splits that one's place in two.
        """
        from .plots.groups import spreads

        title = f"SD, with {self._kind} interval"
        return spreads(
            ax,
            self.labels,
            self.sizes,
            self._centered,
            self.sd,
            *self._sd_limits,
            title,
            self._picture,
        )

    @property
    def _kind(self) -> str:
        level = percent(self.confidence_level)
        return f"simultaneous {level}" if self.simultaneous else level

    def __repr__(self) -> str:
        return f"DescribeResult(groups={len(self.labels)}, values={sum(self.sizes)})"

    def _report(self) -> Report:
        table = [
            ["group", "n", "mean", "variance", "SD", "SD low", "SD high", "CV", "kurtosis"]
        ]
        columns = (
            self.means,
            self.variances,
            self.sd,
            *self._sd_limits,
            self.cv,
            self.kurtosis,
        )
        for name, n, *figures in zip(self.labels, self.sizes, *columns, strict=True):
            table.append([label(name), f"{n:,}", *map(number, figures)])
        facts = [("Intervals", f"{self._kind} ({self._interval_name})"), *self._facts]
        return Report(
            "The spread of each group",
            facts + dropped_line(self.n_missing),
            table,
            self.notes,
        )


def pilot_of(distribution: object) -> Pilot | None:
    """Return the units behind a description, if that is what was given to simulate from."""
    return distribution._pilot if isinstance(distribution, DescribeResult) else None  # noqa: SLF001
