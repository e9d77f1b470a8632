"""Which test was used, and why, in words."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._common.text import RELATIONS, label, number, p_equals
from .._common.typing import Labels
from .._references import FisherF, chi_squared_df
from ..calibrators._method import ALPHA, Method, Outcome, Reason
from .batch_result import BatchResult
from .choice import LARGE_GROUP, is_bootstrapped
from .guard import IN_DOUBT, is_guarded, shape_free_method, shape_threshold
from .request import Request
from .screens.small_pvalues import CONFIRM_BELOW, ENOUGH_EXTREME

_TOP = 10
_TRENDS = {"two-sided": "rises or falls", "increasing": "rises", "decreasing": "falls"}


def hypotheses(request: Request, labels: Labels) -> tuple[str, str]:
    """Return the null hypothesis and the alternative in words."""
    null = f"no difference in variance among the {len(labels):,} groups"
    alternative = "at least two groups differ in variance"
    if request.trend is not None:
        order = sorted(zip(request.trend, labels, strict=True), key=lambda pair: pair[0])
        steps = [f"{label(name)} (score {score:g})" for score, name in order]
        steps = steps if len(steps) <= 2 * _TOP else [*steps[:_TOP], "...", steps[-1]]
        alternative = (
            f"the variance {_TRENDS[request.alternative]} in the order {', '.join(steps)}"
        )
    elif len(labels) == 2:
        first, second = (f"group {label(name)}" for name in labels)
        null = f"no difference in variance between {first} and {second}"
        other = f"that of {second}"
        if request.ratio != 1:
            other = f"{number(request.ratio, 6)} times {other}"
            null = f"the variance of {first} is {other}"
        alternative = f"the variance of {first} {RELATIONS[request.alternative]} {other}"
    return null, alternative


def in_words(methods: Sequence[Method[Any]]) -> str:
    """Describe the exact variant, or the variants, that one statistic got."""
    return (
        f"{methods[0].title}, {' or '.join(dict.fromkeys(m.in_words() for m in methods))}"
    )


def symbol_of(method: Method[Any]) -> str:
    """Return the letter for a statistic: that of its reference distribution, or else T."""
    reference, signed = method.statistic.reference(method.sizes), method.statistic.signed
    if isinstance(reference, FisherF):
        return "t" if signed else "F"
    return "T" if chi_squared_df(reference) is None else "z" if signed else "χ²"


def method_for_one(request: Request, batches: Sequence[BatchResult]) -> str:
    """Describe the test of one data set."""
    if not batches:
        return request.statistic.title
    return outcome_in_words(request, batches[0].outcomes[-1])


def outcome_in_words(request: Request, outcome: Outcome) -> str:
    is_changed = outcome.reason is Reason.SHAPES_DIFFER
    why = f", chosen because the groups {_differ([outcome])} in shape" if is_changed else ""
    return f"{outcome.method.title_and_calibration}{why}{_against(request)}"


def _differ(outcomes: Sequence[Outcome]) -> str:
    return "may differ" if any(o.shape_is_unsure for o in outcomes) else "differ"


def methods_for_many(request: Request, batches: Sequence[BatchResult], things: str) -> str:
    """Describe the tests of many `things`, which are "features" or "pairs"."""
    if not batches:
        return request.statistic.title
    outcomes = [outcome for batch in batches for outcome in batch.outcomes]
    smoothed = (o.method for o in outcomes if o.reason is Reason.UNDEFINED_RESAMPLES)
    text = in_words([*(batch.method for batch in batches), *smoothed])
    guarded = [o for o in outcomes if o.reason is Reason.SHAPES_DIFFER]
    for name in sorted({o.method.statistic.name for o in guarded}, reverse=True):
        changed = [o for o in guarded if o.method.statistic.name == name]
        text += (
            f"; for {sum(len(o.index_in_batch) for o in changed):,} of the {things}, whose "
            f"groups {_differ(changed)} in shape, {in_words([o.method for o in changed])}"
        )
    return text + _against(request)


def small_pvalues(
    batches: Sequence[BatchResult], refined: Sequence[BatchResult]
) -> Iterator[tuple[str, str]]:
    """Say what was done to make a screen's small p-values fit for use."""
    done = []
    if refined:
        count = sum(len(batch.feature_index) for batch in refined)
        done.append(
            f"the {count:,} with under {ENOUGH_EXTREME} extreme resamples went on to that "
            f"many, or to {refined[0].method.n_resamples:,} resamples"
        )
    if second := max((o.confirmed_by for b in batches for o in b.outcomes), default=""):
        done.append(
            f"those under {CONFIRM_BELOW} from the reference were confirmed by "
            f"{second}, and raised to it where that was larger"
        )
    if done:
        yield "Small p", "; ".join(done)


def _against(request: Request) -> str:
    return "" if request.ratio == 1 else f", against a ratio of {number(request.ratio, 6)}"


def simulated_method(request: Request, method: Method[Any]) -> str:
    """Describe a simulated test, with the one that it may change to."""
    text = in_words([method])
    if is_guarded(request, method.sizes):
        return f"{text}; or where shapes differ, {shape_free_method(request, method).title}"
    return text


def reason_for_choice(request: Request, batch: BatchResult) -> str:
    """Return a sentence on the default's choice for one data set."""
    method = batch.method
    bootstrapped = is_bootstrapped(request)
    if not (request.is_default and is_guarded(request, method.sizes)):
        why = f"because a group has under {LARGE_GROUP} values"
        return f"The Brown-Forsythe test was bootstrapped {why}." if bootstrapped else ""
    assert batch.shape_pvalues is not None
    assert batch.has_mass is not None
    assert batch.shape_free_pvalues is not None
    if batch.has_mass.item() and not np.isnan(batch.shape_free_pvalues.item()):
        finding = (
            "At least half of a group's values equal its median, so the shapes count as "
            "unlike"
        )
        return finding + _what_the_guard_did(request, batch)
    if np.isnan(shape := batch.shape_pvalues.item()):
        return (
            "The Brown-Forsythe test was used, since a constant group has no shape to "
            "check."
        )
    if shape < shape_threshold(request, method):
        differ = "differ" if shape < ALPHA else "may differ"
        found = f"The groups {differ} in shape (shape check, {p_equals(shape)})"
        return found + _what_the_guard_did(request, batch)
    text = (
        "The Brown-Forsythe test was used because a check found no difference in shape "
        f"({p_equals(shape)})"
    )
    if bootstrapped and not method.fitted.suits_references:
        return f"{text}, and was bootstrapped because of the covariates' leverage."
    return f"{text}."


def _what_the_guard_did(request: Request, batch: BatchResult) -> str:
    assert batch.unguarded_pvalues is not None
    assert batch.shape_free_pvalues is not None
    first, shape_free = batch.unguarded_pvalues.item(), batch.shape_free_pvalues.item()
    other, used = shape_free_method(request, batch.method).statistic, batch.outcomes[-1]
    alone = f"{other.title} gives {p_equals(shape_free)}, but a few huge values can fool it"
    if used.reason is not Reason.SHAPES_DIFFER:
        neither = f"neither it nor {other.title} gives a p-value under {IN_DOUBT}"
        outvoted = f"{alone}, and O'Brien's test does not agree"
        why = outvoted if shape_free < IN_DOUBT else neither
        return f", but the Brown-Forsythe test was kept: {why}."
    return (
        f", so their variances were compared by {used.method.statistic.title}. The "
        f"Brown-Forsythe test, which assumes a common shape, gives {p_equals(first)}"
        + ("." if used.method.statistic.name == other.name else f"; {alone}.")
    )
