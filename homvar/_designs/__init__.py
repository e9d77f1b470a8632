"""The designs: each owns its fit, error term, resampling scheme, interval and notes."""

from .._input import Structure
from .base import Design, Fit, FittedDesign, Independent, NullKind
from .clustered import Clustered
from .mean_adjusted import MeanAdjusted
from .paired import Paired
from .serial import Serial
from .spread_adjusted import SpreadAdjusted
from .summaries import Summaries

INDEPENDENT = Independent(Structure())


def choose_design(structure: Structure) -> Design:
    """Return the design for the way in which some data were collected."""
    if structure.summaries:
        return Summaries(structure)
    if structure.clustered:
        return Clustered(structure)
    if structure.serial:
        return Serial(structure)
    if structure.adjust_spread:
        return SpreadAdjusted(structure)
    if structure.paired:
        return Paired(structure)
    return MeanAdjusted(structure) if structure.covariates else INDEPENDENT
