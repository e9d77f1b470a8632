"""The transforms that stabilize a spread which follows the mean (Bartlett, 1947)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common.typing import Array


class Transform(NamedTuple):
    name: str
    #: It stabilizes an SD that grows as the mean to this power.
    power: float
    function: Callable[[Array], Array]
    #: How it is typed, with {} for the values.
    call: str
    takes_zero: bool = False


class TransformTrial(NamedTuple):
    """What a transform does to some groups: their test of spread, and its SD ratio."""

    transform: Transform
    pvalue: float
    sd_ratio: float


SQRT = Transform("sqrt", 0.5, np.sqrt, "np.sqrt({})", takes_zero=True)
LOG = Transform("log", 1.0, np.log, "np.log({})")
RECIPROCAL = Transform("reciprocal", 2.0, np.reciprocal, "1 / {}")
#: The usual substitute for the logarithm of counts, some of which are zero.
LOG1P = Transform("log1p", 1.0, np.log1p, "np.log1p({})", takes_zero=True)


def nearest_transform(slope: float) -> Transform:
    """Return the transform for a slope of log SD on log mean."""
    return min((SQRT, LOG, RECIPROCAL), key=lambda transform: abs(transform.power - slope))
