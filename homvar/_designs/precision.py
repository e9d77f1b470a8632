"""Each group's variances within and between its clusters."""

import numpy as np

from .._common.typing import Array
from .._input import Batch
from .._input.columns.labels import combine
from .._models.linear.absorbing import LinearModel
from .._samples import Observed, Samples


def precision_sds(batch: Batch, *, separate_slopes: bool) -> Array:
    """Return the SDs within clusters, between them and in all; NaN without clusters.

    They equate two models' residual sums of squares to their expectations (Henderson,
    1953). Without covariates that is each group's one-way analysis of variance.
    """
    if batch.columns is None or batch.columns.clusters is None:
        return np.full((3, len(batch.sizes)), np.nan)
    groups, covariates = batch.group_of_rows(), batch.columns.covariates
    cells, store = combine(groups, batch.columns.clusters), Observed(batch.groups())
    units = store.rescale()
    y = np.concatenate(list(Samples(store).residuals()), axis=-1)[0]
    ones, models = np.ones(len(y)), (covariates, covariates.with_factor(cells))
    fits = [LinearModel(groups, own, ones, separate=separate_slopes) for own in models]
    parts = [(fit.residuals(y) ** 2, 1 - fit.leverages) for fit in fits]
    squares, dof, inside, inside_dof = (np.bincount(groups, x) for x in parts[0] + parts[1])
    within = np.where(inside_dof > 0.5, inside / inside_dof, np.nan)
    weight = np.bincount(groups, 1 - fits[0].shared_leverages(cells))
    between = np.maximum(squares - dof * within, 0) / np.where(weight > 0.5, weight, np.nan)
    # Clusters of one value give the total, but cannot divide it.
    total = np.where(np.isnan(within), squares / dof, within + between)
    return np.asarray(np.sqrt([within, between, total]) * (1 if units is None else units))
