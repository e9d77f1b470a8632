"""What a calibration yields, and the two ways to one: a distribution, or resamples."""

from typing import Any

import attrs
import numpy as np

from .._common import special
from .._common.typing import Array, Center, Tail
from .._references import Reference, degrees_of_freedom, lower_quantile
from .._samples import Samples, store_of
from ..resampling._engine import NullSource, tally
from ..resampling._mixed import MixedPool
from ..resampling._pool import Pool
from ..resampling._run import Run
from ..resampling._tally import Tally, Ties
from ._hypothesis import Hypothesis

_CENTERS = {"mean": "means", "median": "medians", "trimmed": "20% trimmed means"}


@attrs.frozen(eq=False)
class TailArea:
    """P-values that were read from a distribution. `Tally` is its resampling twin."""

    tail: Tail
    statistic: Array
    pvalue: Array
    reference: Reference | None
    #: The Monte Carlo error of the statistic, if simulation went into it.
    noise: Array | None = None
    n_resamples: int = 0
    n_degenerate: int = 0
    values: Array | None = None

    @classmethod
    def of(cls, tail: Tail, statistic: Array, reference: Reference) -> "TailArea":
        return cls(tail, statistic, _tail_area(reference, tail, statistic), reference)

    @property
    def df(self) -> tuple[Any, ...] | None:
        return degrees_of_freedom(self.reference)

    @property
    def error(self) -> Array:
        if self.noise is None:
            return np.zeros(len(self.pvalue))
        low, high = self.interval(special.erf(0.5**0.5))
        return (high - low) / 2

    def interval(self, confidence_level: float) -> tuple[Array, Array]:
        if self.noise is None or self.reference is None:
            return self.pvalue, self.pvalue
        step = special.ndtri((1 + confidence_level) / 2) * self.noise
        a, b = (
            _tail_area(self.reference, self.tail, self.statistic + d) for d in (step, -step)
        )
        return np.minimum(a, b), np.maximum(a, b)

    def critical(self, alpha: float) -> tuple[Array, Array]:
        """Return the values below and above which the p-value is at most `alpha`."""
        if self.reference is None:
            raise ValueError(
                "This calibrator gives p-values only, so there is no critical value. "
                "Compare result.pvalue with alpha."
            )
        q = np.array(alpha / 2 if self.tail == "both" else alpha)
        low = -np.inf if self.tail == "upper" else lower_quantile(self.reference, q)
        high = np.inf if self.tail == "lower" else self.reference.isf(q)
        return np.asarray(low), np.asarray(high)


def _tail_area(reference: Reference, tail: Tail, x: Array) -> Array:
    if tail == "both":
        return np.asarray(np.minimum(2 * np.minimum(reference.sf(x), reference.cdf(x)), 1))
    return np.asarray(reference.sf(x) if tail == "upper" else reference.cdf(x), np.float64)


@attrs.frozen(eq=False)
class Calibration:
    """The statistics that were compared with a null distribution, and how it went."""

    statistic: Array
    null: Tally | TailArea
    notes: tuple[str, ...] = ()


def refer(
    hypothesis: Hypothesis,
    samples: Samples,
    value: Array,
    reference: Reference,
) -> Calibration:
    """Read the p-value of a statistic from its two-sided reference distribution."""
    observed = hypothesis.orient(samples, value)
    null = TailArea.of(hypothesis.tail, observed, hypothesis.orient_reference(reference))
    return Calibration(observed, null)


def ties_for(hypothesis: Hypothesis, samples: Samples, scale_free: bool) -> Ties:
    """A ratio, or a statistic with units, can be tiny; another is of order one."""
    ratio = hypothesis.traits.ratio
    return Ties.of(store_of(samples), 1.0 if scale_free and not ratio else 0.0)


def resample(
    hypothesis: Hypothesis,
    samples: Samples,
    value: Array,
    null: NullSource,
    count: int,
    run: Run,
    *,
    early_stop: int | None = None,
    exhaustive: bool = False,
) -> Calibration:
    """Count the resamples whose statistic is as extreme as that of the data."""
    if isinstance(null, Pool) and samples.n.ndim > 1:
        null = MixedPool.of(null, samples.n)
    elif isinstance(null, Pool):
        null = null.for_measure(hypothesis.evaluate)
    observed = hypothesis.orient(samples, value)
    ties = ties_for(hypothesis, samples, hypothesis.is_scale_free(samples, value))
    counts = tally(
        null,
        hypothesis.evaluate,
        observed,
        hypothesis.tail,
        ties,
        count,
        run,
        early_stop=early_stop,
        exhaustive=exhaustive,
    )
    return Calibration(observed, counts)


def pool_in_words(center: Center | None, early_stop: int | None) -> str:
    pool = "the raw values" if center is None else f"residuals from {_CENTERS[center]}"
    return f"{pool}, stopped at {early_stop} exceedances" if early_stop else pool
