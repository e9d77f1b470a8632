"""The checks of assumptions, for the functions that are not `homvar.test`."""

from .._input import Data
from .._procedure.checking import survey
from .._procedure.request import Request
from .._results.notes import survey_notes


def check_assumptions(data: Data, seed: int = 0) -> tuple[list[tuple[str, str]], list[str]]:
    """Return what a report says of the design, and the notes on any failed check."""
    found = survey(Request.of(None, None).for_data(data), data, seed)
    return found.facts, survey_notes(found, "homvar.test")
