"""Weights for generalized least squares, with clusters that may be nested.

Weighting a response and its model's columns leaves errors that are independent, with the
residual's variance. Every variance here is relative to the residual's.
"""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from .._common.arrays import lazy
from .._common.typing import Array, Integers
from .._input.columns.covariates import Covariates
from .._input.columns.labels import example_rows
from .by_level import orthonormal_by_level, products_by_level
from .henderson import MomentEquations

#: The residual variance is taken as at least this share of the others, so that the
#: weighting never removes a cluster's mean entirely.
LEAST_RESIDUAL = 1e-8


@attrs.frozen(eq=False, slots=False)
class RandomEffects:
    """The effects of one random factor, whose covariance is known."""

    levels: Integers
    #: The intercept and any slopes as rows; and the same, weighted for the inner factors.
    columns: Array
    weighted_columns: Array
    covariance: Array

    @lazy
    def _basis(self) -> Array:
        return orthonormal_by_level(self.levels, self.weighted_columns)

    @lazy
    def _shares(self) -> Array:
        """For each level, I - C^(-1/2), where C is its covariance along the basis."""
        z = products_by_level(self.levels, self._basis, self.weighted_columns)
        variances, axes = np.linalg.eigh(z @ self.covariance @ z.swapaxes(1, 2))
        shares = 1 - 1 / np.sqrt(1 + np.maximum(variances, 0))
        return np.asarray(axes * shares[:, None] @ axes.swapaxes(1, 2))

    def remove_from(self, x: Array) -> Array:
        """Take from a column the share of each level's mean and slopes that is random."""
        along_basis = products_by_level(self.levels, self._basis, x[None])
        for column, taken in zip(
            self._basis, (self._shares @ along_basis).T[0], strict=True
        ):
            x = x - column * taken[self.levels]
        return x


@attrs.frozen(eq=False)
class Weights:
    #: Those of each random factor, with the innermost first.
    effects: tuple[RandomEffects, ...] = ()

    @property
    def have_effect(self) -> bool:
        return any(effects.covariance.any() for effects in self.effects)

    def with_outer(self, levels: Integers, columns: Array, covariance: Array) -> Self:
        """Add a random factor, which the earlier ones lie inside."""
        outer = RandomEffects(levels, columns, self.weigh(columns), covariance)
        return attrs.evolve(self, effects=(*self.effects, outer))

    def weigh(self, columns: Array) -> Array:
        """Return some columns, given as rows, with the correlation taken out."""
        weighted = np.empty_like(columns)
        for i, column in enumerate(columns):
            for effects in self.effects:
                column = effects.remove_from(column)
            weighted[i] = column
        return weighted

    def times_inverse_covariance(self, x: Array) -> Array:
        for effects in (*self.effects, *reversed(self.effects)):
            x = effects.remove_from(x)
        return x

    def weigh_in_blocks(self, columns: Array, n_blocks: int) -> Array:
        """Like `weigh`, but with rows of their own for the means of the outer factors.

        The `n_blocks` outermost factors, which have no slopes, are the blocks. The data's
        rows come first, less their blocks' means. Then comes a row for each block's mean,
        less that of any block around it, and so on outwards. Those sets of rows are the
        error strata of a split plot, and together they give the same fit as `weigh`.
        """
        inner = Weights(self.effects[: len(self.effects) - n_blocks])
        if not n_blocks:
            return inner.weigh(columns)
        x, strata = inner.weigh(columns), []
        for levels, unit, scale in self._blocks(n_blocks):
            means = products_by_level(levels, unit[None], x)[:, 0].T
            strata.append(x - means[:, levels] * unit)
            x = means * scale
        return np.hstack([*strata, x])

    def block_directions(self, n_blocks: int) -> Array:
        """Return orthonormal columns for the means that `weigh_in_blocks` has removed."""
        from scipy.linalg import block_diag

        blocks = self._blocks(n_blocks)
        parts = [
            np.eye(len(scale))[levels] * unit[:, None] for levels, unit, scale in blocks
        ]
        return np.asarray(block_diag(*parts, np.empty((len(blocks[-1][2]), 0))))

    def _blocks(self, n_blocks: int) -> list[tuple[Integers, Array, Array]]:
        """Return what each set of rows needs of the blocks that are next around it.

        That is each row's block, its entry in the unit vector for that block's mean, and
        for each block one over the SD of that mean.
        """
        blocks = self.effects[-n_blocks:]
        intercept = blocks[0].weighted_columns[0]
        rows: Integers = np.arange(len(intercept))
        found = []
        for effects in blocks:
            levels = effects.levels[rows]
            lengths = np.sqrt(np.bincount(levels, intercept**2))
            scale = 1 / np.sqrt(1 + effects.covariance.item() * lengths**2)
            found.append((levels, intercept / lengths[levels], scale))
            intercept, rows = lengths * scale, example_rows(effects.levels)
        return found


class RandomIntercepts:
    """Nested factors with no slopes. Their variances are Henderson's estimates."""

    def __init__(self, fixed: Covariates, factors: Sequence[Integers]) -> None:
        """`factors` come with the outermost first."""
        self._factors, self._estimable = factors, list(range(len(factors)))
        # A factor with no degrees of freedom has no variance apart from its neighbour's.
        while self._estimable:
            self._equations = MomentEquations(fixed, [factors[i] for i in self._estimable])
            if self._equations.dof.min() >= 1:
                break
            lacking = np.flatnonzero(self._equations.dof[0] < 1)[-1]
            del self._estimable[min(lacking, len(self._estimable) - 1)]

    def weights(self, y: Array) -> Weights:
        ratios = np.zeros(len(self._factors))
        if self._estimable:
            mean_squares = self._equations.mean_squares(self._equations.parts(y))
            solutions = self._equations.estimators[0] @ mean_squares[0]
            between = np.maximum(solutions[:-1], 0)
            if between.any():
                within = max(solutions[-1], LEAST_RESIDUAL * between.sum())
                ratios[self._estimable] = between / within
        weights, intercept = Weights(), np.ones((1, len(y)))
        for levels, ratio in zip(self._factors[::-1], ratios[::-1], strict=True):
            weights = weights.with_outer(levels, intercept, np.array([[ratio]]))
        return weights
