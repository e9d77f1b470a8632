"""The sandwich (heteroscedasticity- and cluster-robust) error of a linear model's effects.

The data consist of independent *units*: rows, or clusters of rows. Each unit's residuals
are corrected for its leverage, as in the HC2 and CR2 estimators (Bell and McCaffrey, 2002),
and their outer products estimate the covariance V of the effects in some directions. The
test statistic is the sum of squares of those effects over the trace of V.

Its degrees of freedom are Satterthwaite's, as in Box (1954). The numerator has
(tr V)^2 / tr V^2. The denominator needs the variance of tr V, which is worked out for
normal errors that have one variance within each *stratum* of units, such as a cell of a
factorial design. For two groups this is exactly Welch's t test. The general form is
homvar's own.

`least_squares.py` explains effects and directions.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._common.arrays import lazy, stable_order
from .._common.typing import Array, Integers
from .._input.columns.terms import products
from .least_squares import EXACT_FIT, REDUNDANT

#: The most numbers in a temporary array. Many hypotheses are taken a few at a time.
_AT_ONCE = 4_000_000


class SandwichErrors(NamedTuple):
    """Each array has an entry for each hypothesis."""

    #: The trace of V: the expected sum of squares of the effects, if they are all zero.
    variance: Array
    numerator_dof: Array
    denominator_dof: Array
    #: The share of the hypothesis that rests on values with no residual. Their variance
    #: cannot be seen, so it is missing from V.
    unseen_share: Array


class _EqualUnits:
    """The units of one stratum that have the same number of rows, stacked on a first axis.

    Each unit's rows are rotated so that its block of the hat matrix is diagonal. The
    correction for leverage is then one factor for each rotated row. Rotated rows that the
    model does not touch are left out.
    """

    def __init__(self, rows: Integers, basis: Array) -> None:
        """`rows` has shape (units, size), and `basis` has those rows of the basis."""
        self._rows, self._rotation = rows, None
        if rows.shape[1] > 1:
            self._rotation, lengths, axes = np.linalg.svd(basis, full_matrices=False)
            basis = axes * lengths[..., None]
        self.basis = basis
        self.leverages = np.einsum("ujr,ujr->uj", basis, basis)
        self.has_residual = self.leverages < EXACT_FIT
        correction = self.has_residual / np.sqrt(1 - self.leverages * self.has_residual)
        self.corrected_basis = basis * correction[..., None]

    def scores(self, residuals: Array) -> Array:
        """Return each unit's corrected contribution to the effects."""
        own = residuals[self._rows]
        if self._rotation is not None:
            own = np.einsum("uij,ui->uj", self._rotation, own)
        return np.asarray(np.einsum("ujr,uj->ur", self.corrected_basis, own))


class Stratum:
    """Units that are assumed to share a variance. Their rows are stored in a reduced basis.

    In a factorial design, for example, a cell's rows span only one of the model's many
    dimensions.
    """

    def __init__(self, basis: Array, rows: Integers, unit_sizes: Integers) -> None:
        """`rows` come unit by unit, with the units sorted by size."""
        own = basis.take(rows, axis=0)
        if len(rows) > own.shape[1]:
            _, squares, axes = np.linalg.svd(own.T @ own)
            lengths = np.sqrt(squares)
        else:
            _, lengths, axes = np.linalg.svd(own, full_matrices=False)
        #: The reduced basis as rows, and the length of the stratum's rows along each axis.
        self.axes, self.lengths = axes[lengths > REDUNDANT], lengths[lengths > REDUNDANT]
        self.rows, rank = rows, len(self.axes)
        reduced = own @ self.axes.T
        edges = [0, *(np.flatnonzero(np.diff(unit_sizes[rows])) + 1), len(rows)]
        self._stacks = []
        for first, end in itertools.pairwise(edges):
            by_unit = rows[first:end].reshape(-1, unit_sizes[rows[first]])
            stacked = reduced[first:end].reshape(*by_unit.shape, rank)
            self._stacks.append(_EqualUnits(by_unit, stacked))
        seen = np.concatenate([x.basis[x.has_residual] for x in self._stacks])
        #: The expectation of `covariance`, if the errors are independent with variance 1.
        self.covariance_if_homoscedastic = seen.T @ seen

    def covariance(self, residuals: Array) -> Array:
        """Return this stratum's part of the effects' covariance, in its reduced basis."""
        scores = np.concatenate([stack.scores(residuals) for stack in self._stacks])
        return np.asarray(scores.T @ scores)

    def variance_of_trace(self, directions: Array) -> Array:
        """Return half the variance of this stratum's part of tr V, for standard errors.

        That part is a quadratic form e'De in the residuals e = My, where D has a block for
        each unit. So this is tr(DMDM). With M = I - QQ' it is a sum over the units, plus
        the sum of squares of Q'DQ. `directions` has shape (rank, q, hypotheses).
        """
        rank, q, count = directions.shape
        flat = directions.reshape(rank, q * count)
        if len(self._stacks) == 1 and self._stacks[0].basis.shape[1] == 1:
            (rows,) = self._stacks
            if q == 1 and rank * rank < min(
                len(self.rows), count, _AT_ONCE // len(self.rows)
            ):
                squares = (flat[:, None] * flat).reshape(-1, count)
                return np.asarray(np.einsum("ah,ah->h", self._quartic @ squares, squares))
            weights = (rows.corrected_basis[:, 0] @ flat).reshape(-1, q, count)
            diagonal = np.einsum("iqh,iqh->ih", weights, weights)
            by_unit = (1 - 2 * rows.leverages[:, 0]) @ (diagonal * diagonal)
            return np.asarray(by_unit + self._squares_of_weighted_gram(diagonal))
        by_unit, factors = np.zeros(count), []
        for stack in self._stacks:
            n_units, size = stack.leverages.shape
            weights = stack.corrected_basis.reshape(-1, rank) @ flat
            # A unit's block of D is W'W, where W is its matrix on the last two axes here.
            weights = weights.reshape(n_units, size, q, count).transpose(3, 0, 2, 1)
            if q > size:
                weights = np.linalg.qr(weights, mode="r")
            plain = weights @ weights.swapaxes(2, 3)
            damped = weights * (1 - 2 * stack.leverages[:, None]) @ weights.swapaxes(2, 3)
            by_unit += np.einsum("huab,huab->h", plain, damped)
            factors.append((weights @ stack.basis).reshape(count, -1, rank))
        # Q'DQ is G'G, and GG' has the same sum of squares. The smaller one is formed.
        g = np.concatenate(factors, axis=1)
        gram = g @ g.swapaxes(1, 2) if g.shape[1] < rank else g.swapaxes(1, 2) @ g
        return np.asarray(by_unit + np.einsum("hab,hab->h", gram, gram))

    def _squares_of_weighted_gram(self, diagonals: Array) -> Array:
        """Return the sum of squares of Q'DQ for each diagonal D, by the quickest route."""
        basis = self._stacks[0].basis[:, 0]
        (n, rank), count = basis.shape, diagonals.shape[1]
        if n * (rank + count) < rank * rank * count and n * n <= 4 * _AT_ONCE:
            return np.asarray(
                np.einsum("ih,ih->h", self._squared_hat @ diagonals, diagonals)
            )
        if count > rank and n * rank * rank <= _AT_ONCE:
            grams = products([basis.T, basis.T]) @ diagonals
            return np.asarray(np.einsum("ah,ah->h", grams, grams))
        return np.array([np.sum((basis.T * d @ basis) ** 2) for d in diagonals.T])

    @lazy
    def _quartic(self) -> Array:
        """For one direction d, tr(DMDM) is this quadratic form in the entries of dd'."""
        (rows,) = self._stacks
        plain, corrected = rows.basis[:, 0].T, rows.corrected_basis[:, 0].T
        to_diagonal = products([corrected, corrected])
        to_gram = products([plain, plain]) @ to_diagonal.T
        by_unit = to_diagonal * (1 - 2 * rows.leverages[:, 0]) @ to_diagonal.T
        return np.asarray(by_unit + to_gram.T @ to_gram)

    @lazy
    def _squared_hat(self) -> Array:
        basis = self._stacks[0].basis[:, 0]
        return np.asarray(np.square(basis @ basis.T))


def split_into_strata(
    basis: Array, units: Integers | None, strata: Integers
) -> list[Stratum]:
    """`units` and `strata` number each row's own. With no `units`, each row is one."""
    if units is None:
        unit_sizes: Integers = np.ones(len(strata), np.intp)
        order = stable_order(strata)
    else:
        unit_sizes, by_unit = np.bincount(units)[units], stable_order(units)
        stratum_then_size = strata * (unit_sizes.max() + 1) + unit_sizes
        order = by_unit[stable_order(stratum_then_size[by_unit])]
    basis = np.ascontiguousarray(basis)  # Or it would be copied for each stratum.
    pieces = np.split(order, np.cumsum(np.bincount(strata))[:-1])
    return [Stratum(basis, rows, unit_sizes) for rows in pieces]


class Sandwich:
    """The covariance of one response's effects, ready for any hypothesis."""

    def __init__(
        self, strata: list[Stratum], residuals: Array, *, has_clusters: bool
    ) -> None:
        self._strata = [stratum for stratum in strata if len(stratum.axes)]
        self._covariances = [stratum.covariance(residuals) for stratum in self._strata]
        self._axes = np.concatenate([stratum.axes for stratum in self._strata])
        largest = max(len(x.rows) * (len(x.axes) if has_clusters else 1) for x in strata)
        self._hypotheses_at_once = max(1, _AT_ONCE // max(largest, len(self._axes)))
        self._pairs_at_once = max(1, _AT_ONCE // largest)

    def errors(self, hypotheses: Array) -> SandwichErrors:
        """`hypotheses` has shape (effects, q, hypotheses), with q directions for each."""
        step = self._hypotheses_at_once
        starts = range(0, hypotheses.shape[2], step)
        parts = []
        for start in starts:
            some = hypotheses[..., start : start + step]
            parts.append(self._errors(self._in_each_stratum(some), *some.shape[1:]))
        return _joined(parts)

    def errors_of_differences(
        self, weights: Array, pairs: Integers, lengths: Array
    ) -> SandwichErrors:
        """Return the errors along the differences of some pairs of rows of `weights`.

        `lengths` are those of the differences. The rows are put into each stratum's basis
        only once, however many pairs they make.
        """
        rows, step = self._in_each_stratum(weights.T[:, None]), self._pairs_at_once
        parts = []
        for start in range(0, len(pairs), step):
            first, second = np.ascontiguousarray(pairs[start : start + step].T)
            scales = 1 / lengths[start : start + step]
            directions = (
                (own.take(first, axis=2) - own.take(second, axis=2)) * scales
                for own in rows
            )
            parts.append(self._errors(directions, 1, len(first)))
        return _joined(parts)

    def _in_each_stratum(self, hypotheses: Array) -> list[Array]:
        """Return the hypotheses' directions in the reduced basis of each stratum."""
        rank, q, count = hypotheses.shape
        # Any further columns of the basis are a nuisance, which no hypothesis is about.
        reduced = (self._axes[:, :rank] @ hypotheses.reshape(rank, -1)).reshape(
            -1, q, count
        )
        return np.split(
            reduced, np.cumsum([len(x.axes) for x in self._strata[:-1]], dtype=int)
        )

    def _errors(self, by_stratum: Iterable[Array], q: int, count: int) -> SandwichErrors:
        covariance = np.zeros((q, q, count))
        seen, variance_of_trace = np.zeros((2, count))
        for stratum, own_covariance, directions in zip(
            self._strata, self._covariances, by_stratum, strict=True
        ):
            if_homoscedastic = _along(directions, stratum.covariance_if_homoscedastic)
            if not (is_used := np.trace(if_homoscedastic) > 1e-12).any():
                continue
            estimate = _along(directions, own_covariance)
            covariance += estimate * is_used
            seen += np.trace(if_homoscedastic)
            # The square of the stratum's error variance, as these directions show it.
            scale = _sum_of_squares(estimate) / _sum_of_squares(if_homoscedastic)
            own_variance = scale * stratum.variance_of_trace(directions)
            variance_of_trace += np.where(is_used, own_variance, 0)
        trace = np.trace(covariance)
        return SandwichErrors(
            variance=trace,
            numerator_dof=trace**2 / _sum_of_squares(covariance),
            denominator_dof=trace**2 / variance_of_trace,
            unseen_share=1 - seen / q,
        )


def _joined(parts: list[SandwichErrors]) -> SandwichErrors:
    return SandwichErrors(*map(np.concatenate, zip(*parts, strict=True)))


def _along(directions: Array, covariance: Array) -> Array:
    """Return a covariance along each hypothesis's directions, with shape (q, q, count)."""
    rank, _, count = directions.shape
    product = (covariance @ directions.reshape(rank, -1)).reshape(directions.shape)
    if count == 1:
        return np.asarray(directions[..., 0].T @ product[..., 0])[..., None]
    return np.asarray(np.einsum("rah,rbh->abh", directions, product))


def _sum_of_squares(matrices: Array) -> Array:
    return np.asarray(np.einsum("abh,abh->h", matrices, matrices))
