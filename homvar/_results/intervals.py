"""Confidence intervals: for a ratio of two variances, and for a rate."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._common import special
from .._common.typing import Array, Mask
from .._procedure.chunk import ChunkResult
from .._references import FisherF
from ..resampling._tally import clopper_pearson
from ..statistics._bonett import BonettSummary


class Interval(NamedTuple):
    """Two limits, `low` and `high`: numbers, or arrays of them."""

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
class PairedNormalRatio:
    """The interval that inverts Pitman and Morgan's test."""

    ratio: Array
    n: Array
    #: 1 - r^2.
    unexplained: Array

    name = "Pitman-Morgan interval, for normal data"

    @property
    def exists(self) -> Mask:
        return np.isfinite(self.ratio + self.unexplained)

    def limit(self, tail: float, side: int) -> Array:
        dof = self.n[..., 0] - 2
        t = -special.stdtrit(dof, tail)
        # K + sqrt(K^2 - 1), with K = 1 + 2 (1 - r^2) t^2 / (n - 2).
        reach = 2 * np.arcsinh(t * np.sqrt(self.unexplained / dof))
        return np.asarray(self.ratio * np.exp(side * reach))


@attrs.frozen(eq=False)
class RobustRatio:
    """Bonett's interval."""

    summary: BonettSummary

    name: str = "Bonett's robust interval"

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


RatioMethod = NormalRatio | PairedNormalRatio | RobustRatio


def ratio_method(
    chunks: Sequence[ChunkResult], count: int, is_normal: bool = False
) -> RatioMethod:
    """Return the normal-theory interval for the F test, and a robust one for any other."""
    table = np.full((count, 7), np.nan, order="F")
    for chunk in chunks:
        terms, rows = chunk.ratio, chunk.rows if len(chunk.rows) < count else slice(None)
        assert terms is not None
        table[rows, 0], table[rows, 1], table[rows, 2] = (
            terms.ratio,
            terms.pairing,
            terms.unexplained,
        )
        table[rows, 3:5], table[rows, 5:] = terms.n, terms.peakedness
    (ratio, pairing, unexplained), n = table.T[:3], table[:, 3:5]
    plan = chunks[0].plan
    paired = plan.hypothesis.design.is_paired
    if is_normal or plan.is_normal_ratio:
        ratio = np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan)
        return PairedNormalRatio(ratio, n, unexplained) if paired else NormalRatio(ratio, n)
    summary = BonettSummary(n, np.log(ratio), table[:, 5:], pairing)
    return (
        RobustRatio(summary, "robust interval for pairs")
        if paired
        else RobustRatio(summary)
    )


def ratio_limits(
    method: RatioMethod, confidence_level: float, alternative: str
) -> tuple[Array, Array]:
    tail = (1 - confidence_level) / (2 if alternative == "two-sided" else 1)
    low, high = method.limit(tail, -1), method.limit(tail, 1)
    if alternative == "less":
        low = np.where(np.isnan(high), np.nan, 0.0)
    elif alternative == "greater":
        high = np.where(np.isnan(low), np.nan, np.inf)
    return low, high


def rate_interval(rate: float, count: int, confidence_level: float) -> Interval:
    limits = clopper_pearson(
        np.array(round(rate * count)), np.array(count), confidence_level
    )
    return Interval(*map(float, limits))
