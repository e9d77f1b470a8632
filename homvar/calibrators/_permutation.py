"""The permutation test."""

from typing import Literal

import attrs
import numpy as np

from .._common import special
from .._common.options import one_of, optional_early_stop, optional_resamples
from .._common.typing import Array, Center, Integers, Mask, Sizes
from .._samples import Samples, store_of
from ..resampling._run import Run
from ._base import BuiltIn
from ._calibration import Calibration, pool_in_words, resample
from ._hypothesis import Hypothesis
from ._strategy import Strategy, serves


@attrs.frozen(kw_only=True)
class Permutation(BuiltIn):
    """Deal the pooled, centred values to the groups anew, ``calibrate="permutation"``.

    When there are no more arrangements than `n_resamples`, all are listed and the
    p-value has no Monte Carlo error. Paired data are dealt within each subject.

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


@serves(Permutation)
class PermutationStrategy(Strategy[Permutation]):
    name = "permutation"
    needs_values = True

    def own_resamples(self) -> int | None:
        return self.options.n_resamples

    def _center_for(self, hypothesis: Hypothesis) -> Center | None:
        preferred = hypothesis.traits.center
        return preferred if self.options.center == "auto" else self.options.center

    def mixes(self, hypothesis: Hypothesis, sizes: Integers) -> Mask:
        # Not those that may have all their arrangements listed.
        ways = special.gammaln(sizes.sum(axis=1) + 1) - special.gammaln(sizes + 1).sum(
            axis=1
        )
        return np.asarray(ways > np.log(self.n_resamples) + 1e-6)

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        center, design = self._center_for(hypothesis), hypothesis.design
        kind = "permutations within subjects" if design.is_paired else "permutations"
        if design.count_permutations(sizes) <= self.n_resamples:
            return f"all {kind} of {pool_in_words(center, None)}"
        return f"random {kind} of {pool_in_words(center, self.options.early_stop)}"

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        center, design = self._center_for(hypothesis), hypothesis.design
        ways = design.count_permutations(store_of(samples).first_sizes)
        complete = ways <= self.n_resamples
        calibration = resample(
            hypothesis,
            samples,
            value,
            design.permutations(store_of(samples), center, complete),
            int(ways) if complete else self.n_resamples,
            run,
            early_stop=None if complete else self.options.early_stop,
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
