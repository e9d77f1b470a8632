"""The F test of further terms for the mean, where the rows may come in clusters."""

import numpy as np

from .._common import special
from .._common.arrays import dot
from .._common.typing import Array, Integers
from .absorbing import LinearModel
from .cells import Cells
from .least_squares import nested_f_test
from .leverage import kept_shares


def _dof_between(model: LinearModel, clusters: Integers) -> float:
    """Return how many of the residuals' degrees of freedom lie between the clusters."""
    sizes = np.bincount(clusters)[clusters]
    return float(np.sum(kept_shares(model, clusters, 1.0) / sizes))


def share_between(narrow: LinearModel, wide: LinearModel, clusters: Integers) -> float:
    """Return the share of what a wider model adds that lies between the clusters."""
    lost = _dof_between(narrow, clusters) - _dof_between(wide, clusters)
    return lost / max(wide.rank - narrow.rank, 1)


def f_test_in_clusters(
    narrow: LinearModel,
    clusters: Integers,
    before: Array,
    after: Array,
    added: int,
    share: float,
) -> Array:
    """Return the p-value for some `added` columns, given residuals without and with them.

    The `share` of those columns that lies between the clusters is judged by the mean square
    that is left there, if that is the larger. The df are Satterthwaite's.
    """
    dof, left = narrow.dof - added, dot(after, after)
    between_dof = _dof_between(narrow, clusters) - share * added
    if between_dof < 0.5:  # Nothing is left there, so the narrow model's must serve.
        between_dof, after = between_dof + share * added, before
    if between_dof < 0.5 or min(added, dof) < 1:
        return nested_f_test(dot(before, before), left, added, dof)
    by_cluster, error = Cells(clusters), left / dof
    between = by_cluster.means(after) ** 2 @ by_cluster.sizes / between_dof
    parts = share * np.fmax(between, error), (1 - share) * error
    both_dof = sum(parts) ** 2 / (parts[0] ** 2 / between_dof + parts[1] ** 2 / dof)
    f = np.maximum(dot(before, before) - left, 0) / added / sum(parts)
    return np.asarray(special.fdtrc(added, np.fmin(both_dof, dof), f))


def improvement_pvalue(
    narrow: LinearModel, wide: LinearModel, residuals: Array, clusters: Integers | None
) -> Array:
    """Test what a wider model explains of a narrow one's residuals, which are rows."""
    rest, added = wide.residuals(residuals), wide.rank - narrow.rank
    if clusters is None:
        return nested_f_test(dot(residuals, residuals), dot(rest, rest), added, wide.dof)
    share = share_between(narrow, wide, clusters)
    return f_test_in_clusters(narrow, clusters, residuals, rest, added, share)
