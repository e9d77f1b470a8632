"""From mean squares to variance components: estimates, limits and tests.

A component, or a sum of components, is a weighted sum of independent mean squares. The
usual limits for such a sum are for normal data. To allow for heavy tails, a mean square
gets fewer degrees of freedom the higher the kurtosis of its effects is. The residual's gets
fewer too if some levels are noisier than others, and a factor's if its levels are very
unequal in size. Those adjustments are homvar's own.

The arrays have the groups on their first axis, and the mean squares on their second.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from .._common import special
from .._common.typing import Array, Mask
from .component_limits import ComponentSum
from .henderson import MomentEquations
from .tails import (
    LEAST_DOF,
    dof_for_a_stray_level,
    dof_for_heavy_tails,
    excess_kurtosis,
    suspected_excess,
)

#: For an upper limit, at least this share of a mean square is taken to be its factor's own,
#: since a few large levels that happen to be alike would hide how much they rule it.
_LEAST_OWN_SHARE = 0.8
#: Some levels count as noisier than others if a test of that gives a p-value under this.
_MAY_DIFFER = 0.1
#: Fewer levels than five give that test too few degrees of freedom to say by how much.
_DOF_OF_FIVE_LEVELS = 3.5
#: The parts of a sum of more components than this are only its single components.
_MOST_SUBDIVIDED = 6


class MeanSquares:
    """One response's mean squares, and the components that they give."""

    def __init__(
        self, equations: MomentEquations, y: Array, noise: Array, *, is_normal: bool
    ) -> None:
        """`noise` is, by group, about how large a residual of rounding error can be."""
        self.equations, parts = equations, equations.parts(y)
        squares = equations.mean_squares(parts)
        self.values = np.where(squares > (8 * noise[:, None]) ** 2, squares, 0.0)
        terms = equations.estimators * self.values[:, None]
        is_zero = np.abs(terms.sum(axis=2)) <= 1e-13 * np.abs(terms).sum(axis=2)
        #: The solutions of the equations, which may be negative.
        self.solutions = np.where(is_zero, 0.0, terms.sum(axis=2))
        #: The degrees of freedom that the limits and the tests go by.
        self.dof = equations.dof.copy()
        if equations.slopes is not None:
            # A cluster's slopes may vary far less than its mean, and so add no precision.
            self.dof[:, -2] /= 1 + len(equations.slopes.columns)
        #: The excess kurtosis that is allowed for, in each mean square's effects.
        self.excess = np.zeros_like(self.dof)
        for_upper_limits = self.dof
        if not is_normal:
            effects = equations.effects(parts)
            self.excess = np.column_stack(
                list(map(excess_kurtosis, effects, equations.dof.T))
            )
            suspected = suspected_excess(effects, self.excess)
            for_upper_limits = dof_for_heavy_tails(self.dof, suspected)
            at_most = _for_unequal_levels(equations, _LEAST_OWN_SHARE, self.dof[:, :-1])
            for_upper_limits[:, :-1] = np.minimum(for_upper_limits[:, :-1], at_most)
            adjusted = dof_for_heavy_tails(self.dof, self.excess)
            fewer = _for_unlike_spreads(equations, parts[-1], adjusted[:, -1])
            adjusted[:, -1] = np.maximum(fewer, np.minimum(self.dof[:, -1], LEAST_DOF))
            own_shares = np.fmax(1 - self.values[:, -1:] / self.values[:, :-1], 0)
            unequal = _for_unequal_levels(equations, own_shares, self.dof[:, :-1])
            adjusted[:, :-1] = np.minimum(adjusted[:, :-1], unequal)
            self.dof = np.where(self.values > 0, adjusted, self.dof)
        self.dof[self.dof == 0] = 1  # Any will do for a mean square that is absent.
        self._upper_dof = np.where(
            self.values > 0, np.minimum(self.dof, for_upper_limits), self.dof
        )

    @property
    def is_too_coarse(self) -> Mask:
        """Where all repeated readings are equal, so that rounding hides their spread."""
        return np.asarray((self.values[:, -1] == 0) & (self.equations.dof[:, -1] > 0))

    @property
    def variances(self) -> Array:
        """The estimates, in which a negative solution counts as zero."""
        return np.maximum(self.solutions, 0)

    def terms_of(self, components: Sequence[int], values: Array) -> Array:
        """Weight some `values` of the mean squares, so that they add up to a sum."""
        weights = self.equations.estimators[:, list(components)].sum(axis=1)
        return np.asarray(np.where(np.abs(weights) > 1e-12, weights, 0) * values)

    def with_none_negative(self, components: Sequence[int]) -> Array:
        """Return the mean squares, raised so that none of some components is below zero."""
        deficits, chosen = np.zeros_like(self.values), list(components)
        deficits[:, chosen] = np.maximum(-self.solutions[:, chosen], 0)
        raised = np.einsum("gij,gj->gi", self.equations.expectations, deficits)
        return np.asarray(self.values + raised)

    def sum_of(self, components: Sequence[int]) -> ComponentSum:
        """Add up some components. The residual is the last.

        A negative component has the limits that an estimate of exactly zero would have.
        """
        parts = parts_of(components)
        terms = [
            self.terms_of(x, self.values if len(x) > 1 else self.with_none_negative(x))
            for x in parts
        ]
        has_residual = self.values.shape[1] - 1 in components
        stacked = np.stack(terms, axis=1)
        has_empty_part = np.any(~np.any(stacked, axis=2), axis=1)
        # One component's lower limit must agree with its test, so it keeps the test's df.
        is_added_to_a_sum = (stacked > 0) & np.array([[len(x) > 1] for x in parts])
        fewer = np.minimum(self.dof, dof_for_a_stray_level(self.equations.dof, self.excess))
        return ComponentSum(
            variance=self.variances[:, list(components)].sum(axis=1),
            terms=stacked,
            lower_dof=np.where(is_added_to_a_sum, fewer[:, None], self.dof[:, None]),
            upper_dof=self._upper_dof[:, None],
            is_unbounded=self.is_too_coarse & (has_residual | has_empty_part),
        )

    def margin_of_mean(self, tail: float) -> Array:
        """Return how far each group's mean may lie to one side of its expectation."""
        values = self.with_none_negative(range(self.values.shape[1]))
        weights = np.einsum("gi,gij->gj", self.equations.in_mean, self.equations.estimators)
        terms, dof = weights * values, np.maximum(self.equations.dof, 1)
        t = special.stdtrit(np.fmax(satterthwaite_dof(terms, dof), 1), 1 - tail)
        return np.asarray(t * np.sqrt(terms.sum(axis=1)))

    def error_terms(self, component: int) -> Array:
        """Return the terms whose sum is what a mean square would be with no component."""
        estimator = self.equations.estimators[:, component]
        terms = -estimator / estimator[:, [component]] * self.values
        terms[:, component] = 0
        return np.asarray(terms)


def satterthwaite_dof(terms: Array, dof: Array) -> Array:
    """Return the degrees of freedom of a sum of weighted mean squares, the `terms`."""
    return np.asarray(terms.sum(axis=1) ** 2 / np.sum(terms**2 / dof, axis=1))


def parts_of(components: Sequence[int]) -> list[tuple[int, ...]]:
    """Return the smaller sums that a sum holds, and last the sum itself."""
    count = len(components)
    sizes = range(1, count + 1) if count <= _MOST_SUBDIVIDED else (1, count)
    return [x for size in sizes for x in itertools.combinations(sorted(components), size)]


def _for_unequal_levels(
    equations: MomentEquations, own_shares: Array | float, dof: Array
) -> Array:
    """Cut the factors' degrees of freedom where a few large levels rule a mean square.

    That matters only for the share of it that is not the residual's.
    """
    return np.asarray(np.maximum(dof / (1 + (equations.imbalance - 1) * own_shares**2), 1))


def _for_unlike_spreads(equations: MomentEquations, residuals: Array, dof: Array) -> Array:
    """Cut the residual's degrees of freedom where some levels are noisier than others.

    Its mean square is then an average over a sample of levels, however many rows they have.
    """
    fewest = dof
    for variance, own_dof in equations.scatter_of_residual_squares(residuals):
        are_unlike = special.chdtrc(own_dof, own_dof * variance * dof / 2) < _MAY_DIFFER
        # The variance is itself estimated, and so is widened as t widens z.
        widened = variance * (special.stdtrit(own_dof, 0.975) / special.ndtri(0.975)) ** 2
        is_cut = are_unlike & (own_dof > _DOF_OF_FIVE_LEVELS)
        fewest = np.where(is_cut, np.fmin(fewest, 2 / widened), fewest)
    return fewest
