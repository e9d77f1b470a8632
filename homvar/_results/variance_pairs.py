"""The result of `VarianceModelResult.pairs`."""

from typing import Any, ClassVar

import attrs

from .._common.arrays import read_only
from .._common.deferred import Deferred
from .._common.typing import Array
from .model_pairs import Effect, ModelPairs
from .reporting.report import to_json


@attrs.frozen(kw_only=True, eq=False, repr=False)
class VariancePairsResult(ModelPairs):
    """Ratios of the SD between pairs of levels, from `VarianceModelResult.pairs`.

    The ratios and their limits are computed when they are first read.

    Attributes
    ----------
    first, second : tuple
        The labels of each pair.
    by : tuple or None
        With ``by=``, its level for each pair.
    statistic, df : ndarray
        Each pair's F, and its two degrees of freedom.
    pvalue : ndarray
        Adjusted by Holm's method, within each level of ``by=``; NaN for a pair with no
        test.
    levels : tuple
        The labels of the levels. With ``by=``, each is ``(its level, label)``.
    sd : ndarray
        The fitted SD of each of `levels`: a geometric mean over the other factors, with
        covariates at their means.
    method, confidence_level, notes
        How they were found, and what to bear in mind.

    See Also
    --------
    VarianceModelResult.pairs : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> bars = homvar.datasets.ceramic_strength()
       >>> model = homvar.variance_model("strength ~ speed * batch", bars)
       >>> ax = model.pairs("speed", by="batch").plot()
    """

    statistic: Array
    df: Array
    sd: Array
    #: Rows of the ratios, the lower limits and the upper ones.
    _ratios: "Deferred[Array]"

    _effect: ClassVar[Effect] = Effect("SD", "sd_ratio", "SD ratio", 1)

    @property
    def sd_ratio(self) -> Array:
        """The first level's SD over the second's, for each pair."""
        return self._effects()[0]

    @property
    def low(self) -> Array:
        """The ratios' lower limits, which hold together by Bonferroni's rule."""
        return self._effects()[1]

    @property
    def high(self) -> Array:
        """The ratios' upper limits, which may be infinite."""
        return self._effects()[2]

    def _effects(self) -> tuple[Array, Array, Array]:
        ratio, low, high = read_only(self._ratios.get())
        return ratio, low, high

    def _by_level(self) -> dict[str, Array]:
        return {"fitted SD": self.sd}

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary that `json.dumps` accepts, with None for NaN and infinity."""
        ratios = {
            name: to_json(getattr(self, name)) for name in ("sd_ratio", "low", "high")
        }
        return super().to_dict() | ratios
