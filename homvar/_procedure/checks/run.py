"""Making the checks, and the one rule for what a failed check gets.

A failed check gets a note if its remedy changes the conclusion, and otherwise one short
line in the report.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ..._common import special
from ..._common.errors import Refusal
from ..._common.typing import Array, Integers
from ..._designs import Fit, FittedDesign
from ..._input import Batch, Data
from ...calibrators._method import ALPHA, Method
from ...resampling._run import Run
from ..far_tail import tail_is_too_light
from ..request import DEFAULT_STATISTIC, Request
from ..run_batch import run_test
from .base import Case, Check, Remedy
from .covariates import Curvature, Slopes, Spread
from .dependence import Dependence
from .distribution import Shape, Tails
from .drift import Drift
from .mean_variance import MeanVariance
from .order import Order, Turns
from .wild_value import WildValue

CHECKS: list[Check] = [
    Shape(),
    Order(),
    Slopes(),
    Spread(),
    Curvature(),
    Drift(),
    Turns(),
    Dependence(),
    WildValue(),
    Tails(),
    MeanVariance(),
]
#: Among many features, at most this many are checked.
_SAMPLE = 32
#: Of those that fail, the remedy is tried on at most this many.
_TRIED = 12


def _one_test(test: Callable[[Request], float], request: Request) -> float:
    return test(request)


@attrs.frozen(eq=False, kw_only=True)
class Conclusion:
    """What the caller has found, which a failed check may put in doubt."""

    #: One for each feature. None stands for those of `homvar.test` with the same request.
    pvalues: Array | None = None
    alpha: float = ALPHA
    method: Method[Any] | None = None
    #: For one data set, its rows and their fit, if the caller has them already.
    fitted: tuple[Batch, Fit] | None = None
    #: The design of each batch of features.
    designs: Sequence[FittedDesign] = ()
    #: Makes the caller's kind of p-value out of a function that runs one test.
    pvalue_from: Callable[[Callable[[Request], float], Request], float] = _one_test
    #: The function that a remedy's call refers to, if it is not the caller.
    function: str = ""
    #: The seed for a remedy that resamples, and whether the call has that seed already.
    seed: int = 0
    has_seed: bool = False


class Finding(NamedTuple):
    """A check that failed, with what its remedy gives."""

    check: Check
    #: The check's least p-value, and how many features failed it of those checked.
    pvalue: float
    failed: int
    checked: int
    finding: str
    afterword: str
    call: str
    relief: str
    #: NaN if the remedy could not be run.
    other_pvalue: float
    is_exact: bool
    changes_conclusion: bool


@attrs.define(eq=False)
class Review:
    """What a close look at one data set, or at a sample of many, has shown."""

    #: The p-values of each check, with NaN for a feature that it left out.
    checks: dict[str, Array] = attrs.Factory(dict)
    findings: list[Finding] = attrs.Factory(list)
    #: What the design says of itself, and of its limits on these values.
    facts: list[tuple[str, str]] = attrs.Factory(list)
    notes: list[str] = attrs.Factory(list)
    #: Whether a screen's small p-values come from a reference whose far tail is too light.
    tail_is_too_light: bool = False


def run_checks(request: Request, data: Data, conclusion: Conclusion) -> Review:
    review = Review(facts=[("Model", data.names.model)] if data.names.model else [])
    if data.structure.summaries:
        return review
    if conclusion.fitted is not None:
        sampled = [Case(request, data, *conclusion.fitted, conclusion.method)]
    else:
        evenly = np.arange(0, data.count, -(-data.count // _SAMPLE))
        sampled = list(_cases(request, data, evenly, conclusion))
    for fit in (case.fit for case in sampled[:1]):
        review.facts += fit.fitted.facts(fit, data.names, list(conclusion.designs))
        review.notes += fit.fitted.notes_on_values(fit)
        review.tail_is_too_light = tail_is_too_light(request, fit)
    for check in CHECKS:
        cases = _top_cases(request, data, conclusion) if check.on_discoveries else sampled
        cases = [
            c for c in cases if min(c.fit.sizes) >= check.min_size and check.applies(c)
        ]
        if not cases:
            continue
        pvalues, failed = np.full(data.count, np.nan), list[int]()
        for case in cases:
            pvalues[case.batch.feature_index] = own = check.pvalues(case)
            failed += case.batch.feature_index[check.failures(case, own)].tolist()
        if check.name == "shape" or not np.isnan(pvalues).all():
            review.checks[check.name] = pvalues
        if data.shape:
            review.findings += _among_many(check, cases[0], pvalues, failed, conclusion)
        elif failed or pvalues[0] < check.doubt:
            review.findings += _alone(check, cases[0], pvalues[0], bool(failed), conclusion)
    return review


def _cases(
    request: Request, data: Data, features: Integers, conclusion: Conclusion
) -> Iterator[Case]:
    for batch in Batch.sample(data, features, may_cut=request.design.is_plain):
        try:
            fit = request.design.fit(batch, request.ratio)
        except Refusal:
            continue
        yield Case(request, data, batch, fit, conclusion.method)


def _top_cases(request: Request, data: Data, conclusion: Conclusion) -> list[Case]:
    """Return the features with the smallest p-values, if any of them is a discovery."""
    if not data.shape or conclusion.pvalues is None:
        return []
    pvalues = conclusion.pvalues
    small = np.flatnonzero(pvalues <= conclusion.alpha)
    top = small[np.argsort(pvalues[small])]
    if not (
        pvalues[top] * data.count <= conclusion.alpha * np.arange(1, len(top) + 1)
    ).any():
        return []
    return list(_cases(request, data, np.sort(top[:_SAMPLE]), conclusion))


def _alone(
    check: Check, case: Case, pvalue: float, failed: bool, conclusion: Conclusion
) -> Iterator[Finding]:
    first = _first_pvalue(case, conclusion)
    if not first <= conclusion.alpha and (check.only_rejections or not failed):
        return
    finding = _try_remedies(check, case, first, conclusion)._replace(pvalue=pvalue)
    if failed or (finding.changes_conclusion and not np.isnan(finding.other_pvalue)):
        yield finding


def _among_many(
    check: Check, like: Case, pvalues: Array, failed: list[int], conclusion: Conclusion
) -> Iterator[Finding]:
    """Report a check that a good share of the features fail, beyond chance."""
    if not failed:
        return
    count, least = np.count_nonzero(~np.isnan(pvalues)), float(np.nanmin(pvalues))
    by_chance = special.bdtrc(len(failed) - 1, count, check.level)
    if len(failed) < count / 10 or min(by_chance, least * count) > min(check.level, 0.01):
        return
    assert conclusion.pvalues is not None
    own, finding = conclusion.pvalues, None
    # The p-values nearest to alpha are the likeliest to change sides.
    for feature in sorted(failed, key=lambda i: abs(np.log(own[i] / conclusion.alpha)))[
        :_TRIED
    ]:
        for case in _cases(like.request, like.data, np.array([feature]), conclusion):
            finding = _try_remedies(check, case, own[feature], conclusion)
        if finding is not None and finding.changes_conclusion:
            break
    if finding is not None:
        yield finding._replace(
            pvalue=least, failed=len(failed), checked=int(count), is_exact=False
        )


def _first_pvalue(case: Case, conclusion: Conclusion) -> float:
    """Return the p-value that is being checked, or NaN if the data cannot be tested."""
    if conclusion.pvalues is not None:
        return float(conclusion.pvalues[0])
    return _pvalue(Remedy("", "", case.request, case.batch), case.request, conclusion)[0]


def _try_remedies(
    check: Check, case: Case, first: float, conclusion: Conclusion
) -> Finding:
    remedies = list(check.remedies(case))
    other, call = np.nan, remedies[-1].call
    for remedy in remedies:
        for request, left_out in _fallbacks(remedy.request):
            other, is_random = _pvalue(remedy, request, conclusion)
            if not np.isnan(other):
                call = remedy.call + left_out
                if is_random and not (conclusion.has_seed or case.data.shape):
                    call += f" (with rng={conclusion.seed})"
                break
        if not np.isnan(other):
            break
    rejects, alpha = not first > conclusion.alpha, conclusion.alpha
    return Finding(
        check,
        np.nan,
        1,
        1,
        check.finding(case),
        check.afterword(case),
        call,
        remedy.relief,
        other,
        remedy.is_exact,
        changes_conclusion=bool(not other <= alpha if rejects else other <= alpha),
    )


def _fallbacks(request: Request) -> Iterator[tuple[Request, str]]:
    """Yield a request; then, in case its design refuses them, without its choices."""
    yield request, ""
    bare = attrs.evolve(request, calibrator=None)
    if request.calibrator is not None:
        yield bare, " (without calibrate=)"
    if not request.is_default:
        left_out = "stat=" if request.calibrator is None else "stat= and calibrate="
        default = attrs.evolve(bare, statistic=DEFAULT_STATISTIC, is_default=True)
        yield default, f" (without {left_out})"


def _pvalue(remedy: Remedy, request: Request, conclusion: Conclusion) -> tuple[float, bool]:
    """Return a remedy's p-value, or NaN; and whether it rests on random numbers."""
    used_rng = []

    def test(request: Request) -> float:
        if remedy.test is not None:
            return remedy.test(request, remedy.batch)
        result = run_test(request, remedy.batch, Run(conclusion.seed))[1]
        used_rng.append(result.method.is_random)
        return float(result.pvalue[0])

    if len(remedy.batch.sizes) < 2:
        return np.nan, False
    try:
        return conclusion.pvalue_from(test, attrs.evolve(request, n_features=0)), any(
            used_rng
        )
    except Refusal:
        return np.nan, False
