"""`Strategy`: the working side of a calibrator, which its public class only configures."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Generic, Self, TypeVar

import attrs
import numpy as np

from .._common.typing import Array, Integers, Mask, Sizes
from .._samples import Samples
from ..resampling._run import Run
from ..resampling._seeds import resolve_seed
from ..statistics import Statistic
from ..statistics._oriented import OrientedStatistic
from ._calibration import Calibration
from ._hypothesis import Hypothesis

DEFAULT_RESAMPLES = 9_999
_C = TypeVar("_C")


@attrs.frozen(eq=False)
class Strategy(ABC, Generic[_C]):
    options: _C
    #: The number of resamples that the call asked for.
    requested: int | None = None

    #: Empty for a user's own.
    name: ClassVar[str] = ""
    #: Whether it reads a distribution whose parameters may differ between features.
    takes_uneven: ClassVar[bool] = False
    #: Whether it needs more of the data than the sizes and the variances.
    needs_values: ClassVar[bool] = False

    @abstractmethod
    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        """Calibrate `value`, the statistic's own finite value for each feature."""

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        return f"{type(self.options).__name__} p-value"

    def refusal(self, hypothesis: Hypothesis, sizes: Sizes) -> str | None:
        """Say why the mathematics does not hold for this statistic, if it does not."""
        return None

    def is_random(self, hypothesis: Hypothesis, sizes: Sizes) -> bool:
        return True

    def mixes(self, hypothesis: Hypothesis, sizes: Integers) -> Mask:
        """Tell which data sets it can resample beside others that have other sizes."""
        return np.zeros(len(sizes), dtype=bool)

    def assumes_normality(self) -> bool:
        return False

    def why_no_pvalue(self) -> str:
        return f"{type(self.options).__name__}.calibrate returned NaN for these data."

    def own_resamples(self) -> int | None:
        """Return the number of resamples that the calibrator itself was given."""
        return None

    @property
    def n_resamples(self) -> int:
        return self.own_resamples() or self.requested or DEFAULT_RESAMPLES

    def resamples_hint(self) -> int:
        """Return the number of resamples, or 0 if that is not known."""
        return self.n_resamples

    def with_resamples(self, count: int | None, *, insist: bool = False) -> Self:
        """Return a strategy that takes `count` resamples, unless it has its own."""
        if count is None:
            return self
        if insist and self.own_resamples() not in (None, count):
            raise ValueError(
                f"n_resamples is given twice: {self.own_resamples()} in "
                f"{type(self.options).__name__} and {count} in the call. Give it once."
            )
        return attrs.evolve(self, requested=count)

    def upper_tail(
        self, statistic: Statistic, samples: Samples, rng: np.random.Generator
    ) -> Array:
        """Do what the public ``calibrate`` promises."""
        profile = OrientedStatistic.of(statistic)
        hypothesis = Hypothesis(profile, "greater" if profile.traits.ratio else "two-sided")
        if reason := self.refusal(hypothesis, samples.sizes):
            raise ValueError(f"{type(self.options).__name__} does not apply: {reason}.")
        flat = Samples(x.reshape(-1, x.shape[-1]) for x in samples)
        with np.errstate(all="ignore"):
            value = hypothesis.compute(flat)
            null = self.calibration(hypothesis, flat, value, Run(resolve_seed(rng))).null
            pvalue = np.where(np.isfinite(value), null.pvalue, np.nan)
        return pvalue.reshape(samples.batch_shape)


@functools.singledispatch
def strategy_of(calibrator: object) -> Strategy[Any]:
    raise NotImplementedError


_S = TypeVar("_S", bound=type[Strategy[Any]])


def serves(calibrator: type) -> Callable[[_S], _S]:
    """Make a strategy that of a calibrator and its subclasses."""

    def register(strategy: _S) -> _S:
        strategy_of.register(calibrator, strategy)
        return strategy

    return register
