"""Which fixed factors lie inside others, as lots do inside their suppliers.

A factor is nested in another if the data say so, since each of its levels occurs in just
one level of the other; or if the formula does, since it appears only together with the
other, as b does in ``a / b``. Averages then run over the levels that occur.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from .._common.typing import Array, Integers, Mask
from .._input.columns.labels import combine, example_rows, lies_inside, renumbered
from .._input.columns.terms import Terms, Variable


def codes_of(factor: Variable) -> Integers:
    assert factor.factor is not None
    return factor.factor.codes


def labels_of(factor: Variable) -> list[Hashable]:
    assert factor.factor is not None
    return list(factor.factor.labels)


def count_levels(factor: Variable) -> int:
    assert factor.factor is not None
    return len(factor.factor.labels)


def cell_codes(factors: Iterable[Variable], n_rows: int) -> Integers:
    """Number the combinations of some factors that occur. With none, there is one cell."""
    columns = [codes_of(factor) for factor in factors if factor.factor is not None]
    if not columns:
        return np.zeros(n_rows, np.intp)
    cells = columns[0]
    for codes in columns[1:]:
        count = int(codes.max()) + 1
        is_compact = (int(cells.max()) + 1) * count <= 4 * n_rows
        cells = renumbered(cells * count + codes) if is_compact else combine(cells, codes)
    return cells


class Nesting:
    def __init__(self, model: Terms, n_rows: int) -> None:
        self._factors, self._n_rows = model.factors, n_rows
        appearances = {
            factor: {i for i, term in enumerate(model.terms) if factor in term}
            for factor in self._factors
        }
        #: For each factor, those whose level its own level determines.
        self._determined = {
            inner: [outer for outer in self._factors if _is_coarser(outer, inner)]
            for inner in self._factors
        }
        #: For each factor, all those that it is nested in.
        self.outer: dict[Variable, set[Variable]] = {}
        for inner in self._factors:
            by_formula = {
                outer
                for outer in self._factors
                if appearances[inner] < appearances[outer]
                and inner not in self._determined[outer]
            }
            self.outer[inner] = by_formula.union(self._determined[inner])

    def is_complete(self, factors: Sequence[Variable]) -> bool:
        """Tell whether some factors have every cell that their nesting allows."""
        _, shares = self._shares(factors)
        return bool(abs(np.prod(list(shares.values()), axis=0).sum() - 1) < 1e-9)

    def occurs(self, levels: Mapping[Variable, Integers]) -> Mask:
        """Tell which combinations of levels put each nested factor where it belongs."""
        is_possible = np.ones(len(next(iter(levels.values()))), dtype=bool)
        for inner in levels:
            if outer := self.outer[inner].intersection(levels):
                factors = [inner, *outer]
                rows = example_rows(cell_codes(factors, self._n_rows))
                matches = [codes_of(x)[rows] == levels[x][:, None] for x in factors]
                is_possible &= np.all(matches, axis=0).any(axis=1)
        return is_possible

    def averaging_weights(
        self, factors: Sequence[Variable], levels: Mapping[Variable, Integers]
    ) -> tuple[Integers, Array]:
        """Return how each of some marginal means averages over the cells of `factors`.

        `levels` holds the fixed factors' level in each mean. The result is a row of the
        data for each cell, and the weights with shape (means, cells). A mean that needs an
        empty cell has NaN.
        """
        fixed = dict(levels)
        for inner, own_levels in levels.items():
            for outer in self._determined[inner]:
                examples = example_rows(codes_of(inner))[own_levels]
                fixed.setdefault(outer, codes_of(outer)[examples])
        needed = set(factors).union(*(self.outer[factor] for factor in factors))
        rows, shares = self._shares([x for x in self._factors if x in needed])
        weights = np.ones((len(next(iter(levels.values()))), len(rows)))
        for factor, share in shares.items():
            if factor in fixed:
                weights *= codes_of(factor)[rows] == fixed[factor][:, None]
            else:
                weights *= share
        totals = weights.sum(axis=1, keepdims=True)
        if needed.isdisjoint(fixed):  # Then any empty cell affects all the means alike.
            return rows, weights / totals
        return rows, np.where(np.abs(totals - 1) < 1e-9, weights, np.nan)

    def _shares(
        self, factors: Sequence[Variable]
    ) -> tuple[Integers, dict[Variable, Array]]:
        """Return a row for each cell; and by factor, one over its count of levels there."""
        rows = example_rows(cell_codes(factors, self._n_rows))
        shares = {}
        for factor in factors:
            outer = [x for x in factors if x in self.outer[factor]]
            places = cell_codes(outer, self._n_rows)[rows]
            distinct = example_rows(combine(places, codes_of(factor)[rows]))
            shares[factor] = 1 / np.bincount(places[distinct])[places]
        return rows, shares


def _is_coarser(outer: Variable, inner: Variable) -> bool:
    has_fewer_levels = 1 < count_levels(outer) < count_levels(inner)
    return has_fewer_levels and lies_inside(codes_of(inner), codes_of(outer))
