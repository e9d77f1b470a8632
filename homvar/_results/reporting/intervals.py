"""Confidence intervals, as the results return them."""

from typing import Any, NamedTuple

import numpy as np

from ...resampling._tally import clopper_pearson


class Interval(NamedTuple):
    """Two limits, `low` and `high`: numbers, or arrays of them."""

    low: Any
    high: Any


def rate_interval(rate: float, count: int, confidence_level: float) -> Interval:
    """Return the exact interval for a share of `count` simulations."""
    hits, trials = np.array(round(rate * count)), np.array(count)
    return Interval(*map(float, clopper_pearson(hits, trials, confidence_level)))
