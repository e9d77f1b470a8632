"""The result of `ComponentsByGroup.pairs`."""

import attrs

from .._common.typing import Array
from .model_pairs import ModelPairs
from .pairs import Effect
from .reporting.tables import Column, IntervalEstimates


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ComponentPairsResult(ModelPairs):
    """Ratios of a component's SD between groups, from `ComponentsByGroup.pairs`.

    Attributes
    ----------
    names : tuple of str
        The components whose sum was compared.
    first, second : tuple
        The labels of each pair.
    sd_ratio : ndarray
        The first's SD over the second's; NaN if both are zero.
    low, high : ndarray
        Limits that hold together, by Bonferroni's rule. They leave out 1 exactly when
        `pvalue` is at most 1 - `confidence_level`.
    pvalue, unadjusted_pvalue : ndarray
        With and without Holm's adjustment; NaN for a pair with no test.
    levels : tuple
        The labels of the groups.
    sd : ndarray
        The SD of each of `levels`.
    by : None
        The pairs are all one family.
    method, confidence_level, n_missing, notes
        How they were found, the rows that were dropped, and what to bear in mind.

    See Also
    --------
    ComponentsByGroup.pairs : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> readings = homvar.datasets.resistivity()
       >>> formula = "resistivity ~ C(wafer) + (1 | run)"
       >>> probes = homvar.variance_components(formula, readings, by="probe")
       >>> ax = probes.pairs("residual").plot()
    """

    names: tuple[str, ...]
    sd_ratio: Array
    low: Array
    high: Array
    unadjusted_pvalue: Array
    sd: Array

    _effect = Effect(quantity="SD", column="sd_ratio", heading="SD ratio", is_ratio=True)

    def _estimates(self) -> IntervalEstimates:
        return IntervalEstimates(self.sd_ratio, low=self.low, high=self.high)

    def _axis_title(self) -> str:
        return f"SD ratio of {self._response}"

    def _columns(self) -> list[Column]:
        return [*super()._columns(), Column("unadjusted_pvalue", self.unadjusted_pvalue)]

    def _level_columns(self) -> list[Column]:
        return [Column("", self.sd, "SD")]
