"""Least squares on a mean for each group and common slopes, for batches of responses."""

from collections.abc import Sequence

import numpy as np

from .._common.arrays import EPSILON, stable_order
from .._common.typing import Array, Integers
from .._input import Covariates
from .._input.labels import combine

#: A column that adds less than this share of its length to the others is redundant.
_REDUNDANT = 1e-7
#: A factor with more levels than this is swept out by its means, and not by a product.
_FEW_LEVELS = 32
_MOST_ENTRIES, _AT_ONCE = 200_000_000, 2**22


class LinearModel:
    """The projection M onto the residuals. Each row may have a weight."""

    def __init__(self, groups: Integers, covariates: Covariates, weights: Array) -> None:
        codes = (groups, *covariates.codes.T)
        factors = list(map(_renumbered, codes))
        factors.sort(key=lambda levels: int(levels.max()))
        levels = self._levels = factors.pop()
        # A factor that the largest one subdivides adds nothing to it.
        factors = [other for other in factors if not _subdivides(levels, other)]
        self._order = stable_order(levels)
        self._starts = np.flatnonzero(np.diff(levels[self._order], prepend=-1))
        self._unit = weights / np.sqrt(np.bincount(levels, weights**2))[levels]

        self._basis = basis = self._orthonormal(covariates.numeric, factors, weights)
        #: The diagonal of I - M.
        self.leverages: Array = self._unit**2 + np.einsum("ij,ij->j", basis, basis)
        self.rank = len(self._starts) + len(basis)
        self.dof = len(groups) - self.rank
        self._sweeps = len(self._starts) > _FEW_LEVELS or len(groups) > 2**16
        self._dense = basis
        if not self._sweeps:
            self._dense = np.concatenate([basis, _indicators(levels) * self._unit])

    def _orthonormal(
        self, numeric: Array, factors: Sequence[Integers], weights: Array
    ) -> Array:
        """Return a basis for what the other columns add to the largest factor, as rows."""
        columns = _columns(numeric, factors)
        step = max(1, _AT_ONCE // len(weights))
        for start in range(0, len(columns), step):
            part = columns[start : start + step] * weights
            part /= np.linalg.norm(part, axis=1, keepdims=True)
            columns[start : start + step] = self._sweep(part)
        if not len(columns):
            return columns
        if columns.size <= _AT_ONCE or len(columns) > len(weights):
            _, lengths, basis = np.linalg.svd(columns, full_matrices=False)
            return np.asarray(basis[lengths > _REDUNDANT])
        from scipy import linalg  # Its QR needs no copy of a large model.

        q, r = linalg.qr(columns.T, overwrite_a=True, mode="economic", check_finite=False)
        axes, lengths, _ = np.linalg.svd(r)
        axes, step = axes[:, lengths > _REDUNDANT], max(1, _AT_ONCE // len(r))
        for start in range(0, len(q), step):
            q[start : start + step, : axes.shape[1]] = q[start : start + step] @ axes
        return np.asarray(q.T[: axes.shape[1]])

    def _sweep(self, y: Array) -> Array:
        sums = np.add.reduceat(
            (y * self._unit).take(self._order, axis=-1), self._starts, -1
        )
        return np.asarray(y - sums.take(self._levels, axis=-1) * self._unit)

    def residuals(self, y: Array) -> Array:
        """Return My, for responses on the last axis."""
        flat = y.reshape(-1, y.shape[-1])
        if self._sweeps:
            flat = self._sweep(flat)
        return np.asarray(flat - flat @ self._dense.T @ self._dense).reshape(y.shape)

    def cost(self, k: int) -> int:
        """Return about how many numbers it takes to refit it and find its `overlaps`."""
        width = len(self._basis) + 1
        return width * (len(self._levels) + k * (len(self._starts) + width)) + k * k

    def overlaps(self, groups: Integers) -> Array:
        """Return the sums of M^2, over one group's rows and another's columns."""
        k, count = int(groups.max()) + 1, len(self._starts)
        cells, unit = groups * count + self._levels, self._unit
        by_level = [np.bincount(cells, unit * unit, k * count)]
        by_level += [np.bincount(cells, 2**0.5 * unit * b, k * count) for b in self._basis]
        parts = np.hstack([x.reshape(k, count) for x in by_level])
        own = (self._basis[:, groups == i] for i in range(k))
        parts = np.hstack([parts, [(b @ b.T).ravel() for b in own]])
        return np.asarray(
            parts @ parts.T + np.diag(np.bincount(groups, 1 - 2 * self.leverages))
        )

    def fourth_powers(self) -> float:
        """Return about the sum of M^4: its diagonal, and what the largest factor adds."""
        u4 = self._unit**4
        return float(
            np.sum((1 - self.leverages) ** 4 - u4**2)
            + np.sum(np.bincount(self._levels, u4) ** 2)
        )


def _renumbered(codes: Integers) -> Integers:
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def _subdivides(fine: Integers, coarse: Integers) -> bool:
    of_level = np.empty(fine.max() + 1, coarse.dtype)
    of_level[fine] = coarse
    return bool((of_level[fine] == coarse).all())


def _indicators(levels: Integers) -> Array:
    return np.asarray(levels == np.arange(levels.max() + 1)[:, None], dtype=np.float64)


def check_size(count: int, rows: int) -> None:
    if count * rows > _MOST_ENTRIES:
        raise ValueError(
            f"Beside its largest factor the model has {count:,} columns of "
            f"{rows:,} rows, and the limit on their product is {_MOST_ENTRIES:,}. "
            "Merge levels, or cross the categorical covariates into one."
        )


def _columns(numeric: Array, factors: Sequence[Integers]) -> Array:
    """Return the covariates that vary and the factors' indicators, as rows."""
    ranges = np.ptp(numeric, axis=0)
    varies = ranges > 4 * EPSILON * np.abs(numeric).max(axis=0)
    counts = [int(varies.sum()), *(int(levels.max()) + 1 for levels in factors)]
    check_size(sum(counts), len(numeric))
    columns = np.zeros((sum(counts), len(numeric)))
    scaled = ((numeric - numeric.min(axis=0))[:, varies] / ranges[varies]).T
    columns[: counts[0]] = scaled - scaled.mean(axis=1)[:, None]
    for start, levels in zip(np.cumsum(counts), factors, strict=False):
        columns[start + levels, np.arange(len(numeric))] = 1
    return columns


def within_groups(covariates: Covariates, groups: Integers) -> Covariates:
    """Return covariates that give each group its own slopes and levels."""
    k, numeric = int(groups.max()) + 1, covariates.numeric
    check_size(k * numeric.shape[1], len(groups))
    example = np.empty(k, np.intp)
    example[groups] = np.arange(len(groups))
    wide = np.zeros((len(groups), k, numeric.shape[1]))
    wide[np.arange(len(groups)), groups] = numeric - numeric[example[groups]]
    codes = np.array([combine(groups, c) for c in covariates.codes.T], np.intp).reshape(
        -1, len(groups)
    )
    return Covariates(wide.reshape(len(groups), -1), codes.T, covariates.names)
