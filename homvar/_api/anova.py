"""`homvar.anova`."""

from typing import Any, Literal

from .._analyses.means.table import tabulate
from .._common.errors import takes_groups
from .._common.options import check_choice, check_probability
from .._common.typing import NanPolicy, SmallGroups
from .._input import Policy, Roles
from .._input.observations import read_observations
from .._results.anova import AnovaResult, anova_result


@takes_groups
def anova(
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
    ss_type: Literal[2, 3] = 2,
    alpha: float = 0.05,
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
) -> AnovaResult:
    r"""Test each term of a linear model, without assuming equal variances.

    It is a heteroscedasticity-robust ANOVA for factorials, covariates, clusters, repeated
    measures and time series.

    Parameters
    ----------
    groups, data, values, nan_policy
        As in `homvar.test`, for one variable. A formula or a fitted model gives its own
        terms, so ``a + b`` stays additive.
    by, covariates, slopes
        The columns of `by` are fully crossed, and the covariates are added, or with
        ``slopes="separate"`` crossed with them. Beside a model, `by` changes nothing.
    paired, subject, cluster, serial
        As in `homvar.test`. Subjects and clusters may also lie within a factor's levels.
    adjust_spread, within
        These are about the spread, and change nothing here.
    ss_type : {2, 3}
        Adjust each term for those that do not contain it, or for all the others. Type 3
        centres the numeric covariates, and takes no empty cell.
    alpha : float
        The significance level at which ``ordinary_level``, the pooled test's
        false-positive rate, is computed.
    small_groups : {"raise", "omit"}
        ``"omit"`` leaves out a cell with one value. Otherwise a term that rests on it is
        NaN.

    Returns
    -------
    AnovaResult
        With ``terms``, ``statistic``, ``df``, ``pvalue``, ``pairs()`` and ``plot()``.

    Raises
    ------
    ValueError
        If the model has no terms, over 1,000 columns or crossed random factors, or if type
        3 meets an empty cell.

    See Also
    --------
    diagnose : This table, with a check of whether equal variances matter.
    variance_model : The same table for the spread.

    Notes
    -----
    The statistic is the term's ordinary sum of squares over a sandwich estimate of its
    expectation, with Box's degrees of freedom:

    .. math:: F = \frac{|U'y|^2}{\operatorname{tr} V}, \qquad
              \mathrm{df}_1 = \frac{(\operatorname{tr} V)^2}{\operatorname{tr} V^2}

    where the orthonormal columns of U span what the term adds, and V estimates the
    covariance of :math:`U'y`. The general form is homvar's own. For repeated measures it
    is Greenhouse and Geisser's test. One factor with independent values gets Welch's.

    The sandwich has the small-sample correction of Bell and McCaffrey (2002). Clusters are
    first weighted by generalized least squares, as in a mixed model: with Henderson's
    (1953) variances, or for random slopes with those of REML. So subjects may have gaps,
    provided that the gaps depend only on values that were seen. If those with gaps may
    differ from the rest, the weights allow for slopes even where none is declared. With
    nested factors, each term is tested at the level where it varies.

    The units (rows, clusters or stretches of a series) must be independent.

    If independent values are strongly skewed, the variances are adjusted to the means of
    the null hypothesis. That correction is homvar's own, and small skewed groups with
    unequal SDs can still reject too often. If a row has a high leverage, each test is run
    with and without it, and the larger p-value is given. The report names either remedy.

    References
    ----------
    Bell and McCaffrey (2002). Bias reduction in standard errors for linear regression with
    multi-stage samples. Survey Methodology 28, 169-181.

    Box (1954). Some theorems on quadratic forms applied in the study of analysis of
    variance problems, I. Annals of Mathematical Statistics 25, 290-302.

    Greenhouse and Geisser (1959). On methods in the analysis of profile data. Psychometrika
    24, 95-112.

    Henderson (1953). Estimation of variance and covariance components. Biometrics 9,
    226-252.

    Welch (1951). On the comparison of several mean values: an alternative approach.
    Biometrika 38, 330-336.

    Examples
    --------
    >>> import homvar
    >>> table = homvar.anova(homvar.datasets.calcium_edetate())
    >>> print(f"{table.pvalue[0]:.1e}")
    2.1e-07
    >>> table.pairs("group", control="1").difference.round(1)
    array([ -1.5,  -3.7,  -7.6, -12.5])
    """
    check_choice("ss_type", ss_type, (2, 3))
    alpha = check_probability("alpha", alpha)
    roles, policy = Roles.of_call(locals()), Policy(nan_policy, small_groups)
    observed = read_observations(groups, roles, policy)
    table = tabulate(observed, ss_type, alpha, omits_single_values=small_groups == "omit")
    return anova_result(table, ss_type, alpha)
