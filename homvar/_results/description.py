"""The result of `homvar.describe`."""

from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from .._common.text import percent
from .._common.typing import Array, Axes, Sizes
from .._procedure.planning.pilot import Pilot
from .reporting.pictures import Picture
from .reporting.report import Report, Reported
from .reporting.tables import columns_of, copies, dropped_line, group_rows, label_column

_UNKNOWN = attrs.Factory(lambda self: np.full(len(self.labels), np.nan), takes_self=True)
_PRECISION = ("within_sd", "between_sd", "total_sd")
_IN_A_LABORATORY = (
    "the SD within clusters is the repeatability. The total adds the variance between "
    "them: it is the intermediate precision if they are days or runs, and the "
    "reproducibility if they are laboratories"
)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class DescribeResult(Reported):
    """Each group's spread, with an interval. The arrays have an entry for each group.

    Attributes
    ----------
    labels, sizes : tuple
        The groups, and their numbers of values.
    means, variances, sd : ndarray
        The variances are unbiased, and `sd` is their root. With clusters it is `total_sd`,
        or under ``within=True`` it is `within_sd`.
    low, high : ndarray
        Limits for the variances; NaN for a constant group or under five values.
    kurtosis : ndarray
        Each group's own. Normal data have 3.
    cv : ndarray
        The coefficient of variation, `sd` over the mean; NaN for a group with a value below
        zero. For ``log(y)`` it is the CV of y, as for lognormal data, and for any other
        transform NaN.
    cv_low, cv_high : ndarray
        Limits for the coefficients of variation.
    within_sd, between_sd, total_sd : ndarray
        With clusters, the repeatability, the SD between clusters (0 if its estimate is
        negative), and the root of their summed squares. Otherwise NaN. With nested
        random factors the first is within the innermost, and the second adds up all of
        them.
    confidence_level : float
        The level of each interval, or of all together if `simultaneous`.
    simultaneous : bool
        Whether the intervals hold together.
    n_missing : int
        The values that were dropped.
    notes : tuple of str
        Where the intervals may mislead.

    See Also
    --------
    describe : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> groups = homvar.datasets.calcium_edetate()
       >>> ax = homvar.describe(groups).plot()
    """

    labels: tuple[Hashable, ...]
    sizes: Sizes
    means: Array
    variances: Array
    sd: Array
    low: Array
    high: Array
    kurtosis: Array
    cv: Array = attrs.field(default=_UNKNOWN)
    cv_low: Array = attrs.field(default=_UNKNOWN)
    cv_high: Array = attrs.field(default=_UNKNOWN)
    within_sd: Array = attrs.field(default=_UNKNOWN)
    between_sd: Array = attrs.field(default=_UNKNOWN)
    total_sd: Array = attrs.field(default=_UNKNOWN)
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
        figures = {"n": self.sizes, "mean": self.means, "variance": self.variances}
        figures |= columns_of(self, "low", "high", "sd")
        figures |= {"sd_low": self._sd_limits[0], "sd_high": self._sd_limits[1]}
        figures |= columns_of(self, "kurtosis", "cv", *_PRECISION, "cv_low", "cv_high")
        return {"group": label_column(self.labels), **copies(figures)}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the centred values beside the intervals for the standard deviations.

        Clusters are drawn as their means and SDs, pairs are joined, and series run along
        time.
        It returns the Axes of the values. Given `ax`, it splits that one's place in two.
        """
        from .plots.groups import spreads

        picture = self._picture or Picture(self.labels, self.sizes, self._centered, self.sd)
        what = "Repeatability" if picture.structure.within else "SD"
        title = f"{what}, with {self._kind} interval"
        return spreads(ax, picture, self.sd, self._sd_limits, title)

    @property
    def _kind(self) -> str:
        level = percent(self.confidence_level)
        return f"simultaneous {level}" if self.simultaneous else level

    def __repr__(self) -> str:
        return f"DescribeResult(groups={len(self.labels)}, values={sum(self.sizes)})"

    def _report(self) -> Report:
        low, high = self._sd_limits
        figures = {"mean": self.means, "variance": self.variances, "SD": self.sd}
        figures |= {"SD low": low, "SD high": high}
        figures |= {"CV": self.cv, "kurtosis": self.kurtosis}
        facts = [("Intervals", f"{self._kind} ({self._interval_name})"), *self._facts]
        more: dict[str, Array] = {}
        if not np.isnan(self.cv_low).all():
            more |= {"CV low": self.cv_low, "CV high": self.cv_high}
        if not np.isnan(self.total_sd).all():
            facts.append(("Precision", _IN_A_LABORATORY))
            names = ("repeatability", "between clusters", "total")
            more |= zip(names, columns_of(self, *_PRECISION).values(), strict=True)
        facts += dropped_line(self.n_missing)
        table = group_rows(self.labels, self.sizes, figures)
        title = "The spread of each group"
        return Report(
            title,
            facts,
            table,
            self.notes,
            second_table=group_rows(self.labels, None, more) if more else (),
        )


def pilot_of(distribution: object) -> Pilot | None:
    """Return the units behind a description, if that is what was given to simulate from."""
    return distribution._pilot if isinstance(distribution, DescribeResult) else None  # noqa: SLF001
