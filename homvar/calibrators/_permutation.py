"""The permutation test."""

from typing import Literal

import attrs
import numpy as np

from .._common.options import one_of, optional_early_stop, optional_resamples
from .._common.typing import Array, Center, Sizes
from .._samples.samples import Samples
from ..resampling._indices import arrangements, count_arrangements, permutations
from ..resampling._pool import Pool
from ..resampling._run import Run
from ._base import Resampling
from ._calibration import Calibration
from ._hypothesis import Hypothesis
from ._pooled import pool_in_words, resample


@attrs.frozen(kw_only=True)
class Permutation(Resampling):
    """Deal the pooled, centred values to the groups anew, ``calibrate="permutation"``.

    When there are no more arrangements than `n_resamples`, all are listed and the
    p-value has no Monte Carlo error.

    Parameters
    ----------
    n_resamples : int, optional
        How many permutations to draw; 9,999 by default.
    center : {"auto", "mean", "median", "trimmed", None}
        What to subtract from each group; ``"auto"`` chooses as `Bootstrap` does. None
        permutes the raw values, which is exact when the locations are equal and
        invalid when they are not.
    early_stop : int, optional
        Stop a feature after this many resamples as extreme as the data; see
        `Bootstrap`.

    References
    ----------
    Boos and Brownie (1986), Institute of Statistics Mimeo Series 1969.

    Examples
    --------
    >>> import homvar
    >>> groups = [[0.1, 0.2, 0.4, 0.7], [0.3, 1.1, 1.9, 2.3]]
    >>> result = homvar.test(groups, "levene", homvar.Permutation(center=None))
    >>> result.n_resamples, result.pvalue == 24 / 70
    (70, True)
    """

    n_resamples: int | None = attrs.field(default=None, converter=optional_resamples)
    center: Center | Literal["auto"] | None = attrs.field(
        default="auto", validator=one_of("auto", "mean", "median", "trimmed", None)
    )
    early_stop: int | None = attrs.field(default=None, converter=optional_early_stop)

    _calibrator_name = "permutation"

    def _center_for(self, hypothesis: Hypothesis) -> Center | None:
        preferred = hypothesis.statistic._statistic_traits.center
        return preferred if self.center == "auto" else self.center

    def _way_in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        center = self._center_for(hypothesis)
        if count_arrangements(sizes) <= self._count:
            return f"all permutations of {pool_in_words(center, None)}"
        return f"random permutations of {pool_in_words(center, self.early_stop)}"

    def _calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        center = self._center_for(hypothesis)
        ways = count_arrangements(samples.sizes)
        complete = ways <= self._count
        calibration = resample(
            hypothesis,
            samples,
            value,
            Pool.of(samples, arrangements if complete else permutations, center),
            int(ways) if complete else self._count,
            run,
            early_stop=None if complete else self.early_stop,
            exhaustive=complete,
        )
        if center is None and _locations_differ(samples):
            note = (
                "The groups' means differ by more than their standard deviation, and "
                "permuting raw values assumes equal locations. Use "
                "Permutation(center='median')."
            )
            return attrs.evolve(calibration, notes=(note,))
        return calibration


def _locations_differ(samples: Samples) -> bool:
    apart = np.ptp(samples.means, axis=-1) ** 2 > samples.pooled_variance
    return bool(apart.mean() > 0.5)
