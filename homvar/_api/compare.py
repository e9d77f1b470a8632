"""`homvar.compare`."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._common.errors import takes_groups
from .._common.options import check_probability, check_resamples, show
from .._common.typing import Alternative, Array, NanPolicy, RandomSource, Sizes, Workers
from .._input import read_one
from .._procedure.analysis import explain, judge
from .._procedure.procedure import Procedure
from .._references.parents import Parent
from .._results.report import (
    RELATIONS,
    Report,
    Reported,
    dropped,
    label,
    probability,
    residuals,
)
from ..calibrators import Calibrator
from ..resampling._run import Run, start
from ..statistics import Statistic
from .study import Study

_Choice: TypeAlias = tuple[str | Statistic | None, str | Calibrator | None]

_MAIN_TESTS: list[_Choice] = [
    ("bartlett", "asymptotic"),
    ("bartlett", "kurtosis"),
    ("bartlett", "bootstrap"),
    ("levene", "asymptotic"),
    ("levene", "bootstrap"),
    ("obrien", "asymptotic"),
    ("fligner", "asymptotic"),
    ("mad", "permutation"),
]
_PARENTS = {"normal": "normal", "heavy_tailed": "laplace", "skewed": "exponential"}
#: Beyond this many values in all, the main tests are those that do not resample.
_MOST_RESAMPLED = 1_000

_WARNING = (
    "Do not pick the smallest p-value: choosing a test by its result makes false "
    "positives more likely than any rate shown here. Choose by the rates, and before "
    "you look at the p-values."
)


@attrs.frozen
class ComparedTest:
    """One test's result on the data, and its simulated rates of false positives."""

    name: str
    method: str
    statistic: float
    pvalue: float
    normal: float
    heavy_tailed: float
    skewed: float


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ComparisonResult(Reported):
    """Several tests of the same data.

    Attributes
    ----------
    tests : tuple
        For each test: ``name``, ``method``, ``statistic``, ``pvalue``, and its rates of
        false positives at these sizes on ``normal``, ``heavy_tailed`` (Laplace) and
        ``skewed`` (exponential) data. What is undefined is NaN, and has a note.
    kurtosis, skewness : float
        Of the pooled residuals, to tell which kind the data resemble.
    labels, sizes, alternative, alpha, n_simulations, n_missing, seed, notes
    """

    tests: tuple[ComparedTest, ...]
    kurtosis: float
    skewness: float
    labels: tuple[Hashable, ...]
    sizes: Sizes
    alternative: Alternative
    alpha: float
    n_simulations: int
    n_missing: int
    seed: int
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"ComparisonResult(tests={len(self.tests)}, groups={len(self.sizes)})"

    def _report(self) -> Report:
        def marked(rate: float) -> str:
            if np.isnan(rate):
                return "-"
            return f"{'! ' if rate > 1.5 * self.alpha else ''}{rate:.3f}"

        table = [["test", "p-value", "normal", "heavy-tailed", "skewed"]]
        for test in self.tests:
            pvalue = "-" if np.isnan(test.pvalue) else probability(test.pvalue)
            table.append(
                [test.name, pvalue, *(marked(getattr(test, kind)) for kind in _PARENTS)]
            )
        sizes = ", ".join(map(str, self.sizes[:20])) + ", ..." * (len(self.sizes) > 20)
        rates = (
            f"how often each test rejects a true null at alpha = {self.alpha:g}, in "
            f"{self.n_simulations:,} normal, Laplace and exponential data sets of these "
            f"sizes (seed {self.seed}); ! marks a rate over {1.5 * self.alpha:g}"
        )
        facts = [("Sizes", sizes), residuals(self.kurtosis, self.skewness)]
        facts += [*dropped(self.n_missing), ("Rates", rates)]
        if self.alternative != "two-sided":
            first, second = (f"group {label(name)}" for name in self.labels)
            claim = (
                f"the variance of {first} {RELATIONS[self.alternative]} that of {second}"
            )
            facts.insert(0, ("Alternative", claim))
        return Report("Tests of equal variances, side by side", facts, table, self.notes)


@takes_groups
def compare(
    groups: Any,
    *,
    tests: Sequence[str | Statistic | _Choice] | None = None,
    values: Any = None,
    by: Any = None,
    alternative: Alternative = "two-sided",
    nan_policy: NanPolicy = "omit",
    alpha: float = 0.05,
    n_simulations: int = 2_000,
    n_resamples: int | None = None,
    rng: RandomSource = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> ComparisonResult:
    """Run the main tests, and show which of their p-values to believe.

    Beside each p-value stands the test's simulated rate of false positives, at these
    group sizes, for normal, heavy-tailed and skewed data. Do not use it to pick the
    smallest p-value.

    Parameters
    ----------
    groups, values, by, alternative, nan_policy, rng, workers, progress
        As in `homvar.test`, for one feature.
    tests : sequence, optional
        Statistics, or pairs ``(stat, calibrate)``. The default is eight general-purpose
        tests; beyond 1,000 values in all, the five of them that do not resample.
    alpha : float
        The nominal level for the simulated rates.
    n_simulations : int
        The data sets behind each rate.
    n_resamples : int, optional
        For the p-values of the data; 9,999 by default. The simulations use 199, or
        10 / alpha if that is more.

    Returns
    -------
    ComparisonResult

    Examples
    --------
    >>> import homvar
    >>> groups = homvar.datasets.calcium_edetate()
    >>> (bartlett,) = homvar.compare(groups, tests=["bartlett"], rng=1).tests
    >>> round(bartlett.pvalue, 3), bartlett.skewed > 0.3
    (0.008, True)
    """
    alpha, count = (
        check_probability("alpha", alpha),
        check_resamples("n_simulations", n_simulations),
    )
    data = read_one("compare", groups, values, by, nan_policy)
    ((sizes, rows),) = data.patterns()
    arrays = data.take(rows)
    if tests is None:
        classical = [
            pair for pair in _MAIN_TESTS if not Procedure.of(*pair).is_random(sizes)
        ]
        tests = classical if sum(sizes) > _MOST_RESAMPLED else _MAIN_TESTS
    if isinstance(tests, str | Statistic) or not len(tests):
        raise ValueError(
            f"tests must be a list of statistics or of pairs; got {show(tests)}."
        )
    choices = [test if isinstance(test, tuple | list) else (test, None) for test in tests]
    compared, problems = [], []
    with start(rng, workers, progress) as run:
        for stat, calibrate in choices:
            procedure = Procedure.of(stat, calibrate, alternative, n_resamples)
            outcome, rates = (np.nan, np.nan), [np.nan] * len(_PARENTS)
            problem = procedure.refusal(sizes, data.labels)
            if problem is None:
                outcome, problem = _outcome(procedure, arrays, data.labels, run.part(0))
                quick = Procedure.of(
                    stat, calibrate, alternative, None, max(199, round(10 / alpha) - 1)
                )
                rates = _rates(quick, sizes, count, alpha, run.part(1 / len(choices)))
            name = procedure.name(sizes)
            compared.append(ComparedTest(name, procedure.in_words(sizes), *outcome, *rates))
            problems += [problem] if problem else []
    if len(problems) == len(choices):
        raise ValueError(problems[0])
    samples = judge(Procedure.of("bartlett", None), arrays, Run(0)).samples
    return ComparisonResult(
        tests=tuple(compared),
        kurtosis=samples.kurtosis.item(),
        skewness=samples.skewness.item(),
        labels=data.labels,
        sizes=sizes,
        alternative=alternative,
        alpha=alpha,
        n_simulations=count,
        n_missing=data.n_dropped,
        seed=run.seed,
        notes=(_WARNING, *dict.fromkeys(problems)),
    )


def _outcome(
    procedure: Procedure, groups: list[Array], labels: Sequence[Hashable], run: Run
) -> tuple[tuple[float, float], str | None]:
    verdict = judge(procedure, groups, run)
    if verdict.calibration is None or np.isnan(verdict.pvalue[0]):
        return (np.nan, np.nan), explain(procedure, verdict, labels)
    return (verdict.calibration.statistic.item(), verdict.pvalue.item()), None


def _rates(
    procedure: Procedure, sizes: Sizes, count: int, alpha: float, run: Run
) -> list[float]:
    equal, share = (1.0,) * len(sizes), run.part(1 / len(_PARENTS))
    studies = (
        Study(procedure, sizes, equal, Parent.of(name)) for name in _PARENTS.values()
    )
    return [float(np.mean(study.pvalues(count, share) <= alpha)) for study in studies]
