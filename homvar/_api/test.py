"""`homvar.test` and `homvar.test_from_stats`."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

from .._common.errors import public, takes_groups
from .._common.typing import Alternative, NanPolicy, RNGLike, SmallGroups, Workers
from .._input import Policy, Roles, read, read_summaries
from .._procedure.names import CALIBRATORS, to_instance
from .._procedure.request import Request
from .._results.variance_test.result import TestResult
from .._samples import ValuesNeeded
from ..calibrators import Calibrator, StandardizedLRT
from ..statistics import Statistic
from .run_request import run_request


@takes_groups
def test(
    groups: Any,
    stat: str | Statistic | None = None,
    calibrate: str | Calibrator | None = None,
    *,
    data: Any = None,
    values: Any = None,
    by: Any = None,
    each: Any = None,
    covariates: Any = None,
    adjust_spread: bool = False,
    slopes: Literal["common", "separate"] = "common",
    paired: bool = False,
    subject: Any = None,
    cluster: Any = None,
    within: bool = False,
    serial: Any = False,
    trend: Any = None,
    ratio: float = 1.0,
    alternative: Alternative | Literal["increasing", "decreasing"] = "two-sided",
    axis: int = 0,
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
    n_resamples: int | Literal["auto"] | None = None,
    rng: RNGLike = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> TestResult:
    """Test whether groups have the same variance.

    With neither `stat` nor `calibrate`, this is the Brown-Forsythe test, bootstrapped
    if any group has under 50 values. Larger groups get its F reference; or, where they may
    differ in shape, a test that needs no common one. A named `stat` is never replaced.

    With 100 or more features, and `n_resamples` left out too, the smallest p-values are
    refined for a false discovery rate: resampled ones get more resamples, and those from F
    are checked against a saddlepoint approximation.

    Parameters
    ----------
    groups : sequence, mapping, data frame, groupby, array, formula or model
        A sequence or mapping of groups; a wide frame, whose columns are the groups; a
        pandas groupby; or, with `by`, a long frame or an array of values. Samples with
        more than one dimension are many features at once, as are the genes of an AnnData.
        A formula such as ``"y ~ arm + age + (1 | mouse)"``, or statsmodels' OLS or MixedLM,
        stands for `values`, `by`, `covariates` and `cluster`.
    stat : str or Statistic, optional
        ``"levene"`` (or ``"brown_forsythe"``), ``"bartlett"``, ``"lrt"``, ``"f"``,
        ``"obrien"``, ``"fligner"``, ``"jackknife"``, ``"shoemaker"``, ``"cahoy"``,
        ``"alam_cahoy"``, ``"gokpinar"``, ``"liu_xu"``, ``"bhandary_dai"``, ``"wald"``,
        ``"allingham_rayner"``, ``"gini"``, ``"hartley"``, ``"cochran"``, ``"bonett"``,
        ``"mad"``, ``"quasi"``, or an instance.
    calibrate : str or Calibrator, optional
        ``"asymptotic"``, ``"kurtosis"``, ``"bootstrap"``, ``"permutation"``, ``"cat"``,
        ``"slrt"``, ``"exact"``, or an instance. By default a named statistic gets its
        classical p-value, or failing that the calibrator of its paper.
    data : data frame, optional
        The columns that a formula refers to. A formula is run as Python code, so never
        pass one from a source that you do not trust.
    values : column name or list of them, optional
        The measurements in a frame. With `by`, a list is many features.
    by : column name, labels, or a list of either, optional
        What divides the values into groups. Groups come in order of first appearance,
        or in a categorical's own order.
    each : column name, labels, or a list of either, optional
        In long data, test each level of this column (each gene, say) as its own feature.
    covariates : column names, or array_like, optional
        Test the residuals from a mean for each group and common slopes. Text and
        categorical columns are sets of indicators, and dates are slopes in time. With
        separate groups, give the rows of all the groups in turn, or a list with those of
        each.
    adjust_spread : bool
        Let the covariates act on the spread too, and test the groups' effect beside theirs.
        It needs a `ScoreStatistic`.
    slopes : {"common", "separate"}
        Whether each group has its own effects of the covariates on the mean.
    paired : bool
        The groups are conditions, and have the same subjects in the same order.
    subject : column name, labels, or a list of either, optional
        In long data, the subject that each value belongs to, which pairs the values.
    cluster : column name, labels, or a list of either, optional
        The independent units, such as animals or patients, each of which has any number of
        values in one group or in several. It needs a `ScoreStatistic`.
    within : bool
        Compare the spread inside the clusters, about each one's own mean in each group.
    serial : bool, column name or array_like
        Each group is a series in time: in the order of its rows (or of an index of dates),
        or in that of these numbers or dates. With `paired`, the series share their dates.
        It needs a `ScoreStatistic`.
    trend : True, sequence or mapping, optional
        Test for a trend in the variances over a score for each group. True takes numbers
        or dates as the scores, or else the groups' declared order.
    ratio : float
        For two groups, the first variance over the second under the null hypothesis.
    alternative : {"two-sided", "less", "greater", "increasing", "decreasing"}
        ``"less"`` and ``"greater"`` are about the first of two groups' variances against
        the second's. The last two go with `trend`.
    axis : int
        The axis along which the observations lie.
    nan_policy : {"omit", "raise", "propagate"}
        Drop missing values, refuse them, or return NaN.
    small_groups : {"raise", "omit"}
        Refuse a group with too few values for the statistic, or test without it. Among
        many features, that is decided feature by feature.
    n_resamples : int or "auto", optional
        For a calibrator that resamples; 9,999 by default. On over 20,000 values the
        default test may take fewer, but never under 999. ``"auto"`` makes a screen quick:
        a bootstrap or permutation stops each feature at its 50th extreme resample, and
        among 100 or more features the smallest p-values get more.
    rng : int or numpy.random.Generator, optional
        The source of randomness. One seed gives one answer, whatever `workers` is.
    workers : int, map-like callable or concurrent.futures.Executor
        A number of processes (-1 for every core), or an object that runs tasks.
    progress : bool, optional
        By default a bar appears on a terminal or in a notebook after two seconds, if
        tqdm is installed.

    Returns
    -------
    TestResult

    Raises
    ------
    ValueError
        If the test is undefined for the data. Among many features, an undefined one is
        NaN instead, with one `HomvarWarning` for all.

    See Also
    --------
    test_from_stats : The same from sizes and standard deviations.
    compare : Several tests side by side, with their false-positive rates.
    describe, chart, pairwise, equivalence : What to ask before and after the p-value.

    Examples
    --------
    >>> import homvar
    >>> groups = homvar.datasets.calcium_edetate()
    >>> statistic, pvalue = homvar.test(groups, stat="bartlett")
    >>> round(statistic, 2), round(pvalue, 3)
    (13.77, 0.008)

    These data have heavy tails, and the bootstrap finds the evidence much weaker:

    >>> round(homvar.test(groups, "bartlett", "bootstrap", rng=1).pvalue, 2)
    0.07
    """
    is_auto = isinstance(n_resamples, str) and n_resamples == "auto"
    count: Any = None if is_auto else n_resamples
    request = Request.of(stat, calibrate, alternative, count, ratio=ratio, trend=trend)
    request = request.stopping_early() if is_auto else request
    policy = Policy(nan_policy, small_groups, request.statistic.traits.min_size)
    dataset = read(groups, Roles.of_call(locals()), policy)
    return run_request(request.for_data(dataset), dataset, rng, workers, progress)


@public
def test_from_stats(
    sizes: Any,
    sd: Any = None,
    stat: str | Statistic | None = None,
    calibrate: str | Calibrator | None = None,
    *,
    variances: Any = None,
    labels: Sequence[Hashable] | None = None,
    alternative: Alternative = "two-sided",
    ratio: float = 1.0,
    n_resamples: int | None = None,
    rng: RNGLike = None,
) -> TestResult:
    """Test equal variances from each group's size and standard deviation.

    Summaries cannot show that data are not normal, and these tests reject far too often
    when the tails are heavy. If you have the values, use `homvar.test`.

    Parameters
    ----------
    sizes, sd : array_like
        The groups lie on the last axis, and any axes in front are many features. The two
        broadcast. `sd` has divisor n - 1.
    stat : str or Statistic, optional
        One that needs only sizes and variances: ``"bartlett"``, ``"lrt"``, ``"f"``,
        ``"hartley"``, ``"cochran"``, ``"bhandary_dai"``, ``"alam_cahoy"``, ``"liu_xu"``,
        ``"gokpinar"``, ``"wald"``, or your own. The default is the exact test for normal
        data: ``"f"`` for two groups, and ``"bartlett"`` for more.
    calibrate : str or Calibrator, optional
        ``"asymptotic"``, ``"exact"``, ``"slrt"``, ``"cat"``, or an instance.
    variances : array_like, optional
        The unbiased variances, in place of `sd`.
    labels : sequence, optional
        By default those of a mapping, series or frame, or else 0, 1, 2 and so on.
    alternative, ratio, n_resamples, rng
        As in `homvar.test`.

    Returns
    -------
    TestResult

    Examples
    --------
    >>> import homvar
    >>> result = homvar.test_from_stats([6, 7, 5], [2.3, 8.9, 2.6], "bartlett")
    >>> round(result.statistic, 4), round(result.pvalue, 5)
    (10.2881, 0.00583)
    """
    if (sd is None) == (variances is None):
        raise TypeError("Pass the groups' spreads once: either as sd, or as variances=.")
    spreads = variances if sd is None else sd
    data = read_summaries(sizes, spreads, labels, squared=sd is None)
    if stat is None:
        calibrate = "exact" if calibrate is None else calibrate
        calibrate = to_instance("calibrate", calibrate, Calibrator, CALIBRATORS)
        is_pair = len(data.labels) == 2 and not isinstance(calibrate, StandardizedLRT)
        stat = "f" if is_pair else "bartlett"
    request = Request.of(stat, calibrate, alternative, n_resamples, ratio=ratio)
    try:
        return run_request(request.for_data(data), data, rng, 1, None)
    except ValuesNeeded as error:
        raise ValueError(
            "This calibrator needs the values themselves, not only sizes and SDs. Use "
            "calibrate='cat', or homvar.test."
        ) from error
