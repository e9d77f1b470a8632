"""The error between clusters. A *cell* is the values of one cluster in one group."""

import numpy as np

from .._common.arrays import dot
from .._common.typing import Array, Integers, Sizes
from .._samples import Samples, store_of
from .error_term import PooledError, SandwichError, views


class ClusterCells:
    """The cells of rows that are sorted by group and then by cluster."""

    def __init__(self, sizes: Sizes, clusters: Integers) -> None:
        first_rows = np.cumsum(sizes) - sizes
        is_first = np.diff(clusters, prepend=-1) != 0
        is_first[first_rows] = True
        starts = np.flatnonzero(is_first)
        self.n = np.array(sizes, dtype=np.float64)
        #: For each cell: its group, its cluster from 0 on, its size, and its share.
        self.groups = np.searchsorted(first_rows, starts, side="right") - 1
        self.clusters = np.unique(clusters[starts], return_inverse=True)[1]
        self.sizes = np.diff(starts, append=len(clusters))
        self.shares = self.sizes / self.n[self.groups]
        self.counts = np.bincount(self.groups)
        self.n_clusters = int(self.clusters.max()) + 1
        self._starts = np.split(
            starts - first_rows[self.groups], np.cumsum(self.counts)[:-1]
        )

    @property
    def are_nested(self) -> bool:
        return self.n_clusters == len(self.clusters)

    def contributions(self, scores: Samples) -> Array:
        """Return h (mean of the cell - mean of its group) / sqrt(1 - h), for a share h."""
        pairs = zip(views(scores), self._starts, strict=True)
        sums = np.concatenate([np.add.reduceat(z, starts, -1) for z, starts in pairs], -1)
        sums -= store_of(scores).averages[..., self.groups] * self.sizes
        sums /= self.n[self.groups] * np.sqrt(1 - self.shares)
        return sums


class NestedError(PooledError):
    """The groups' errors between clusters, pooled. The weighting is homvar's own."""

    def __init__(self, cells: ClusterCells) -> None:
        self._cells = cells
        self.precisions = 1 / np.bincount(cells.groups, cells.shares**2)
        dofs = self.precisions - 1
        self.pooled_dof = float(dofs.sum())
        self._weights = (dofs * self.precisions / self.pooled_dof)[cells.groups]

    def mean_square(self, scores: Samples) -> Array:
        return dot(self._cells.contributions(scores) ** 2, self._weights)


class CrossedError(SandwichError):
    """The CR2 covariance, with Hotelling's approximation (Pustejovsky and Tipton, 2018)."""

    def __init__(self, cells: ClusterCells) -> None:
        self._cells, self.precisions = cells, cells.n
        # For independent values, one group's contributions have covariance diag(a) - bb'.
        h = self._by_cluster(cells.shares)
        a = h / ((1 - h) * cells.n)
        b = np.sqrt(a * h)
        mixed = a.T @ b**2
        #: The inner products of those matrices, for each two groups.
        self._overlaps = a.T @ a - mixed - mixed.T + (b.T @ b) ** 2

    def _by_cluster(self, by_cell: Array) -> Array:
        cells = self._cells
        table = np.zeros((*by_cell.shape[:-1], cells.n_clusters, len(cells.n)))
        table[..., cells.clusters, cells.groups] = by_cell
        return table

    def parts(self, scores: Samples, count: int) -> Array:
        return self._by_cluster(self._cells.contributions(scores))

    def dof(self, contrast: Array | None) -> float:
        n = self._cells.n
        if contrast is None:
            q, form = len(n) - 1, np.diag(n) - np.outer(n, n) / n.sum()
        else:
            q, form = 1, np.outer(contrast, contrast) / np.sum(contrast**2 / n)
        variance = np.sum(
            (form**2 + np.outer(form.diagonal(), form.diagonal())) * self._overlaps
        )
        return float(q * (q + 1) / variance - q + 1)
