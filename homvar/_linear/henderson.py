"""Variance components by Henderson's (1953) third method, in one group or in many at once.

Each random factor has a mean square: that of what it adds to the fixed terms and to the
random factors that do not lie inside it. The last mean square is the residual one. Each has
an expectation that is linear in the variances, and equating the two gives the estimates.
On balanced data this is the textbook analysis of variance.

Each group has equations of its own, so the arrays have the groups on their first axis.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._common.arrays import lazy
from .._common.typing import Array, Integers
from .._input.columns.covariates import Covariates
from .._input.columns.labels import example_rows, lies_inside
from .._input.columns.slopes import RandomSlopes
from .absorbing import LinearModel, count_dense_columns

#: A mean square with fewer degrees of freedom than this is taken to have none.
_LEAST_DOF = 0.5
#: A level or a row that keeps less than this of its own variance shows no effect.
_LEAST_SHARE = 1e-8


class MomentEquations:
    """The mean squares of one layout, and their expectations. The residual comes last."""

    def __init__(
        self,
        fixed: Covariates,
        factors: Sequence[Integers],
        *,
        groups: Integers | None = None,
        separate: bool = False,
        slopes: RandomSlopes | None = None,
    ) -> None:
        """With `groups`, the rows and the levels come group after group.

        `separate` fits the fixed terms in each group. `slopes` are the last factor's.
        """
        self.fixed, self._factors = fixed, factors
        self._groups = np.zeros(len(fixed.numeric), np.intp) if groups is None else groups
        self.separate, self.slopes = separate, slopes
        everyone = range(len(factors))
        #: For each factor: itself, and those that it lies inside.
        self._coarser = [
            {j for j in everyone if j == i or lies_inside(factors[i], factors[j])}
            for i in everyone
        ]
        #: For each factor, the random factors of the models without it and with it.
        self._comparisons = []
        for i in everyone:
            others = [j for j in everyone if i not in self._coarser[j]]
            self._comparisons.append((self._finest(others), self._finest([*others, i])))
        self._everything = self._finest(everyone)
        sets = dict.fromkeys([*itertools.chain(*self._comparisons), self._everything])
        self._covariates = {members: self._with_factors(members) for members in sets}
        self._known_leverages: dict[tuple[frozenset[int], int], Array] = {}

    def _finest(self, members: Iterable[int]) -> frozenset[int]:
        """Leave out each factor that another lies inside, since it adds nothing."""
        members = set(members)
        return frozenset(members.difference(*(self._coarser[i] - {i} for i in members)))

    def _with_factors(self, members: frozenset[int]) -> Covariates:
        covariates = self.fixed
        for i in sorted(members):
            slopes = self.slopes if i == len(self._factors) - 1 else None
            covariates = covariates.with_factor(self._factors[i], slopes)
        return covariates

    @property
    def all_terms(self) -> Covariates:
        """The fixed terms, with every random factor as one more."""
        return self._covariates[self._everything]

    def most_dense_columns(self) -> int:
        """Return the width of the widest matrix that the equations need."""
        return max(map(count_dense_columns, self._covariates.values()))

    @lazy
    def _models(self) -> dict[frozenset[int], LinearModel]:
        ones = np.ones(len(self._groups))
        return {
            members: LinearModel(self._groups, covariates, ones, separate=self.separate)
            for members, covariates in self._covariates.items()
        }

    # What depends on the layout alone

    @lazy
    def dof(self) -> Array:
        """The degrees of freedom of the mean squares."""
        left = {
            members: np.bincount(self._groups, 1 - model.leverages)
            for members, model in self._models.items()
        }
        added = [left[narrow] - left[wide] for narrow, wide in self._comparisons]
        dof = np.column_stack([*added, left[self._everything]]).round(4)
        return np.where(dof < _LEAST_DOF, 0.0, dof)

    @lazy
    def _groups_of_levels(self) -> list[Integers]:
        return [self._groups[example_rows(codes)] for codes in self._factors]

    def _level_leverages(self, members: frozenset[int], factor: int) -> Array:
        """Return the diagonal of Z'HZ, for a model's hat matrix and a factor's levels."""
        if (members, factor) not in self._known_leverages:
            codes = self._factors[factor]
            is_in_model = any(factor in self._coarser[i] for i in members)
            shared = None if is_in_model else self._models[members].shared_leverages(codes)
            diagonal = np.bincount(codes, shared).astype(np.float64)
            self._known_leverages[members, factor] = diagonal
        return self._known_leverages[members, factor]

    def _level_shares(self, mean_square: int, factor: int) -> Array:
        """Return how much of each of a factor's effects goes into a sum of squares."""
        narrow, wide = self._comparisons[mean_square]
        return self._level_leverages(wide, factor) - self._level_leverages(narrow, factor)

    @lazy
    def expectations(self) -> Array:
        """A row for each mean square, of the weights of the variances in its expectation.

        A variance whose mean square has no degrees of freedom is taken as zero. Whatever
        it really is then counts toward the neighbour that it cannot be told from.
        """
        dof, count = self.dof, len(self._factors)
        expectations = np.ones((len(dof), count + 1, count + 1))
        expectations[:, count, :count] = 0
        for i, j in itertools.product(range(count), repeat=2):
            trace = np.bincount(self._groups_of_levels[j], self._level_shares(i, j))
            expectations[:, i, j] = trace / dof[:, i]
        return np.where(dof[..., None] > 0, expectations, np.eye(count + 1))

    @lazy
    def estimators(self) -> Array:
        """A row for each variance, of the weights of the mean squares in its estimate."""
        inverse = np.linalg.inv(self.expectations)
        largest = np.abs(inverse).max(axis=-1, keepdims=True)
        return np.where(np.abs(inverse) > 1e-11 * largest, inverse, 0.0)

    @lazy
    def imbalance(self) -> Array:
        """For each factor, about how much unequal levels raise its mean square's variance.

        It is a factor of at least 1, which holds once its own variance outweighs the rest.
        """
        factors = []
        for i, groups in enumerate(self._groups_of_levels):
            shares = self._level_shares(i, i)
            count, total, squares = (
                np.bincount(groups, x) for x in (shares > _LEAST_SHARE, shares, shares**2)
            )
            factors.append(count * squares / total**2)
        return np.where(self.dof[:, :-1] > 0, np.transpose(factors).round(12), 1.0)

    @lazy
    def in_mean(self) -> Array:
        """The weight of each variance in that of a group's plain mean."""
        n = np.bincount(self._groups)
        levels = zip(self._factors, self._groups_of_levels, strict=True)
        squares = [np.bincount(groups, np.bincount(codes) ** 2) for codes, groups in levels]
        return np.asarray(np.column_stack([*squares, n]) / n[:, None] ** 2)

    # What depends on the response

    def parts(self, y: Array) -> list[Array]:
        """Return the part of the response that makes up each mean square."""
        rest = {members: model.residuals(y) for members, model in self._models.items()}
        added = [rest[narrow] - rest[wide] for narrow, wide in self._comparisons]
        return [*added, rest[self._everything]]

    def mean_squares(self, parts: Sequence[Array]) -> Array:
        sums = np.column_stack([np.bincount(self._groups, part * part) for part in parts])
        return np.where(self.dof > 0, sums / self.dof, 0.0)

    def effects(self, parts: Sequence[Array]) -> list[list[Array]]:
        """Return, by mean square and by group, the effects of the levels or of the rows.

        Each is corrected for its leverage. One that is fitted exactly is left out.
        """
        effects = []
        for i, codes in enumerate(self._factors):
            sums, groups = np.bincount(codes, parts[i]), self._groups_of_levels[i]
            effects.append(self._standardized(sums, self._level_shares(i, i), groups))
        shares = 1 - self._models[self._everything].leverages
        return [*effects, self._standardized(parts[-1], shares, self._groups)]

    def scatter_of_residual_squares(
        self, residuals: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Yield, for each factor, what its levels show of the residual mean square's error.

        That is the mean square's variance over its own square, by the levels' sandwich;
        and the degrees of freedom of that estimate.
        """
        shares = 1 - self._models[self._everything].leverages
        for codes, groups in zip(self._factors, self._groups_of_levels, strict=True):
            squares = _shares_of_group(np.bincount(codes, residuals * residuals), groups)
            dof = _shares_of_group(np.bincount(codes, shares), groups)
            variances: Any = np.bincount(groups, (squares - dof) ** 2 / (1 - dof))
            yield variances, 1 / np.bincount(groups, dof * dof) - 1

    def _standardized(self, sums: Any, shares: Array, groups: Integers) -> list[Array]:
        is_seen = shares > _LEAST_SHARE
        ends = np.cumsum(np.bincount(groups[is_seen], minlength=len(self.dof)))
        return np.split(sums[is_seen] / np.sqrt(shares[is_seen]), ends[:-1])


def _shares_of_group(by_level: Any, groups: Integers) -> Array:
    return np.asarray(by_level / np.bincount(groups, by_level)[groups])
