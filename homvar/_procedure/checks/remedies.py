"""Running a failed check's remedy, to see whether it changes the caller's conclusion."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs

from ..._common.errors import Refusal
from ..._common.typing import Array, RNGLike
from ..._designs import Fit, FittedDesign
from ..._input import Batch
from ...calibrators._method import ALPHA, Method
from ...resampling._run import Run
from ...resampling._seeds import resolve_seed
from ..request import Request
from ..run_batch import run_test
from .base import Case, Check, Remedy
from .findings import Finding


def _one_test(test: Callable[[Request], float], request: Request) -> float:
    return test(request)


@attrs.frozen(eq=False, kw_only=True)
class Conclusion:
    """What the calling function has found, which a failed check may put in doubt."""

    #: One for each feature. None stands for those of `homvar.test` with the same request.
    pvalues: Array | None = None
    alpha: float = ALPHA
    #: The test that gave them, if there was just one.
    method: Method[Any] | None = None
    #: For one data set, its fit, if the caller has that already.
    fit: Fit | None = None
    #: The fitted design of each batch of features.
    designs: Sequence[FittedDesign] = ()
    #: Given a function that runs one test, this gives the caller's kind of p-value: for
    #: equivalence, the larger of two.
    pvalue_from: Callable[[Callable[[Request], float], Request], float] = _one_test
    #: The caller's own test, if it is not one of equal variances.
    test: Callable[[Request, Batch], float] | None = None
    #: How to word a remedy's call, if more than its keyword must change.
    wording: str = "{}"
    #: The function that runs the remedies, if it is not the one that was called.
    function: str = ""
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
    return _run(Remedy("", "", case.request, case.batch), conclusion)[0]


def try_remedies(
    check: Check, case: Case, pvalue: float, conclusion: Conclusion
) -> Finding:
    """Run the first remedy that can be run, and compare its verdict with `pvalue`'s."""
    # A NaN counts against the result: an untestable original as a rejection, and an
    # untestable remedy as none.
    case = attrs.evolve(case, pvalue=pvalue, rejects=not pvalue > conclusion.alpha)
    remedies = list(check.remedies(case))
    for remedy in (variant for each in remedies for variant in _variants(each)):
        other, is_random = _run(remedy, conclusion)
        if not math.isnan(other):
            break
    else:
        remedy, is_random = remedies[-1], False
    call = conclusion.wording.format(remedy.call)
    if conclusion.function:
        call = f"{conclusion.function} {remedy.after_function or f'with {call}'}"
    if is_random and not (conclusion.has_seed or case.data.shape):
        call += f" (with rng={conclusion.remedy_seed})"
    words = check.problem(case), check.afterword(case), call, remedy.benefit
    changes_conclusion = case.rejects != (other <= conclusion.alpha)
    return Finding(
        check, *words, other, remedy.is_quotable, remedy.is_readable, changes_conclusion
    )


def _variants(remedy: Remedy) -> Iterator[Remedy]:
    """Yield a remedy; then, in case its design refuses them, without the user's choices."""
    request, call = remedy.request, remedy.call
    yield remedy
    if request.calibrator is not None:
        unset = attrs.evolve(request, calibrator=None)
        yield remedy._replace(call=f"{call} (without calibrate=)", request=unset)
    if not request.is_default:
        options = "stat=" if request.calibrator is None else "stat= and calibrate="
        default = request.with_test(None, None)
        yield remedy._replace(call=f"{call} (without {options})", request=default)


def _run(remedy: Remedy, conclusion: Conclusion) -> tuple[float, bool]:
    """Return a remedy's p-value, or NaN; and whether it rests on random numbers."""
    methods = []

    def test(request: Request) -> float:
        if own := conclusion.test or remedy.test:
            return own(request, remedy.batch)
        result = run_test(request, remedy.batch, Run(conclusion.remedy_seed))[1]
        methods.append(result.method)
        return float(result.pvalue[0])

    if len(remedy.batch.sizes) < 2 and conclusion.test is None:
        return math.nan, False
    try:
        pvalue = conclusion.pvalue_from(test, attrs.evolve(remedy.request, n_features=0))
    except Refusal:
        return math.nan, False
    return pvalue, any(method.is_random for method in methods)
