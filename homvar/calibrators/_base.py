"""The `Calibrator` base class."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from .._common.typing import Array
from .._samples import Samples
from ..resampling._run import Run
from ..resampling._seeds import stream
from ..statistics import Statistic
from ._calibration import Calibration, TailArea
from ._hypothesis import Hypothesis
from ._strategy import Strategy, serves, strategy_of


class Calibrator(ABC):
    """A way from a statistic to a p-value.

    Subclass it and write `calibrate`. One-sided alternatives, missing values, many
    features and workers are handled for you. One that only draws null data sets is better
    written as a `Resampler`, whose results say more.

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

    @abstractmethod
    def calibrate(
        self, statistic: Statistic, samples: Samples, rng: np.random.Generator
    ) -> Array:
        """Return upper-tail p-values, with shape ``samples.batch_shape``.

        `samples` has one batch axis, of features. `statistic` is turned so that its
        large values speak for the alternative. Draw any random numbers from `rng`.
        """


class BuiltIn(Calibrator):
    """A calibrator whose strategy also yields the null distribution and diagnostics."""

    def calibrate(
        self, statistic: Statistic, samples: Samples, rng: np.random.Generator
    ) -> Array:
        """Return upper-tail p-values, with shape ``samples.batch_shape``."""
        return strategy_of(self).upper_tail(statistic, samples, rng)


@serves(Calibrator)
class PValuesOnly(Strategy[Calibrator]):
    """The strategy for a user's `calibrate`."""

    def resamples_hint(self) -> int:
        return getattr(self.options, "n_resamples", None) or 0

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        name, tail, tails = type(self.options).__name__, hypothesis.tail, []
        for sign in {"upper": [1], "lower": [-1], "both": [1, -1]}[tail]:
            turned = hypothesis.statistic
            if sign < 0 or hypothesis.signed or not hypothesis.design.is_independent:
                turned = _Turned(hypothesis, sign)
            p = np.asarray(self.options.calibrate(turned, samples, stream(run.seed)), float)
            if p.size != value.size or ((p < 0) | (p > 1)).any():
                raise ValueError(
                    f"{name}.calibrate must return p-values in [0, 1] with shape "
                    f"{value.shape}; got shape {p.shape}, from {p.min():g} to {p.max():g}."
                )
            tails.append(p.reshape(value.shape))
        pvalue = np.minimum(len(tails) * np.min(tails, axis=0), 1)
        observed = hypothesis.orient(samples, value)
        return Calibration(observed, TailArea(tail, observed, pvalue, None))


@attrs.frozen
class _Turned(Statistic):
    """A statistic that fits the design, whose large values speak for the alternative."""

    hypothesis: Hypothesis
    sign: int

    def compute(self, samples: Samples) -> Array:
        return self.sign * self.hypothesis.evaluate(samples)
