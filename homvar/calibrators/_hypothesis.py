"""A statistic, an alternative and a design: what is compared, and the tail that counts."""

import attrs
import numpy as np

from .._common.typing import Alternative, Array, Sizes, Tail
from .._references import Reference, SignedRoot
from .._samples import Samples, Summarized, ValuesNeeded, store_of
from ..statistics import Statistic, Traits
from ..statistics._oriented import OrientedStatistic
from ._design import INDEPENDENT, Design


@attrs.frozen(eq=False)
class Hypothesis:
    profile: OrientedStatistic
    alternative: Alternative = "two-sided"
    design: Design = INDEPENDENT

    @property
    def statistic(self) -> Statistic:
        return self.profile.statistic

    @property
    def traits(self) -> Traits:
        return self.profile.traits

    @property
    def signed(self) -> bool:
        """Whether the signed root stands in for the statistic."""
        return self.alternative != "two-sided" and not self.traits.ratio

    @property
    def tail(self) -> Tail:
        if self.alternative == "two-sided":
            return "both" if self.traits.ratio else "upper"
        return "upper" if self.alternative == "greater" else "lower"

    def compute(self, samples: Samples) -> Array:
        """Return the statistic's own values, having checked their form."""
        returned = self.statistic.compute(samples)
        values, shape = np.asarray(returned), samples.batch_shape
        if values.dtype.kind not in "fiub":
            raise TypeError(
                f"{type(self.statistic).__name__}.compute must return an array of real "
                f"numbers; got {type(returned).__name__} of {values.dtype}."
            )
        if values.shape != shape and not (values.ndim == 0 and np.prod(shape) == 1):
            raise ValueError(
                f"{type(self.statistic).__name__}.compute must return one value per data "
                f"set, with shape samples.batch_shape = {shape}; got shape {values.shape}. "
                "Reduce over the last axis only, with axis=-1."
            )
        return values.astype(np.float64, copy=False).reshape(shape)

    def orient(self, samples: Samples, values: Array) -> Array:
        """Take the signed root, if the alternative calls for it."""
        if not self.signed:
            return values
        spreads = self.statistic.compared_spreads(samples)
        first, second = spreads[..., 0], spreads[..., 1]
        tied = np.abs(first - second) <= 1e-12 * (np.abs(first) + np.abs(second))
        return np.asarray(np.where(tied, 0.0, np.sign(first - second)) * np.sqrt(values))

    def orient_reference(self, reference: Reference) -> Reference:
        return SignedRoot(reference) if self.signed else reference

    def evaluate(self, resamples: Samples) -> Array:
        """Return the oriented statistic of resamples, which the design fits anew."""
        samples = Samples(self.design.fitted(store_of(resamples)))
        return self.orient(samples, self.compute(samples))

    def needs_values(self, sizes: Sizes) -> bool:
        """Tell whether the statistic needs more than the sizes and the variances."""
        deviations = np.arange(1.0, len(sizes) + 1)[None]
        try:
            self.evaluate(Samples(Summarized(np.array(sizes, dtype=float), deviations)))
        except ValuesNeeded:
            return True
        return False

    def is_location_free(self, samples: Samples, values: Array) -> bool:
        """Tell whether `values`, the statistic of `samples`, is the same once centred."""
        if self.traits.invariant or isinstance(store_of(samples), Summarized):
            return True
        centered = self.compute(Samples(iter(samples.residuals())))
        differs = ~np.isclose(centered, values, rtol=1e-4, atol=1e-9, equal_nan=True)
        return bool(differs.mean() < 0.5)

    def is_scale_free(self, samples: Samples, values: Array) -> bool:
        """Tell whether `values`, the statistic of `samples`, is the same in other units."""
        if self.traits.invariant:
            return True
        larger = Samples(store_of(samples).scaled(np.full(len(samples), 4.0)))
        return bool(np.allclose(self.compute(larger), values, 1e-9, 0))
