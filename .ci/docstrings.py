"""Validate the public names' docstrings with numpydoc, and require Notes and Raises."""

import inspect
import sys

from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

import homvar

#: The checks that are off for every name.
OFF = {
    # An extended summary. The method is described under Notes, as in SciPy.
    "ES01",
    # Parameters in the signature's order, and a type for each. Those that a function shares
    # with homvar.test are listed together, and described once, there.
    "PR03",
    "PR04",
}
#: The checks that are off for the classes that are not statistics or calibrators.
OFF_FOR_OTHER_CLASSES = {
    # Parameters. Users do not construct results, whose fields are listed as Attributes.
    "PR01",
    # See Also and Examples. Small records and base classes are shown where they are used.
    "SA01",
    "EX01",
}
BASES = homvar.Statistic, homvar.ScoreStatistic, homvar.Calibrator, homvar.Resampler


def faults(module, name):
    thing = getattr(module, name)
    is_method = inspect.isclass(thing) and issubclass(thing, BASES) and thing not in BASES
    off = OFF if is_method or inspect.isfunction(thing) else OFF | OFF_FOR_OTHER_CLASSES
    for code, message in validate(f"{module.__name__}.{name}")["errors"]:
        if code not in off:
            yield f"{name}: {code} {message}"
    required = ["Notes"] if is_method else []
    if module is homvar and inspect.isfunction(thing):
        required = ["Notes", "Raises"]
    sections = get_doc_object(thing)
    yield from (f"{name}: no {title} section" for title in required if not sections[title])


if __name__ == "__main__":
    lines = [
        fault
        for module in (homvar, homvar.datasets)
        for name in module.__all__
        if name != "datasets"
        for fault in faults(module, name)
    ]
    sys.exit("\n".join(lines) or 0)
