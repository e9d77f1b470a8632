"""Each group's variances within and between its clusters."""

import numpy as np

from .._common.typing import Array
from .._input import Batch
from .._input.columns.covariates import Covariates
from .._input.columns.labels import combine
from .._linear.absorbing import LinearModel
from .._linear.least_squares import EXACT_FIT
from .._samples import Observed, Samples


def precision_sds(batch: Batch, *, separate_slopes: bool) -> Array:
    """Return the SDs within clusters, between them and in all; NaN without clusters.

    They equate the residual sums of squares of wider and wider models to their expectations
    (Henderson, 1953), group by group. Without covariates that is each group's nested
    analysis of variance. With nested random factors, "within" is within the innermost, and
    "between" adds up all of them. With random slopes, "within" is about each cluster's own
    regression, and "between" is the average over the rows.
    """
    if batch.columns is None or batch.columns.clusters is None:
        return np.full((3, len(batch.sizes)), np.nan)
    groups, covariates = batch.group_of_rows(), batch.columns.covariates

    def model_of(covariates: Covariates) -> LinearModel:
        return LinearModel(
            groups, covariates, np.ones(len(groups)), separate=separate_slopes
        )

    fixed = model_of(covariates)
    if (is_exact := fixed.leverages >= EXACT_FIT).any() and not is_exact.all():
        # Such a row has no residual, but its far-off covariate would flatten a slope.
        kept = batch.take(np.flatnonzero(~is_exact))
        return precision_sds(kept, separate_slopes=separate_slopes)
    factors = [combine(groups, codes) for codes in batch.columns.nested_clusters]
    models = [fixed, *(model_of(covariates.with_factor(codes)) for codes in factors[:-1])]
    slopes = batch.columns.cluster_slopes
    models.append(model_of(covariates.with_factor(factors[-1], slopes)))
    store = Observed(batch.groups())
    units = store.rescale()
    y = np.concatenate(list(Samples(store).residuals()), axis=-1)[0]
    squares = [np.bincount(groups, model.residuals(y) ** 2) for model in models]
    squares[-1] *= squares[-1] > 1e-22 * squares[0]  # The rest is rounding error.
    dof = [np.bincount(groups, 1 - model.leverages) for model in models]
    within = np.where(dof[-1] > 0.5, squares[-1] / dof[-1], np.nan)
    # Model i leaves in its residuals the variance of factor i and of those inside it.
    variances: dict[int, Array] = {}
    for i in reversed(range(len(factors))):
        weights = {
            j: np.bincount(groups, 1 - models[i].shared_leverages(factors[j]))
            for j in range(i, len(factors))
        }
        rest = (
            squares[i] - dof[i] * within - sum(weights[j] * x for j, x in variances.items())
        )
        own = rest / np.where(weights[i] > 0.5, weights[i], np.nan)
        # An inner factor with one level in each outer one is counted with the outer.
        variances[i] = np.where(weights[i] > 0.5, own, 0.0) if i else own
    between = np.maximum(list(variances.values()), 0).sum(axis=0)
    # Clusters of one value give the total, but cannot divide it.
    total = np.where(np.isnan(within), squares[0] / dof[0], within + between)
    return np.asarray(np.sqrt([within, between, total]) * (1 if units is None else units))
