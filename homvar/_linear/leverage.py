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
