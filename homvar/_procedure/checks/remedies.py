"""Running a failed check's remedy, to see whether it changes the caller's conclusion."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ..._common.errors import Refusal, unless_refused
from ..._common.notes import Caution
from ..._common.typing import Array, RNGLike
from ..._designs import Fit, FittedDesign
from ..._input import Batch, Data
from ...calibrators._method import ALPHA, Method
from ...resampling._run import Run
from ...resampling._seeds import resolve_seed
from ..request import Request
from ..run_batch import run_test
from .base import Case, Check, Retest
from .choose import choose_model
from .doubts import Doubt, Remedy
from .mean_model import OfCovariates


def _one_test(test: Callable[[Request], float], request: Request) -> float:
    return test(request)


class Family(NamedTuple):
    """The caller's own tests on one data set, each with a conclusion of its own."""

    #: A lone test may have none.
    names: Sequence[str]
    pvalues: Array
    #: Gives their p-values for another request, on other rows, choosing its own model.
    #: One is negated if its test points the other way.
    rerun: Callable[[Request, Data, Run], Array]


@attrs.frozen(eq=False, kw_only=True)
class Conclusion:
    """What the calling function has found, which a failed check may put in doubt."""

    #: One for each feature. None stands for those of `homvar.test` with the same request.
    pvalues: Array | None = None
    alpha: float = ALPHA
    #: False if the caller has named its method, although the request has not.
    is_default: bool = True
    #: The test that gave them, if there was just one.
    method: Method[Any] | None = None
    #: For one data set, its fit, if the caller has that already.
    fit: Fit | None = None
    #: The fitted design of each batch of features.
    designs: Sequence[FittedDesign] = ()
    #: Given a function that runs one test, this gives the caller's kind of p-value: for
    #: equivalence, the larger of two.
    pvalue_from: Callable[[Callable[[Request], float], Request], float] = _one_test
    #: False if the caller's tests are not of equal variances.
    compares: bool = True
    #: The caller's tests, if they are not that of `homvar.test`. `pvalues` then has the one
    #: that decides whether there is a rejection to doubt.
    family: Family | None = None
    #: Gives what to add to a remedy's call, if more than its keyword must change.
    aside: Callable[[Request], str] = lambda _: ""
    #: The function that runs the remedies, if it is not the one that was called, and the
    #: keywords that it needs beside a remedy's own.
    function: str = ""
    keywords: Sequence[str] = ()
    #: The call's ``rng``, and the seed that it came to, if the call drew random numbers.
    rng: RNGLike = None
    seed: int | None = None

    @property
    def has_seed(self) -> bool:
        """Whether typing the call again gives the same random numbers."""
        return type(self.rng) is int

    @property
    def remedy_seed(self) -> int:
        """The seed of a remedy. A call that needed none gets the same notes each time."""
        if self.seed is not None:
            return self.seed
        return resolve_seed(self.rng) if self.has_seed else 0


def pvalue_in_doubt(case: Case, conclusion: Conclusion) -> float:
    """Return the p-value that is being checked, or NaN if the data cannot be tested."""
    if conclusion.pvalues is not None:
        return float(conclusion.pvalues[0])
    return _run(Retest(case.request, case.batch), conclusion)[0]


def weigh_failure(
    check: Check,
    case: Case,
    pvalue: float,
    conclusion: Conclusion,
    *,
    check_pvalue: float,
    n_failed: int = 1,
    n_checked: int = 1,
) -> Caution:
    """Weigh a check that one feature has failed, against that feature's own `pvalue`."""
    remedies, family = list(check.remedies(case)), conclusion.family
    if case.data.shape:  # One feature's p-value would not be the one that the user sees.
        remedies = [attrs.evolve(remedy, is_quotable=False) for remedy in remedies]
    doubt = Doubt(
        assumption=type(check),
        problem=check.problem(case),
        pvalue=check_pvalue,
        remedies=[variant for remedy in remedies for variant in _variants(remedy)],
        afterword=check.afterword(case),
        n_failed=n_failed,
        n_checked=n_checked,
    )
    if len(case.batch.sizes) < 2 and family is None:
        return doubt.advice("homvar.describe")

    def rerun(remedy: Remedy[Retest]) -> tuple[Array, str]:
        if family is None:
            other, is_random = _run(remedy.analysis, conclusion)
            others = np.array([other])
        else:
            typed = _as_typed(remedy.analysis)
            found = unless_refused(family.rerun, *typed, Run(conclusion.remedy_seed))
            others = np.full(len(family.pvalues), np.nan) if found is None else found
            is_random = False
        if np.isnan(others).all():
            remedy, is_random = remedies[-1], False
        call = remedy.call + conclusion.aside(remedy.analysis.request)
        if conclusion.function:
            call = remedy.call_of(conclusion.function, conclusion.keywords)
        if is_random and not (conclusion.has_seed or case.data.shape):
            call += f" (with rng={conclusion.remedy_seed})"
        return others, call

    if family is None:
        caution = doubt.weigh(np.array([pvalue]), conclusion.alpha, rerun)
    else:
        caution = doubt.weigh(family.pvalues, conclusion.alpha, rerun, family.names)
    is_default = case.request.is_default and conclusion.is_default
    # The caller may have no answer to qualify, and a named test's model is as typed.
    if conclusion.pvalues is None or (isinstance(check, OfCovariates) and not is_default):
        return caution._replace(proviso="")
    return caution._replace(keeps_note=n_checked > 1 or not is_default)


def _variants(remedy: Remedy[Retest]) -> Iterator[Remedy[Retest]]:
    """Yield a remedy; then, in case its design refuses them, without the user's choices."""

    def without(options: str, request: Request) -> Remedy[Retest]:
        retest = remedy.analysis._replace(request=request)
        return attrs.evolve(
            remedy, call=f"{remedy.call} (without {options})", analysis=retest
        )

    yield remedy
    request = remedy.analysis.request
    if request.calibrator is not None:
        yield without("calibrate=", attrs.evolve(request, calibrator=None))
    if not request.is_default:
        options = "stat=" if request.calibrator is None else "stat= and calibrate="
        yield without(options, request.with_test(None, None))


def _as_typed(retest: Retest) -> tuple[Request, Data]:
    """Return the request and the data of a remedy, before its call chooses a model."""
    request = attrs.evolve(retest.request, n_features=0, rival=None)
    return request, retest.batch.as_data(request.design.structure)


def _run(retest: Retest, conclusion: Conclusion) -> tuple[float, bool]:
    """Return a test's p-value, or NaN; and whether it rests on random numbers."""
    were_random: list[bool] = []

    def test(request: Request) -> float:
        result = run_test(request, Batch.whole(data), Run(conclusion.remedy_seed))[1]
        were_random.append(result.is_random)
        return float(result.pvalue[0])

    if len(retest.batch.sizes) < 2:
        return math.nan, False
    try:
        request, data = choose_model(*_as_typed(retest))
        pvalue = conclusion.pvalue_from(test, request)
    except Refusal:
        return math.nan, False
    return pvalue, any(were_random)
