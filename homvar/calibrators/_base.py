"""The `Calibrator` base class."""

from abc import ABC, abstractmethod
from typing import ClassVar

import attrs
import numpy as np

from .._common.typing import Array, Sizes
from .._samples.samples import Samples
from ..resampling._run import Run
from ..resampling._seeds import resolve_seed, stream
from ..statistics import Statistic
from ._calibration import Calibration, Referral
from ._hypothesis import Hypothesis

DEFAULT_RESAMPLES = 9_999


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
