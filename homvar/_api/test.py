"""`homvar.test` and `homvar.test_from_stats`."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

from .._common.errors import public, takes_groups
from .._common.typing import Alternative, NanPolicy, RNGLike, SmallGroups, Workers
from .._input import Policy, Roles, read, read_summaries
from .._procedure.names import CALIBRATORS, to_instance
from .._procedure.request import Request
from .._procedure.screens import is_screen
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

    Equal variances are also called homoscedasticity, or homogeneity of variance. You may
    choose a statistic and the way in which it gets its p-value, or leave both to homvar.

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
        default test may take fewer, but never under 999. With ``"auto"``, a bootstrap or
        permutation stops each feature at its 50th extreme resample, and among 100 or more
        features the smallest p-values get more. The default test does that by itself on
        100 or more features, unless you give a number.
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
        With ``pvalue``, ``variances``, ``diagnostics``, ``sentence()`` and ``plot()``.

    Raises
    ------
    ValueError
        If the test is undefined for the data. Among many features, an undefined one is
        NaN instead, with one `HomvarWarning` for all.

    See Also
    --------
    test_from_stats : The same from sizes and standard deviations.
    variance_model : Which terms of a model act on the variance.
    compare : Several tests side by side, with their false-positive rates.
    describe, chart, pairwise, equivalence : What to ask before and after the p-value.
    scipy.stats.levene, scipy.stats.bartlett : The classical tests alone.

    Notes
    -----
    With neither `stat` nor `calibrate`, small groups get the test of Brown and Forsythe
    (1974), bootstrapped as by Lim and Loh (1996). That assumes a common shape. So once two
    groups have 20 values, two of three tests must agree: that one, O'Brien's, and homvar's
    ``"quasi"``, which must be one of the two once all groups have 50. Pairs, clusters,
    series and trends are then tested on squared residuals. This rule is homvar's own.

    The default also mends a model that fails a check: it fits a curve or unequal slopes,
    takes out a drift, and takes dated rows as series if neighbours are alike. The report
    says what it did. A named `stat` is done as typed, and a failed check gives it a note.

    The bootstrap is that of Boos and Brownie (1986). It pools the groups' centred values
    and draws every group from that pool, so the null hypothesis holds in the resamples
    without any assumption of normality. It does assume that the groups share a shape. The
    values must be independent, unless you declare pairs, clusters or time order; the tests
    for clusters and series are homvar's own.

    Cahoy's (2010) test is ``stat="cahoy"``, Allingham and Rayner's (2011) is
    ``stat="allingham_rayner"``, and Gökpınar's (2017) is ``stat="lrt"`` with
    ``calibrate="slrt"``. `chart` draws the graphical test of Reddy and others (2011).

    With 100 or more features, and `n_resamples` left out too, each feature stops at its
    50th extreme resample, and the smallest p-values are refined for a false discovery rate:
    resampled ones get more resamples, and those from F are checked against a saddlepoint
    approximation.

    References
    ----------
    Allingham and Rayner (2011). A nonparametric two-sample Wald test of equality of
    variances. Advances in Decision Sciences.

    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Brown and Forsythe (1974). Robust tests for the equality of variances. Journal of the
    American Statistical Association 69, 364-367.

    Cahoy (2010). A bootstrap test for equality of variances. Computational Statistics &
    Data Analysis 54, 2306-2316.

    Gökpınar (2017). Standardized likelihood ratio test for homogeneity of variance under
    normality. Gazi University Journal of Science, 223-235.

    Lim and Loh (1996). A comparison of tests of equality of variances. Computational
    Statistics & Data Analysis 22, 287-301.

    Reddy, Boiroju, Yerukala and Rao (2011). Bootstrap graphical test for equality of
    variances.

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
    request = request.for_data(dataset)
    request = request.stopping_early() if is_screen(request) else request
    return run_request(request, dataset, rng, workers, progress)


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

    Use it for a published table, when the values themselves are not available.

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
        With ``pvalue``, ``variances``, ``diagnostics``, ``sentence()`` and ``plot()``.

    Raises
    ------
    ValueError
        If a size is under two, an SD is negative, or the statistic or calibrator needs the
        values themselves.

    See Also
    --------
    test : The tests for raw values, which need no normality.

    Notes
    -----
    Every p-value here assumes independent values from a normal distribution, or from the
    one that you give to `ParametricCAT`. Summaries cannot show that this is false, and the
    tests reject far too often when the tails are heavy. The default for three groups or
    more is Bartlett's (1937) statistic with its exact null distribution.

    References
    ----------
    Bartlett (1937). Properties of sufficiency and statistical tests. Proceedings of the
    Royal Society A 160, 268-282.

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
