"""The bootstrap: from the pooled residuals, or from each group itself."""

import functools
from typing import Literal

import attrs
import numpy as np

from .._common.options import choice, optional_early_stop, optional_resamples
from .._common.typing import Array, Center, Integers, Mask
from .._designs import NullKind
from .._samples import Samples, Store, store_of
from ..resampling._engine import average, tally
from ..resampling._indices import with_replacement
from ..resampling._normal_limit import NormalLimit, large_size
from ..resampling._pool import Pool
from ..resampling._run import Run
from ._base import BuiltIn
from ._method import Outcome, method_for
from ._resampling import Resampling, why_constant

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

    Raises
    ------
    ValueError
        If an option is out of range, or does not go with the scheme.

    See Also
    --------
    Permutation : The same without replacement.
    ParametricCAT : Simulation from a known distribution.

    Notes
    -----
    Each group is centred, and the residuals are pooled. Drawing all the groups from that
    one pool makes their variances equal, and keeps the data's own skewness and tails. With
    b of B resampled statistics as extreme as the observed one, the p-value is (b + 1) / (B
    + 1).

    It assumes that the values are independent, and that the groups share a shape. On very
    skewed data in small groups it serves `Levene` better than `Bartlett`. The pooled scheme
    is that of Boos and Brownie (1986), the other is Cahoy's (2010), and early stopping
    follows Besag and Clifford (1991).

    References
    ----------
    Besag and Clifford (1991). Sequential Monte Carlo p-values. Biometrika 78, 301-304.

    Boos and Brownie (1986). Bootstrap methods for testing homogeneity of variances.
    Institute of Statistics Mimeo Series 1969; also Technometrics 31 (1989), 69-82.

    Cahoy (2010). A bootstrap test for equality of variances. Computational Statistics &
    Data Analysis 54, 2306-2316.

    Lim and Loh (1996). A comparison of tests of equality of variances. Computational
    Statistics & Data Analysis 22, 287-301.

    Examples
    --------
    >>> import homvar
    >>> about_means = homvar.Bootstrap(center="mean", n_resamples=99_999)
    >>> data = homvar.datasets.calcium_edetate()
    >>> round(homvar.test(data, "bartlett", about_means, rng=1).pvalue, 2)
    0.06
    """

    n_resamples: int | None = attrs.field(default=None, converter=optional_resamples)
    center: Center | Literal["auto"] = choice("auto", "mean", "median", "trimmed")
    smooth: bool | Literal["auto"] = choice("auto", True, False)
    scheme: Literal["auto", "pooled", "within"] = choice("auto", "pooled", "within")
    early_stop: int | None = attrs.field(default=None, converter=optional_early_stop)

    def __attrs_post_init__(self) -> None:
        if self.scheme == "within" and _has_pool_options(self):
            raise ValueError(
                "scheme='within' neither centres nor smooths the data; got "
                f"center={self.center!r} and smooth={self.smooth!r}. Leave them out."
            )


def _has_pool_options(options: Bootstrap) -> bool:
    return options.center != "auto" or options.smooth is True


@method_for(Bootstrap)
class BootstrapMethod(Resampling[Bootstrap]):
    name = "bootstrap"

    def resolve_options(self) -> None:
        options, traits = self.options, self.statistic.traits
        is_within = options.scheme == "within"
        if options.scheme == "auto" and not _has_pool_options(options):
            is_allowed = NullKind.WITHIN_GROUPS in self.design.allows
            is_within = is_allowed and traits.bootstrap == "within"
        self.null = NullKind.WITHIN_GROUPS if is_within else NullKind.POOLED
        self.center = traits.center if options.center == "auto" else options.center
        advised = traits.bootstrap == "smoothed" or min(self.sizes) < SMOOTH_BELOW
        wanted = advised if options.smooth == "auto" else options.smooth
        self.is_smoothed = wanted and not is_within
        self.early_stop = options.early_stop

    def refusal(self) -> str | None:
        if self.null not in self.design.allows and NullKind.POOLED in self.design.allows:
            return "scheme='within' needs independent values (scheme='pooled' does work)"
        return super().refusal()

    def unmet_need(self) -> str | None:
        if self.null is NullKind.POOLED:
            return None
        if not self.statistic.has_contrasts:
            return (
                "scheme='within' is valid only for statistics built from log contrasts, "
                "'cahoy' and 'alam_cahoy' (scheme='pooled' does work)"
            )
        if min(self.sizes) < 3:
            return (
                "a group of two cannot be resampled from itself, since its only resample "
                "that varies is the group (Bootstrap(scheme='pooled') does work)"
            )
        return None

    def resamples_uneven(self, sizes: Integers) -> Mask:
        return np.full(len(sizes), self.null is NullKind.POOLED)

    def why_no_pvalue(self) -> str:
        return (
            "Every within-group resample had a constant group and was dropped. Use "
            "Bootstrap(scheme='pooled')."
        )

    def why_undefined(self, feature: Store) -> str:
        return why_constant(feature, "a resample can repeat one value")

    def in_words(self) -> str:
        if self.null is NullKind.WITHIN_GROUPS:
            return "within-group bootstrap"
        kind = "smoothed bootstrap" if self.is_smoothed else "bootstrap"
        return f"{kind} of {self.pool_in_words(self.center)}"

    def pool(self, samples: Samples) -> Pool:
        store = self.fitted.exchangeable(store_of(samples))
        copies = self.fitted.copies
        return Pool.of(store, with_replacement, self.center, self.is_smoothed, copies)

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        if self.null is NullKind.POOLED:
            return self.count(samples, value, self.pool(samples), run)
        # Two passes over the same resamples, so that none of them need be stored.
        pool, half = Pool.by_group(store_of(samples)), run.part(0.5)
        means = average(pool, self._studentized, self.n_resamples, half)
        observed = self.statistic.orient(samples, value)
        centered, ties = functools.partial(self._centered, means), self.ties(samples, True)
        compared = pool, centered, observed, self.statistic.tail, ties
        counts = tally(*compared, self.n_resamples, half, drop_undefined=True)
        note = (
            "early_stop was not used: the within-group scheme needs every resample for "
            "its centre. Bootstrap(scheme='pooled') can stop early."
        )
        notes = (note,) if self.options.early_stop else ()
        return Outcome(self, observed, counts, notes)

    def _studentized(self, samples: Samples) -> Array:
        found = self.statistic.log_variance_contrasts(samples)
        assert found is not None
        return found[0] / found[1]

    def _centered(self, means: Array, samples: Samples) -> Array:
        """Return the statistic of contrasts that are centred on their bootstrap means."""
        contrasts = self._studentized(samples) - means
        largest = np.abs(contrasts).max(axis=-1)
        if self.statistic.signed:
            return np.asarray(np.sign(contrasts[..., 0]) * np.sqrt(largest))
        return np.asarray(largest)


class NormalLimitBootstrap(BootstrapMethod):
    """The default's bootstrap when groups that are far larger stand beside a small one."""

    def in_words(self) -> str:
        limit = f"with the normal limit for groups of {large_size(self.sizes):,} or more"
        return f"{super().in_words()}, {limit}"

    def calibrate(self, samples: Samples, value: Array, run: Run) -> Outcome:
        return self.count(samples, value, NormalLimit.of(self.pool(samples)), run)
