"""Where variance components may mislead."""

import itertools
from collections.abc import Iterator

from ..._common.notes import Kind, Note
from ..._common.text import listed
from .analysis import Components

#: A factor with fewer levels than this has a variance that is barely estimated.
_FEW_LEVELS = 5


def notes_on_components(components: Components) -> Iterator[Note]:
    if components.squares.is_too_coarse[0]:
        yield Note(
            Kind.INTERVAL,
            "The repeated readings are all equal, so the gauge is too coarse to show its "
            "repeatability. That SD has no upper limit, nor has any sum that includes it. "
            "Record the readings with more digits.",
        )
    is_negative = components.squares.solutions[0] < 0
    if negative := list(itertools.compress(components.names, is_negative)):
        yield Note(
            Kind.ESTIMATE,
            f"For {listed(negative)}, the estimate is negative, and is reported as zero. "
            "That often happens by chance when a component is small beside those within "
            "it. The upper limit shows how large it could still be.",
        )
    few = [
        f"{factor.name} has only {count}"
        for factor in components.observed.random
        if (count := factor.n_levels) < _FEW_LEVELS
    ]
    if few:
        yield Note(
            Kind.ESTIMATE,
            f"A variance from under {_FEW_LEVELS} levels is very uncertain, and "
            f"{listed(few)}. Read the limits, and not only the estimate. If those are the "
            "only levels of interest, make the factor a fixed term.",
        )
