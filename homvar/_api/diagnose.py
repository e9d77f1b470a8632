"""`homvar.diagnose`."""

import math
from typing import Any, Literal

import attrs
import numpy as np

from .._common import special
from .._common.errors import Refusal, takes_groups
from .._common.options import check_probability
from .._common.typing import Array, NanPolicy, RandomSource, SmallGroups, Workers
from .._input import Batch, Data, Policy, Roles, read_one
from .._means.pooled_level import anova_level
from .._means.transforms import Transform, nearest_transform
from .._means.welch import welch_test
from .._procedure.request import Request
from .._procedure.run_batch import run_test
from .._results.diagnosis import DiagnoseResult
from .._results.next_steps import ModelCode
from .._results.reporting.pictures import Picture
from .._results.variance_test.result import TestResult
from ..resampling._run import Run
from .run_request import run_request

#: No transform is tried for a slope of log SD on log mean outside this range.
_SLOPES = 0.25, 3.0


@takes_groups
def diagnose(
    groups: Any,
    *,
    data: Any = None,
    values: Any = None,
    by: Any = None,
    covariates: Any = None,
    adjust_spread: bool = False,
    slopes: Literal["common", "separate"] = "common",
    paired: bool = False,
    subject: Any = None,
    cluster: Any = None,
    within: bool = False,
    serial: Any = False,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
    n_resamples: int | None = None,
    rng: RandomSource = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> DiagnoseResult:
    """Ask whether the spreads differ, whether that matters for the means, and what to do.

    Parameters
    ----------
    groups, data, values, by, nan_policy, small_groups, n_resamples, rng, workers, progress
        As in `homvar.test`, for one variable. A formula or a fitted model will do.
    covariates, adjust_spread, slopes, paired, subject, cluster, within, serial
        As in `homvar.test`.
    alpha : float
        The level of the test of variances, and the nominal one of the test of means.

    Returns
    -------
    DiagnoseResult
        With ``test``, ``sd_ratio``, ``anova_level``, ``welch_pvalue``, ``transform`` and
        ``plot()``.

    References
    ----------
    Bartlett (1947), Biometrics 3, 39-52.

    Welch (1951), Biometrika 38, 330-336.

    Imhof (1961), Biometrika 48, 419-426.

    Examples
    --------
    >>> import homvar
    >>> found = homvar.diagnose(homvar.datasets.calcium_edetate(), rng=1)
    >>> print(f"{found.sd_ratio:.1f} {found.welch_pvalue:.1e}")
    3.8 2.1e-07
    """
    alpha = check_probability("alpha", alpha)
    dataset = read_one(groups, Roles.of_call(locals()), Policy(nan_policy, small_groups))
    request = Request.of(None, None, n_resamples=n_resamples).for_data(dataset)
    test = run_request(request, dataset, rng, workers, progress)
    batch = Batch.whole(dataset)
    slope, transform, after = _slope(test.means, test.variances), None, math.nan
    if test.pvalue <= alpha and _SLOPES[0] <= slope <= _SLOPES[1]:
        transform = nearest_transform(slope)
        after = _pvalue_after(transform, request, batch, test.seed or 0)
    level, pooled, welch = _about_means(dataset, test, alpha)
    return DiagnoseResult(
        test=test,
        sd_ratio=test.sd_ratio,
        anova_level=level,
        anova_pvalue=pooled,
        welch_pvalue=welch,
        slope=slope,
        transform=transform.name if transform and after > alpha else None,
        transformed_pvalue=after if after > alpha else math.nan,
        alpha=alpha,
        spelling=ModelCode.of(dataset),
        picture=Picture.of(request.design.fit(batch, 1.0), dataset.names),
    )


def _about_means(data: Data, test: TestResult, alpha: float) -> tuple[float, float, float]:
    """Return the pooled test's true level and p-value, and Welch's p-value."""
    if not ModelCode.is_one_way(data):
        return math.nan, math.nan, math.nan
    n, unit = np.array(test.sizes, dtype=float), test.variances.max()
    means, variances = test.means / math.sqrt(unit), test.variances / unit
    if not np.isfinite(variances).all():
        return math.nan, math.nan, math.nan
    df = len(n) - 1, n.sum() - len(n)
    f = n @ (means - n @ means / n.sum()) ** 2 / df[0] / ((n - 1) @ variances / df[1])
    welch = welch_test(means, variances / n, n - 1).pvalue if variances.all() else math.nan
    return anova_level(n, variances, alpha), float(special.fdtrc(*df, f)), welch


def _slope(means: Array, variances: Array) -> float:
    """Return the least-squares slope of log SD on log mean."""
    x, y = np.log(means), np.log(variances) / 2
    if not np.isfinite([x, y]).all() or np.ptp(x) < 1e-12:
        return math.nan
    x = x - x.mean()
    return float(x @ y / (x @ x))


def _pvalue_after(transform: Transform, request: Request, batch: Batch, seed: int) -> float:
    """Return the default's p-value on transformed values, or NaN if they allow none."""
    groups = batch.groups()
    least = min(x.min() for x in groups)
    if least < 0 or (least == 0 and not transform.takes_zero):
        return math.nan
    transformed = attrs.evolve(batch, blocks=list(map(transform.function, groups)))
    try:
        return float(run_test(request, transformed, Run(seed))[1].pvalue[0])
    except Refusal:
        return math.nan
