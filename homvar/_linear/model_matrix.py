"""The columns of a linear model, and which of them each term is tested against.

Factors are coded by contrasts that sum to zero, so no result depends on the coding that a
formula or a fit used. A term spans several *blocks* of columns. For example ``a:b`` spans
the constant, the contrasts of a, those of b, and their products. Terms share the blocks
that they have in common.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._common.arrays import lazy
from .._common.errors import Refusal
from .._common.typing import Array, Integers
from .._input.columns.labels import combine, example_rows
from .._input.columns.terms import Term, Terms, Variable, numeric_width, products
from .._input.observations import require_few_terms
from .nesting import Nesting, cell_codes, codes_of, count_levels

#: The limits on a model's columns, and on its columns times its rows.
MOST_COLUMNS, MOST_ENTRIES = 1_000, 100_000_000


class SizeLimit(NamedTuple):
    """The most columns that one kind of model may have."""

    purpose: str = "a test of means"
    most_columns: int = MOST_COLUMNS

    def require(self, n_columns: int, n_rows: int) -> None:
        if n_columns > self.most_columns or n_columns * n_rows > MOST_ENTRIES:
            raise Refusal(
                f"The model has {n_columns:,} columns of {n_rows:,} rows, and the limits "
                f"for {self.purpose} are {self.most_columns:,} columns and "
                f"{MOST_ENTRIES:,} entries. If a factor names subjects or other units, "
                "pass it as cluster= instead; or merge levels, or leave out an interaction."
            )


class Block(NamedTuple):
    """The products of some numeric variables and some factors' contrasts."""

    variables: frozenset[Variable]
    #: A term with an empty cell has an indicator for each cell instead.
    is_by_cell: bool = False
    #: Whether nested factors have contrasts of their own within each outer level.
    is_nested: bool = False


class ModelMatrix:
    def __init__(self, model: Terms, n_rows: int, limit: SizeLimit) -> None:
        require_few_terms(len(model.terms))
        self.model, self._n_rows = model, n_rows
        self._position = {variable: i for i, variable in enumerate(model.variables)}
        # A factor's levels span the constant, whether or not the formula leaves it out.
        has_groups = any(all(v.factor for v in term) for term in model.terms)
        self.has_intercept = model.has_intercept or has_groups
        self._constant = {Block(frozenset())} if self.has_intercept else set()
        self._blocks = {term: self._blocks_of(term) for term in model.terms}
        #: The numeric variables that can be centred without changing the model.
        self.centred = self._variables_to_centre()
        blocks = dict.fromkeys(itertools.chain(self._constant, *self._blocks.values()))
        widths = [self._width(block) for block in blocks]
        limit.require(sum(widths), n_rows)
        places = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
        self._places = dict(zip(blocks, places, strict=True))

    @lazy
    def nesting(self) -> Nesting:
        return Nesting(self.model, self._n_rows)

    # The blocks

    def _blocks_of(self, term: Term) -> list[Block]:
        """Return the blocks that together span a term, its own first."""
        factors = [variable for variable in term if variable.factor is not None]
        numeric = frozenset(term).difference(factors)
        n_cells = math.prod(map(count_levels, factors))
        is_crossed = len(factors) < 2 or self._count_cells(factors) == n_cells
        if not is_crossed and not self.nesting.is_complete(factors):
            return [Block(frozenset(term), is_by_cell=True)]
        require_few_terms(2 ** len(factors) - 1)
        blocks = []
        for size in range(len(factors) + 1):
            for left_out in itertools.combinations(factors, size):
                kept = frozenset(factors).difference(left_out)
                outer = set() if is_crossed else self._outer_factors(kept, factors)
                # A nested factor has no effect apart from its outer ones.
                if outer <= kept:
                    blocks.append(Block(numeric | kept, is_nested=bool(outer)))
        return blocks

    def _outer_factors(
        self, inner: Iterable[Variable], among: Iterable[Variable]
    ) -> set[Variable]:
        outer = set[Variable]().union(*(self.nesting.outer[factor] for factor in inner))
        return outer.intersection(among)

    def _count_cells(self, factors: Iterable[Variable]) -> int:
        return int(cell_codes(factors, self._n_rows).max()) + 1

    def _factors_and_numbers(self, block: Block) -> tuple[list[Variable], list[Variable]]:
        variables = sorted(block.variables, key=self._position.__getitem__)
        factors = [variable for variable in variables if variable.factor is not None]
        return factors, [variable for variable in variables if variable.factor is None]

    def _codings(self, block: Block) -> list[tuple[Integers, int, Integers | None]]:
        """Return the parts of a block's factors, whose products are its columns.

        Each is a number for the cell of each row, the count of those cells, and the outer
        cell within which each is contrasted with the others; or None for indicators.
        """
        factors, n = self._factors_and_numbers(block)[0], self._n_rows
        if block.is_by_cell:
            return [(cell_codes(factors, n), self._count_cells(factors), None)]
        all_outer = self._outer_factors(factors, factors) if block.is_nested else set()
        codings: list[tuple[Integers, int, Integers | None]] = []
        for factor in factors:
            if factor in all_outer:
                continue
            outer = [
                x for x in factors if x in all_outer and x in self.nesting.outer[factor]
            ]
            cells = cell_codes([*outer, factor], n)
            if outer:
                outer_cells = cell_codes(outer, n)[example_rows(cells)]
            else:
                outer_cells = np.zeros(count_levels(factor), np.intp)
            codings.append((cells, len(outer_cells), outer_cells))
        return codings

    def _width(self, block: Block) -> int:
        width = numeric_width(block.variables)
        for _, n_cells, outer_cells in self._codings(block):
            width *= (
                n_cells if outer_cells is None else n_cells - int(outer_cells.max()) - 1
            )
        return width

    def _factor_columns(self, block: Block, rows: Integers | slice) -> list[Array]:
        """Return the columns of each part of a block's factors, at some of the rows."""
        parts = []
        for cells, n_cells, outer_cells in self._codings(block):
            coding = np.eye(n_cells) if outer_cells is None else _sum_contrasts(outer_cells)
            parts.append(coding.take(cells[rows], axis=1))
        return parts

    # The numbers

    def _variables_to_centre(self) -> list[Variable]:
        """Centring x changes nothing if each term that has x is also there without it."""
        present = {frozenset(term) for term in self.model.terms}
        present |= {block.variables for block in self._constant}
        blocked = {
            variable
            for term in self.model.terms
            for variable in term
            if frozenset(term) - {variable} not in present
        }
        return [v for v in self.model.variables if v.factor is None and v not in blocked]

    def _scaled(self, variable: Variable, new: Array | None = None) -> Array:
        """Return a variable's numbers, or some `new` ones, on the scale of the matrix."""
        largest = _largest(variable)
        own = variable.numbers / largest
        x = own if new is None else new / largest
        if variable not in self.centred:
            return np.asarray(x)
        varies = np.ptp(own, axis=1, keepdims=True) > 1e-15
        return np.asarray((x - own.mean(axis=1, keepdims=True)) * varies)

    def columns(self, new: Mapping[Variable, Variable] | None = None) -> Array:
        """Return the matrix, with shape (columns, rows).

        `new` gives each variable in some other rows, to be coded as the model's own are. A
        row that lacks a value, or lies in a cell that the model has not seen, has NaN.
        """
        numeric = (v for v in self.model.variables if v.factor is None)
        scaled = {v: self._scaled(v, new[v].numbers if new else None) for v in numeric}
        n_rows = len(next(iter(new.values())).is_known()) if new else self._n_rows
        columns = []
        for block in self._places:
            factors, numbers = self._factors_and_numbers(block)
            parts = [scaled[variable] for variable in numbers]
            if new and factors:
                rows = _rows_with_the_same_levels(factors, new)
                parts = [
                    np.where(rows < 0, np.nan, x) for x in self._factor_columns(block, rows)
                ] + parts
            else:
                parts = self._factor_columns(block, slice(None)) + parts
            columns.append(products(parts) if parts else np.ones((1, n_rows)))
        return np.concatenate(columns)

    def marginal_rows(self, levels: Mapping[Variable, Integers]) -> Array:
        """Return the rows of the matrix whose fitted values are some marginal means.

        `levels` holds some factors' level in each mean. The other factors' levels get
        equal weights, and numeric variables are at their means. A mean that needs an empty
        cell has NaN.
        """
        n_means, columns = len(next(iter(levels.values()))), []
        for block in self._places:
            factors, numeric = self._factors_and_numbers(block)
            average = np.ones((1, n_means))
            if factors:
                rows, weights = self.nesting.averaging_weights(factors, levels)
                average = products(self._factor_columns(block, rows)) @ weights.T
            means = (self._scaled(x).mean(axis=1, keepdims=True) for x in numeric)
            columns.append(products([average, *(x.repeat(n_means, 1) for x in means)]))
        return np.concatenate(columns).T

    def effect_column(self, term: Term) -> tuple[Array, float] | None:
        """Return a term's one column, and what it must be multiplied by to be in its units.

        A coefficient is then the first level less the second, or a slope for one unit; or
        for an interaction, a difference of those. It is None for any wider term.
        """
        block = self._blocks[term][0]
        _, numeric = self._factors_and_numbers(block)
        if block.is_by_cell or block.is_nested or self._width(block) != 1:
            return None
        parts = [x / 2 for x in self._factor_columns(block, slice(None))]
        parts += [self._scaled(variable) for variable in numeric]
        return products(parts)[0], math.prod(_largest(x).item() for x in numeric)

    def effect_row(self, term: Term) -> Array:
        """Return the contrast of the coefficients that is the `effect_column`'s."""
        row = np.zeros(sum(map(len, self._places.values())))
        row[self._places[self._blocks[term][0]]] = 2 ** len(Terms([term]).factors)
        return row

    def columns_of_only(self, variables: Iterable[Variable]) -> Array:
        """Return the matrix with all that involves any other variable held at its average.

        Other factors' levels get equal weights, as in `marginal_rows`.
        """
        columns, own = self.columns(), set(variables)
        for block, places in self._places.items():
            if not block.variables <= own:
                are_contrasts = (
                    any(v.factor for v in block.variables) and not block.is_by_cell
                )
                columns[places] = 0 if are_contrasts else columns[places].mean(1)[:, None]
        return columns

    # The hypotheses

    def term_with_an_empty_cell(self) -> Term | None:
        return next((t for t, blocks in self._blocks.items() if blocks[0].is_by_cell), None)

    def terms_not_containing(self, *terms: Term) -> list[Term]:
        tested = list(map(set, terms))
        return [x for x in self.model.terms if not any(own <= set(x) for own in tested)]

    def comparison(self, term: Term, ss_type: int) -> tuple[Integers, Integers]:
        """Return the columns that a term is adjusted for, and its own."""
        if ss_type == 2:
            return self.joint_comparison([term])
        others = (blocks for other, blocks in self._own_blocks.items() if other != term)
        return self._with_constant(others), self._indices(self._own_blocks[term])

    def joint_comparison(self, terms: Sequence[Term]) -> tuple[Integers, Integers]:
        """Return the columns of the terms that contain none of some others, and theirs."""
        others = (self._blocks[other] for other in self.terms_not_containing(*terms))
        own = dict.fromkeys(block for term in terms for block in self._blocks[term])
        return self._with_constant(others), self._indices(own)

    def _with_constant(self, blocks: Iterable[list[Block]]) -> Integers:
        chosen = self._constant.union(*blocks)
        return self._indices(block for block in self._places if block in chosen)

    def all_against_constant(self) -> tuple[Integers, Integers]:
        """Like `comparison`, for all the terms together."""
        others = [block for block in self._places if block not in self._constant]
        return self._indices(self._constant), self._indices(others)

    @lazy
    def _own_blocks(self) -> dict[Term, list[Block]]:
        """Each term's blocks, less those of the terms that it contains."""
        own = {}
        for term, blocks in self._blocks.items():
            variables = set(term)
            contained = (x for other, x in self._blocks.items() if variables > set(other))
            lower = self._constant.union(*contained)
            own[term] = [block for block in blocks if block not in lower]
        return own

    def _indices(self, blocks: Iterable[Block]) -> Integers:
        return np.concatenate([np.empty(0, np.intp), *(self._places[x] for x in blocks)])


def _rows_with_the_same_levels(
    factors: Sequence[Variable], new: Mapping[Variable, Variable]
) -> Integers:
    """Return, for each new row, one of the model's with its levels; or -1 if none has."""
    n_rows = len(codes_of(factors[0]))
    joined = (np.append(codes_of(factor), codes_of(new[factor])) for factor in factors)
    cells = functools.reduce(combine, joined)
    examples = np.full(cells.max() + 2, -1)
    examples[cells[:n_rows]] = np.arange(n_rows)
    return np.asarray(examples[cells[n_rows:]])


def _largest(variable: Variable) -> Array:
    return np.asarray(np.abs(variable.numbers).max(axis=1, keepdims=True, initial=1e-300))


def _sum_contrasts(outer_cells: Integers) -> Array:
    """Return, as rows, each level against the last one that shares its outer cell."""
    levels = np.arange(len(outer_cells))
    last = example_rows(outer_cells)[outer_cells]
    identity = np.eye(len(levels))
    return np.asarray((identity - identity[last])[levels != last])
