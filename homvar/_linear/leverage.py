"""The correction for leverage: how much of its error's variance each residual keeps.

An independent value's residual keeps 1 - h, where h is its leverage. What the values of a
cluster share is lost with the leverage of the whole cluster. So a part that one gauge read
once and another three times loses as much to either gauge's mean.
"""

import numpy as np

from .._common.arrays import dot
from .._common.typing import Array, Integers
from .absorbing import LinearModel
from .cells import Cells


def kept_shares(
    model: LinearModel, clusters: Integers | None = None, correlation: Array | float = 0.0
) -> Array:
    """Return each residual's variance over its error's.

    `correlation` is that within the clusters. For a batch of responses it is a column.
    The shares are exact where least squares is efficient, as in balanced designs.
    """
    shares = 1 - model.leverages
    if clusters is not None:
        of_cluster = np.maximum(1 - model.shared_leverages(clusters), 0)
        shares = (1 - correlation) * shares + correlation * of_cluster
    return np.asarray(np.maximum(shares, 1e-12))


def correlation_within(clusters: Integers, groups: Integers, residuals: Array) -> Array:
    """Estimate the correlation within clusters, for a batch of residuals as rows.

    Each group's residuals are first brought to one scale.
    """
    by_cluster, by_group = Cells(clusters), Cells(groups)
    scales = np.sqrt(by_group.means(residuals * residuals))
    scaled = residuals / np.where(scales > 0, scales, 1.0)[:, groups]
    rest = scaled - by_cluster.means(scaled)[:, clusters]
    within = dot(rest, rest) / (len(clusters) - len(by_cluster.sizes))
    return np.nan_to_num(np.clip(1 - within, 0, 1 - 1e-8))[:, None]


def dof_between(model: LinearModel, clusters: Integers) -> float:
    """Return how many of the residuals' degrees of freedom lie between the clusters."""
    sizes = np.bincount(clusters)[clusters]
    return float(np.sum(kept_shares(model, clusters, 1.0) / sizes))


def share_between(narrow: LinearModel, wide: LinearModel, clusters: Integers) -> float:
    """Return the share of what a wider model adds that lies between the clusters."""
    lost = dof_between(narrow, clusters) - dof_between(wide, clusters)
    return lost / max(wide.rank - narrow.rank, 1)


def design_effect(
    model: LinearModel,
    clusters: Integers,
    residuals: Array,
    mean_square: Array,
    share: float,
) -> Array:
    """Return about the most by which dependence inflates an F for some further terms.

    `mean_square` is that F's error. Only the `share` of the terms that lies between the
    clusters has the larger mean square that is found there.
    """
    by_cluster, dof = Cells(clusters), dof_between(model, clusters)
    if dof < 0.5:  # The model has taken out the clusters' means.
        return np.ones(len(residuals))
    between = by_cluster.means(residuals) ** 2 @ by_cluster.sizes / dof
    return 1 + share * np.fmax(between / mean_square - 1, 0.0)
