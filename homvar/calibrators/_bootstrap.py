"""The bootstrap: from the pooled residuals, or from each group itself."""

import functools
from typing import Literal

import attrs
import numpy as np

from .._common.options import one_of, optional_early_stop, optional_resamples
from .._common.typing import Array, Center, Integers, Mask, Sizes
from .._samples import Samples, store_of
from ..resampling._engine import average, tally
from ..resampling._indices import with_replacement
from ..resampling._pool import Pool
from ..resampling._run import Run
from ..resampling._stand_in import StandIn, large_size
from ._base import BuiltIn
from ._calibration import Calibration, pool_in_words, resample, ties_for
from ._hypothesis import Hypothesis
from ._strategy import Strategy, serves

SMOOTH_BELOW = 10


@attrs.frozen(kw_only=True)
class Bootstrap(BuiltIn):
    """Draw every group from the pooled residuals, ``calibrate="bootstrap"``.

    Parameters
    ----------
    n_resamples : int, optional
        How many resamples to draw; 9,999 by default.
    center : {"auto", "mean", "median", "trimmed"}
        What to subtract from each group before pooling. ``"auto"`` is the 20% trimmed
        mean, and the median for ``"levene"`` and ``"mad"``.
    smooth : {"auto", True, False}
        Whether to add a little uniform noise to each drawn value. ``"auto"`` does
        when a group has under 10 values, and always for ``"gini"``.
    scheme : {"auto", "pooled", "within"}
        ``"within"`` resamples each group from itself and centres the resampled
        contrasts. It is valid only for ``"cahoy"``, whose default it is, and
        ``"alam_cahoy"``. It takes no `center` or `smooth`, and does not stop early.
    early_stop : int, optional
        Stop a feature at its h-th resample as extreme as the data, after L in all,
        with p = h / L. That is a valid p-value, with a relative error near
        1 / sqrt(h), and only small p-values get all of `n_resamples`.

    References
    ----------
    Boos and Brownie (1986), Institute of Statistics Mimeo Series 1969.
    Lim and Loh (1996), Computational Statistics & Data Analysis 22, 287-301.
    Cahoy (2010), Computational Statistics & Data Analysis 54, 2306-2316.
    Besag and Clifford (1991), Biometrika 78, 301-304.

    Examples
    --------
    >>> import homvar
    >>> about_means = homvar.Bootstrap(center="mean", n_resamples=99_999)
    >>> data = homvar.datasets.calcium_edetate()
    >>> round(homvar.test(data, "bartlett", about_means, rng=1).pvalue, 2)
    0.06
    """

    n_resamples: int | None = attrs.field(default=None, converter=optional_resamples)
    center: Center | Literal["auto"] = attrs.field(
        default="auto", validator=one_of("auto", "mean", "median", "trimmed")
    )
    smooth: bool | Literal["auto"] = attrs.field(
        default="auto", validator=one_of("auto", True, False)
    )
    scheme: Literal["auto", "pooled", "within"] = attrs.field(
        default="auto", validator=one_of("auto", "pooled", "within")
    )
    early_stop: int | None = attrs.field(default=None, converter=optional_early_stop)

    def __attrs_post_init__(self) -> None:
        if self.scheme == "within" and _shapes_a_pool(self):
            raise ValueError(
                "scheme='within' neither centres nor smooths the data; got "
                f"center={self.center!r} and smooth={self.smooth!r}. Leave them out."
            )


def _shapes_a_pool(options: Bootstrap) -> bool:
    return options.center != "auto" or options.smooth is True


@serves(Bootstrap)
class BootstrapStrategy(Strategy[Bootstrap]):
    name = "bootstrap"
    needs_values = True

    def own_resamples(self) -> int | None:
        return self.options.n_resamples

    def _is_within(self, hypothesis: Hypothesis) -> bool:
        if self.options.scheme == "auto" and not _shapes_a_pool(self.options):
            return (
                hypothesis.traits.bootstrap == "within" and hypothesis.design.is_independent
            )
        return self.options.scheme == "within"

    def refusal(self, hypothesis: Hypothesis, sizes: Sizes) -> str | None:
        if not self._is_within(hypothesis):
            return None
        if not hypothesis.design.is_independent:
            return "scheme='within' needs independent values (scheme='pooled' does work)"
        if not hypothesis.profile.has_contrasts:
            return (
                "scheme='within' is valid only for statistics built from log contrasts, "
                "'cahoy' and 'alam_cahoy' (scheme='pooled' does work)"
            )
        if min(sizes) < 3:
            return (
                "a group of two cannot be resampled from itself, since its only resample "
                "that varies is the group (Bootstrap(scheme='pooled') does work)"
            )
        return None

    def mixes(self, hypothesis: Hypothesis, sizes: Integers) -> Mask:
        return np.full(len(sizes), not self._is_within(hypothesis))

    def why_no_pvalue(self) -> str:
        return (
            "Every within-group resample had a constant group and was dropped. Use "
            "Bootstrap(scheme='pooled')."
        )

    def _recipe(self, hypothesis: Hypothesis, sizes: Sizes) -> tuple[Center, bool]:
        """Return the pool's centre, and whether to smooth."""
        traits = hypothesis.traits
        center = traits.center if self.options.center == "auto" else self.options.center
        advised = traits.bootstrap == "smoothed" or min(sizes) < SMOOTH_BELOW
        return center, advised if self.options.smooth == "auto" else self.options.smooth

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        if self._is_within(hypothesis):
            return "within-group bootstrap"
        center, smooth = self._recipe(hypothesis, sizes)
        kind = "smoothed bootstrap" if smooth else "bootstrap"
        return f"{kind} of {pool_in_words(center, self.options.early_stop)}"

    def pool(self, hypothesis: Hypothesis, samples: Samples) -> Pool:
        store = hypothesis.design.exchangeable(store_of(samples))
        return Pool.of(
            store,
            with_replacement,
            *self._recipe(hypothesis, store.first_sizes),
            hypothesis.design.copies,
        )

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        if self._is_within(hypothesis):
            return self._within(hypothesis, samples, value, run)
        pool = self.pool(hypothesis, samples)
        return resample(
            hypothesis,
            samples,
            value,
            pool,
            self.n_resamples,
            run,
            early_stop=self.options.early_stop,
        )

    def _within(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        # Two passes over the same resamples, so that none of them need be stored.
        pool, half = Pool.apart(store_of(samples)), run.part(0.5)
        means = average(
            pool, functools.partial(_studentized, hypothesis), self.n_resamples, half
        )
        observed = hypothesis.orient(samples, value)
        counts = tally(
            pool,
            functools.partial(_centered, hypothesis, means),
            observed,
            hypothesis.tail,
            ties_for(hypothesis, samples, scale_free=True),
            self.n_resamples,
            half,
            drop_undefined=True,
        )
        note = (
            "early_stop was not used: the within-group scheme needs every resample for "
            "its centre. Bootstrap(scheme='pooled') can stop early."
        )
        notes = (note,) if self.options.early_stop else ()
        return Calibration(observed, counts, notes)


class StandInBootstrap(BootstrapStrategy):
    """The default's bootstrap when groups that are far larger stand beside a small one."""

    def in_words(self, hypothesis: Hypothesis, sizes: Sizes) -> str:
        limit = f"with the normal limit for groups of {large_size(sizes):,} or more"
        return f"{super().in_words(hypothesis, sizes)}, {limit}"

    def calibration(
        self, hypothesis: Hypothesis, samples: Samples, value: Array, run: Run
    ) -> Calibration:
        null = StandIn.of(self.pool(hypothesis, samples))
        return resample(hypothesis, samples, value, null, self.n_resamples, run)


def _studentized(hypothesis: Hypothesis, samples: Samples) -> Array:
    found = hypothesis.profile.log_variance_contrasts(samples)
    assert found is not None
    return np.asarray(found[0] / found[1])


def _centered(hypothesis: Hypothesis, means: Array, samples: Samples) -> Array:
    """Return the statistic of contrasts that are centred on their bootstrap means."""
    contrasts = _studentized(hypothesis, samples) - means
    largest = np.abs(contrasts).max(axis=-1)
    if hypothesis.signed:
        return np.asarray(np.sign(contrasts[..., 0]) * np.sqrt(largest))
    return np.asarray(largest)
