"""The independent units of a model: rows, clusters, subjects, or stretches of time."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from .._common.text import listed
from .._common.typing import Array, Integers
from .._input.columns.labels import combine, example_rows, lies_inside, renumbered
from .._input.columns.slopes import RandomSlopes
from .._input.columns.terms import Term, Terms, Variable
from .._input.data.rows import RandomFactor
from .._input.formulas.random_terms import outermost_first
from .._input.observations import Dependence, Observations
from .model_matrix import MOST_ENTRIES
from .nesting import cell_codes

#: Fewer outer levels than this leave a test of means too few degrees of freedom.
_FEW_LEVELS = 20
#: Each block needs a column, so a factor with more levels than this stays the units.
_MOST_BLOCKS = 200

_PLURALS = {
    Dependence.NONE: "values",
    Dependence.CLUSTERS: "clusters",
    Dependence.SUBJECTS: "subjects",
    Dependence.SERIES: "stretches of time",
}


@attrs.frozen(eq=False)
class Units:
    dependence: Dependence
    n_rows: int
    #: Each row's unit, numbered from 0; or None if each row is its own.
    codes: Integers | None = None
    #: The nested random factors that the fit is weighted for, with the outermost first.
    factors: Sequence[RandomFactor] = ()
    #: How many of those are blocks, which lie around the units. What varies between the
    #: blocks is judged against their means, and the rest against the units inside them.
    n_blocks: int = 0
    #: With nested random factors, what was done with them.
    nesting_in_words: str = ""

    @property
    def plural(self) -> str:
        return _PLURALS[self.dependence]

    @property
    def are_clusters(self) -> bool:
        """Whether the values of a unit are taken to share a random effect."""
        return self.dependence in (Dependence.CLUSTERS, Dependence.SUBJECTS)

    def example_rows(self) -> Integers:
        """Return one row of each unit."""
        return np.arange(self.n_rows) if self.codes is None else example_rows(self.codes)

    def is_constant_within(self, variable: Variable) -> bool:
        return self.codes is None or is_constant_within(variable, self.codes)

    def strata(self, model: Terms) -> Integers:
        """Number the sets of units that are taken to share a variance.

        They are the cells of the factors that are constant within units, and of any blocks,
        if each such cell has two units. Otherwise all the units are one set.
        """
        cells = cell_codes(filter(self.is_constant_within, model.factors), self.n_rows)
        if self.n_blocks:  # The residuals of a block's units are bound together.
            cells = combine(self.factors[self.n_blocks - 1].codes, cells)
        has_two = np.bincount(cells[self.example_rows()]).min() >= 2
        return cells if has_two else np.zeros(self.n_rows, np.intp)

    def with_blocks(self, model: Terms) -> tuple[Integers, Integers]:
        """Return the units and their strata, followed by those of the blocks' means."""
        assert self.codes is not None
        units, strata = self.codes, self.strata(model)
        for i in reversed(range(self.n_blocks)):
            blocks = attrs.evolve(self, codes=self.factors[i].codes, n_blocks=i)
            own = blocks.strata(model)[blocks.example_rows()]
            units = np.append(units, units.max() + 1 + np.arange(len(own)))
            strata = np.append(strata, strata.max() + 1 + own)
        return units, strata

    def counted(self) -> str:
        """Return "12 clusters, holding 48 values"."""
        units = f"{len(self.example_rows()):,} {self.plural}"
        return units if self.codes is None else f"{units}, holding {self.n_rows:,} values"


def choose_units(observed: Observations, *, may_have_blocks: bool) -> Units:
    """Return the units. With nested random factors they are the outermost, as a rule.

    That allows for any dependence inside them, but a comparison that rests on a few of them
    has almost no degrees of freedom. So with `may_have_blocks`, those become blocks.
    """
    dependence, n_rows = observed.dependence, len(observed.y)
    if dependence is Dependence.NONE:
        return Units(dependence, n_rows)
    if observed.times is not None and observed.series is not None:
        return Units(dependence, n_rows, _stretches(observed.times, observed.series))
    factors = _distinct([observed.random[i] for i in outermost_first(observed.random)])
    n_blocks, words = 0, ""
    while may_have_blocks and _are_blocks(factors[n_blocks:], observed.terms):
        n_blocks += 1
    if n_blocks:
        blocks = listed([factor.name for factor in factors[:n_blocks]])
        words = (
            f"each term tested at the level where it varies: between the levels of {blocks}"
            f", or between those of {factors[n_blocks].name} (its clusters)"
        )
    elif len(factors) > 1:
        words = f"the outermost random factor, {factors[0].name}, as the clusters"
    weighted_for = factors if may_have_blocks else factors[:1]
    return Units(dependence, n_rows, factors[n_blocks].codes, weighted_for, n_blocks, words)


def _distinct(nested: Sequence[RandomFactor]) -> list[RandomFactor]:
    """Make one of any nested factors that have the same levels."""
    factors = []
    for _, run in itertools.groupby(nested, lambda factor: factor.n_levels):
        alike = list(run)
        factors.append(
            alike[0]._replace(slopes=RandomSlopes.joined(x.slopes for x in alike))
        )
    return factors


def _are_blocks(factors: Sequence[RandomFactor], model: Terms) -> bool:
    """Tell whether the first factor has few levels, or a term varies inside only a few."""
    outer, *inner = factors
    if not inner or outer.slopes:
        return False
    if outer.n_levels > min(_MOST_BLOCKS, MOST_ENTRIES / len(outer.codes)):
        return False
    counts = (_count_split_levels(term, outer.codes) for term in model.terms)
    return outer.n_levels < _FEW_LEVELS or any(0 < x < _FEW_LEVELS for x in counts)


def _count_split_levels(term: Term, levels: Integers) -> int:
    """Count the levels inside which a term is not constant."""
    columns = np.vstack([v.numbers if v.factor is None else v.factor.codes for v in term])
    differs = (columns != columns[:, example_rows(levels)[levels]]).any(axis=0)
    return int(np.count_nonzero(np.bincount(levels, differs)))


def is_constant_within(variable: Variable, units: Integers) -> bool:
    if variable.factor is not None:
        return lies_inside(units, variable.factor.codes)
    return np.array_equal(variable.numbers, variable.numbers[:, example_rows(units)[units]])


def _stretches(times: Array, series: Integers) -> Integers:
    """Cut series into about n^(1/3) stretches, which are long enough to be independent.

    Series whose times overlap may move together, so they share their stretches.
    """
    count = int(series.max()) + 1
    first, last = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first, series, times)
    np.maximum.at(last, series, times)
    by_start = np.argsort(first)
    starts_afresh = first[by_start][1:] > np.maximum.accumulate(last[by_start])[:-1]
    periods = np.empty(count, np.intp)
    periods[by_start] = np.append(0, np.cumsum(starts_afresh))
    stretches, n_cut = np.empty(len(times), np.intp), 0
    in_order = np.argsort(times, kind="stable")
    for rows in np.split(in_order, np.cumsum(np.bincount(periods[series]))[:-1]):
        places = np.arange(len(rows))
        if np.ptp(series[rows]):  # Simultaneous values of several series stay together.
            places = np.unique(times[rows], return_inverse=True)[1]
        n_times = int(places[-1]) + 1
        n_stretches = max(4, round(math.cbrt(n_times)))
        stretches[rows] = n_cut + places * n_stretches // n_times
        n_cut += n_stretches
    return renumbered(stretches)
