"""The `Resampler` base class."""

from abc import abstractmethod

import attrs
import numpy as np

from .._common.typing import Array, Mask
from .._designs import NullKind
from .._samples import Layout, Samples, Store, store_of
from ..resampling._engine import NullSource
from ..resampling._run import Run
from ..resampling._seeds import stream
from ..resampling._tally import Tally
from ._base import BuiltIn
from ._method import Outcome, method_for
from ._resampling import Resampling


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


@method_for(Resampler)
class ResamplerMethod(Resampling[Resampler]):
    null = NullKind.USERS_OWN

    def in_words(self) -> str:
        return f"{type(self.options).__name__} resampling"

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        # Feature by feature, so that each gets the resamples that it would get alone.
        tallies, share = [], run.part(1 / len(value))
        for row in np.arange(len(value))[:, None]:
            one = store_of(samples).pick(row)
            null = _Drawn(self.options, Samples(self.fitted.exchangeable(one)), one.layout)
            counts = self.count(Samples(one), value[row], null, share).null
            assert isinstance(counts, Tally)
            tallies.append(counts)
        return Outcome(self, self.statistic.orient(samples, value), Tally.join(tallies))


@attrs.frozen(eq=False)
class _Drawn(NullSource):
    """A user's resamples of one feature."""

    resampler: Resampler
    samples: Samples
    layout: Layout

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

    def for_features(self, keep: Mask) -> "_Drawn":
        return self
