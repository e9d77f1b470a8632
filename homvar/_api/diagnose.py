"""`homvar.diagnose`."""

import math
from typing import Any, Literal

import attrs
import numpy as np

from .._common.errors import Refusal, repeat_silently, takes_groups
from .._common.options import check_probability
from .._common.typing import Array, NanPolicy, RNGLike, SmallGroups, Workers
from .._input import Batch, Data, Policy, Roles, Structure, read_one
from .._input.formulas import read_model
from .._input.observations import Observations, observations_of, read_observations
from .._models.means.analysis import OneWay, TermTest, analyse
from .._models.means.spread_trend import spread_trend
from .._models.means.transforms import Transform, nearest_transform
from .._procedure.request import Request
from .._procedure.run_batch import run_test
from .._results.anova import tabulate
from .._results.diagnosis import DiagnoseResult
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
    rng: RNGLike = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> DiagnoseResult:
    """Ask whether the spreads differ, whether that matters for the means, and what to do.

    Parameters
    ----------
    groups, data, values, by, nan_policy, small_groups, n_resamples, rng, workers, progress
        As in `homvar.test`, for one variable. A formula or a fitted model will do. If its
        cells are too small, its first factor gives the groups.
    covariates, adjust_spread, slopes, paired, subject, cluster, within, serial
        As in `homvar.test`.
    alpha : float
        The level of the test of variances, and the nominal one of the test of means.

    Returns
    -------
    DiagnoseResult
        With ``test``, ``within``, ``sd_ratio``, ``transform``, ``plot()``, and in
        ``anova`` the table of `homvar.anova`.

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
    roles, policy = Roles.of_call(locals()), Policy(nan_policy, small_groups)
    model = read_model(groups, roles)

    def test_by(by: Any) -> tuple[Request, Data, TestResult]:
        dataset = read_one(model or groups, attrs.evolve(roles, by=by), policy)
        request = Request.of(None, None, n_resamples=n_resamples).for_data(dataset)
        return request, dataset, run_request(request, dataset, rng, workers, progress)

    factors = [v.name for v in model.terms.factors] if model and by is None else []
    grouping, found = "", None
    if not (factors and model and model.has_single_values(only=small_groups == "omit")):
        try:
            found = test_by(by)
        except Refusal:
            if len(factors) < 2:
                raise
    if found is None:
        found = test_by(factors[0])
        grouping = (
            f"the levels of {factors[0]}, since the cells are too small to compare their "
            f"spreads. For another factor's, pass by={factors[1]!r}"
        )
    request, dataset, test = found
    batch = Batch.whole(dataset)
    picture = Picture.of(request.design.fit(batch, 1.0), dataset.names)
    slope, transform, after = _slope(test.means, picture.sd), None, math.nan
    if test.pvalue <= alpha and _SLOPES[0] <= slope <= _SLOPES[1]:
        transform = nearest_transform(slope)
        after = _pvalue_after(transform, request, batch, test.seed or 0)
        transform = transform if after > alpha else None
    table, counts, trend, factor, why_no_table = None, [], None, "", ""
    try:
        observed = model and repeat_silently(read_observations, model, roles, policy)
        means = analyse(observed or _of_groups(dataset))
        (table, tests), trend = tabulate(means, 2, alpha), spread_trend(means)
        terms = zip(means.observed.terms.terms, tests, strict=True)
        counts = [row.n_contrasts * means.observed.is_repeated(term) for term, row in terms]
        factor = next((v.name for v in means.observed.terms.factors), "")
    except Refusal as refusal:
        why_no_table = str(refusal)
    one_way, name = _one_way_test(dataset, alpha), picture.variable
    return DiagnoseResult(
        test=test,
        sd_ratio=float(picture.sd.max() / picture.sd.min()),
        anova_level=one_way.ordinary_level,
        anova_pvalue=one_way.ordinary_pvalue,
        welch_pvalue=one_way.pvalue,
        slope=slope,
        transform=transform and transform.name,
        transformed_pvalue=after if transform else math.nan,
        alpha=alpha,
        anova=table,
        within=_within_clusters(dataset, test),
        spelling=transform.call.format(name) if transform and name.isidentifier() else "",
        picture=picture,
        grouping=grouping,
        trend=trend,
        contrast_counts=counts,
        factor=factor,
        why_no_table=why_no_table,
    )


def _of_groups(data: Data) -> Observations:
    """Return the groups with their keywords' terms, and not those of any model."""
    return observations_of(attrs.evolve(data, terms=None))


def _one_way_test(data: Data, alpha: float) -> TermTest:
    """Compare the groups' means, if the values are independent and have one factor."""
    if data.structure != Structure() or len(data.names.by) > 1:
        return TermTest()
    return OneWay(_of_groups(data)).tests(2, alpha)[0]


def _within_clusters(data: Data, test: TestResult) -> TestResult | None:
    """Test the spread inside the clusters, if there are any and they have one."""
    if not data.structure.clustered or data.structure.within:
        return test if data.structure.within else None
    inside = attrs.evolve(data, structure=attrs.evolve(data.structure, within=True))
    request = Request.of(None, None).for_data(inside)
    return repeat_silently(run_request, request, inside, 0, 1, None)


def _slope(means: Array, sd: Array) -> float:
    """Return the least-squares slope of log SD on log mean."""
    x, y = np.log(means), np.log(sd)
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
