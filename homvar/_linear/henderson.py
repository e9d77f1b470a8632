"""Variance components by Henderson's (1953) third method.

Each random factor has a mean square: that of what it adds to the fixed terms and to the
random factors that do not lie inside it. The last mean square is the residual one. Each has
an expectation that is linear in the variances, and equating the two gives the estimates.
On balanced data this is the textbook analysis of variance.
"""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from .._common.arrays import lazy
from .._common.typing import Array, Integers
from .._input.columns.covariates import Covariates
from .._input.columns.labels import lies_inside
from .absorbing import LinearModel, count_dense_columns, unweighted_model


class MomentEquations:
    """The mean squares of one layout, and their expectations. The residual comes last."""

    def __init__(self, fixed: Covariates, factors: Sequence[Integers]) -> None:
        self._fixed, self._factors = fixed, factors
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

    def _finest(self, members: Iterable[int]) -> frozenset[int]:
        """Leave out each factor that another lies inside, since it adds nothing."""
        members = set(members)
        return frozenset(members.difference(*(self._coarser[i] - {i} for i in members)))

    def _with_factors(self, members: frozenset[int]) -> Covariates:
        covariates = self._fixed
        for i in sorted(members):
            covariates = covariates.with_factor(self._factors[i])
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
        return {key: unweighted_model(x) for key, x in self._covariates.items()}

    @lazy
    def dof(self) -> Array:
        """The degrees of freedom of the mean squares."""
        models = self._models
        added = [
            models[wide].rank - models[narrow].rank for narrow, wide in self._comparisons
        ]
        return np.array([*added, models[self._everything].dof], dtype=np.float64)

    @lazy
    def expectations(self) -> Array:
        """A row for each mean square, of the coefficients of the variances in its mean."""
        count = len(self._factors)
        coefficients = np.zeros((count + 1, count + 1))
        coefficients[:, count] = 1
        for i, (narrow, wide) in enumerate(self._comparisons):
            for j in range(count):
                explained = self._explained(wide, j) - self._explained(narrow, j)
                coefficients[i, j] = explained / self.dof[i]
        return coefficients

    def _explained(self, members: frozenset[int], factor: int) -> float:
        """Return tr Z'HZ, for a model's hat matrix H and a factor's indicators Z."""
        codes = self._factors[factor]
        if any(factor in self._coarser[i] for i in members):
            return float(len(codes))
        return float(self._models[members].shared_leverages(codes).sum())

    def residuals(self, y: Array) -> Array:
        """Return what is left once every factor is taken out."""
        return self._models[self._everything].residuals(y)

    def added_by(self, factor: int, y: Array) -> Array:
        """Return the part of the response that makes up a factor's mean square."""
        narrow, wide = self._comparisons[factor]
        return self._models[narrow].residuals(y) - self._models[wide].residuals(y)

    def mean_squares(self, y: Array) -> Array:
        parts = [self.added_by(i, y) for i in range(len(self._factors))]
        parts.append(self.residuals(y))
        return np.asarray([part @ part for part in parts] / self.dof)

    @lazy
    def estimators(self) -> Array:
        """A row for each variance, of the weights of the mean squares in its estimate."""
        inverse = np.linalg.inv(self.expectations)
        largest = np.abs(inverse).max(axis=1, keepdims=True)
        return np.where(np.abs(inverse) > 1e-11 * largest, inverse, 0.0)
