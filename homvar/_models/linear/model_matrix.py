"""The columns of a linear model, and which of them each term is tested against."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Array, Integers
from ..._input.columns.terms import Term, Terms, Variable, cells_of, numeric_width, products

#: The limits on a model's columns, and on its columns times its rows.
MOST_COLUMNS, MOST_ENTRIES = 1_000, 100_000_000


class Block(NamedTuple):
    """Columns: the products of some numeric variables and some factors' contrasts."""

    variables: frozenset[Variable]
    #: A term with an empty cell has an indicator for each cell instead.
    is_by_cell: bool = False


class ModelMatrix:
    """Factors have contrasts that sum to zero, so that no result depends on a coding."""

    def __init__(self, model: Terms, rows: int) -> None:
        self.terms, self._rows, self._order = model.terms, rows, model.variables
        # A factor's levels span the constant, whether or not the formula leaves it out.
        of_factors = (all(v.factor for v in term) for term in model.terms)
        self.has_intercept = model.has_intercept or any(of_factors)
        self._constant = {Block(frozenset())} if self.has_intercept else set()
        self._spans = {term: _blocks_of(term) for term in model.terms}
        #: The numeric variables that can be centred without changing the model.
        self.centred = list(filter(self._can_centre, model.variables))
        blocks = dict.fromkeys(itertools.chain(self._constant, *self._spans.values()))
        widths = list(map(self._width, blocks))
        _check_size(sum(widths), rows)
        places = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
        self._places = dict(zip(blocks, places, strict=True))

    def _can_centre(self, variable: Variable) -> bool:
        present = {*map(frozenset, self.terms), *(x.variables for x in self._constant)}
        margins = (frozenset(term) - {variable} for term in self.terms if variable in term)
        return variable.factor is None and present.issuperset(margins)

    def _parts(self, block: Block) -> list[Variable]:
        return [variable for variable in self._order if variable in block.variables]

    def _width(self, block: Block) -> int:
        parts = self._parts(block)
        if block.is_by_cell and (cells := cells_of(parts)):
            return numeric_width(parts) * len(cells.labels)
        return numeric_width(parts) * math.prod(count - 1 for count in _level_counts(parts))

    def _numbers(self, variable: Variable) -> Array:
        largest = np.abs(variable.numbers).max(axis=1, keepdims=True)
        x = variable.numbers / np.maximum(largest, 1e-300)
        if variable not in self.centred:
            return np.asarray(x)
        x = x - x.mean(axis=1, keepdims=True)
        return np.asarray(x * (np.ptp(x, axis=1, keepdims=True) > 1e-15))

    def columns(self) -> Array:
        """Return the matrix, with shape (columns, rows)."""
        numbers = {v: self._numbers(v) for v in self._order if v.factor is None}
        found = []
        for block in self._places:
            parts = self._parts(block)
            if block.is_by_cell and (cells := cells_of(parts)):
                coded = [1.0 * (cells.codes == np.arange(len(cells.labels))[:, None])]
            else:
                coded = [_contrasts(v).take(v.factor.codes, 1) for v in parts if v.factor]
            coded += [numbers[v] for v in parts if v.factor is None]
            found.append(products(coded) if coded else np.ones((1, self._rows)))
        return np.concatenate(found)

    def marginal_row(self, levels: Mapping[Variable, int]) -> Array:
        """Return the row whose fitted value is a marginal mean, with NaN if it has none.

        The other factors' levels have equal weights, and numbers are at their means.
        """
        found = []
        for block in self._places:
            parts = self._parts(block)
            factors = [v for v in parts if v.factor is not None]
            if block.is_by_cell:
                coded = [_cell_weights(factors, levels)]
            else:
                each = {v: _contrasts(v) for v in factors}.items()
                coded = [x[:, levels[v]] if v in levels else x.mean(1) for v, x in each]
            coded += [self._numbers(v).mean(axis=1) for v in parts if v.factor is None]
            found.append(products([np.ones((1, 1)), *(x[:, None] for x in coded)])[:, 0])
        return np.concatenate(found)

    def empty_cell_term(self) -> Term | None:
        return next((t for t, blocks in self._spans.items() if blocks[0].is_by_cell), None)

    def comparison(self, term: Term, ss_type: int) -> tuple[Integers, Integers]:
        """Return the columns that a term is adjusted for, and its own."""
        if ss_type == 2:
            own = self._spans[term]
            others = (self._spans[t] for t in self.terms if not set(term) <= set(t))
        else:
            own, others = self._own(term), (self._own(t) for t in self.terms if t != term)
        return self._indices(self._constant.union(*others)), self._indices(set(own))

    def _own(self, term: Term) -> list[Block]:
        """Return a term's blocks, less those of the terms that it contains."""
        contained = (self._spans[t] for t in self.terms if set(t) < set(term))
        lower = self._constant.union(*contained)
        return [block for block in self._spans[term] if block not in lower]

    def _indices(self, blocks: set[Block]) -> Integers:
        places = (own for block, own in self._places.items() if block in blocks)
        return np.concatenate([np.empty(0, np.intp), *places])


def _level_counts(variables: Term | list[Variable]) -> list[int]:
    return [len(v.factor.labels) for v in variables if v.factor is not None]


def _blocks_of(term: Term) -> list[Block]:
    """Return the blocks that together span a term: one for each subset of its factors."""
    factors = [v for v in term if v.factor is not None]
    cells = cells_of(term) if len(factors) > 1 else None
    if cells is not None and len(cells.labels) < math.prod(_level_counts(term)):
        return [Block(frozenset(term), is_by_cell=True)]
    subsets = (itertools.combinations(factors, i) for i in range(len(factors), -1, -1))
    return [Block(frozenset(term).difference(out)) for out in itertools.chain(*subsets)]


def _contrasts(variable: Variable) -> Array:
    """Return each level but the last against the last, as rows."""
    (count,) = _level_counts([variable])
    return np.column_stack([np.eye(count - 1), -np.ones(count - 1)])


def _cell_weights(factors: list[Variable], levels: Mapping[Variable, int]) -> Array:
    cells = cells_of(factors)
    assert cells is not None
    examples = np.unique(cells.codes, return_index=True)[1]
    chosen = np.ones(len(examples))
    if levels.keys().isdisjoint(factors):  # Then its empty cells affect no difference.
        return chosen / len(chosen)
    for variable in filter(levels.__contains__, factors):
        assert variable.factor is not None
        chosen *= variable.factor.codes[examples] == levels[variable]
    needed = math.prod(_level_counts([v for v in factors if v not in levels]))
    return chosen / (needed if chosen.sum() == needed else np.nan)


def _check_size(columns: int, rows: int) -> None:
    if columns > MOST_COLUMNS or columns * rows > MOST_ENTRIES:
        raise Refusal(
            f"The model has {columns:,} columns of {rows:,} rows, and the limits for a "
            f"test of means are {MOST_COLUMNS:,} columns and {MOST_ENTRIES:,} entries. If "
            "a factor names subjects or other units, pass it as cluster= instead; or merge "
            "levels, or leave out an interaction."
        )
