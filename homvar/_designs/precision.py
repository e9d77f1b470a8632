"""Each group's variances within and between its clusters.

They are that group's variance components, as `homvar.variance_components` would give them
from its rows alone. With nested random factors, "within" is within the innermost, and
"between" adds up all of them. With random slopes, "within" is about each cluster's own
regression, and "between" is the average over the rows.
"""

import itertools

import attrs
import numpy as np

from .._common.arrays import EPSILON
from .._common.typing import Array, Mask
from .._input import Batch
from .._input.columns.labels import combine
from .._linear.absorbing import LinearModel
from .._linear.henderson import MomentEquations
from .._linear.least_squares import EXACT_FIT
from .._linear.mean_squares import ComponentSum, MeanSquares
from .._samples import Samples


@attrs.frozen(eq=False)
class Precision:
    within: ComponentSum
    between: ComponentSum
    total: ComponentSum
    squares: MeanSquares
    #: For each group: whether the data can tell the two parts of its total apart.
    is_divided: Mask
    #: For each group: the degrees of freedom within its clusters.
    within_dof: Array
    #: Whether covariates that the model has in common were fitted in each group.
    has_own_fits: bool
    #: Whether they had to be fitted in common, and so mix the groups' variances.
    has_common_fit: bool

    @classmethod
    def of(cls, batch: Batch, unit: float, *, separate_slopes: bool) -> "Precision":
        """Analyse one data set with clusters, whose values are first divided by `unit`."""
        batch = _without_exact_fits(batch, separate_slopes)
        equations = _equations(batch, separate_slopes)
        groups = [x[0] / unit for x in batch.groups()]
        y = np.concatenate(list(Samples(groups).residuals()))
        noise = np.array(
            [16 * EPSILON * np.abs(x).max() + 1e-13 * np.ptp(x) for x in groups]
        )
        squares = MeanSquares(equations, y, noise, is_normal=False)
        *factors, residual = range(equations.dof.shape[1])
        return cls(
            within=squares.sum_of([residual]),
            between=squares.sum_of(factors),
            total=squares.sum_of([*factors, residual]),
            squares=squares,
            is_divided=(equations.dof[:, -1] > 0) & equations.dof[:, :-1].any(axis=1),
            within_dof=equations.dof[:, -1],
            has_own_fits=equations.separate and not separate_slopes,
            has_common_fit=not (equations.separate or equations.fixed.is_empty),
        )

    @property
    def within_variance(self) -> Array:
        return np.where(self.within_dof > 0, self.within.variance, np.nan)

    @property
    def between_variance(self) -> Array:
        return np.where(self.is_divided, self.between.variance, np.nan)


def _without_exact_fits(batch: Batch, separate_slopes: bool) -> Batch:
    """Drop the rows with no residual, since a far-off covariate would flatten a slope."""
    assert batch.columns is not None
    if (covariates := batch.columns.covariates).is_empty:
        return batch
    groups = batch.group_of_rows()
    model = LinearModel(groups, covariates, np.ones(len(groups)), separate=separate_slopes)
    has_residual = model.leverages < EXACT_FIT
    return batch if has_residual.all() else batch.take(np.flatnonzero(has_residual))


def _equations(batch: Batch, separate_slopes: bool) -> MomentEquations:
    """Fit the covariates in each group, unless that leaves too few degrees of freedom.

    A common fit carries one group's noise into another's residuals. But blocks that hold
    one cluster of each group can only be fitted in common.
    """
    columns = batch.columns
    assert columns is not None
    groups = batch.group_of_rows()
    nested = (combine(groups, codes) for codes in columns.nested_clusters)
    # Nested factors that have as many levels as each other are one factor.
    factors = [next(alike) for _, alike in itertools.groupby(nested, np.max)]

    def fitting(separate: bool) -> MomentEquations:
        slopes = columns.cluster_slopes
        return MomentEquations(
            columns.covariates, factors, groups=groups, separate=separate, slopes=slopes
        )

    if separate_slopes or columns.covariates.is_empty:
        return fitting(separate_slopes)
    own, common = fitting(True), fitting(False)
    return own if (own.dof >= common.dof / 2).all() else common
