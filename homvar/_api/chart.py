"""`homvar.chart`."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._common.arrays import mean, read_only
from .._common.errors import takes_groups, warn
from .._common.notes import Kind, notes_of
from .._common.options import check_choice, check_probability, optional_resamples
from .._common.text import name_groups
from .._common.typing import Array, Integers, Mask, NanPolicy, RNGLike, SmallGroups, Workers
from .._input import Batch, Policy, Roles, read_independent
from .._procedure.checks import check_assumptions
from .._procedure.refusals import all_constant, constant_groups
from .._procedure.request import Request
from .._procedure.run_batch import run_test
from .._results.chart import ChartResult
from .._samples import Observed, Samples, Store
from ..resampling._engine import collect
from ..resampling._pool import Pool
from ..resampling._run import Run, start
from ..statistics._log_variance import ChartStatistic

_REDDY_WARNING = (
    "The lines of Reddy et al. (2011) bound the average of the variances, not one "
    "group's. With equal variances and normal data their false-alarm rate is about 71% "
    "for 4 groups of 20, and 99% for 8. Use method='calibrated' to draw conclusions."
)
#: A variance that is this many times above or below the median one may hide others.
_WILD = 5


class _Lines(NamedTuple):
    """A chart in the units of `Samples`."""

    lower: Array
    center: float
    upper: Array
    pvalue: float | None
    n_resamples: int
    notes: tuple[str, ...]

    def beyond(self, variances: Array) -> Mask:
        return np.asarray((variances < self.lower) | (variances > self.upper))


@takes_groups
def chart(
    groups: Any,
    *,
    alpha: float = 0.05,
    method: Literal["calibrated", "reddy"] = "calibrated",
    n_resamples: int | None = None,
    rng: RNGLike = None,
    data: Any = None,
    values: Any = None,
    by: Any = None,
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
    workers: Workers = 1,
    progress: bool | None = None,
) -> ChartResult:
    """Show which groups' variances stand out, against decision lines.

    It is an analysis-of-means chart for variances.

    Parameters
    ----------
    groups, data, values, by, nan_policy, small_groups, rng, workers, progress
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

    Raises
    ------
    ValueError
        If a group has too few values, too few groups have any spread, or the data have many
        features.

    See Also
    --------
    pairwise : Each group against each other one.
    describe : Each group's SD with its interval.

    Notes
    -----
    The centre line is the geometric mean of the variances. The default's lines come from
    the bootstrap of Boos and Brownie (1986), on Cahoy's (2010) contrasts, and that use of
    them is homvar's own. They assume independent values of one shape.

    The lines of Reddy and others (2011) bound the average of the variances and not one
    group's, which is why they raise so many false alarms.

    References
    ----------
    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Cahoy (2010). A bootstrap test for equality of variances. Computational Statistics &
    Data Analysis 54, 2306-2316.

    Reddy, Boiroju, Yerukala and Rao (2011). Bootstrap graphical test for equality of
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
    roles, policy = Roles.of_call(locals()), Policy(nan_policy, small_groups)
    dataset = read_independent(groups, roles, policy)
    store = Observed(dataset.single_groups())
    units = store.rescale()
    with start(rng, workers, progress) as run:
        if method == "reddy":
            lines = _published(store, dataset.labels, alpha, count or 3_000, run)
        else:
            lines = _chart_with_notes(store, dataset.labels, alpha, count, run)

    variances, unit = store.variances[0], 1.0 if units is None else units.item()
    beyond = lines.beyond(variances)
    review = check_assumptions(dataset, lines.pvalue, alpha=alpha)
    return ChartResult(
        lower=read_only(lines.lower * unit * unit),
        center=lines.center * unit * unit,
        upper=read_only(lines.upper * unit * unit),
        outside=tuple(dataset.labels[i] for i in np.flatnonzero(beyond)),
        pvalue=lines.pvalue,
        labels=dataset.labels,
        sizes=store.sizes,
        variances=read_only(variances * unit * unit),
        method=method,
        alpha=alpha,
        n_resamples=lines.n_resamples,
        n_missing=dataset.n_dropped,
        seed=run.seed,
        notes=(
            *notes_of(Kind.INPUT, dataset.notes),
            *notes_of(Kind.METHOD, lines.notes),
            *review.notes,
        ),
        facts=review.facts,
        variable=dataset.names.title("values"),
    )


def _chart_with_notes(
    store: Observed, labels: Sequence[Any], alpha: float, count: int | None, run: Run
) -> _Lines:
    """Chart the groups that vary, and look for any that a wild one hides."""

    def chart_of(group_index: Integers, run: Run) -> _Lines:
        lines = _calibrated([store.given[i] for i in group_index], alpha, count, run)
        lower, upper = np.full((2, len(labels)), np.nan)
        lower[group_index], upper[group_index] = lines.lower, lines.upper
        return lines._replace(lower=lower, upper=upper)

    variances = store.variances[0]
    varying, flat = np.flatnonzero(variances), constant_groups(labels, variances)
    if not len(varying):
        raise ValueError(all_constant(labels))
    if len(varying) == 1:
        raise ValueError(
            f"The chart needs two groups that vary, and the values in {name_groups(flat)} "
            "are constant, to within rounding error. Call homvar.test(groups), which "
            "takes a constant group."
        )
    lines, notes = chart_of(varying, run), []
    if flat:
        notes.append(
            f"There is no spread in {name_groups(flat)}, so no lines either, and the rest "
            "were charted alone. Check that this is not from rounding, or a stuck gauge."
        )
    logs = np.log(variances[varying])
    gaps = np.abs(logs - np.median(logs))
    if len(varying) > 3 and gaps.max() > math.log(_WILD):
        wild, outside = int(varying[gaps.argmax()]), lines.beyond(variances)
        others = chart_of(varying[varying != wild], run.part(0))
        hidden = others.beyond(variances) & ~outside
        if hidden.any():
            names = name_groups(labels[i] for i in np.flatnonzero(hidden).tolist())
            notes.append(
                f"Group {labels[wild]!r} is so far from the rest that it moves and widens "
                f"their lines. In a chart without it, {names} would be outside."
            )
    return lines._replace(notes=(*notes, *lines.notes))


def _calibrated(groups: list[Array], alpha: float, count: int | None, run: Run) -> _Lines:
    """Return lines at the critical number of standard errors of each log variance."""
    statistic = ChartStatistic()
    request = Request.of(statistic, None, n_resamples=count)
    fit, result = run_test(request, Batch.of_arrays(groups), run.keeping_null())
    samples, null = Samples(fit.store), result.outcomes[-1].null
    errors = statistic.log_variance_contrasts(samples)[1][0]
    center = float(np.exp(np.log(samples.variances).mean())) * fit.unit * fit.unit
    factor = np.exp(null.critical(alpha)[1] * errors)
    notes = []
    if np.isinf(factor).any():
        notes.append(
            "No group can fall outside: there are too few resamples for this alpha, or "
            "ties left too many with a constant group. Raise n_resamples, or use "
            "homvar.test."
        )
    if min(samples.sizes) < 10:
        notes.append("The false-alarm rate has been checked for groups of 10 or more.")
    return _Lines(
        lower=center / factor,
        center=center,
        upper=center * factor,
        pvalue=null.pvalue.item(),
        n_resamples=int(np.sum(null.n_resamples)),
        notes=tuple(notes),
    )


def _average_variance(samples: Samples) -> Array:
    return mean(samples.variances)[..., 0]


def _published(
    store: Store, labels: Sequence[Any], alpha: float, count: int, run: Run
) -> _Lines:
    """Return the lines of Reddy et al.: quantiles of the resampled mean variance."""
    if not store.variances.any():
        raise ValueError(all_constant(labels))
    warn(_REDDY_WARNING)
    averages = np.sort(collect(Pool.by_group(store), _average_variance, count, run)[:, 0])
    first = max(1, int(alpha / 2 * (count + 1) + 1e-9))
    last = max(1, min(int((1 - alpha / 2) * (count + 1) + 1e-9), count))
    return _Lines(
        lower=np.full(len(labels), averages[first - 1]),
        center=float(averages.mean()),
        upper=np.full(len(labels), averages[last - 1]),
        pvalue=None,
        n_resamples=count,
        notes=(_REDDY_WARNING,),
    )
