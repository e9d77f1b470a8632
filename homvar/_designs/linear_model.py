"""Least squares on a mean for each group and common slopes, for batches of responses."""

from collections.abc import Sequence

import numpy as np

from .._common.arrays import EPSILON, stable_order
from .._common.typing import Array, Integers
from .._input import Covariates

#: A column that adds less than this share of its length to the others is redundant.
_REDUNDANT = 1e-7
#: A factor with more levels than this is swept out by its means, and not by a product.
_FEW_LEVELS = 32
_MOST_ENTRIES = 200_000_000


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

        columns = _columns(covariates.numeric, factors) * weights
        columns /= np.linalg.norm(columns, axis=1, keepdims=True)
        basis = np.empty((0, len(groups)))
        if len(columns):
            _, lengths, basis = np.linalg.svd(self._sweep(columns), full_matrices=False)
            basis = basis[lengths > _REDUNDANT]
        #: The diagonal of I - M.
        self.leverages: Array = self._unit**2 + (basis * basis).sum(axis=0)
        self._sweeps = len(self._starts) > _FEW_LEVELS or len(groups) > 2**16
        if not self._sweeps:
            basis = np.concatenate([basis, _indicators(levels) * self._unit])
        self._basis = basis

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
        return np.asarray(flat - flat @ self._basis.T @ self._basis).reshape(y.shape)


def _renumbered(codes: Integers) -> Integers:
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def _subdivides(fine: Integers, coarse: Integers) -> bool:
    of_level = np.empty(fine.max() + 1, coarse.dtype)
    of_level[fine] = coarse
    return bool((of_level[fine] == coarse).all())


def _indicators(levels: Integers) -> Array:
    return np.asarray(levels == np.arange(levels.max() + 1)[:, None], dtype=np.float64)


def _columns(numeric: Array, factors: Sequence[Integers]) -> Array:
    """Return the covariates that vary and the factors' indicators, as rows."""
    count = numeric.shape[1] + sum(int(levels.max()) + 1 for levels in factors)
    if count * len(numeric) > _MOST_ENTRIES:
        raise ValueError(
            f"Beside its largest factor the model has {count:,} columns of "
            f"{len(numeric):,} rows, and the limit on their product is {_MOST_ENTRIES:,}. "
            "Merge levels, or cross the categorical covariates into one."
        )
    ranges = np.ptp(numeric, axis=0)
    varies = ranges > 4 * EPSILON * np.abs(numeric).max(axis=0)
    scaled = ((numeric - numeric.min(axis=0))[:, varies] / ranges[varies]).T
    return np.concatenate(
        [scaled - scaled.mean(axis=1)[:, None], *map(_indicators, factors)]
    )
