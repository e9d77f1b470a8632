"""The independent units of a model: rows, clusters, subjects, or stretches of time."""

import math

import attrs
import numpy as np

from ..._common.typing import Array, Integers
from ..._input.columns.labels import Factor, example_rows, lies_inside, renumbered
from ..._input.columns.terms import Terms, Variable
from ..._input.formulas.random_terms import outermost_first
from ..._input.observations import Dependence, Observations
from .nesting import cell_codes

#: An outer random factor with fewer levels than this may become a fixed block.
_FEW_BLOCKS = 20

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
    #: An outer random factor that is fitted as a fixed one, if there is such.
    block: Variable | None = None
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
        return self.codes is None or _is_constant_within(variable, self.codes)

    def strata(self, model: Terms) -> Integers:
        """Number the sets of units that are taken to share a variance.

        They are the cells of the factors that are constant within units, if each such cell
        has two units. Otherwise all the units are one set.
        """
        cells = cell_codes(filter(self.is_constant_within, model.factors), self.n_rows)
        has_two = np.bincount(cells[self.example_rows()]).min() >= 2
        return cells if has_two else np.zeros(self.n_rows, np.intp)

    def counted(self) -> str:
        """Return "12 clusters, holding 48 values"."""
        units = f"{len(self.example_rows()):,} {self.plural}"
        return units if self.codes is None else f"{units}, holding {self.n_rows:,} values"


def choose_units(observed: Observations, *, may_fix_blocks: bool) -> Units:
    """Return the units. With nested random factors they are the outermost, as a rule.

    A few outer levels would leave a test of means almost no degrees of freedom. So with
    `may_fix_blocks` they become a fixed block, if every term is compared within them.
    """
    dependence, n_rows = observed.dependence, len(observed.y)
    if dependence is Dependence.NONE:
        return Units(dependence, n_rows)
    if observed.times is not None and observed.series is not None:
        return Units(dependence, n_rows, _stretches(observed.times, observed.series))
    outer, *inner = (observed.random[i] for i in outermost_first(observed.random))
    if not inner:
        return Units(dependence, n_rows, outer.codes)
    n_levels = int(outer.codes.max()) + 1
    has_outer_term = any(
        all(_is_constant_within(variable, outer.codes) for variable in term)
        for term in observed.terms.terms
    )
    if may_fix_blocks and n_levels < _FEW_BLOCKS and not (outer.slopes or has_outer_term):
        block = Variable(outer.name, outer.name, Factor(range(n_levels), outer.codes, True))
        words = f"{outer.name} as a fixed block, and {inner[0].name} as the clusters"
        return Units(dependence, n_rows, inner[0].codes, block, words)
    words = f"the outermost random factor, {outer.name}, as the clusters"
    return Units(dependence, n_rows, outer.codes, None, words)


def _is_constant_within(variable: Variable, units: Integers) -> bool:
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
