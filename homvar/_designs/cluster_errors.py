"""Cluster-robust variances of the groups' mean scores.

A *cell* is the values of one cluster in one group.
"""

import numpy as np

from .._common.arrays import dot, total
from .._common.typing import Array, Integers, Sizes
from .._input.columns.labels import combine
from .._samples import Samples, store_of
from .error_term import PooledError, SandwichError, above_noise, centered, scores_by_group


class ClusterCells:
    """The cells of rows that are sorted by group and then by cluster."""

    def __init__(self, sizes: Sizes, clusters: Integers) -> None:
        first_rows = np.cumsum(sizes) - sizes
        is_first = np.diff(clusters, prepend=-1) != 0
        is_first[first_rows] = True
        starts = np.flatnonzero(is_first)
        self.n = np.array(sizes, dtype=np.float64)
        #: For each cell: its group, its cluster, its size, and its share of its group.
        self.groups = np.searchsorted(first_rows, starts, side="right") - 1
        self.clusters = np.unique(clusters[starts], return_inverse=True)[1]
        self.sizes = np.diff(starts, append=len(clusters))
        self.shares = self.sizes / self.n[self.groups]
        #: For each group: its number of cells, and how many equal ones they are worth.
        self.counts = np.bincount(self.groups)
        self.effective_counts = 1 / np.bincount(self.groups, self.shares**2)
        self.are_equal = bool(self.sizes.min() == self.sizes.max())
        self.n_clusters = int(self.clusters.max()) + 1
        in_own_group = starts - first_rows[self.groups]
        self._starts = np.split(in_own_group, np.cumsum(self.counts)[:-1])

    @property
    def are_nested(self) -> bool:
        return self.n_clusters == len(self.clusters)

    def deviations(self, scores: Samples) -> Array:
        """Return each cell's mean score less that of its group."""
        pairs = zip(scores_by_group(scores), self._starts, strict=True)
        means = np.concatenate([self._sums(z, starts) for z, starts in pairs], -1)
        means /= self.sizes
        means -= store_of(scores).averages[..., self.groups]
        return means

    def batch_inflation(self, batches: Integers) -> Array:
        """Return how far fitting the batches' means raises each mean score's variance.

        `batches` has a code for each row. In a batch of m, two squared residuals have
        correlation 1 / (m - 1)^2, and the clusters' scatter shows only what lies in a cell.
        """
        correlation = 1 / np.maximum(np.bincount(batches)[batches] - 1, 1) ** 2
        cells = np.repeat(np.arange(len(self.sizes)), self.sizes)
        groups = self.groups[cells]

        def summed_within(codes: Integers) -> Array:
            shared = combine(codes, batches)
            others = np.bincount(shared)[shared] - 1
            return np.bincount(groups, 1 + others * correlation).astype(np.float64)

        return summed_within(groups) / summed_within(cells)

    def _sums(self, z: Array, starts: Integers) -> Array:
        if self.are_equal:  # This is several times as fast for many features.
            return total(z.reshape(*z.shape[:-1], len(starts), -1))
        return np.add.reduceat(z, starts, -1)

    def sum_by_group(self, by_cell: Array) -> Array:
        return np.add.reduceat(by_cell, np.cumsum(self.counts) - self.counts, axis=-1)


class NestedError(PooledError):
    """The error of clusters that each lie in one group. The weighting is homvar's own.

    A cluster's mean score varies less the more values it has, so the scores get one
    variance between clusters and one within them. A group's mean score then has variance
    ``a * between + within / n``, where a is the sum of its clusters' squared shares. The
    cluster-robust variances then rescale all of those by one factor.
    """

    def __init__(self, cells: ClusterCells) -> None:
        self._cells = cells
        self._between_factor = 1 / cells.effective_counts
        self._dofs = cells.effective_counts - 1
        self.pooled_dof = float(self._dofs.sum())

    def _cluster_robust_variance(self, squared_deviations: Array) -> Array:
        """Return the variance of each group's mean score, from its own clusters alone."""
        shares = self._cells.shares
        return self._cells.sum_by_group(
            squared_deviations * (shares * shares / (1 - shares))
        )

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        return self._cluster_robust_variance(
            self._cells.deviations(scores) ** 2
        ), self._dofs

    def mean_variances(self, scores: Samples) -> Array:
        squares = self._cells.deviations(scores) ** 2
        robust = self._cluster_robust_variance(squares)
        weights = self._dofs / self.pooled_dof
        mean_square = above_noise(robust @ (weights / self._between_factor), scores)
        if self._cells.are_equal:  # Then every cluster's mean score has the same variance.
            return mean_square[..., None] * self._between_factor
        model = self._variance_from_components(scores, squares, robust)
        scale = np.where(np.isnan(mean_square), np.nan, (robust / model) @ weights)
        return model * scale[..., None]

    def _variance_from_components(
        self, scores: Samples, squares: Array, robust: Array
    ) -> Array:
        """Return ``a * between + within / n``, with `between` by weighted moments."""
        cells, a = self._cells, self._between_factor
        within_squares = total(scores.sums_of_squares) - squares @ cells.sizes
        within_dof = cells.n.sum() - len(cells.sizes)
        model = within = np.maximum(within_squares, 0)[..., None] / within_dof / cells.n
        for _ in range(2):
            # With no variation inside the clusters, any `between` gives the same weights.
            precision = np.where(model > 0, a / model, 1.0)
            weights = self._dofs * (precision / precision.max(axis=-1, keepdims=True)) ** 2
            between = dot((robust - within) / a, weights) / total(weights)
            model = a * np.maximum(between, 0)[..., None] + within
        return np.asarray(model)


class BatchedNestedError(NestedError):
    """The default's error where batches span the clusters. It is homvar's own.

    Each group's variance is multiplied by its `batch_inflation`, and its degrees of freedom
    are divided by it.
    """

    def __init__(self, cells: ClusterCells, inflation: Array) -> None:
        super().__init__(cells)
        self._inflation = inflation

    def mean_variances(self, scores: Samples) -> Array:
        return super().mean_variances(scores) * self._inflation

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        variances, dofs = super().separate(scores)
        return variances * self._inflation, dofs / self._inflation

    def dof(self, levels: Array | None) -> float:
        return float(np.sum(self._dofs / self._inflation))


class CrossedError(SandwichError):
    """The CR2 covariance, with Hotelling's approximation (Pustejovsky and Tipton, 2018)."""

    def __init__(self, cells: ClusterCells) -> None:
        self._cells, self.n = cells, cells.n
        self.separate_dof = cells.effective_counts - 1
        self._omnibus_dof = self._dof(
            cells.n, -cells.n / cells.n.sum(), cells.n, len(cells.n) - 1
        )

    def _by_cluster(self, by_cell: Array) -> Array:
        cells = self._cells
        table = np.zeros((*by_cell.shape[:-1], cells.n_clusters, len(cells.n)))
        table[..., cells.clusters, cells.groups] = by_cell
        return table

    def parts(self, scores: Samples, count: int) -> Array:
        shares = self._cells.shares
        return self._by_cluster(
            self._cells.deviations(scores) * (shares / np.sqrt(1 - shares))
        )

    def dof(self, levels: Array | None) -> float:
        if levels is None:
            return self._omnibus_dof
        contrast = self.n * centered(levels, self.n)
        return self._dof(0 * contrast, contrast / np.sum(contrast**2 / self.n), contrast, 1)

    def _dof(self, diagonal: Array, u: Array, v: Array, q: int) -> float:
        """Return the df of q contrasts whose quadratic form is ``diag(diagonal) + uv'``."""
        # The df match the variance that the covariance estimate would have for independent
        # normal values. One group's parts then have covariance diag(a) - bb'.
        shares = self._by_cluster(self._cells.shares)
        a = shares / ((1 - shares) * self.n)
        b = np.sqrt(a * shares)

        def weighted(x: Array) -> float:
            """Return the sum of squares of the groups' covariances, added with weights x.

            The product of b with itself is taken along its longer side, so that its size
            is never the square of many groups or of many clusters.
            """
            tall = len(b) > len(x)
            squares = x @ (b.T @ b) ** 2 @ x if tall else np.sum((b * x @ b.T) ** 2)
            return float((a @ x) @ (a @ x - 2 * (b * b) @ x) + squares)

        alone = (a * (a - 2 * b * b)).sum(axis=0) + (b * b).sum(axis=0) ** 2
        full = diagonal + u * v
        variance = weighted(u * v) + (full**2 - (u * v) ** 2) @ alone + weighted(full)
        return float(q * (q + 1) / variance - q + 1)


class FlooredCrossedError(CrossedError):
    """The default's error for groups of unequal size. The floor is homvar's own.

    A small group whose scores are low by chance also scatters too little. Its mean score's
    variance is raised by (s^2 - its own) (1 / n - 1 / largest n), if that is positive. Here
    s^2 is the pooled variance of the scores, times the 2/3 power of the group's mean over
    the overall one if that is under 1, as in the cube root of Wilson and Hilferty.
    """

    def parts(self, scores: Samples, count: int) -> Array:
        n, means = self.n, scores.means
        relative = np.nan_to_num(means / dot(means, n / n.sum())[..., None])
        floor = scores.pooled_variance[..., None] * np.clip(relative, 0, 1) ** (2 / 3)
        added = np.maximum(floor - scores.variances, 0) * (1 / n - 1 / n.max())
        of_floor = np.sqrt(added)[..., None] * np.eye(len(n))
        return np.concatenate([super().parts(scores, count), of_floor], axis=-2)
