"""`homvar.test`."""

from typing import Any

from .._common.errors import takes_groups
from .._common.typing import Alternative, NanPolicy, RandomSource, Workers
from .._input import Data, read
from .._procedure.analysis import examine
from .._procedure.procedure import Procedure
from .._results import TestResult, assemble
from ..calibrators import Calibrator
from ..resampling._run import Run, start
from ..statistics import Statistic


@takes_groups
def test(
    groups: Any,
    stat: str | Statistic | None = None,
    calibrate: str | Calibrator | None = None,
    *,
    values: Any = None,
    by: Any = None,
    alternative: Alternative = "two-sided",
    axis: int = 0,
    nan_policy: NanPolicy = "omit",
    n_resamples: int | None = None,
    rng: RandomSource = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> TestResult:
    """Test whether groups have the same variance.

    With neither `stat` nor `calibrate`, this is the Brown-Forsythe test: bootstrapped
    while the smallest group has under 50 values and there are at most 20,000 in all,
    and referred to F otherwise.

    Parameters
    ----------
    groups : sequence, mapping, data frame, groupby or array
        A sequence or mapping of groups; a wide frame, whose columns are the groups; a
        pandas groupby; or, with `by`, a long frame or an array of values. Samples with
        more than one dimension are many features at once.
    stat : str or Statistic, optional
        ``"levene"`` (or ``"brown_forsythe"``), ``"bartlett"``, ``"lrt"``, ``"f"``,
        ``"obrien"``, ``"fligner"``, ``"jackknife"``, ``"shoemaker"``, ``"cahoy"``,
        ``"alam_cahoy"``, ``"gokpinar"``, ``"liu_xu"``, ``"bhandary_dai"``, ``"wald"``,
        ``"allingham_rayner"``, ``"gini"``, ``"hartley"``, ``"cochran"``, ``"bonett"``,
        ``"mad"``, or an instance.
    calibrate : str or Calibrator, optional
        ``"asymptotic"``, ``"kurtosis"``, ``"bootstrap"``, ``"permutation"``, ``"cat"``,
        ``"slrt"``, ``"exact"``, or an instance. By default a named statistic gets its
        classical p-value, or failing that the calibrator of its paper.
    values : column name or list of them, optional
        The measurements in a frame. With `by`, a list is many features.
    by : column name, labels, or a list of either, optional
        What divides the values into groups. Groups come in order of first appearance,
        or in a categorical's own order.
    alternative : {"two-sided", "less", "greater"}
        About the first group's variance against the second's. One-sided tests need
        two groups.
    axis : int
        The axis along which the observations lie.
    nan_policy : {"omit", "raise", "propagate"}
        Drop missing values, refuse them, or return NaN.
    n_resamples : int, optional
        For a calibrator that resamples; 9,999 by default.
    rng : int or numpy.random.Generator, optional
        The source of randomness. One seed gives one answer, whatever `workers` is.
    workers : int, map-like callable or concurrent.futures.Executor
        A number of processes (-1 for every core), or the means to run tasks.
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
    compare : Several tests side by side, with their false-positive rates.
    chart, pairwise, equivalence : What to ask after the p-value.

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
    procedure = Procedure.of(stat, calibrate, alternative, n_resamples)
    data = read(groups, values, by, axis, nan_policy)
    with start(rng, workers, progress) as run:
        return run_test(procedure, data, run)


test.__test__ = False  # type: ignore[attr-defined]  # Keep pytest from collecting it.


def run_test(procedure: Procedure, data: Data, run: Run) -> TestResult:
    return assemble(procedure, data, examine(procedure, data, run), run.seed)
