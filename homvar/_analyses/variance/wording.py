"""A model of the variance in words: its method, the reason for that, and its effects."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..._common.notes import Fact, Kind, Note
from ..._common.text import label_in_a_sentence, listed, p_equals, percent, with_limits
from ..._common.typing import Array
from ..._input.columns.terms import Term, Variable, term_name
from ..._linear.nesting import labels_of
from ..._procedure import policy
from ..._procedure.choice_wording import DISTANCES_DIFFER
from ...resampling._run import Run
from .analysis import VarianceAnalysis
from .ratios import CalibratedTest
from .scores import Hypothesis, ScoreTest

#: With under this many rows for each column, an F reference that was asked for gets a note.
_TINY_SAMPLE = 8
_SCORES = {"abs": "absolute deviations from medians", "square": "squared residuals"}


def _bootstrapped(
    analysis: VarianceAnalysis, tests: Sequence[CalibratedTest]
) -> str | None:
    """Return " for dose" if only some terms were resampled, "" if all, and None if none."""
    terms = zip(analysis.design.terms.terms, tests, strict=True)
    names = [term_name(term) for term, tested in terms if tested.n_resamples]
    if not names:
        return None
    return f" for {listed(names)}" if len(names) < sum(bool(x.test) for x in tests) else ""


def method_in_words(analysis: VarianceAnalysis, tests: Sequence[CalibratedTest]) -> str:
    return _method(analysis, _bootstrapped(analysis, tests))


def method_for_pairs(analysis: VarianceAnalysis, tests: Sequence[CalibratedTest]) -> str:
    are_resampled = [bool(tested.n_resamples) for tested in tests if tested.test]
    which = "" if all(are_resampled) else " for the pairs with a small cell"
    return _method(analysis, which if any(are_resampled) else None)


def _method(analysis: VarianceAnalysis, which: str | None) -> str:
    design, how = analysis.design, "F reference"
    if which is not None:
        how = f"F reference, but bootstrap{which}" if which else "bootstrap"
    if not design.is_independent:
        how += f" with {design.units.plural} as units"
    where = " within clusters" if design.options.within else ""
    if design.own_slopes is not None:
        where += f" (given their own slopes in {design.own_slopes.in_words})"
    return f"homvar's Levene-type score test on {_SCORES[analysis.transform]}{where}, {how}"


def named_for_a_paper(analysis: VarianceAnalysis, tests: Sequence[CalibratedTest]) -> str:
    scores = "absolute deviations" if analysis.transform == "abs" else "squared residuals"
    text = f"Levene-type score tests on {scores}"
    if (which := _bootstrapped(analysis, tests)) is not None:
        count = max(tested.n_resamples for tested in tests)
        return f"{text}, with p-values{which} from {count:,} bootstrap resamples"
    if not analysis.design.is_independent:
        return f"{text}, with {analysis.design.units.plural} as the independent units"
    return text


def reason_for_choice(analysis: VarianceAnalysis, tests: Sequence[CalibratedTest]) -> str:
    """Say why the scores and the reference were chosen, unless the call named them."""
    if not any(tested.test for tested in tests):
        return ""
    options = analysis.options
    reasons = [] if options.calibrate else [_reason_for_reference(analysis, tests)]
    if options.transform is not None:
        return " ".join(reasons)
    why = "Squares were tested, since they need no common shape."
    if analysis.transform == "abs":
        why = "Absolute deviations were tested, since squares are unsafe in small samples."
    return " ".join([*reasons, why])


def on_distances(
    analysis: VarianceAnalysis, pvalues: Array, alpha: float
) -> Iterator[Fact]:
    """Name the terms that the default's squares do not find, although distances would."""
    design, is_default = analysis.design, analysis.options.transform is None
    if not (is_default and analysis.transform == "square" and analysis.one_factor is None):
        return
    found = []
    for term in itertools.compress(design.terms.terms, pvalues > alpha):
        test = ScoreTest(design, Hypothesis.of_terms([term], design), power=1)
        if (pvalue := test.calibrated(0, Run(0)).row.pvalue) <= alpha:
            found.append(f"{term_name(term)} ({p_equals(pvalue)})")
    if found:
        yield "Distances", f"for {listed(found)}, {DISTANCES_DIFFER}"


def _reason_for_reference(
    analysis: VarianceAnalysis, tests: Sequence[CalibratedTest]
) -> str:
    rows = f"{policy.LARGE} rows for each column of the model"
    if not analysis.design.is_independent:
        return "The F reference was used because the values are not independent."
    if not policy.is_large(analysis.size):
        return f"The bootstrap was used because there are under {rows}."
    if (which := _bootstrapped(analysis, tests)) is not None:
        return (
            f"The bootstrap was used{which} because a cell has under {policy.LARGE} values."
        )
    return f"The F reference was used because there are at least {rows}."


def effect_in_words(term: Term, ratio: float, low: float, high: float, level: float) -> str:
    """Say what a term's SD ratio means, and give its interval."""
    # An interaction is read as its covariate's effect, compared between a factor's levels.
    first, *others = sorted(term, key=lambda variable: variable.factor is not None)
    interval = f"{percent(level)} interval"
    if not others and first.factor is None and 0.5 < ratio < 2 and not high > 10:
        verb, sign = "grows", 1
        if ratio < 1:
            # "Shrinks by -4% to 19%" would be a riddle, so a doubtful fall keeps its sign.
            verb, sign = ("shrinks", -1) if high < 1 else ("changes", 1)
        change, *limits = (100 * sign * (x - 1) for x in (ratio, low, high))
        size, start, end = with_limits(change, min(limits), max(limits), null=0, digits=2)
        return (
            f"the SD {verb} by {size}% for each unit of "
            f"{first.name} ({interval} {start}% to {end}%)"
        )
    size, start, end = with_limits(ratio, low, high)
    limits_in_words = f"({interval} {start} to {end})"
    if not others and first.factor is None:
        return (
            f"the SD is multiplied by {size} for each unit of {first.name} "
            f"{limits_in_words}"
        )
    if not others:
        one, other = _two_levels(first)
        return (
            f"the SD for {first.name} {one} is {size} times that for {other} "
            f"{limits_in_words}"
        )
    subject = f"the factor by which the SD grows for each unit of {first.name}"
    if first.factor is not None:
        subject = "the SD ratio of {} {} to {}".format(first.name, *_two_levels(first))
    *middle, last = others
    if middle:
        names = listed([variable.name for variable in (first, *middle)])
        subject = f"the interaction of {names}, as a ratio of SD ratios,"
    if last.factor is None:
        return (
            f"{subject} is multiplied by {size} for each unit of {last.name} "
            f"{limits_in_words}"
        )
    one, other = _two_levels(last)
    return (
        f"{subject} is {size} times as large for {last.name} {one} as for {other} "
        f"{limits_in_words}"
    )


def _two_levels(factor: Variable) -> list[str]:
    return [label_in_a_sentence(level) for level in labels_of(factor)]


def notes_on_reference(
    analysis: VarianceAnalysis, tests: Sequence[CalibratedTest], alpha: float
) -> Iterator[Note]:
    """Note a conclusion that another seed, or a better reference, could overturn."""
    design, count = analysis.design, max(tested.n_resamples for tested in tests)
    names = [term_name(term) for term in design.terms.terms]
    if count:
        pvalues = np.array([x.row.pvalue if x.n_resamples else np.nan for x in tests])
        is_near = np.abs(pvalues - alpha) < 2 * np.sqrt(pvalues * (1 - pvalues) / count)
        if near := list(itertools.compress(names, is_near)):
            yield Note(
                Kind.RESAMPLING,
                f"The p-value of {listed(near)} is within Monte Carlo error of {alpha:g}, "
                "so another seed could put it on the other side. Raise n_resamples, say to "
                f"{10 * count + 9:,}.",
            )
    elif (
        analysis.options.calibrate
        and analysis.design.is_independent
        and analysis.size < _TINY_SAMPLE
    ):
        yield Note(
            Kind.METHOD,
            "With so few rows for each column of the model, the F reference can be far off "
            "either way. Leave out calibrate= for the bootstrap.",
        )
