"""A term's effect on the SD in words, for a step that the reader can picture."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._common.text import (
    capital,
    label_in_a_sentence,
    listed,
    number,
    percent,
    with_limits,
)
from ..._input.columns.terms import Term, Variable
from ..._linear.nesting import labels_of
from .curves import Curve, curves_in
from .fit import VarianceFit
from .panels import sd_along
from .ratios import LogRatio

#: An effect that was not shown gets no sentence if its limits differ by over this factor.
_WIDEST = 1_000
#: The units for a covariate of dates, in days.
_TIME_UNITS = {
    "year": 365.25,
    "month": 365.25 / 12,
    "week": 7,
    "day": 1,
    "hour": 1 / 24,
    "minute": 1 / 1_440,
    "second": 1 / 86_400,
}


class Step(NamedTuple):
    size: float
    #: Such as "for each 5 units of speed".
    in_words: str


def step_of(covariate: Variable) -> Step:
    """Return the step between a covariate's two values, or a round one near its SD."""
    (x,), name = covariate.numbers, covariate.name
    least, most = x.min(), x.max()
    has_dates = covariate.recipe is not None and covariate.recipe.first_time is not None
    if not has_dates and ((x == least) | (x == most)).all():
        return Step(most - least, f"as {name} goes from {number(least)} to {number(most)}")
    sd, unit, length = np.std(x / np.ptp(x)) * np.ptp(x), "unit", 1.0
    if has_dates:
        fitting = (own for own, days in _TIME_UNITS.items() if days <= 1.4 * sd)
        length = _TIME_UNITS[unit := next(fitting, "second")]
    power = 10.0 ** math.floor(math.log10(sd / length))
    count = min(
        (k * power for k in (1, 2, 5, 10)), key=lambda k: abs(math.log(k * length / sd))
    )
    if (x % 1 == 0).all() and not has_dates:  # No one pictures half a child.
        count = max(count, 1.0)
    amount = unit if count == 1 else f"{number(count)} {unit}s"
    return Step(count * length, f"for each {amount} of {name}")


def effects_in_words(
    fit: VarianceFit, effects: Mapping[int, LogRatio], level: float
) -> list[str]:
    """Return a sentence on each of some terms, which are given by their places.

    One part of a curve cannot change while another stays, so a curve is told as a whole.
    """
    terms, sentences = fit.design.terms, []
    curves = [
        curve
        for curve in curves_in(terms.variables)
        if sum(len(member.numbers) for member in curve.members) > 1
    ]
    for place, effect in effects.items():
        term = terms.terms[place]
        own = [curve for curve in curves if not set(term).isdisjoint(curve.members)]
        if own and len(term) == len(own[0].axis.numbers) == 1 and not fit.has_failed:
            sentences.append(_curve_in_words(fit, own[0]))
        elif not own and _says_something(term, effect):
            sentences.append(f"{capital(_effect_in_words(term, effect, level))}.")
    return list(dict.fromkeys(sentences))


def _says_something(term: Term, effect: LogRatio) -> bool:
    """Tell whether an effect's limits leave out 1, or else lie near enough to be read."""
    if math.isnan(effect.low):
        return False
    steps = (step_of(variable).size for variable in term if variable.factor is None)
    _, low, high = effect.for_a_step(math.prod(steps))
    return bool(not low <= 1 <= high or high < _WIDEST * low)


def _curve_in_words(fit: VarianceFit, curve: Curve) -> str:
    def written(x: float) -> str:
        recipe = curve.axis.recipe
        if recipe is None or recipe.first_time is None:
            return number(x)
        return str((recipe.first_time + np.timedelta64(int(x), "D")).astype("M8[D]"))

    along, are_held = sd_along(fit, curve)
    clauses = [f"{number(sd, 3)} at {written(x)}" for x, sd in along.items()]
    held = ""
    if len(curve.members) < len(fit.design.terms.variables):
        how = "at their averages" if are_held else "changing as they do in the data"
        held = f", with the other terms {how}"
    return f"Along {curve.axis.name}, the SD is {listed(clauses)}{held}."


def _effect_in_words(term: Term, effect: LogRatio, level: float) -> str:
    """Say what a term's SD ratio means, and give its interval."""
    # An interaction is read as its covariate's effect, compared between a factor's levels.
    first, *others = sorted(term, key=lambda variable: variable.factor is not None)
    steps = {variable: step_of(variable) for variable in term if variable.factor is None}
    ratio, low, high = effect.for_a_step(math.prod(x.size for x in steps.values()))
    interval = f"{percent(level)} interval"
    if not others and first in steps and 0.5 < ratio < 2 and not high > 10:
        verb, sign = "grows", 1
        if ratio < 1:
            # "Shrinks by -4% to 19%" would be a riddle, so a doubtful fall keeps its sign.
            verb, sign = ("shrinks", -1) if high < 1 else ("changes", 1)
        change, *limits = (100 * sign * (x - 1) for x in (ratio, low, high))
        size, start, end = with_limits(change, min(limits), max(limits), null=0, digits=2)
        return (
            f"the SD {verb} by {size}% {steps[first].in_words} ({interval} {start}% to "
            f"{end}%)"
        )
    size, start, end = with_limits(ratio, low, high)
    limits_in_words = f"({interval} {start} to {end})"
    if not others and first in steps:
        return f"the SD is multiplied by {size} {steps[first].in_words} {limits_in_words}"
    if not others:
        one, other = _two_levels(first)
        return (
            f"the SD for {first.name} {one} is {size} times that for {other} "
            f"{limits_in_words}"
        )
    *middle, last = others
    if middle:
        names = listed([variable.name for variable in (first, *middle)])
        per_step = "".join(f"{steps[v].in_words}, " for v in (first, *middle) if v in steps)
        subject = f"{per_step}the interaction of {names}, as a ratio of SD ratios,"
    elif first in steps:
        subject = f"the factor by which the SD grows {steps[first].in_words}"
    else:
        subject = "the SD ratio of {} {} to {}".format(first.name, *_two_levels(first))
    if last in steps:
        return f"{subject} is multiplied by {size} {steps[last].in_words} {limits_in_words}"
    one, other = _two_levels(last)
    return (
        f"{subject} is {size} times as large for {last.name} {one} as for {other} "
        f"{limits_in_words}"
    )


def _two_levels(factor: Variable) -> list[str]:
    return [label_in_a_sentence(level) for level in labels_of(factor)]
