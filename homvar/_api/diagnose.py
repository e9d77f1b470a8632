"""`homvar.diagnose`."""

import copy
import functools
from typing import Any, Literal

from .._analyses.means.table import count_repeated_contrasts, tabulate
from .._analyses.variance.analysis import VarianceAnalysis
from .._analyses.variance.design import Options
from .._analyses.variance.panels import Panel
from .._common.deferred import Deferred
from .._common.errors import Refusal, takes_groups
from .._common.options import check_probability, optional_resamples
from .._common.typing import NanPolicy, RNGLike, SmallGroups, Workers
from .._input import Policy, Roles
from .._input.formulas import read_model
from .._input.observations import Dependence, Observations, observations_of
from .._input.reading import for_one, read_for_model
from .._linear.absorbing import count_dense_columns
from .._linear.wording import terms_in_words
from .._results.anova import anova_result
from .._results.diagnosis import DiagnoseResult
from .._results.variance_model import VarianceModelResult, findings_of
from ..resampling._seeds import resolve_seed
from .diagnose_groups import FIELDS_WITHOUT_GROUPS, compare_groups, fields_on_groups
from .variance_model import model_the_variance, prepare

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

    This is the check of homoscedasticity after an ANOVA or a regression. It ends in a table
    of the means that does not need equal variances.

    Parameters
    ----------
    groups, data, values, by, nan_policy, small_groups, n_resamples, rng, workers, progress
        As in `homvar.test`, for one variable. A formula or a fitted model will do. If its
        cells are too small, its first factor gives the groups. It need not have a factor.
    covariates, adjust_spread, slopes, paired, subject, cluster, within, serial
        As in `homvar.test`.
    alpha : float
        The significance level, for the tests of both the variances and the means.

    Returns
    -------
    DiagnoseResult
        With ``test``, ``variance_model``, ``within``, ``within_model``, ``sd_ratio``,
        ``transform``, ``plot()``, and in ``anova`` the table of `homvar.anova`.

    Raises
    ------
    ValueError
        If the data have many features or crossed random factors, or the model cannot be
        fitted.

    See Also
    --------
    test, variance_model, anova : The three analyses, each with all its options.

    Notes
    -----
    The report joins three analyses of the same rows. `test` compares the cells' variances,
    `variance_model` says which terms act on the spread, and `anova` tests the means; for
    one factor that is Welch's (1951) test. A regression with no factor has no cells, and so
    only the last two.

    Whether unequal variances matter is judged by the false-positive rate of the usual
    pooled F test, on normal data with the SDs as observed, by Imhof's (1961) method. If the
    SD grows with the mean, a transform is chosen as by Bartlett (1947), and offered if it
    evens the spreads.

    Do not choose the test of means by the test of variances: a two-step rule has a
    false-positive rate of its own.

    References
    ----------
    Bartlett (1947). The use of transformations. Biometrics 3, 39-52.

    Imhof (1961). Computing the distribution of quadratic forms in normal variables.
    Biometrika 48, 419-426.

    Welch (1951). On the comparison of several mean values: an alternative approach.
    Biometrika 38, 330-336.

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
        spreads = compare_groups(
            model or groups, roles, policy, n_resamples, rng, workers, progress
        )
        observed = observations_of(spreads.reading, policy, slopes == "separate")
        variance_rng = variance_rng if spreads.test.seed is None else spreads.test.seed

    options = Options(n_resamples=n_resamples, within=bool(within))
    seed = resolve_seed(variance_rng)

    def deferred_model(options: Options) -> "Deferred[VarianceModelResult | str]":
        model = Deferred(
            functools.partial(
                _variance_model,
                observed,
                options,
                policy,
                1 - alpha,
                seed,
                workers,
                progress,
            )
        )
        if workers != 1:  # An executor may be shut down before the report is read.
            model.get()
        return model

    variance, within_model = deferred_model(options), None
    on_groups = (
        FIELDS_WITHOUT_GROUPS if spreads is None else fields_on_groups(spreads, alpha)
    )
    if (
        observed.dependence is Dependence.CLUSTERS
        and not within
        and on_groups.get("within") is None
    ):
        within_model = deferred_model(options._replace(within=True))
    table, why_no_table = None, ""
    try:
        table = tabulate(observed, 2, alpha, omits_single_values=small_groups == "omit")
    except Refusal as refusal:
        if spreads is None:
            raise
        why_no_table = str(refusal)
    return DiagnoseResult(
        **on_groups,
        alpha=alpha,
        anova=None if table is None else anova_result(table, 2, alpha),
        variance=variance,
        within_variance=within_model,
        is_weighted=observed.weights is not None,
        trend=Deferred(lambda: _trend(variance.get(), alpha)),
        contrast_counts=[] if table is None else count_repeated_contrasts(table),
        factor=next((factor.name for factor in observed.terms.factors), ""),
        why_no_table=why_no_table,
        dependence=observed.dependence,
        response=observed.response,
        model_facts=[] if table is None else table.facts,
        terms_in_words="" if table is None else terms_in_words(observed, table.model.units),
    )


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
    if analysis.one_factor is None and _work_of(analysis) > _MOST_WORK:
        return "A model of this size takes a while, so pass it to homvar.variance_model."
    return model_the_variance(
        analysis, round(confidence_level, 15), seed, workers, progress
    )


def _work_of(analysis: VarianceAnalysis) -> int:
    """Return about how many operations the score tests of all the terms would take."""
    design, terms = analysis.design, analysis.design.terms.terms
    in_the_mean = count_dense_columns(design.mean_model.covariates)
    n_columns = design.least_squares.rank + in_the_mean
    n_resamples = analysis.resamples_for(min(map(analysis.smallest_cell, terms)))
    return int(len(terms) * design.n_rows * (n_columns + 30) * max(n_resamples, 50))


def _trend(model: VarianceModelResult | str, alpha: float) -> Panel | None:
    """Return the covariate that the spread follows most clearly, if it follows any."""
    if isinstance(model, str):
        return None
    trends = [
        x for x in findings_of(model).panels() if x.labels is None and x.pvalue <= alpha
    ]
    return min(trends, key=lambda panel: panel.pvalue, default=None)
