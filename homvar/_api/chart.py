"""`homvar.chart`."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import attrs
import numpy as np

from .._common.arrays import dot, mean, read_only
from .._common.errors import takes_groups, warn
from .._common.options import check_choice, check_probability, optional_resamples
from .._common.typing import Array, Labels, NanPolicy, RandomSource, Sizes, Workers
from .._input import read_one
from .._procedure.analysis import all_constant, explain, judge
from .._procedure.procedure import Procedure
from .._results.report import Report, Reported, dropped, label, number, p_equals, percent
from .._samples.samples import Samples
from ..resampling._engine import collect
from ..resampling._pool import Pool
from ..resampling._run import Run, start
from ..statistics._base import built_in
from ..statistics._log_variance import ContrastStatistic, log_variance_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REDDY_WARNING = (
    "The lines of Reddy et al. (2011) bound the average of the variances, not one "
    "group's. With equal variances and normal data their false-alarm rate is about 71% "
    "for 4 groups of 20, and 99% for 8. Use method='calibrated' to draw conclusions."
)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ChartResult(Reported):
    """Each group's variance against decision lines.

    Attributes
    ----------
    lower, upper : ndarray
        The lines for each group.
    center : float
        The centre line.
    outside : tuple
        The labels of the groups beyond their lines.
    pvalue : float or None
        At most `alpha` exactly when some group is outside. None for ``"reddy"``.
    labels, sizes, variances, method, alpha, n_resamples, n_missing, seed, notes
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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chart, and return the Axes."""
        from .._results.plots.groups import decision_lines

        return decision_lines(self, ax)

    def __repr__(self) -> str:
        return (
            f"ChartResult(outside={self.outside!r}, pvalue={self.pvalue}, "
            f"method={self.method!r})"
        )

    def _report(self) -> Report:
        title = (
            f"Variance chart, with simultaneous {percent(1 - self.alpha)} bootstrap limits"
        )
        names = [label(name) for name in self.outside]
        more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
        facts = [
            (
                "Outside",
                "; ".join(names[:10]) + more
                or "no group, which is only a lack of evidence",
            )
        ]
        if self.pvalue is None:
            title = "Variance chart, as published by Reddy et al. (2011)"
        else:
            facts.append(("Result", p_equals(self.pvalue)))
        facts.append(("Centre line", number(self.center)))
        facts += [
            ("Resamples", f"{self.n_resamples:,} (seed {self.seed})"),
            *dropped(self.n_missing),
        ]
        table, outside = (
            [["group", "n", "variance", "lower", "upper", "outside"]],
            set(self.outside),
        )
        for name, n, *figures in zip(
            self.labels, self.sizes, self.variances, self.lower, self.upper, strict=True
        ):
            side = (
                ""
                if name not in outside
                else "above"
                if figures[0] > self.center
                else "below"
            )
            table.append([label(name), f"{n:,}", *map(number, figures), side])
        return Report(title, facts, table, self.notes)


@attrs.frozen
class _ChartStatistic(ContrastStatistic):
    """Cahoy's contrasts, studentized by a kurtosis that one wide group inflates less.

    The pooled kurtosis rises with the very group that the chart should mark, and the
    groups' own is too low for skewed data. Their geometric mean keeps level and power.
    """

    _statistic_traits = built_in("chart", "Variance chart", needs_spread=True)

    def _log_errors(self, samples: Samples) -> Array:
        n = samples._layout.n
        own = dot(samples._fourth_powers / samples._sums_of_squares**2, n * n / n.sum())
        return log_variance_error(np.sqrt(own * samples.kurtosis)[..., None], n)


class _Lines(NamedTuple):
    """A chart in the units of `Samples`."""

    lower: Array
    center: float
    upper: Array
    pvalue: float | None
    n_resamples: int
    notes: tuple[str, ...]


@takes_groups
def chart(
    groups: Any,
    *,
    alpha: float = 0.05,
    method: Literal["calibrated", "reddy"] = "calibrated",
    n_resamples: int | None = None,
    rng: RandomSource = None,
    values: Any = None,
    by: Any = None,
    nan_policy: NanPolicy = "omit",
    workers: Workers = 1,
    progress: bool | None = None,
) -> ChartResult:
    """Show which groups' variances stand out, against decision lines.

    Parameters
    ----------
    groups, values, by, nan_policy, rng, workers, progress
        As in `homvar.test`, for one feature.
    alpha : float
        The chance that any group falls outside when the variances do not differ.
    method : {"calibrated", "reddy"}
        ``"calibrated"`` bounds each log variance's studentized distance from the mean
        of all, with one critical value from the pooled null bootstrap. ``"reddy"`` is
        the published chart, whose false-alarm rate is far above `alpha`; it warns.
    n_resamples : int, optional
        9,999 by default, and the paper's 3,000 for ``"reddy"``.

    Returns
    -------
    ChartResult
        With ``lower``, ``center``, ``upper``, ``outside``, ``pvalue`` and ``plot()``.

    References
    ----------
    Reddy, Boiroju, Yerukala and Rao (2011), Bootstrap graphical test for equality of
    variances.

    Examples
    --------
    >>> import homvar
    >>> steady, loose = list(range(20)), list(range(0, 100, 5))
    >>> homvar.chart({"a": steady, "b": loose, "c": steady, "d": steady}, rng=1).outside
    ('b',)
    """
    alpha, count = check_probability("alpha", alpha), optional_resamples(n_resamples)
    check_choice("method", method, ("calibrated", "reddy"))
    data = read_one("chart", groups, values, by, nan_policy)
    ((sizes, rows),) = data.patterns()
    arrays = data.take(rows)
    samples = Samples(arrays)
    units = samples._rescale()
    with start(rng, workers, progress) as run:
        if method == "reddy":
            lines = _published(samples, data.labels, alpha, count or 3_000, run)
        else:
            lines = _calibrated(arrays, data.labels, alpha, count, run)
    variances, unit = samples.variances[0], 1.0 if units is None else units.item()
    beyond = (variances < lines.lower) | (variances > lines.upper)
    return ChartResult(
        lower=read_only(lines.lower * unit * unit),
        center=lines.center * unit * unit,
        upper=read_only(lines.upper * unit * unit),
        outside=tuple(data.labels[i] for i in np.flatnonzero(beyond)),
        pvalue=lines.pvalue,
        labels=data.labels,
        sizes=sizes,
        variances=read_only(variances * unit * unit),
        method=method,
        alpha=alpha,
        n_resamples=lines.n_resamples,
        n_missing=data.n_dropped,
        seed=run.seed,
        notes=lines.notes,
    )


def _calibrated(
    groups: list[Array], labels: Labels, alpha: float, count: int | None, run: Run
) -> _Lines:
    procedure = Procedure.of(_ChartStatistic(), "bootstrap", n_resamples=count)
    verdict = judge(procedure, groups, attrs.evolve(run, keep=True))
    if verdict.calibration is None:
        raise ValueError(explain(procedure, verdict, labels))
    samples, null = verdict.samples, verdict.calibration.null
    errors = procedure.statistic._log_contrasts(samples)[1][0]
    center = float(np.exp(np.log(samples.variances).mean()))
    reach = np.exp(null.critical(alpha)[1] * errors)
    notes = []
    if np.isinf(reach).any():
        notes.append(
            "No group can fall outside: there are too few resamples for this alpha, or "
            "ties left too many with a constant group. Raise n_resamples, or use "
            "homvar.test."
        )
    if min(samples.sizes) < 10:
        notes.append(
            "The false-alarm rate has been checked for groups of 10 values or more."
        )
    count = int(np.sum(null.n_resamples))
    return _Lines(
        center / reach, center, center * reach, null.pvalue.item(), count, tuple(notes)
    )


def _average_variance(samples: Samples) -> Array:
    return mean(samples.variances)[..., 0]


def _published(
    samples: Samples, labels: Labels, alpha: float, count: int, run: Run
) -> _Lines:
    if not samples.variances.any():
        raise ValueError(all_constant(labels))
    warn(_REDDY_WARNING)
    averages = np.sort(collect(Pool.apart(samples), _average_variance, count, run)[:, 0])
    first = max(1, int(alpha / 2 * (count + 1) + 1e-9))
    last = max(1, min(int((1 - alpha / 2) * (count + 1) + 1e-9), count))
    lower, upper = (np.full(len(samples), averages[i - 1]) for i in (first, last))
    return _Lines(lower, float(averages.mean()), upper, None, count, (_REDDY_WARNING,))
