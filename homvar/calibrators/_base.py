"""The `Calibrator` base class."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from .._common.typing import Array
from .._designs import INDEPENDENT, NullKind
from .._references import TailArea
from .._samples import Samples, Summarized, store_of
from ..resampling._run import Run
from ..resampling._seeds import resolve_seed, stream
from ..statistics import Statistic
from ..statistics._oriented import OrientedStatistic
from ._method import Method, Outcome, method_for, method_of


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

        `samples` has one batch axis, of features. `statistic` is oriented so that
        its large values speak for the alternative. Draw any random numbers from `rng`.
        """


class BuiltIn(Calibrator):
    """A calibrator whose work is done by a `Method`. `calibrate` is for direct calls."""

    def calibrate(
        self, statistic: Statistic, samples: Samples, rng: np.random.Generator
    ) -> Array:
        """Return upper-tail p-values, with shape ``samples.batch_shape``."""
        if isinstance(statistic, _UpperTailed):
            oriented, fitted = statistic.oriented, statistic.method.fitted
        else:
            oriented = OrientedStatistic.of(statistic)
            fitted = INDEPENDENT.before_fit()
            oriented = oriented.with_alternative(
                "greater" if oriented.traits.ratio else "two-sided"
            )
        method = method_of(self)(self, oriented, fitted, samples.sizes)
        if reason := method.refusal():
            raise ValueError(f"{type(self).__name__} does not apply: {reason}.")
        flat = samples
        if not isinstance(store_of(samples), Summarized):
            flat = Samples(x.reshape(-1, x.shape[-1]) for x in samples)
        with np.errstate(all="ignore"):
            value = oriented.compute(flat)
            pvalue = method.calibrate(flat, value, Run(resolve_seed(rng))).pvalue
        return np.where(np.isfinite(value), pvalue, np.nan).reshape(samples.batch_shape)


@method_for(Calibrator)
class PValuesOnly(Method[Calibrator]):
    """The method for a user's `Calibrator`, which gives p-values and nothing else."""

    null = NullKind.USERS_OWN

    def resolve_options(self) -> None:
        # Only a hint, for how many simulated data sets may share their resamples.
        self.n_resamples = getattr(self.options, "n_resamples", None) or 0

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        name, tail, tails = type(self.options).__name__, self.statistic.tail, []
        for sign in {"upper": [1], "lower": [-1], "both": [1, -1]}[tail]:
            upper_tailed = self.statistic.statistic
            if sign < 0 or self.statistic.signed or not self.design.sees_raw_values:
                upper_tailed = _UpperTailed(self, sign)
            given = self.options.calibrate(upper_tailed, samples, stream(run.seed))
            p = np.asarray(given, float)
            if p.size != value.size or ((p < 0) | (p > 1)).any():
                raise ValueError(
                    f"{name}.calibrate must return p-values in [0, 1] with shape "
                    f"{value.shape}; got shape {p.shape}, from {p.min():g} to {p.max():g}."
                )
            tails.append(p.reshape(value.shape))
        pvalue = np.minimum(len(tails) * np.min(tails, axis=0), 1)
        observed = self.statistic.orient(samples, value)
        return Outcome(self, observed, TailArea(tail, observed, pvalue, None))


@attrs.frozen
class _UpperTailed(Statistic):
    """A statistic that fits the design, whose large values speak for the alternative."""

    method: PValuesOnly
    sign: int

    @property
    def oriented(self) -> OrientedStatistic:
        """The statistic, with the one tail that this stands for."""
        statistic = self.method.statistic
        if statistic.tail != "both":
            return statistic
        return statistic.with_alternative("greater" if self.sign > 0 else "less")

    def compute(self, samples: Samples) -> Array:
        return self.sign * self.method.evaluate(samples)
