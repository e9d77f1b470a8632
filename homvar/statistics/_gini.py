"""The generalized L-statistic on Gini differences."""

import attrs
import numpy as np

from .._common.arrays import mean
from .._common.text import name_groups
from .._common.typing import Array, Labels, Sizes
from .._samples import Samples
from ._base import Statistic
from ._traits import traits_on_logs

_MAX_SIZE = 2_000
_PAIRS_AT_ONCE = 2**18


@attrs.frozen
class Gini(Statistic):
    """A robust ratio of two spreads, ``stat="gini"``.

    See Also
    --------
    Bonett : A test of the variances themselves.
    Bootstrap : Its default calibrator.

    Notes
    -----
    A group's spread is the mean of the smaller half of its pairwise distances. The
    default is the smoothed bootstrap. Groups are limited to 2,000 values, since every
    resample forms every pair.

    Boos and Brownie (1986) call it GLG. It does not assume normal data, but does assume
    that the groups share a shape.

    References
    ----------
    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Examples
    --------
    >>> import homvar
    >>> data = homvar.datasets.calcium_edetate()
    >>> round(homvar.test([data["3"], data["1"]], "gini", rng=1).statistic, 4)
    3.6919
    """

    traits = traits_on_logs(
        "gini",
        "Gini difference ratio test",
        two_groups=True,
        min_size=3,
        ratio=True,
        bootstrap="smoothed",
    )

    def compute(self, samples: Samples) -> Array:
        spreads = self.compared_spreads(samples)
        return spreads[..., 0] / spreads[..., 1]

    def compared_spreads(self, samples: Samples) -> Array:
        spreads = samples.residuals("median").sorted().reduce(_smaller_half)
        return np.where(spreads <= samples.rounding_errors, 0.0, spreads)

    def refusal_for(self, sizes: Sizes, labels: Labels) -> str | None:
        if large := [g for g, n in zip(labels, sizes, strict=True) if n > _MAX_SIZE]:
            return (
                f"'gini' forms every pair of values, so its limit is {_MAX_SIZE:,} values "
                f"in a group, and there are more in {name_groups(large)}. Use "
                "stat='levene' or stat='fligner'."
            )
        return None

    def explain_undefined(self, samples: Samples, labels: Labels) -> str | None:
        spreads = self.compared_spreads(samples)[0]
        if tied := [g for g, spread in zip(labels, spreads, strict=True) if spread == 0]:
            return (
                f"'gini' is undefined: half or more of the pairs in {name_groups(tied)} "
                "are tied, so the spread is zero. Use stat='levene'."
            )
        return None


def _smaller_half(ordered: Array) -> Array:
    """Return the mean of the smaller half of each sorted row's pairwise distances."""
    n = ordered.shape[-1]
    rows = ordered.reshape(-1, n)
    low, high = np.triu_indices(n, 1)
    half, step = len(low) // 2, max(1, _PAIRS_AT_ONCE // len(low))
    result = np.empty(len(rows))
    for start in range(0, len(rows), step):
        part = rows[start : start + step]
        distances = part.take(high, axis=1) - part.take(low, axis=1)
        distances.partition(half)
        result[start : start + step] = mean(distances[:, :half])[:, 0]
    return result.reshape(ordered.shape[:-1])
