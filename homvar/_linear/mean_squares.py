"""From mean squares to variance components: estimates, limits and tests.

A component, or a sum of components, is a weighted sum of independent mean squares. Its
limits are the modified large-sample ones of Ting and others (1990), which are for normal
data. To allow for heavy tails, a mean square gets fewer degrees of freedom the higher the
kurtosis of its effects is. The residual's gets fewer too if some levels are noisier than
others. Those adjustments are homvar's own.

The arrays have the groups on their first axis, and the mean squares on their second.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from .._common import special
from .._common.typing import Array, Mask
from .._references import FisherF
from .._samples import Samples
from ..statistics._bonett import trimmed_squares
from .henderson import MomentEquations

#: Fewer effects than this cannot show a kurtosis.
_LEAST_EFFECTS = 6
#: Heavy tails leave a mean square at least the degrees of freedom of five such effects. On
#: fewer, one stray level in six would put an upper limit at dozens of times the estimate.
_LEAST_DOF = 4
#: Some levels count as noisier than others if a test of that gives a p-value under this.
_MAY_DIFFER = 0.1
#: Fewer levels than five give that test too few degrees of freedom to say by how much.
_DOF_OF_FIVE_LEVELS = 3.5


@attrs.frozen(eq=False)
class ComponentSum:
    """The sum of some components, in each group."""

    #: The estimate, in which a negative component counts as zero.
    variance: Array
    #: The mean squares times their weights, and their degrees of freedom.
    terms: Array
    dof: Array
    #: Where the readings are too coarse to give an upper limit.
    is_unbounded: Mask

    def limit(self, tail: Array | float, is_upper: Mask | bool) -> Array:
        """Return the lower or the upper limit, which misses with chance `tail`."""
        shape = self.variance.shape
        tails, upper = np.broadcast_to(tail, shape), np.broadcast_to(is_upper, shape)
        centre = self.terms.sum(axis=1)
        margin = self._margin(tails[:, None], upper[:, None])
        low = np.clip(centre - margin, 0, self.variance)
        high = np.maximum(centre + margin, self.variance)
        return np.where(upper, np.where(self.is_unbounded, np.inf, high), low)

    def _margin(self, tails: Array, is_upper: Mask) -> Array:
        """Return how far a limit lies from the sum of the terms.

        It is exact for one mean square. For a difference of two, the lower limit is above
        zero exactly when their F test rejects.
        """
        terms, dof = self.terms, self.dof
        # A term's own exact limits are 1 - shrink and 1 + stretch times its size.
        shrink = np.maximum(1 - dof / special.chdtri(dof, tails), 0)
        stretch = dof / (2 * special.gammaincinv(dof / 2, tails)) - 1
        moves = np.where((terms > 0) == is_upper, stretch, shrink)
        total = np.sum(np.where(terms != 0, moves * terms, 0) ** 2, axis=1)
        # Each pair of an added term and a subtracted one has a correction.
        group, added, taken = np.nonzero((terms > 0)[:, :, None] & (terms < 0)[:, None])
        if len(group):
            ratio, tail = FisherF(dof[group, added], dof[group, taken]), tails[group, 0]
            f = np.where(is_upper[group, 0], ratio.ppf(tail), ratio.isf(tail))
            cross = (f - 1) ** 2 - (moves[group, added] * f) ** 2 - moves[group, taken] ** 2
            products = terms[group, added] * terms[group, taken]
            total -= np.bincount(group, cross / f * products, len(terms))
        return np.where(np.isnan(total), np.inf, np.sqrt(np.maximum(total, 0)))


class MeanSquares:
    """One response's mean squares, and the components that they give."""

    def __init__(
        self, equations: MomentEquations, y: Array, noise: Array, *, is_normal: bool
    ) -> None:
        """`noise` is, by group, about how large a residual of rounding error can be."""
        self.equations, parts = equations, equations.parts(y)
        squares = equations.mean_squares(parts)
        self.values = np.where(squares > (8 * noise[:, None]) ** 2, squares, 0.0)
        #: The solutions of the equations, which may be negative.
        self.solutions: Array = np.einsum("gij,gj->gi", equations.estimators, self.values)
        #: The degrees of freedom that the limits and the tests go by.
        self.dof = equations.dof.copy()
        if equations.slopes is not None:
            # A cluster's slopes may vary far less than its mean, and so add no precision.
            self.dof[:, -2] /= 1 + len(equations.slopes.columns)
        if not is_normal:
            adjusted = _for_heavy_tails(equations, parts, self.dof)
            adjusted[:, -1] = _for_unlike_spreads(equations, parts[-1], adjusted[:, -1])
            adjusted = np.maximum(adjusted, np.minimum(self.dof, _LEAST_DOF))
            self.dof = np.where(self.values > 0, adjusted, self.dof)
        self.dof[self.dof == 0] = 1  # Any will do for a mean square that is absent.

    @property
    def is_too_coarse(self) -> Mask:
        """Where all repeated readings are equal, so that rounding hides their spread."""
        return np.asarray((self.values[:, -1] == 0) & (self.equations.dof[:, -1] > 0))

    def sum_of(self, components: Sequence[int]) -> ComponentSum:
        """Add up some components. The residual is the last."""
        chosen = list(components)
        weights = self.equations.estimators[:, chosen].sum(axis=1)
        terms = np.where(np.abs(weights) > 1e-12, weights, 0) * self.values
        has_residual = terms.shape[1] - 1 in chosen
        return ComponentSum(
            variance=np.maximum(self.solutions[:, chosen], 0).sum(axis=1),
            terms=terms,
            dof=self.dof,
            is_unbounded=self.is_too_coarse & (has_residual | ~terms.any(axis=1)),
        )

    def error_terms(self, component: int) -> Array:
        """Return the terms whose sum is what a mean square would be with no component."""
        estimator = self.equations.estimators[:, component]
        terms = -estimator / estimator[:, [component]] * self.values
        terms[:, component] = 0
        return np.asarray(terms)


def satterthwaite_dof(terms: Array, dof: Array) -> Array:
    """Return the degrees of freedom of a sum of weighted mean squares, the `terms`."""
    return np.asarray(terms.sum(axis=1) ** 2 / np.sum(terms**2 / dof, axis=1))


def _for_heavy_tails(
    equations: MomentEquations, parts: Sequence[Array], dof: Array
) -> Array:
    by_mean_square = zip(equations.effects(parts), equations.dof.T, strict=True)
    excess = np.column_stack([_excess_kurtosis(*each) for each in by_mean_square])
    return np.asarray(2 * dof / (2 + excess))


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


def _excess_kurtosis(effects: Sequence[Array], dof: Array) -> Array:
    """Return each group's kurtosis beyond that of normal effects, and at least 0.

    The fourth powers are about a trimmed mean, as in Bonett (2006).
    """
    kurtosis = np.zeros(len(effects))
    if enough := [i for i, x in enumerate(effects) if len(x) >= _LEAST_EFFECTS]:
        samples = Samples([effects[i] for i in enough])
        fourth_powers = trimmed_squares(samples).map(np.square).means
        kurtosis[enough] = fourth_powers / samples.map(np.square).means ** 2
    return np.asarray(np.fmax((kurtosis - 3 * dof / (dof + 2)) * (dof + 4) / dof, 0))
