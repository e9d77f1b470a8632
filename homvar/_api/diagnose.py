"""`homvar.diagnose`."""

import contextlib
import copy
import functools
import math
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from .._common.deferred import Deferred
from .._common.errors import Refusal, repeat_silently, silently, takes_groups
from .._common.options import check_probability, optional_resamples
from .._common.typing import Array, NanPolicy, RNGLike, SmallGroups, Workers
from .._input import Batch, Data, Policy, Roles, Structure
from .._input.columns.labels import Factor
from .._input.columns.terms import Terms, Variable
from .._input.formulas import read_model
from .._input.formulas.model import Model
from .._input.observations import Dependence, Observations, observations_of
from .._input.reading import Reading, as_one, for_one, read_for_groups, read_for_model
from .._models.linear.absorbing import count_dense_columns
from .._models.linear.robust import FTest
from .._models.linear.wording import terms_in_words
from .._models.means.analysis import TermTest, analyse
from .._models.means.table import count_repeated_contrasts, tabulate
from .._models.means.transforms import Transform, TransformTrial, nearest_transform
from .._models.variance.analysis import Options
from .._models.variance.panels import Panel
from .._procedure.batch_result import BatchResult
from .._procedure.request import Request
from .._procedure.run_batch import run_test
from .._results.anova import anova_result
from .._results.diagnosis import DiagnoseResult
from .._results.reporting.pictures import Picture
from .._results.variance_model import VarianceModelResult, panels_in
from .._results.variance_test.result import TestResult
from ..resampling._run import Run
from ..resampling._seeds import resolve_seed
from .run_request import run_keeping_batches, run_request
from .variance_model import model_the_variance, prepare

#: No transform is tried for a slope of log SD on log mean outside this range.
_SLOPES = 0.25, 3.0
#: Nor is one offered that leaves the largest SD over this many times the smallest.
_MOST_RATIO_AFTER = 2.5
#: The variance is not modelled if its terms, times its rows, its columns and its resamples,
#: come to more than this, which takes some seconds.
_MOST_WORK = 10**10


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
    model, n_resamples = read_model(groups, roles), optional_resamples(n_resamples)
    variance_rng = copy.deepcopy(rng)
    spreads = None
    if model is not None and by is None and model.terms.terms and not model.terms.factors:
        reading = read_for_model(model, roles, for_one(policy))
        observed = observations_of(reading, policy, slopes == "separate")
    else:
        spreads = _compare_groups(
            model or groups, roles, policy, n_resamples, rng, workers, progress
        )
        # The test of the groups has given every warning about the input already.
        with silently():
            observed = observations_of(spreads.reading, policy, slopes == "separate")
        variance_rng = variance_rng if spreads.test.seed is None else spreads.test.seed

    options = Options(n_resamples=n_resamples, within=bool(within))
    variance = Deferred(
        functools.partial(
            _variance_model,
            observed,
            options,
            policy,
            1 - alpha,
            resolve_seed(variance_rng),
            workers,
            progress,
        )
    )
    if workers != 1:  # An executor may be shut down before the report is read.
        variance.get()
    table, why_no_table = None, ""
    try:
        table = tabulate(observed, 2, alpha, omits_single_values=small_groups == "omit")
    except Refusal as refusal:
        if spreads is None:
            raise
        why_no_table = str(refusal)
    return DiagnoseResult(
        **(_WITHOUT_GROUPS if spreads is None else _on_groups(spreads, alpha)),
        alpha=alpha,
        anova=None if table is None else anova_result(table, 2, alpha),
        variance=variance,
        trend=Deferred(lambda: _trend(variance.get(), alpha)),
        contrast_counts=[] if table is None else count_repeated_contrasts(table),
        factor=next((factor.name for factor in observed.terms.factors), ""),
        why_no_table=why_no_table,
        dependence=observed.dependence,
        response=observed.response,
        model_facts=[] if table is None else table.facts,
        terms_in_words="" if table is None else terms_in_words(observed, table.model.units),
    )


class _Spreads(NamedTuple):
    """The test of the groups' variances, with what it was made from."""

    reading: Reading
    data: Data
    request: Request
    test: TestResult
    batch: BatchResult
    #: Why the groups are not the model's cells, if they are not.
    grouping: str = ""


def _compare_groups(
    groups: Any,
    roles: Roles,
    policy: Policy,
    n_resamples: int | None,
    rng: RNGLike,
    workers: Workers,
    progress: bool | None,
) -> _Spreads:
    """Test the groups. If a model's cells are too small, its first factor gives them."""

    def test_by(by: Any) -> _Spreads:
        reading = read_for_groups(groups, attrs.evolve(roles, by=by), for_one(policy))
        data = as_one(reading.grouped(policy))
        request = Request.of(None, None, n_resamples=n_resamples).for_data(data)
        test, (batch,) = run_keeping_batches(request, data, rng, workers, progress)
        return _Spreads(reading, data, request, test, batch)

    if (
        not isinstance(groups, Model)
        or roles.by is not None
        or len(groups.terms.factors) < 2
    ):
        return test_by(roles.by)
    if not groups.has_single_values(only=policy.small_groups == "omit"):
        with contextlib.suppress(Refusal):
            return test_by(None)
    first, second = (factor.name for factor in groups.terms.factors[:2])
    return test_by(first)._replace(
        grouping=f"the levels of {first}, since the cells are too small to compare their "
        f"spreads. For another factor's, pass by={second!r}"
    )


_WITHOUT_GROUPS: dict[str, Any] = {
    "test": None,
    "transform": None,
    "picture": None,
    "spelling": "",
}
_WITHOUT_GROUPS |= dict.fromkeys(
    (
        "sd_ratio",
        "anova_level",
        "anova_pvalue",
        "welch_pvalue",
        "slope",
        "transformed_pvalue",
    ),
    math.nan,
)


def _on_groups(spreads: _Spreads, alpha: float) -> dict[str, Any]:
    """Return the fields of the result that are about the groups."""
    data, test, fit = spreads.data, spreads.test, spreads.batch.fit
    assert fit is not None
    picture = Picture.of(fit, spreads.batch.estimates, data.names)
    slope, trial = _slope(test.means, picture.sd), None
    if test.pvalue <= alpha and _SLOPES[0] <= slope <= _SLOPES[1]:
        trial = _try_transform(nearest_transform(slope), spreads)
    trial = trial if trial is not None and trial.pvalue > alpha else None
    offered = trial if trial is not None and trial.sd_ratio <= _MOST_RATIO_AFTER else None
    one_way, spelling = _one_way_test(data, alpha), ""
    if offered is not None and picture.variable.isidentifier():
        spelling = offered.transform.call.format(picture.variable)
    return {
        "test": test,
        "sd_ratio": float(picture.sd.max() / picture.sd.min()),
        "anova_level": float(one_way.pooled_level),
        "anova_pvalue": float(one_way.pooled_pvalue),
        "welch_pvalue": float(one_way.robust.pvalue),
        "slope": slope,
        "transform": None if offered is None else offered.transform.name,
        "transformed_pvalue": math.nan if offered is None else offered.pvalue,
        "within": _within_clusters(data, test),
        "spelling": spelling,
        "trial": trial,
        "picture": picture,
        "grouping": spreads.grouping,
    }


def _variance_model(
    observed: Observations,
    options: Options,
    policy: Policy,
    confidence_level: float,
    seed: int,
    workers: Workers,
    progress: bool | None,
) -> VarianceModelResult | str:
    """Return the model of the variance, or the reason why there is none."""
    try:
        analysis = prepare(observed, options, policy)
    except ValueError as error:
        return str(error)
    design = analysis.design
    n_columns = design.robust.unweighted.rank + count_dense_columns(
        design.mean_model.covariates
    )
    work = len(design.terms.terms) * design.n_rows * (n_columns + 30)
    if work * max(analysis.n_resamples, 50) > _MOST_WORK:
        return "A model of this size takes a while, so pass it to homvar.variance_model."
    return model_the_variance(
        analysis, round(confidence_level, 15), seed, workers, progress
    )


def _trend(model: VarianceModelResult | str, alpha: float) -> Panel | None:
    """Return the covariate that the spread follows most clearly, if it follows any."""
    if isinstance(model, str):
        return None
    trends = [x for x in panels_in(model) if x.labels is None and x.pvalue <= alpha]
    return min(trends, key=lambda panel: panel.pvalue, default=None)


def _one_way_test(data: Data, alpha: float) -> TermTest:
    """Compare the groups' means, if the values are independent and have one factor."""
    if data.structure != Structure() or len(data.names.by) > 1:
        return TermTest(FTest())
    y, groups = (
        np.concatenate(data.single_groups(), axis=1)[0],
        Batch.whole(data).group_of_rows(),
    )
    factor = Variable("group", "group", Factor(data.labels, groups, True))
    observed = Observations(
        y=y,
        terms=Terms([(factor,)]),
        dependence=Dependence.NONE,
        positions=np.arange(len(y)),
        n_rows=len(y),
        response="",
    )
    model = analyse(observed)
    (test,) = model.tests(2, alpha)
    return test if model.is_welch else test._replace(robust=FTest())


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


def _try_transform(transform: Transform, spreads: _Spreads) -> TransformTrial | None:
    """Test the transformed values, if they allow it."""
    batch = Batch.whole(spreads.data)
    groups = batch.groups()
    least = min(x.min() for x in groups)
    if least < 0 or (least == 0 and not transform.takes_zero):
        return None
    transformed = attrs.evolve(batch, blocks=list(map(transform.function, groups)))
    try:
        fit, result = run_test(spreads.request, transformed, Run(spreads.test.seed or 0))
    except Refusal:
        return None
    sd = np.sqrt(fit.fitted.estimates(fit, is_alone=False).variances[0])
    return TransformTrial(transform, float(result.pvalue[0]), float(sd.max() / sd.min()))
