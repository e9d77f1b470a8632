"""Making the checks, and the one rule for what a failed check gets.

A failed check gets a note if its remedy changes the conclusion, and otherwise one short
line in the report.
"""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from ..._common import special
from ..._common.multiplicity import leading
from ..._common.notes import (
    Caution,
    Heading,
    Kind,
    Note,
    choice_line,
    notes_of,
    report_cautions,
)
from ..._common.typing import Array
from ..._input import Batch, Data
from ..far_tail import far_tail_notes
from ..request import Request
from .base import Case, Check, cases_of, evenly_spaced
from .covariates import Curvature, OwnCurves, Products, Slopes
from .dependence import Dependence
from .distribution import Shape, Tails
from .drift import Drift
from .mean_variance import MeanVariance
from .order import Order, Turns
from .remedies import Conclusion, pvalue_in_doubt, weigh_failure
from .spread import Spread
from .wild_value import WildValue

_OF_COMPARISONS = [
    Shape(),
    Order(),
    Slopes(),
    Spread(),
    Curvature(),
    OwnCurves(),
    Products(),
    Drift(),
    Turns(),
    Dependence(),
    WildValue(),
    Tails(),
    MeanVariance(),
]
_OF_ESTIMATES = [type(x)(is_alone=True) for x in _OF_COMPARISONS if not x.only_comparisons]
#: Among many features, at most this many are checked.
_SAMPLE = 32
#: Of those that fail, the remedy is tried on at most this many.
_TRIED = 12


@attrs.define(eq=False)
class Review:
    """What the checks have shown, on one data set or on a sample of many features."""

    #: Each check's p-values by its name, with NaN for a feature that it left out.
    checks: dict[str, Array] = attrs.Factory(dict)
    #: The report's lines on the model, the design and the checks: a heading and its text.
    facts: list[tuple[str, str]] = attrs.Factory(list)
    notes: list[Note] = attrs.Factory(list)


def run_checks(request: Request, data: Data, conclusion: Conclusion) -> Review:
    """Make every check that applies, and word what each finds."""
    review = Review(facts=[(Heading.MODEL, data.names.model)] if data.names.model else [])
    if data.structure.summaries:
        return review
    if conclusion.fit is not None:
        sample = [Case(request, data, Batch.whole(data), conclusion.fit, conclusion.method)]
    else:
        features = evenly_spaced(data, _SAMPLE)
        sample = list(cases_of(request, data, features, conclusion.method))
    cautions: list[Caution] = []
    untested = np.zeros(data.count, dtype=bool)
    if data.shape and conclusion.pvalues is not None:
        untested = np.isnan(conclusion.pvalues)
    compares = conclusion.pvalues is not None and conclusion.compares
    for check in _OF_COMPARISONS if compares else _OF_ESTIMATES:
        pvalues, failed = request.settled_checks.get(check.name), list[int]()
        if not (is_settled := pvalues is not None):
            cases = (
                _top_cases(request, data, conclusion) if check.on_discoveries else sample
            )
            if (findings := check.findings(cases, data.count)) is None:
                continue
            pvalues, failed = (
                findings.pvalues,
                [i for i in findings.failed if not untested[i]],
            )
        assert pvalues is not None
        pvalues = np.where(untested, np.nan, pvalues)
        if check.is_always_listed or not np.isnan(pvalues).all():
            review.checks[check.name] = pvalues
        if is_settled:
            continue
        if data.shape:
            cautions += _among_many(check, cases[0], pvalues, failed, conclusion)
        else:
            cautions += _alone(check, cases[0], pvalues[0], bool(failed), conclusion)

    review.notes, checks_line = report_cautions(cautions)
    if sample:
        fit = sample[0].fit
        review.facts += fit.fitted.facts(fit, data.names, list(conclusion.designs))
        on_design = notes_of(Kind.METHOD, fit.fitted.notes_on_values(fit))
        on_tail = notes_of(Kind.METHOD, far_tail_notes(request, fit))
        review.notes = [*on_design, *review.notes, *on_tail]
    review.facts += checks_line
    return review


def _top_cases(request: Request, data: Data, conclusion: Conclusion) -> list[Case]:
    """Return the features with the smallest p-values, if any of them is a discovery."""
    if not data.shape or conclusion.pvalues is None:
        return []
    top = leading(conclusion.pvalues, conclusion.alpha)[:_SAMPLE]
    return (
        list(cases_of(request, data, np.sort(top), conclusion.method)) if len(top) else []
    )


def _alone(
    check: Check, case: Case, pvalue: float, failed: bool, conclusion: Conclusion
) -> Iterator[Caution]:
    """Report a check that one data set fails, or that puts its rejection in doubt."""
    if not (failed or check.is_doubtful(case, pvalue)):
        return
    in_doubt = pvalue_in_doubt(case, conclusion)
    needs_rejection = check.only_rejections or not (failed or check.doubts_either_way)
    if needs_rejection and not in_doubt <= conclusion.alpha:
        return
    caution = weigh_failure(check, case, in_doubt, conclusion, check_pvalue=pvalue)
    if failed or (caution.changes_conclusion and caution.has_remedy):
        yield caution


def _among_many(
    check: Check, example: Case, pvalues: Array, failed: list[int], conclusion: Conclusion
) -> Iterator[Caution]:
    """Report a check that a tenth of the features fail, if that is beyond chance."""
    if not failed:
        return
    count, least = np.count_nonzero(~np.isnan(pvalues)), float(np.nanmin(pvalues))
    by_chance = special.bdtrc(len(failed) - 1, count, check.alpha)
    if len(failed) < count / 10 or min(by_chance, least * count) > min(check.alpha, 0.01):
        return
    assert conclusion.pvalues is not None
    in_doubt, caution = conclusion.pvalues, None
    # The p-values nearest to alpha are the likeliest to change sides.
    nearest = sorted(failed, key=lambda i: abs(np.log(in_doubt[i] / conclusion.alpha)))
    for feature in nearest[:_TRIED]:
        for case in cases_of(
            example.request, example.data, np.array([feature]), conclusion.method
        ):
            caution = weigh_failure(
                check,
                case,
                in_doubt[feature],
                conclusion,
                check_pvalue=least,
                n_failed=len(failed),
                n_checked=int(count),
            )
        if caution is not None and caution.changes_conclusion:
            break
    if caution is not None:
        yield caution


def check_assumptions(
    data: Data,
    pvalue: float | None = None,
    chosen: Request | None = None,
    function: str = "homvar.test",
    **conclusion: Any,
) -> Review:
    """Make the checks, and judge each remedy by `homvar.test`.

    A remedy's p-value is compared with the caller's `pvalue` for any difference among the
    groups, or else with the default test's. `chosen` is the request from `choose_model`, if
    the caller has used that. Other keywords are fields of `Conclusion`.
    """
    pvalues = None if pvalue is None else np.array([pvalue])
    request = Request.of(None, None).for_data(data)
    if chosen is not None:
        request = attrs.evolve(request, settled_checks=chosen.settled_checks)
    review = run_checks(
        request, data, Conclusion(pvalues=pvalues, function=function, **conclusion)
    )
    review.facts[:0] = choice_line(chosen.cures if chosen else ())
    return review
