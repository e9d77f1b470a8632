"""The `Resampler` base class."""

from abc import abstractmethod

import attrs
import numpy as np

from .._common.options import optional_resamples
from .._common.typing import Array, Mask, Sizes
from .._samples import Layout, Samples, Store, store_of
from ..resampling._engine import BLOCK
from ..resampling._run import Run
from ..resampling._seeds import stream
from ..resampling._tally import Tally
from ._base import BuiltIn
from ._calibration import Calibration, resample
from ._hypothesis import Hypothesis
from ._strategy import Strategy, serves


class Resampler(BuiltIn):
    """A calibrator that is defined by how it draws data with equal variances.

    Subclass it and write `resample`. It takes ``n_resamples``, ``rng`` and ``workers``
    from the call, and its results have a null distribution, critical values, a Monte Carlo
    error and a plot. An ``n_resamples`` attribute of its own is used if it has one.

    Examples
    --------
    >>> import homvar
    >>> class UniformNull(homvar.Resampler):
    ...     def resample(self, samples, count, rng):
    ...         shape = (count, *samples.batch_shape)
    ...         return homvar.Samples(rng.random((*shape, n)) for n in samples.sizes)
    >>> groups = [range(9), range(0, 90, 10)]
    >>> result = homvar.test(groups, "bartlett", UniformNull(), n_resamples=999, rng=1)
    >>> result.pvalue, result.null_distribution.shape
    (0.001, (999,))
    """

    @abstractmethod
    def resample(self, samples: Samples, count: int, rng: np.random.Generator) -> Samples:
        """Return `count` null data sets: batch shape ``(count, *samples.batch_shape)``.

        It is called for one feature and one block of resamples at a time. Draw all random
        numbers from `rng`, and keep no state, so that a seed repeats the result.
        """


@serves(Resampler)
class ResamplerStrategy(Strategy[Resampler]):
    def own_resamples(self) -> int | None:
        return optional_resamples(getattr(self.options, "n_resamples", None))

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        return f"{type(self.options).__name__} resampling"

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        # Feature by feature, so that each gets the resamples that it would get alone.
        tallies, share = [], run.part(1 / len(value))
        for row in np.arange(len(value))[:, None]:
            one = store_of(samples).pick(row)
            null = _Drawn(self.options, Samples(hypothesis.design.exchangeable(one)))
            counts = resample(
                hypothesis, Samples(one), value[row], null, self.n_resamples, share
            ).null
            assert isinstance(counts, Tally)
            tallies.append(counts)
        return Calibration(hypothesis.orient(samples, value), Tally.join(tallies))


@attrs.frozen(eq=False)
class _Drawn:
    """A user's resamples of one feature, as a `NullSource`."""

    resampler: Resampler
    samples: Samples

    features = 1

    @property
    def layout(self) -> Layout:
        return store_of(self.samples).layout

    @property
    def width(self) -> int:
        return self.layout.total

    @property
    def nbytes(self) -> int:
        return 8 * self.width

    @property
    def block(self) -> int:
        return max(1, BLOCK // self.width)

    def draw(self, seed: int, start: int, stop: int) -> Samples:
        drawn = self.resampler.resample(self.samples, stop - start, stream(seed, start))
        wanted = (self.samples.sizes, (stop - start, 1))
        if not isinstance(drawn, Samples) or (drawn.sizes, drawn.batch_shape) != wanted:
            got = repr(drawn) if isinstance(drawn, Samples) else type(drawn).__name__
            raise ValueError(
                f"{type(self.resampler).__name__}.resample must return Samples with the "
                f"data's sizes, {wanted[0]}, and batch shape (count, *samples.batch_shape) "
                f"= {wanted[1]}; got {got}."
            )
        return drawn

    def batch(self, draws: Samples, rows: slice) -> Store:
        if rows.stop - rows.start < draws.batch_shape[0]:
            draws = Samples(x[rows] for x in draws)
        return store_of(draws)

    def narrow(self, keep: Mask) -> "_Drawn":
        return self
