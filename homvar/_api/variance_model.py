"""`homvar.variance_model`."""

from typing import Any, Literal

import attrs

from .._analyses.variance.analysis import VarianceAnalysis
from .._analyses.variance.cures import with_cures
from .._analyses.variance.design import Options, VarianceDesign
from .._analyses.variance.failed_fit import notes_on_fit
from .._analyses.variance.ratios import LogRatio, with_test_limits
from .._analyses.variance.table import tabulate
from .._analyses.variance.wording import lines_on_the_model
from .._common.deferred import Deferred
from .._common.errors import takes_groups
from .._common.notes import Heading
from .._common.options import alpha_of, check_choice, check_probability, optional_resamples
from .._common.typing import NanPolicy, RNGLike, SmallGroups, Workers
from .._input.columns.terms import Terms, term_name
from .._input.data.groups import Policy
from .._input.data.roles import Roles
from .._input.observations import Observations, read_observations, without_small_cells
from .._linear.nesting import count_levels
from .._linear.wording import notes_on_untested
from .._results.reporting.terms import stack_tests
from .._results.variance_findings import VarianceFindings
from .._results.variance_model import VarianceModelResult
from ..resampling._run import start


@takes_groups
def variance_model(
    groups: Any,
    *,
    data: Any = None,
    variance: str | None = None,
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
    transform: Literal["abs", "square"] | None = None,
    calibrate: Literal["bootstrap", "asymptotic"] | None = None,
    confidence_level: float = 0.95,
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
    n_resamples: int | None = None,
    rng: RNGLike = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> VarianceModelResult:
    r"""Test which terms of a linear model act on the variance.

    It answers whether a treatment makes a response more variable, whether it does so in
    both sexes, and whether the error grows with a covariate (heteroscedasticity). Each term
    is tested with the others' effects on the spread allowed for.

    Parameters
    ----------
    groups, data, values, by, covariates, slopes, nan_policy
        As in `homvar.anova`. They give the model of the mean, which needs no factor. A WLS
        fit will do too, and its weighted residuals are then tested.
    variance : str, optional
        The terms that act on the variance, such as ``"~ arm + age"``. By default they are
        those of the mean.
    paired, subject, cluster, serial
        As in `homvar.anova`. With nested random factors, the outermost gives the clusters.
    within : bool
        Model the spread within the clusters, about each one's own mean in each cell. A
        subject with one value at each visit has one mean for all its visits.
    adjust_spread : bool
        It changes nothing here, since `variance` says what acts on the spread.
    transform : {"abs", "square"}, optional
        Test the residuals' distances from their medians, or their squares. Squares need no
        common shape, but have less power on heavy tails. By default they are used from 20
        rows for each column of the model.
    calibrate : {"bootstrap", "asymptotic"}, optional
        By default independent values are bootstrapped, unless there are 50 rows or more for
        each column of the model, and for each of the term's cells. Clusters and series
        always get the F reference.
    confidence_level : float
        The confidence level of each term's limits.
    small_groups : {"raise", "omit"}
        ``"omit"`` leaves out a term's cells that have under three values, or for one factor
        under two. Otherwise that term is NaN.
    n_resamples : int, optional
        For each term; 9,999 by default, and fewer for very many rows or terms.
    rng, workers, progress
        As in `homvar.test`.

    Returns
    -------
    VarianceModelResult
        With ``terms``, ``pvalue``, ``sd_ratio``, ``fitted_sd``, ``joint_test()``,
        ``predict()``, ``pairs()`` and ``plot()``.

    Raises
    ------
    ValueError
        If a cell is constant, the model of the mean leaves no residuals, the response is
        many features, or the terms of the variance need over 200 columns.

    See Also
    --------
    test : Whether groups have the same variance, by any of many statistics.
    anova : The same table for the means.
    variance_components : How much of the variance comes from each random factor.

    Notes
    -----
    The model is :math:`y = X\beta + \sigma\varepsilon`, with
    :math:`\log\sigma = Z\gamma`. So two factors that each double the SD have no
    interaction. X includes Z, and a mean for each cell if every cell has two values.

    If the variance has just one factor, its test is that of `homvar.test`, with the other
    terms of the mean as covariates. Only `transform` on independent values asks for the
    score test below instead.

    To test a term, the terms that do not contain it are fitted to the residuals' sizes by a
    gamma regression, and divided out. Levene's scores of what is left get an F test. This
    is a score test in Smyth's (1989) double GLM, with the bootstrap of Boos and Brownie
    (1986). The combination is homvar's own. An SD ratio's limits are the ratios that this
    test does not reject. The ratios themselves, the fitted SDs and the predictions come
    from one fit of all the terms, by REML (Smyth, 2002).

    The errors need not be normal. Distances assume that they have one shape throughout.
    The model of the mean must be right, so by default it is given any curve, unequal
    slopes or drift that a check finds. The price is power: on normal data with ten values a
    cell, it is about four fifths of a normal-theory test's.

    References
    ----------
    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Smyth (1989). Generalized linear models with varying dispersion. Journal of the Royal
    Statistical Society B 51, 47-60.

    Smyth (2002). An efficient algorithm for REML in heteroscedastic regression. Journal of
    Computational and Graphical Statistics 11.

    Examples
    --------
    >>> import homvar
    >>> bars = homvar.datasets.ceramic_strength()
    >>> model = homvar.variance_model(
    ...     "strength ~ speed * feed * grit * batch", bars, variance="~ speed * batch"
    ... )
    >>> model.terms
    ('speed', 'batch', 'speed:batch')
    >>> model.sd_ratio.round(2)
    array([0.93, 1.01, 0.64])
    """
    check_choice("transform", transform, (None, "abs", "square"))
    check_choice("calibrate", calibrate, (None, "bootstrap", "asymptotic"))
    level = check_probability("confidence_level", confidence_level)
    options = Options(transform, calibrate, optional_resamples(n_resamples), bool(within))
    roles, policy = Roles.of_call(locals()), Policy(nan_policy, small_groups)
    observed = read_observations(groups, roles, policy, variance)
    return model_the_variance(
        prepare(observed, options, policy), level, rng, workers, progress
    )


def prepare(observed: Observations, options: Options, policy: Policy) -> VarianceAnalysis:
    """Apply the rule for small cells, fit the mean, and choose the method."""
    if options.within and not observed.random:
        raise ValueError(
            "within=True is about the spread inside clusters, so it needs cluster= with "
            "the part, subject or animal that each value belongs to."
        )
    if not observed.model_title:  # Values with no labels make one group, which is no term.
        terms = observed.terms.terms
        kept = [x for x in terms if all(not v.factor or count_levels(v) > 1 for v in x)]
        observed = attrs.evolve(observed, terms=Terms(kept))
    if policy.small_groups == "omit":
        least = VarianceDesign(observed, options).least_cell
        for place in range(len((observed.variance_terms or observed.terms).terms)):
            term = (observed.variance_terms or observed.terms).terms[place]
            observed = without_small_cells(observed, term, least)
    return with_cures(VarianceAnalysis(observed, options))


def model_the_variance(
    analysis: VarianceAnalysis,
    level: float,
    rng: RNGLike,
    workers: Workers,
    progress: bool | None,
) -> VarianceModelResult:
    """Test the terms, check the assumptions, and assemble the result."""
    design, alpha = analysis.design, alpha_of(level)
    with start(rng, workers, progress) as run:
        table = tabulate(analysis, alpha, rng, run)
    names, tests = tuple(map(term_name, design.terms.terms)), table.tests
    notes = [
        *design.observed.notes,
        *notes_on_untested(names, [tested.row.reason for tested in tests]),
        *notes_on_fit(analysis.fit),
        *table.notes,
    ]

    def effects() -> list[LogRatio]:
        estimates = map(analysis.fit.log_ratio, design.terms.terms)
        return [with_test_limits(*x, alpha) for x in zip(estimates, tests, strict=True)]

    facts = [(Heading.CHOICE, table.choice)] if table.choice else []
    return VarianceModelResult(
        terms=names,
        **stack_tests([tested.row for tested in tests]),
        transform=table.transform,
        calibrate="bootstrap" if table.n_resamples else "asymptotic",
        method=table.method,
        confidence_level=level,
        n_resamples=table.n_resamples,
        seed=run.seed if table.is_random else None,
        n_missing=design.observed.n_missing,
        notes=tuple(notes),
        findings=VarianceFindings(
            analysis=analysis,
            table=table,
            effects=Deferred(effects),
            confidence_level=level,
        ),
        facts=[*facts, *lines_on_the_model(design), *table.facts],
        workers=workers if isinstance(workers, int) else 1,
        progress=progress,
    )
