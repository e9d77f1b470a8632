"""Confidence intervals: for a ratio of two variances, and for a rate."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ..._common.typing import Array, Integers
from ..._designs.intervals import RatioInterval
from ..._procedure.batch_result import BatchResult
from ...resampling._tally import clopper_pearson


class Interval(NamedTuple):
    """Two limits, `low` and `high`: numbers, or arrays of them."""

    low: Any
    high: Any


@attrs.frozen(eq=False)
class RatioIntervals:
    """The intervals of `count` features, from batches that each have some of them."""

    parts: Sequence[tuple[Integers, RatioInterval]]
    count: int

    @classmethod
    def of(cls, batches: Sequence[BatchResult], count: int) -> "RatioIntervals":
        return cls(
            [(b.feature_index, b.interval) for b in batches if b.interval is not None],
            count,
        )

    @property
    def name(self) -> str:
        return " or ".join(dict.fromkeys(interval.name for _, interval in self.parts))

    def ratios(self) -> Array:
        ratios = np.full(self.count, np.nan)
        for features, interval in self.parts:
            ratios[features] = interval.ratio
        return ratios

    def limits(self, confidence_level: float, alternative: str) -> Interval:
        limits = np.full((2, self.count), np.nan)
        for kind in {type(interval) for _, interval in self.parts}:
            features, merged = _merged([p for p in self.parts if type(p[1]) is kind])
            limits[:, features] = merged.limits(confidence_level, alternative)
        return Interval(*limits)


def _merged(parts: list[tuple[Integers, RatioInterval]]) -> tuple[Integers, RatioInterval]:
    """Join intervals of one kind, since each call for limits has a high fixed cost."""
    first, columns = parts[0][1], dict[str, Any]()
    for name in (f.name for f in attrs.fields(type(first)) if not f.kw_only):
        width = (2,) if name in first.by_group else ()
        columns[name] = np.concatenate(
            [
                np.broadcast_to(getattr(part, name), (len(features), *width))
                for features, part in parts
            ]
        )
    return np.concatenate([features for features, _ in parts]), attrs.evolve(
        first, **columns
    )


def rate_interval(rate: float, count: int, confidence_level: float) -> Interval:
    limits = clopper_pearson(
        np.array(round(rate * count)), np.array(count), confidence_level
    )
    return Interval(*map(float, limits))
