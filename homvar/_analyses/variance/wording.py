"""A model of the variance in words: its method, its model of the mean, and its notes."""

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from ..._common.notes import Fact, Kind, Note
from ..._common.text import listed, p_equals
from ..._common.typing import Array
from ..._input.columns.terms import Term, term_name
from ..._linear.wording import model_line
from ..._procedure import policy
from ..._procedure.choice_wording import DISTANCES_DIFFER
from ...resampling._run import Run
from .analysis import TestedTerms, VarianceAnalysis
from .design import VarianceDesign
from .mean_formula import mean_formula
from .ratios import CalibratedTest
from .scores import Hypothesis, ScoreTest
from .strong_effects import PENALTY

#: With under this many rows for each column, an F reference that was asked for gets a note.
_TINY_SAMPLE = 8
#: With more terms than this, the report only counts them.
_MOST_NAMED = 12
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
    method = _method(analysis, which if any(are_resampled) else None)
    if any(tested.is_by_wald for tested in tests):
        method += ", or the fit's Wald test where distances confirm it"
    return method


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


def on_strong_effects(tests: Sequence[TestedTerms], joint: TestedTerms) -> str:
    """Name the tests whose p-values are not those of the squares."""
    by_wald = (own for own in (*tests, joint) if own.tested.is_by_wald)
    names = dict.fromkeys(
        "the joint test"
        if len(own.terms) > 1 and own.terms == joint.terms
        else " + ".join(map(term_name, own.terms))
        for own in by_wald
    )
    if not names:
        return ""
    which = listed(list(names)) if len(names) <= 4 else f"{len(names)} tests"
    return (
        f"For {which}, the fit's Wald test and the test of distances both show more, so p "
        f"is {PENALTY} times the larger of theirs."
    )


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


def subject_of(design: VarianceDesign, *, weighted: bool = True) -> str:
    """Return a phrase such as "SD of y"."""
    return f"SD of {response_of(design, weighted=weighted)}"


def response_of(design: VarianceDesign, *, weighted: bool = True) -> str:
    """Say what has the SD. A weighted fit's tests are of its residuals."""
    response = design.observed.response
    if weighted and design.observed.weights is not None:
        response = f"the weighted residuals of {response}"
    return f"{response}{' within clusters' if design.options.within else ''}"


def lines_on_the_model(design: VarianceDesign) -> list[Fact]:
    """Give the model as it was written, and whatever was added to that of the mean."""
    observed = design.observed
    given = attrs.evolve(observed, terms=observed.given_terms)
    lines = model_line(given, design.units)
    n_given, fitted = len(given.terms.terms), design.fixed_terms.terms
    n_cured, n_cells = len(observed.terms.terms), len(fitted) - design.gives_cells_own_means
    reasons = {
        "to cure a failed check": fitted[n_given:n_cured],
        "so that no shift in the mean passes for spread": fitted[n_cured:n_cells],
        "so that each cell has its own mean": fitted[n_cells:],
    }
    if additions := [f"{_named(terms)}, {why}" for why, terms in reasons.items() if terms]:
        whole = mean_formula(design) if len(fitted) <= _MOST_NAMED else "see .mean_formula"
        lines.append(("Fitted mean", f"{whole}. That adds {'; and '.join(additions)}"))
    return lines


def _named(terms: Sequence[Term]) -> str:
    is_short = len(terms) <= _MOST_NAMED
    return listed(list(map(term_name, terms))) if is_short else f"{len(terms):,} terms"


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
