"""The mean deviation statistic, which is homvar's own."""

import attrs
import numpy as np

from .._common.arrays import total
from .._common.typing import Array
from .._samples import Samples
from ._base import Statistic
from ._log_means import log_mean_ratio
from ._traits import traits_on_logs

#: The ridge is this over the mean group size. It is the least whole number with which
#: groups of five hold their level on exponential data.
_RIDGE = 3


@attrs.frozen
class MeanDeviation(Statistic):
    r"""A studentized likelihood ratio on mean deviations, ``stat="mad"``.

    See Also
    --------
    Levene : The published test on the same distances.
    Permutation : Its default calibrator.

    Notes
    -----
    This statistic is homvar's own. It has no paper behind it, and its evidence is the
    simulations in the project's documentation.

    .. math:: \frac{N \ln a - \sum n_i \ln a_i}{(c + 3k/N)^2}

    Here :math:`a_i` is group i's mean distance from its median, and :math:`c_i` the
    squared coefficient of variation of those distances; :math:`a` and :math:`c` are
    their means, weighted by size. The numerator is the log likelihood ratio for Laplace
    data, and grows in proportion to :math:`c` for other data. Permuting unequal groups
    makes mixtures with a larger :math:`c` than the data's, so squaring the denominator
    adds power. The ridge :math:`3k/N` keeps the noisy :math:`c` of small groups from
    deciding the test. The default is a permutation about the medians.

    It does not assume normal data, but does assume that the groups share a shape.

    Examples
    --------
    >>> import homvar
    >>> round(homvar.test(homvar.datasets.calcium_edetate(), "mad", rng=1).pvalue, 1)
    0.1
    """

    traits = traits_on_logs(
        "mad",
        "homvar's mean deviation test",
        calibrator="permutation",
        center="median",
        same_shape=True,
        uneven=True,
    )

    def compute(self, samples: Samples) -> Array:
        a = np.where(samples.sums_of_squares > 0, samples.mean_deviations, 0.0)
        variation = total(samples.distances().sums_of_squares / (a * a))
        ridged = (variation + _RIDGE * len(samples)) / total(samples.n)
        return log_mean_ratio(a, samples.n) / (ridged * ridged)

    def compared_spreads(self, samples: Samples) -> Array:
        return samples.mean_deviations
