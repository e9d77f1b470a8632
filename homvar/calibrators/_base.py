"""The `Calibrator` base class, and what a calibration yields."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import attrs
import numpy as np

from .. import _special as special
from .._hypothesis import Hypothesis
from .._references import Reference, degrees_of_freedom
from .._samples import Samples
from .._typing import Array, Sizes, Tail
from ..resampling._run import Run
from ..resampling._seeds import resolve_seed, stream
from ..resampling._tally import Tally, Ties
from ..statistics import Statistic

DEFAULT_RESAMPLES = 9_999


@attrs.frozen(eq=False)
class Referral:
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
    def of(cls, tail: Tail, statistic: Array, reference: Reference) -> "Referral":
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
        low = -np.inf if self.tail == "upper" else self.reference.isf(1 - q)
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
    null: Tally | Referral
    notes: tuple[str, ...] = ()


class Calibrator(ABC):
    """A way from a statistic to a p-value.

    Subclass it and write `calibrate`. One-sided alternatives, missing values, many
    features and workers are handled for you.

    Examples
    --------
    A Monte Carlo test against uniform data:

    >>> import homvar
    >>> class UniformNull(homvar.Calibrator):
    ...     def calibrate(self, statistic, samples, rng):
    ...         null = homvar.Samples(rng.random((999, 1, n)) for n in samples.sizes)
    ...         extreme = statistic.compute(null) >= statistic.compute(samples)
    ...         return (1 + extreme.sum(axis=0)) / 1000
    >>> homvar.test([range(9), range(0, 90, 10)], "bartlett", UniformNull(), rng=1).pvalue
    0.001
    """

    _calibrator_name: ClassVar[str] = ""

    @abstractmethod
    def calibrate(
        self, statistic: Statistic, samples: Samples, rng: np.random.Generator
    ) -> Array:
        """Return upper-tail p-values, with shape ``samples.batch_shape``.

        `samples` has one batch axis, of features. `statistic` is turned so that its
        large values speak for the alternative. Draw any random numbers from `rng`.
        """

    # The hooks below are for the package's own calibrators.

    def _pair_refusal(self, statistic: Statistic, sizes: Sizes) -> str | None:
        """Say why the mathematics does not hold for this statistic, if it does not."""
        return None

    def _is_random(self, statistic: Statistic, sizes: Sizes) -> bool:
        return True

    def _assumes_normality(self) -> bool:
        return False

    def _with_resamples(self, count: int, *, insist: bool) -> "Calibrator":
        """Return a calibrator that takes `count` resamples, unless it has its own."""
        return self

    def _way_in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        return f"{type(self).__name__} p-value"

    def _why_no_pvalue(self) -> str:
        return f"{type(self).__name__}.calibrate returned NaN for these data."

    def _calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        """Calibrate `value`, the statistic's own finite value for each feature."""
        name, tail = type(self).__name__, hypothesis.tail
        tails = []
        for sign in {"upper": [1], "lower": [-1], "both": [1, -1]}[tail]:
            turned = hypothesis.statistic
            if sign < 0 or hypothesis.signed:
                turned = _Turned(hypothesis, sign)
            p = np.asarray(self.calibrate(turned, samples, stream(run.seed)), np.float64)
            if p.size != value.size or ((p < 0) | (p > 1)).any():
                raise ValueError(
                    f"{name}.calibrate must return p-values in [0, 1] with shape "
                    f"{value.shape}; got shape {p.shape}, from {p.min():g} to {p.max():g}."
                )
            tails.append(p.reshape(value.shape))
        pvalue = np.minimum(len(tails) * np.min(tails, axis=0), 1)
        observed = hypothesis.orient(samples, value)
        return Calibration(observed, Referral(tail, observed, pvalue, None))


@attrs.frozen
class _Turned(Statistic):
    """A statistic whose large values speak for a one-sided alternative."""

    hypothesis: Hypothesis
    sign: int

    def compute(self, samples: Samples) -> Array:
        return self.sign * self.hypothesis.evaluate(samples)


class BuiltIn(Calibrator):
    """A calibrator that also yields the null distribution and diagnostics."""

    def calibrate(
        self, statistic: Statistic, samples: Samples, rng: np.random.Generator
    ) -> Array:
        """Return upper-tail p-values, with shape ``samples.batch_shape``."""
        if reason := self._pair_refusal(statistic, samples.sizes):
            raise ValueError(f"{type(self).__name__} does not apply: {reason}.")
        ratio = statistic._statistic_traits.ratio
        hypothesis = Hypothesis(statistic, "greater" if ratio else "two-sided")
        flat = Samples(x.reshape(-1, x.shape[-1]) for x in samples)
        with np.errstate(all="ignore"):
            value = hypothesis.compute(flat)
            null = self._calibration(hypothesis, flat, value, Run(resolve_seed(rng))).null
            pvalue = np.where(np.isfinite(value), null.pvalue, np.nan)
        return pvalue.reshape(samples.batch_shape)

    @abstractmethod
    def _calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration: ...


class Analytic(BuiltIn):
    """A calibrator that reads its p-value from a distribution."""

    def _is_random(self, statistic: Statistic, sizes: Sizes) -> bool:
        return False

    def _assumes_normality(self) -> bool:
        return True


class Resampling(BuiltIn):
    """A calibrator with an ``n_resamples`` option."""

    n_resamples: int | None

    @property
    def _count(self) -> int:
        return self.n_resamples or DEFAULT_RESAMPLES

    def _with_resamples(self, count: int, *, insist: bool) -> Calibrator:
        if self.n_resamples is None:
            return attrs.evolve(self, n_resamples=count)  # type: ignore[misc]
        if insist and count != self.n_resamples:
            raise ValueError(
                f"n_resamples is given twice: {self.n_resamples} in {type(self).__name__} "
                f"and {count} in the call. Give it once."
            )
        return self


def refer(
    hypothesis: Hypothesis,
    samples: Samples,
    value: Array,
    reference: Reference,
) -> Calibration:
    """Read the p-value of a statistic from its two-sided reference distribution."""
    observed = hypothesis.orient(samples, value)
    null = Referral.of(hypothesis.tail, observed, hypothesis.orient_reference(reference))
    return Calibration(observed, null)


def ties_for(hypothesis: Hypothesis, samples: Samples, scale_free: bool) -> Ties:
    """A ratio, or a statistic with units, can be tiny; another is of order one."""
    ratio = hypothesis.statistic._statistic_traits.ratio
    return Ties.of(samples, 1.0 if scale_free and not ratio else 0.0)
