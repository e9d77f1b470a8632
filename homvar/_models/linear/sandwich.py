"""The test of means for any linear model: a sum of squares over its sandwich expectation.

The degrees of freedom are Box's (1954), and the general form is homvar's own. The model's
columns have an orthonormal basis Q, and a hypothesis is a set of orthonormal *directions*
in the coordinates of that basis. docs/methods.md has the formulas.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common.arrays import stable_order
from ..._common.typing import Array, Integers

#: A column that adds less than this share of its length to the others is redundant.
_REDUNDANT = 1e-8
#: Above this ratio of its eigenvalues, X'X loses no more than five digits.
_WELL_CONDITIONED = 1e-5
#: With more leverage than this, a value is fitted exactly.
_EXACT_FIT = 1 - 1e-8


class LeastSquares:
    def __init__(self, columns: Array, y: Array) -> None:
        """`columns` has shape (columns, rows), and is overwritten."""
        self._lengths = np.sqrt(np.einsum("ij,ij->i", columns, columns))
        self._lengths[self._lengths == 0] = 1
        columns /= self._lengths[:, None]
        #: Q; and in its coordinates, the columns and the response.
        self.basis, self._columns = _orthonormal(columns)
        self.effects = y @ self.basis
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


def _orthonormal(columns: Array) -> tuple[Array, Array]:
    """Return Q, and the columns in its coordinates."""
    squares, axes = np.linalg.eigh(columns @ columns.T)
    if squares[0] > _WELL_CONDITIONED * squares[-1]:  # This is many times as fast as QR.
        return columns.T @ (axes / np.sqrt(squares)), (axes * np.sqrt(squares)).T
    q, r = np.linalg.qr(columns.T)
    axes = _span(r)
    return q @ axes, axes.T @ r


def _span(columns: Array) -> Array:
    axes, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(axes[:, lengths > _REDUNDANT])


class Units(NamedTuple):
    """Units of one size, on the first axis.

    Each unit's rows are rotated so that its block of the hat matrix is diagonal. Those that
    the model does not touch are left out, so at most as many remain as Q has columns.
    """

    basis: Array
    residuals: Array
    leverages: Array
    #: The basis over the root of 1 - leverage, and 0 for a row that is fitted exactly.
    adjusted: Array

    @classmethod
    def of(cls, basis: Array, residuals: Array) -> "Units":
        if basis.shape[1] > 1:
            rotation, lengths, axes = np.linalg.svd(basis, full_matrices=False)
            residuals = np.einsum("cij,ci->cj", rotation, residuals)
            basis = axes * lengths[..., None]
        leverages = np.einsum("cjr,cjr->cj", basis, basis)
        is_free = leverages < _EXACT_FIT
        factors = is_free / np.sqrt(1 - leverages * is_free)
        return cls(basis, residuals, leverages, basis * factors[..., None])


class Stratum(NamedTuple):
    """Its rows of Q often span little, so they are kept in the coordinates of that span."""

    #: The span's orthonormal axes, as rows; and the length of Q along each.
    axes: Array
    lengths: Array
    units: list[Units]
    #: Its part of the effects' covariance; and that part's expectation for unit variances.
    found: Array
    expected: Array

    @classmethod
    def of(cls, axes: Array, lengths: Array, units: list[Units]) -> "Stratum":
        found, expected = np.zeros((2, len(axes), len(axes)))
        for basis, residuals, leverages, adjusted in units:
            scores = np.einsum("cjr,cj->cr", adjusted, residuals)
            free = basis[leverages < _EXACT_FIT]
            found, expected = found + scores.T @ scores, expected + free.T @ free
        return cls(axes, lengths, units, found, expected)


def divide(
    fit: LeastSquares, units: Integers | None, strata: Integers
) -> Iterator[Stratum]:
    """Yield the strata. With no `units`, each row is one."""
    order: Integers = stable_order(strata)
    sizes: Integers = np.ones(len(strata), np.intp)
    if units is not None:
        sizes, order = np.bincount(units)[units], stable_order(units)
        order = order[stable_order((strata * (sizes.max() + 1) + sizes)[order])]
    for rows in np.split(order, np.cumsum(np.bincount(strata))[:-1]):
        basis = fit.basis.take(rows, axis=0)
        is_tall = len(rows) > basis.shape[1]
        _, lengths, axes = np.linalg.svd(basis.T @ basis if is_tall else basis, False)
        lengths = np.sqrt(lengths) if is_tall else lengths
        axes, lengths = axes[lengths > 1e-7], lengths[lengths > 1e-7]
        edges = np.flatnonzero(np.diff(sizes[rows])) + 1
        stacks = []
        parts = np.split(basis @ axes.T, edges)
        for part, own in zip(parts, np.split(rows, edges), strict=True):
            own = own.reshape(-1, sizes[own[0]])
            stacks.append(Units.of(part.reshape(*own.shape, len(axes)), fit.residuals[own]))
        yield Stratum.of(axes, lengths, stacks)


class Sandwich(NamedTuple):
    """How much the effects in some directions vary."""

    #: The estimate of their expected sum of squares, and the test's degrees of freedom.
    trace: float
    df: tuple[float, float]
    #: The share of the directions that rests on values with no residual.
    unseen: float


def sandwich(directions: Array, strata: list[Stratum]) -> Sandwich:
    q = directions.shape[1]
    covariance, seen, noise = np.zeros((q, q)), 0.0, 0.0
    for stratum in strata:
        local = stratum.axes @ directions
        found, expected = (
            local.T @ stratum.found @ local,
            local.T @ stratum.expected @ local,
        )
        if np.trace(expected) > 1e-12:
            covariance, seen = covariance + found, seen + np.trace(expected)
            spread = _trace_of_square(stratum.units, local @ local.T)
            noise += np.sum(found**2) * spread / np.sum(expected**2)
    trace = np.trace(covariance)
    df = float(trace**2 / np.sum(covariance**2)), float(trace**2 / np.float64(noise))
    return Sandwich(float(trace), df, 1 - seen / q)


def _trace_of_square(units: list[Units], projection: Array) -> float:
    """Return tr (DM)^2 for one stratum: a part inside its units, and one across them."""
    inside, across = 0.0, np.zeros_like(projection)
    for basis, _, leverages, adjusted in units:
        flat = basis.reshape(-1, len(projection))
        weighted = (adjusted.reshape(flat.shape) @ projection).reshape(basis.shape)
        inner = np.einsum("cjr,ckr->cjk", weighted, adjusted)
        inside += np.einsum("cjk,cjk,ck->", inner, inner, 1 - 2 * leverages)
        mixed = inner * basis if basis.shape[1] == 1 else inner @ basis
        across += flat.T @ mixed.reshape(flat.shape)
    return inside + float(np.sum(across**2))
