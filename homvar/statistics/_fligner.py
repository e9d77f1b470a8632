"""The Fligner-Killeen rank statistic."""

import attrs
import numpy as np

from .._common import special
from .._common.arrays import EPSILON
from .._common.errors import name_groups
from .._common.typing import Array, Integers, Labels, Mask, Sizes
from .._references import ChiSquared
from .._samples.derived import Scores
from .._samples.samples import Samples
from ._anova import between_and_within, refuse_pairs
from ._base import Statistic, built_in


@attrs.frozen
class Fligner(Statistic):
    """Normal scores of the ranked distances from the median, ``stat="fligner"``.

    Distances that differ only by rounding error share a rank, so the result does not
    change with the units. The reference is chi-squared on k - 1 degrees of freedom.

    References
    ----------
    Conover, Johnson and Johnson (1981), Technometrics 23, 351-361.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "fligner").pvalue, 4)
    0.1354
    """

    _statistic_traits = built_in("fligner", "Fligner-Killeen test")

    def compute(self, samples: Samples) -> Array:
        between, within = between_and_within(_normal_scores(samples))
        count = samples._layout.total
        all_tied = between + within < count * 1e-20
        return np.where(all_tied, np.nan, (count - 1) * between / (between + within))

    def reference(self, sizes: Sizes) -> ChiSquared:
        return ChiSquared(len(sizes) - 1)

    def _compared_spreads(self, samples: Samples) -> Array:
        return _normal_scores(samples).means

    def _size_refusal(self, sizes: Sizes, labels: Labels) -> str | None:
        return refuse_pairs("fligner", sizes, labels)

    def _why_undefined(self, samples: Samples, labels: Labels) -> str:
        return (
            f"'fligner' is undefined: every value in {name_groups(labels)} is equally far "
            "from its median, so all ranks are tied. Use stat='bartlett'."
        )


def _normal_scores(samples: Samples) -> Samples:
    layout, count = samples._layout, samples._layout.total
    distances = np.abs(layout.join(samples._less(samples._middles)), order="C")
    order = np.argsort(distances)
    ordered = np.take_along_axis(distances, order, axis=-1)
    offset = (samples._offsets + np.abs(samples._middles)).max(axis=-1, keepdims=True)
    first, last = _tied_runs(ordered, 4 * EPSILON * (offset + ordered))
    # Mean ranks are halves, so one table serves the whole batch.
    table = special.ndtri(0.5 + np.arange(2, 2 * count + 1) / (4 * (count + 1)))
    np.put_along_axis(distances, order, table[first + last], axis=-1)
    return Scores(layout, layout.split(distances))


def _tied_runs(ordered: Array, tolerance: Array) -> tuple[Integers, Integers]:
    """Return the first and last position of the run of ties that each value is in."""
    steps = np.diff(ordered)
    tied = steps <= tolerance[..., 1:]
    first, last = _runs(tied)
    if (steps * tied).sum(axis=-1).max() > tolerance[..., 0].min():
        # Dense data can link distinct values in a chain. There only equal ones tie.
        width = np.take_along_axis(ordered, last, -1) - np.take_along_axis(
            ordered, first, -1
        )
        chained = (width > 2 * tolerance)[..., 1:]
        if chained.any():
            first, last = _runs(np.where(chained, steps == 0, tied))
    return first, last


def _runs(tied: Mask) -> tuple[Integers, Integers]:
    count = tied.shape[-1] + 1
    first = np.zeros((*tied.shape[:-1], count), dtype=np.intp)
    last = np.full_like(first, count - 1)
    first[..., 1:] = np.where(tied, 0, np.arange(1, count))
    last[..., :-1] = np.where(tied, count - 1, np.arange(count - 1))
    np.maximum.accumulate(first, axis=-1, out=first)
    np.minimum.accumulate(last[..., ::-1], axis=-1, out=last[..., ::-1])
    return first, last
