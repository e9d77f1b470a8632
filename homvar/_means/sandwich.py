"""The test of means for any linear model: a sum of squares over its sandwich expectation.

The degrees of freedom are Box's (1954), and the general form is homvar's own. The model's
columns have an orthonormal basis Q, and a hypothesis is a set of orthonormal *directions*
in the coordinates of that basis. docs/methods.md has the formulas.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common.arrays import stable_order
from .._common.typing import Array, Integers

#: A column that adds less than this share of its length to the others is redundant.
_REDUNDANT = 1e-8
#: With more leverage than this, a value is fitted exactly.
_EXACT_FIT = 1 - 1e-9


class LeastSquares:
    def __init__(self, columns: Array, y: Array) -> None:
        """`columns` has shape (columns, rows), and is overwritten."""
        from scipy import linalg

        self._lengths = np.sqrt(np.einsum("ij,ij->i", columns, columns))
        self._lengths[self._lengths == 0] = 1
        columns /= self._lengths[:, None]
        q, r = linalg.qr(columns.T, overwrite_a=True, mode="economic", check_finite=False)
        axes = _span(r)
        #: Q; and in its coordinates, the columns and the response.
        self.basis: Array = q @ axes
        self._columns, self.effects = axes.T @ r, y @ self.basis
        self.residuals: Array = y - self.basis @ self.effects
        self.dof = len(y) - len(self.effects)

    def added_by(self, others: Integers, own: Integers) -> Array:
        """Return the directions that some columns add to others."""
        base, added = _span(self._columns[:, others]), self._columns[:, own]
        for _ in range(2):  # The second pass removes the first's rounding error.
            added = added - base @ (base.T @ added)
        return _span(added)

    def weights_of(self, rows: Array) -> tuple[Array, Array]:
        """Return the effects' weights in the fitted values of new rows; and the parts of
        those rows that the data say nothing about, which must be zero."""
        rows = rows / self._lengths
        weights = rows @ np.linalg.pinv(self._columns)
        return weights, (rows - weights @ self._columns) * self._lengths


def _span(columns: Array) -> Array:
    axes, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(axes[:, lengths > _REDUNDANT])


class Units(NamedTuple):
    """Units of one size in one stratum, on the first axis.

    Each unit's rows are rotated so that its block of the hat matrix is diagonal. Those that
    the model does not touch are left out, so at most as many remain as Q has columns.
    """

    stratum: int
    basis: Array
    residuals: Array
    leverages: Array

    @classmethod
    def of(cls, stratum: int, basis: Array, residuals: Array) -> "Units":
        if basis.shape[1] == 1:
            return cls(stratum, basis, residuals, np.einsum("cjr,cjr->cj", basis, basis))
        rotation, lengths, axes = np.linalg.svd(basis, full_matrices=False)
        residuals = np.einsum("cij,ci->cj", rotation, residuals)
        return cls(stratum, axes * lengths[..., None], residuals, lengths**2)


def divide(fit: LeastSquares, units: Integers | None, strata: Integers) -> Iterator[Units]:
    """Yield the units, stratum by stratum. With no `units`, each row is one."""
    order: Integers = np.arange(len(strata))
    sizes: Integers = np.ones(len(strata), np.intp)
    if units is not None:
        order, sizes = stable_order(units), np.bincount(units)[units]
    kinds = strata * (sizes.max() + 1) + sizes
    order = order[stable_order(kinds[order])]
    for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        rows = rows.reshape(-1, sizes[rows[0]])
        yield Units.of(int(strata[rows[0, 0]]), fit.basis[rows], fit.residuals[rows])


class Sandwich(NamedTuple):
    """How much the effects in some directions vary."""

    #: The estimate of their expected sum of squares, and the test's degrees of freedom.
    trace: float
    df: tuple[float, float]
    #: The share of the directions that rests on values with no residual.
    unseen: float


def sandwich(directions: Array, units: list[Units]) -> Sandwich:
    rank, q = directions.shape
    covariance, seen, noise = np.zeros((q, q)), 0.0, 0.0
    for _, stratum in itertools.groupby(units, key=lambda stack: stack.stratum):
        # V, its expectation under equal variances, and the two parts of tr (DM)^2.
        found, expected = np.zeros((2, q, q))
        inside, across = 0.0, np.zeros((rank, rank))
        for _, basis, residuals, leverages in stratum:
            flat, is_free = basis.reshape(-1, rank), leverages < _EXACT_FIT
            u = flat @ directions * is_free.reshape(-1, 1)
            w = u.reshape(*leverages.shape, q) / np.sqrt(1 - leverages * is_free)[..., None]
            g = np.einsum("cjq,cj->cq", w, residuals)
            found += g.T @ g
            expected += u.T @ u
            inner = np.einsum("cjq,ckq->cjk", w, w)
            inside += np.einsum("cjk,cjk,ck->", inner, inner, 1 - 2 * leverages)
            mixed = inner * basis if basis.shape[1] == 1 else inner @ basis
            across += flat.T @ mixed.reshape(flat.shape)
        if np.trace(expected) > 1e-12:
            covariance, seen = covariance + found, seen + np.trace(expected)
            noise += np.sum(found**2) * (inside + np.sum(across**2)) / np.sum(expected**2)
    trace = np.trace(covariance)
    df = float(trace**2 / np.sum(covariance**2)), float(trace**2 / np.float64(noise))
    return Sandwich(float(trace), df, 1 - seen / q)
