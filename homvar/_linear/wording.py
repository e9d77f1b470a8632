"""What the reports of the linear models say alike."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._common.notes import Fact, Heading, Kind, Note
from .._common.text import in_a_formula, listed
from .._common.typing import Array
from .._input.observations import Observations
from .units import Units

#: A numeric variable with no more distinct values than this may be meant as a factor.
_FEW_VALUES = 10
#: With more slopes than this, the report only counts them.
_MOST_NAMED = 8


def model_line(observed: Observations, units: Units) -> list[Fact]:
    """Say which model was fitted, and how its numbers and random factors were taken."""
    text = ", with ".join(
        filter(None, [observed.model_title, terms_in_words(observed, units)])
    )
    return [(Heading.MODEL, text)] if text else []


def terms_in_words(observed: Observations, units: Units) -> str:
    """Name the slopes and any use of nested factors, and query a slope in a few values."""
    terms = observed.terms.with_terms(
        observed.variance_terms.terms if observed.variance_terms else ()
    )
    slopes = [variable for variable in terms.variables if len(variable.numbers) == 1]
    names, taken = [variable.name for variable in slopes], []
    if slopes:
        which = listed(names) if len(names) <= _MOST_NAMED else f"{len(names):,} covariates"
        taken.append(f"a slope in {which}" if len(names) == 1 else f"slopes in {which}")
    if units.nesting_in_words:
        taken.append(units.nesting_in_words)
    text = "; and ".join(taken)
    for variable in slopes[:_MOST_NAMED]:
        count = 0 if variable.is_code else _count_few_values(variable.numbers[0])
        if 2 < count <= _FEW_VALUES:
            how = (
                f"write C({in_a_formula(variable.name)})"
                if observed.model_title
                else "make it categorical"
            )
            return (
                f"{text}. Since {variable.name} has only {count} values, you may mean them "
                f"as groups; if so, {how}"
            )
    return text


def _count_few_values(x: Array) -> int:
    """Count the distinct values, if they are few and repeated. Otherwise return 0."""
    if len(np.unique(x[:1_000])) > _FEW_VALUES:
        return 0
    count = len(np.unique(x))
    return count if 2 * count <= len(x) else 0


def notes_on_untested(names: Sequence[str], reasons: Sequence[str]) -> Iterator[Note]:
    """Yield one note for each reason why some terms have no test."""
    for reason in dict.fromkeys(filter(None, reasons)):
        untested = [name for name, own in zip(names, reasons, strict=True) if own == reason]
        yield Note(Kind.NO_TEST, f"There is no test of {listed(untested)}: {reason}.")
