"""`homvar.compare`."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._analyses.groups.planning.distributions import Distributions
from .._analyses.groups.planning.study import Study
from .._common.errors import Refusal, takes_groups
from .._common.notes import Kind, Note, notes_of
from .._common.options import check_probability, check_resamples, show
from .._common.typing import Alternative, NanPolicy, RNGLike, Sizes, SmallGroups, Workers
from .._designs import INDEPENDENT
from .._input import Batch, Policy, Roles, read_independent
from .._procedure.checks import check_assumptions
from .._procedure.policy import choose_method
from .._procedure.refusals import why_no_pvalue
from .._procedure.request import Request
from .._procedure.run_batch import run_test
from .._procedure.wording import in_words
from .._results.comparison import ComparedTest, ComparisonResult
from ..calibrators import Calibrator
from ..calibrators._method import Method
from ..resampling._run import Run, start
from ..statistics import Statistic

_Choice: TypeAlias = tuple[str | Statistic | None, str | Calibrator | None]

_MAIN_TESTS: list[_Choice] = [
    *(("bartlett", calibrator) for calibrator in ("asymptotic", "kurtosis", "bootstrap")),
    *(("levene", calibrator) for calibrator in ("asymptotic", "bootstrap")),
    *((statistic, "asymptotic") for statistic in ("obrien", "fligner")),
    ("mad", "permutation"),
    ("quasi", "asymptotic"),
]
#: Beyond this many values in all, the main tests are those that do not resample.
_MOST_RESAMPLED = 1_000
#: The distribution behind each rate of a `ComparedTest`.
_PARENTS = {"normal": "normal", "heavy_tailed": "laplace", "skewed": "exponential"}

_WARNING = (
    "Do not pick the smallest p-value: choosing a test by its result makes false "
    "positives more likely than any rate shown here. Choose by the rates, and before "
    "you look at the p-values."
)


@takes_groups
def compare(
    groups: Any,
    *,
    tests: Sequence[str | Statistic | _Choice] | None = None,
    data: Any = None,
    values: Any = None,
    by: Any = None,
    alternative: Alternative = "two-sided",
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
    alpha: float = 0.05,
    n_simulations: int = 2_000,
    n_resamples: int | None = None,
    rng: RNGLike = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> ComparisonResult:
    """Run the main tests, and show which of their p-values to believe.

    Beside each p-value stands the test's simulated rate of false positives, at these
    group sizes, for normal, heavy-tailed and skewed data. Do not use it to pick the
    smallest p-value.

    Parameters
    ----------
    groups, data, values, by, alternative, nan_policy, small_groups, rng, workers, progress
        As in `homvar.test`, for one feature.
    tests : sequence, optional
        Statistics, or pairs ``(stat, calibrate)``. The default is nine general-purpose
        tests; beyond 1,000 values in all, the six of them that do not resample.
    alpha : float
        The significance level for the simulated rates.
    n_simulations : int
        The data sets behind each rate.
    n_resamples : int, optional
        For the p-values of the data; 9,999 by default. The simulations use 199, or
        10 / alpha if that is more.

    Returns
    -------
    ComparisonResult
        With a `ComparedTest` for each in ``tests``.

    Raises
    ------
    ValueError
        If the data have many features.

    See Also
    --------
    test : One test, with its checks.
    simulate : The false-positive rate on a distribution of your choice.

    Notes
    -----
    The rates are simulated for independent groups with equal variances and a common shape.
    A test whose rate is far above `alpha` on data like yours gives p-values that are too
    small.

    Examples
    --------
    >>> import homvar
    >>> groups = homvar.datasets.calcium_edetate()
    >>> (bartlett,) = homvar.compare(groups, tests=["bartlett"], rng=1).tests
    >>> round(bartlett.pvalue, 3), bartlett.skewed > 0.3
    (0.008, True)
    """
    alpha = check_probability("alpha", alpha)
    count = check_resamples("n_simulations", n_simulations)
    roles, policy = Roles.of_call(locals()), Policy(nan_policy, small_groups)
    dataset = read_independent(groups, roles, policy)
    batch, sizes = Batch.whole(dataset), dataset.single_sizes
    if tests is None:
        methods = {pair: choose_method(Request.of(*pair), sizes) for pair in _MAIN_TESTS}
        classical = [pair for pair, own in methods.items() if not own.is_random]
        tests = classical if sum(sizes) > _MOST_RESAMPLED else _MAIN_TESTS
    if isinstance(tests, str | Statistic) or not len(tests):
        raise ValueError(
            f"tests must be a list of statistics or of pairs; got {show(tests)}."
        )
    choices = [test if isinstance(test, tuple | list) else (test, None) for test in tests]
    requests = [Request.of(s, c, alternative, n_resamples) for s, c in choices]
    simulated_resamples = max(199, round(10 / alpha) - 1)

    compared, problems = [], []
    with start(rng, workers, progress) as run:
        for (stat, calibrate), request in zip(choices, requests, strict=True):
            rates = dict.fromkeys(_PARENTS, np.nan)
            try:
                method, statistic, pvalue, problem = _on_the_data(
                    request, batch, run.part(0)
                )
            except Refusal as refusal:
                method, problem = choose_method(request, sizes), str(refusal)
                statistic = pvalue = np.nan
            else:
                quick = Request.of(stat, calibrate, alternative, None, simulated_resamples)
                rates = _rates(quick, sizes, count, alpha, run.part(1 / len(choices)))
            compared.append(
                ComparedTest(
                    name=_name(method),
                    method=in_words([method]),
                    statistic=statistic,
                    pvalue=pvalue,
                    **rates,
                )
            )
            problems += [problem] if problem else []
    if all(math.isnan(test.pvalue) for test in compared):
        raise Refusal(problems[0])
    fit = INDEPENDENT.fit(batch, 1.0)
    review = check_assumptions(dataset, fit=fit)
    return ComparisonResult(
        tests=tuple(compared),
        kurtosis=fit.store.kurtosis.item(),
        skewness=fit.store.skewness.item(),
        labels=dataset.labels,
        sizes=sizes,
        alternative=alternative,
        alpha=alpha,
        n_simulations=count,
        n_missing=dataset.n_dropped,
        seed=run.seed,
        notes=(
            Note(Kind.METHOD, _WARNING),
            *notes_of(Kind.INPUT, dataset.notes),
            *notes_of(Kind.NO_TEST, dict.fromkeys(problems)),
            *review.notes,
        ),
        facts=review.facts,
    )


def _name(method: Method[Any]) -> str:
    return f"{method.statistic.name}, {method.calibrator_name}"


def _on_the_data(
    request: Request, batch: Batch, run: Run
) -> tuple[Method[Any], float, float, str | None]:
    """Return the test that was run, its statistic and p-value, and any problem."""
    fit, result = run_test(request, batch, run)
    if np.isnan(result.pvalue[0]):
        reason = why_no_pvalue(result, fit.store, batch.labels)
        return result.method, np.nan, np.nan, reason
    outcome, problem = result.outcomes[-1], None
    if outcome.blocked()[0]:
        problem = (
            f"Undefined resamples alone keep the p-value of '{_name(result.method)}' above "
            "0.05. homvar.Bootstrap(smooth=True) avoids them."
        )
    return outcome.method, outcome.statistic.item(), result.pvalue.item(), problem


def _rates(
    request: Request, sizes: Sizes, count: int, alpha: float, run: Run
) -> dict[str, float]:
    """Return the test's false-positive rate on each kind of data."""
    equal, share, rates = (1.0,) * len(sizes), run.part(1 / len(_PARENTS)), {}
    for kind, parent in _PARENTS.items():
        study = Study(request, sizes, equal, Distributions.of(parent, len(sizes)))
        rates[kind] = float(np.mean(study.pvalues(count, share) <= alpha))
    return rates
