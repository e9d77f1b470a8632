"""A model of the variance in words: its method, the reason for that, and its effects."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._common.notes import Kind, Note
from ..._common.text import label_in_a_sentence, listed, p_equals, percent, with_limits
from ..._common.typing import Array
from ..._input.columns.terms import Term, Variable, term_name
from ..._linear.nesting import labels_of
from .analysis import LARGE_SAMPLE, VarianceAnalysis

#: With under this many rows for each column, an F reference that was asked for gets a note.
_TINY_SAMPLE = 8
_SCORES = {"abs": "absolute deviations from medians", "square": "squared residuals"}


def method_in_words(analysis: VarianceAnalysis) -> str:
    design = analysis.design
    how = "bootstrap" if analysis.n_resamples else "F reference"
    if design.units.codes is not None:
        how += f" with {design.units.plural} as units"
    where = " within clusters" if design.within else ""
    if design.own_slopes is not None:
        where += f" (given their own slopes in {design.own_slopes.in_words})"
    return f"homvar's Levene-type score test on {_SCORES[analysis.transform]}{where}, {how}"


def reason_for_choice(analysis: VarianceAnalysis) -> str:
    """Say why the scores and the reference were chosen, unless the call named them."""
    options, design, reasons = analysis.options, analysis.design, []
    size = "at least" if analysis.is_large else "under"
    size = f"there are {size} {LARGE_SAMPLE} rows for each column of the model"
    if options.calibrate is None and design.units.codes is None:
        used = "The F reference" if analysis.is_large else "The bootstrap"
        reasons.append(f"{used} was used because {size}.")
    elif options.calibrate is None:
        reasons.append("The F reference was used because the values are not independent.")
    if options.transform is not None:
        return " ".join(reasons)
    if not analysis.is_large:
        why = "Absolute deviations were used because squares are unsafe in small samples."
    elif analysis.has_mass_at_a_median:
        why = "Squares were used because half of a cell's values equal its median."
    elif analysis.transform == "square":
        why = (
            "Squares were used because the residuals may differ in shape "
            f"({p_equals(analysis.shape_pvalue)})."
        )
    else:
        why = "Absolute deviations were used because no difference in shape was found."
    return " ".join([*reasons, why])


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
    analysis: VarianceAnalysis, pvalues: Array, alpha: float
) -> Iterator[Note]:
    """Note a conclusion that another seed, or a better reference, could overturn."""
    design, count = analysis.design, analysis.n_resamples
    names = [term_name(term) for term in design.terms.terms]
    if count:
        is_near = np.abs(pvalues - alpha) < 2 * np.sqrt(pvalues * (1 - pvalues) / count)
        if near := list(itertools.compress(names, is_near)):
            yield Note(
                Kind.RESAMPLING,
                f"The p-value of {listed(near)} is within Monte Carlo error of {alpha:g}, "
                "so another seed could put it on the other side. Raise n_resamples, say to "
                f"{10 * count + 9:,}.",
            )
    elif (
        design.units.codes is None and design.n_rows < _TINY_SAMPLE * design.mean_model.rank
    ):
        yield Note(
            Kind.METHOD,
            "With so few rows for each column of the model, the F reference can be far off "
            "either way. Leave out calibrate= for the bootstrap.",
        )
