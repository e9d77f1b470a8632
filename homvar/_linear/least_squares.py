"""Ordinary least squares on a dense matrix, in the coordinates of an orthonormal basis.

The model's columns span a space with an orthonormal basis Q. A response y has coordinates
Q'y in it, which R calls the *effects*. A hypothesis is a set of orthonormal *directions* in
those coordinates, and its sum of squares is that of the effects along them.

`absorbing.py` has the other fitter, for batches of responses and for very large factors.
"""

import numpy as np

from .._common import special
from .._common.arrays import lazy
from .._common.typing import Array, Integers

#: A column that adds less than this share of its length to the others is redundant.
REDUNDANT = 1e-7
#: Above this ratio of its eigenvalues, X'X loses no more than five digits.
WELL_CONDITIONED = 1e-5
#: With more leverage than this, a value is fitted exactly.
EXACT_FIT = 1 - 1e-8


class LeastSquares:
    """A model's columns, factored once for any response."""

    def __init__(self, columns: Array) -> None:
        """`columns` has shape (columns, rows), and is overwritten."""
        self._lengths = np.sqrt(np.einsum("ij,ij->i", columns, columns))
        self._lengths[self._lengths == 0] = 1
        columns /= self._lengths[:, None]
        #: Q, with a row for each value; and the model's columns in its coordinates.
        self.basis, self._coordinates = _orthonormal_basis(columns)
        n_rows, self.rank = self.basis.shape
        self.residual_dof = n_rows - self.rank

    @lazy
    def leverages(self) -> Array:
        return np.asarray(np.einsum("ij,ij->i", self.basis, self.basis))

    @lazy
    def _inverse(self) -> Array:
        """The matrix that takes effects to coefficients."""
        return np.asarray(np.linalg.pinv(self._coordinates))

    def span_of(self, columns: Integers) -> Array:
        """Return orthonormal directions, as columns, that span some of the model's."""
        return orthonormal_span(self._coordinates[:, columns])

    def added_by(self, others: Integers, own: Integers) -> Array:
        """Return the directions that the `own` columns add to the `others`.

        If there is one, it points the way of the first of the `own` columns.
        """
        n_columns = self._coordinates.shape[1]
        is_last_added = len(set(others) ^ set(own)) == len(others) + len(own) == n_columns
        if is_last_added and self.rank == n_columns:
            # These rows of the inverse are orthogonal to every other column, which spares
            # a decomposition for each of many terms.
            directions = np.linalg.qr(self._inverse[own].T)[0]
        else:
            base, added = self.span_of(others), self._coordinates[:, own]
            for _ in range(2):  # The second pass removes the first's rounding error.
                added = added - base @ (base.T @ added)
            directions = orthonormal_span(added)
        if directions.shape[1] == 1 and self._coordinates[:, own[0]] @ directions < 0:
            directions = -directions
        return np.asarray(directions)

    def coefficients(self, effects: Array) -> Array:
        return np.asarray(self._inverse @ effects / self._lengths)

    def hypothesis_of(self, other: "LeastSquares", directions: Array) -> Array:
        """Return the contrasts that another weighting of this model has along `directions`.

        They are no longer orthonormal, but their squares have the same sum.
        """
        rows = directions.T @ other._coordinates * other._lengths  # noqa: SLF001 (one class)
        own = self.predictions(rows)[0].T
        return np.asarray(own * np.sqrt(own.shape[1] / np.sum(own**2))) if own.size else own

    def predictions(self, rows: Array) -> tuple[Array, Array]:
        """Express the fitted values at new rows of the model's matrix by the effects.

        Returns the weights of the effects in each, and the part of each row that the data
        say nothing about. A fitted value is estimable only if that part is zero.
        """
        rows = rows / self._lengths
        weights = rows @ self._inverse
        return weights, (rows - weights @ self._coordinates) * self._lengths

    def estimable(self, rows: Array) -> Array:
        """Return the weights of `predictions`, with NaN for a row that has no estimate."""
        if self.rank == len(self._lengths):
            return np.asarray(rows @ (self._inverse / self._lengths[:, None]))
        weights, unknown = self.predictions(rows)
        is_known = np.abs(unknown).max(axis=1) < 1e-6 * np.abs(rows).max(axis=1)
        return np.where(is_known[:, None], weights, np.nan)


def _orthonormal_basis(columns: Array) -> tuple[Array, Array]:
    """Return Q, and the columns in its coordinates."""
    squares, axes = np.linalg.eigh(columns @ columns.T)
    if squares[0] > WELL_CONDITIONED * squares[-1]:  # This is many times as fast as QR.
        return ((axes / np.sqrt(squares)).T @ columns).T, (axes * np.sqrt(squares)).T
    q, r = np.linalg.qr(columns.T)
    axes = orthonormal_span(r)
    return q @ axes, axes.T @ r


def orthonormal_span(columns: Array) -> Array:
    """Return orthonormal columns that span some others, whose lengths are about 1."""
    axes, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(axes[:, lengths > REDUNDANT])


def nested_f_test(
    narrow: Array, wide: Array, added: int, dof: int, inflation: Array | float = 1.0
) -> Array:
    """Return the p-value of the F test, from two models' residual sums of squares."""
    if added < 1 or dof < 1:
        return np.full(np.shape(wide), np.nan)
    f = np.maximum(narrow - wide, 0) / added / (wide / dof) / inflation
    return np.asarray(special.fdtrc(added, dof, f))
