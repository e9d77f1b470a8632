"""The result of `AnovaResult.pairs`."""

from typing import Any, ClassVar

import attrs
import numpy as np

from .._common.arrays import read_only
from .._common.typing import Array
from .._models.means.differences import MeanDifferences
from .model_pairs import Effect, ModelPairs, fields_from_plan
from .reporting.pairs import columns_of


@attrs.frozen(kw_only=True, eq=False, repr=False)
class MeanPairsResult(ModelPairs):
    """Differences of marginal means, from `AnovaResult.pairs`.

    Attributes
    ----------
    first, second : tuple
        The labels of each pair.
    by : tuple or None
        With ``by=``, its level for each pair.
    difference, standard_error : ndarray
        The first's marginal mean less the second's, and the standard error of that.
    statistic, df : ndarray
        Their ratio t, and its degrees of freedom.
    low, high : ndarray
        Limits for the differences that hold together, within each level of ``by=``.
    pvalue : ndarray
        Adjusted for the same pairs; NaN for a pair with no test.
    levels : tuple
        The labels of the marginal means. With ``by=``, each is ``(its level, label)``.
    means, means_low, means_high : ndarray
        The marginal mean of each of `levels`, and its own interval, which is not adjusted.
    method, confidence_level, notes
        How they were found, and what to bear in mind.

    See Also
    --------
    AnovaResult.pairs : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> groups = homvar.datasets.calcium_edetate()
       >>> ax = homvar.anova(groups).pairs("group").plot()
    """

    difference: Array
    standard_error: Array = attrs.field(factory=lambda: np.empty(0))
    statistic: Array = attrs.field(factory=lambda: np.empty(0))
    df: Array = attrs.field(factory=lambda: np.empty(0))
    low: Array
    high: Array
    means: Array
    means_low: Array = attrs.field(factory=lambda: np.empty(0))
    means_high: Array = attrs.field(factory=lambda: np.empty(0))

    _effect: ClassVar[Effect] = Effect("mean", "difference", "difference", 0)

    def _effects(self) -> tuple[Array, Array, Array]:
        return self.difference, self.low, self.high

    def _by_level(self) -> dict[str, Array]:
        return {"mean": self.means, "low": self.means_low, "high": self.means_high}

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each pair, for pandas or polars."""
        return super().table() | columns_of(self, "standard_error", "statistic", "df")


def mean_pairs_result(
    compared: MeanDifferences, response: str, confidence_level: float
) -> MeanPairsResult:
    differences = compared.differences
    means_low, means_high = compared.means.limits(1 - confidence_level)
    return MeanPairsResult(
        **fields_from_plan(compared.plan),
        difference=read_only(differences.values),
        standard_error=read_only(differences.standard_errors),
        statistic=read_only(differences.values / differences.standard_errors),
        df=read_only(differences.dof),
        low=read_only(compared.low),
        high=read_only(compared.high),
        pvalue=read_only(compared.pvalues),
        means=read_only(compared.means.values),
        means_low=read_only(means_low),
        means_high=read_only(means_high),
        method=compared.method,
        confidence_level=confidence_level,
        notes=compared.notes,
        response=response,
    )
