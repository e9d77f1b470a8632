"""The F test of further terms for the mean, where the rows may come in clusters."""

from typing import NamedTuple

import numpy as np

from .._common import special
from .._common.arrays import dot
from .._common.typing import Array, Integers, Mask
from .._input.columns.labels import combine
from .absorbing import LinearModel
from .cells import Cells
from .leverage import kept_shares
from .mean_squares import satterthwaite_dof

#: An error with fewer degrees of freedom than this lets even a gross fault pass at .01.
_FEW_DOF = 10


class Improvement(NamedTuple):
    """The test's p-values, and the degrees of freedom of their errors.

    For terms of each group's own, those are counted for two of the groups.
    """

    pvalue: Array
    dof: Array

    @property
    def is_inconclusive(self) -> Mask:
        """Whether there is some sign of the terms, and too little error to judge it by."""
        return (self.dof < _FEW_DOF) & (self.pvalue * self.dof < 1)

    def suggests(self, alpha: float) -> bool:
        """Tell whether one data set needs the terms, or may do."""
        return bool(self.pvalue < alpha or self.is_inconclusive)


NOT_TESTED = Improvement(np.array([np.nan]), np.array([np.nan]))


def _dof_between(model: LinearModel, clusters: Integers | None) -> float:
    """Return how many of the residuals' degrees of freedom lie between the clusters."""
    if clusters is None:
        return 0.0
    sizes = np.bincount(clusters)[clusters]
    return float(np.sum(kept_shares(model, clusters, 1.0) / sizes))


def improvement(
    narrow: LinearModel, wide: LinearModel, residuals: Array, clusters: Integers | None
) -> Improvement:
    """Test what a wider model explains of a narrow one's residuals, which are rows."""
    rest, added = wide.residuals(residuals), wide.rank - narrow.rank
    between = _dof_between(narrow, clusters), _dof_between(wide, clusters)
    tested = _f_test((residuals, rest), added, wide.dof, clusters, between)
    # Terms of a group's own rest on its own rows, however many other groups there are.
    pairs_of_groups = max((wide.groups.max() + 1) / 2, 1) if wide.separate else 1
    return tested._replace(dof=tested.dof / pairs_of_groups)


def improvement_by_level(
    model: LinearModel,
    column: Array,
    levels: Integers,
    residuals: Array,
    clusters: Integers | None,
) -> Improvement:
    """Test a column that is orthonormal within each level, with no wider fit."""
    added, before = round(float(column @ column)), _dof_between(model, clusters)
    rest, taken = residuals - column * np.bincount(levels, column * residuals)[levels], 0.0
    if clusters is not None:
        cells = Cells(combine(levels, clusters))
        taken = (cells.means(column[None]) ** 2 @ cells.sizes).item()
    both = residuals[None], rest[None]
    return _f_test(both, added, model.dof - added, clusters, (before, before - taken))


def _f_test(
    residuals: tuple[Array, Array],
    added: int,
    dof: int,
    clusters: Integers | None,
    dof_between: tuple[float, float],
) -> Improvement:
    """Test some `added` columns. Each pair is for the model without and with them.

    The share of those columns that lies between the clusters is judged by the mean square
    that is left there, if that is the larger.
    """
    before, after = (dot(e, e) for e in residuals)
    if min(added, dof) < 1:
        return Improvement(*np.full((2, *before.shape), np.nan))
    error, error_dof = after / dof, np.full(before.shape, float(dof))
    # If the wider model leaves nothing between the clusters, the narrow one's must serve.
    which = int(dof_between[1] >= 0.5)
    if clusters is not None and dof_between[which] >= 0.5:
        cells, share = Cells(clusters), (dof_between[0] - dof_between[1]) / added
        between = cells.means(residuals[which]) ** 2 @ cells.sizes / dof_between[which]
        parts = np.column_stack([share * np.fmax(between, error), (1 - share) * error])
        both_dof = satterthwaite_dof(parts, np.array([dof_between[which], dof]))
        error, error_dof = parts.sum(axis=1), np.fmin(both_dof, dof)
    f = np.maximum(before - after, 0) / added / error
    return Improvement(np.asarray(special.fdtrc(added, error_dof, f)), error_dof)
