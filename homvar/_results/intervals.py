"""Confidence intervals for a ratio of two variances."""

from typing import Any, NamedTuple

import attrs
import numpy as np

from .._common import special
from .._common.typing import Alternative, Array, Mask
from .._references import FisherF
from ..statistics._bonett import BonettSummary


class Interval(NamedTuple):
    """Two limits: numbers, or arrays of them."""

    low: Any
    high: Any


@attrs.frozen(eq=False)
class NormalRatio:
    """The F interval, exact for normal data."""

    ratio: Array
    n: Array

    name = "F interval, for normal data"

    @property
    def exists(self) -> Mask:
        return np.isfinite(self.ratio)

    def limit(self, tail: float, side: int) -> Array:
        first, second = self.n[..., 0] - 1, self.n[..., 1] - 1
        if side < 0:
            return self.ratio / FisherF(first, second).isf(np.array(tail))
        return self.ratio * FisherF(second, first).isf(np.array(tail))


@attrs.frozen(eq=False)
class RobustRatio:
    """Bonett's interval."""

    summary: BonettSummary

    name = "Bonett's robust interval"

    @property
    def exists(self) -> Mask:
        terms: Array = self.summary.log_ratio + self.summary.peakedness.sum(axis=-1)
        return np.isfinite(terms)

    @property
    def ratio(self) -> Array:
        return np.exp(self.summary.log_ratio)

    def limit(self, tail: float, side: int) -> Array:
        z = float(-special.ndtri(tail))
        # Bonett's equalizer has no value from z = n on, where the interval is unbounded.
        n = self.summary.n
        unbounded = (z >= n.min(axis=-1)) & (n[..., 0] != n[..., 1])
        limit = np.where(
            unbounded, np.inf if side > 0 else 0.0, self.summary.limit(z, side)
        )
        return np.where(self.exists, limit, np.nan)


def ratio_method(
    is_f_test: bool, sizes: Any, ratio: Array, peakedness: Array
) -> NormalRatio | RobustRatio:
    """Return the F interval for the F test, and Bonett's for any other."""
    n = np.asarray(sizes, dtype=np.float64)
    if is_f_test:
        return NormalRatio(np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan), n)
    return RobustRatio(BonettSummary(n, np.log(ratio), peakedness))


def ratio_limits(
    method: NormalRatio | RobustRatio, confidence_level: float, alternative: Alternative
) -> tuple[Array, Array]:
    tail = (1 - confidence_level) / (2 if alternative == "two-sided" else 1)
    low, high = method.limit(tail, -1), method.limit(tail, 1)
    if alternative == "less":
        low = 0 * high
    elif alternative == "greater":
        high = np.inf + low
    return low, high
