"""`Observations`: one response and its model's terms, row by row, for a test of means."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._common.errors import warn
from .._common.text import name_groups
from .._common.typing import Array, Integers, Mask
from .columns.labels import Factor, combine, factorize, renumbered
from .columns.likely_mistakes import warn_of_lookalikes
from .columns.terms import Term, Terms, Variable, cells_of
from .containers import Column
from .containers.base import Coded
from .data.groups import Data, Policy
from .data.roles import Roles
from .formulas import Model, read_model
from .reading import as_one, for_one, read_keywords

_STRETCHES = "stretches of time"


class Observations(NamedTuple):
    y: Array
    terms: Terms
    #: Each row's independent unit, numbered from 0; or None if each row is its own.
    units: Integers | None
    #: What those are, in the plural.
    units_in_words: str
    response: str
    n_missing: int
    notes: tuple[str, ...]
    #: The formula or the fit that gave the terms, if one did.
    model_title: str = ""
    is_mixed: bool = False

    def first_rows(self) -> Integers:
        """Return one row of each unit."""
        if self.units is None:
            return np.arange(len(self.y))
        first = np.empty(self.units.max() + 1, np.intp)
        first[self.units] = np.arange(len(self.y))
        return first

    def is_between_units(self, variable: Variable) -> bool:
        """Tell whether a factor has one level in each unit."""
        if self.units is None or variable.factor is None:
            return variable.factor is not None
        codes = variable.factor.codes
        return np.array_equal(codes, codes[self.first_rows()][self.units])

    def is_repeated(self, term: Term) -> bool:
        """Tell whether a term is one of factors, some of which change within a subject."""
        has_subjects = self.units_in_words != _STRETCHES and all(v.factor for v in term)
        return has_subjects and not all(map(self.is_between_units, term))

    def only(self, kept: Mask, note: str) -> "Observations":
        rows = np.flatnonzero(kept)
        units = None if self.units is None else renumbered(self.units[rows])
        terms, notes = self.terms.take(rows), (*self.notes, note)
        return self._replace(y=self.y[rows], terms=terms, units=units, notes=notes)


def read_observations(groups: Any, roles: Roles, policy: Policy) -> Observations:
    """Read any input of `homvar.test`. Here a group may have a single value."""
    has_slopes = roles.slopes == "separate"
    roles = attrs.evolve(roles, within=False, adjust_spread=False, slopes="common")
    if model := read_model(groups, roles):
        groups, roles = _as_keywords(model, roles)
    has_subjects = roles.subject is not None and not roles.is_serial
    if has_subjects:  # A factor may lie between them, so they need not be in every group.
        roles = attrs.evolve(roles, subject=None, paired=False, cluster=roles.subject)
    lenient = attrs.evolve(for_one(policy), small_groups="raise", min_groups=1, min_size=1)
    data = as_one(read_keywords(groups, roles, lenient))
    data.terms = model and model.terms
    data.structure = attrs.evolve(data.structure, separate_slopes=has_slopes)
    observed = observations_of(data)
    if model:
        observed = observed._replace(model_title=model.title, is_mixed=model.is_mixed)
    if has_subjects:
        observed = _complete_subjects(observed._replace(units_in_words="subjects"))
    return _without_single_values(observed) if policy.small_groups == "omit" else observed


def _as_keywords(model: Model, roles: Roles) -> tuple[Any, Roles]:
    """Make one group of the rows that have all the terms, or a series of each cell."""
    rows = len(next(iter(model.responses.values())))
    cells = cells_of(model.terms.factors) if roles.is_serial else None
    labels, codes = (["all"], np.zeros(rows, np.intp)) if cells is None else cells[:2]
    for variable in model.terms.variables:
        codes = np.where(variable.is_known(), codes, -1)
        if np.isinf(variable.numbers).any():
            raise ValueError(f"{variable.name} has an infinite value. Replace it with NaN.")
        warn_of_lookalikes(variable.factor.labels if variable.factor else ())
    if problem := model.numbers_as_text():
        warn(problem)
    return model.as_keywords(roles, {}, by=Coded(labels, codes, None))


def observations_of(data: Data) -> Observations:
    """Lay one data set's groups end to end."""
    structure, sizes, everyone = data.structure, data.single_sizes, range(len(data.labels))
    if not sum(sizes):
        raise ValueError("No row has both a value and all that the model needs.")
    groups, columns = np.repeat(everyone, sizes), data.columns_of(0, everyone)
    if data.terms is None:
        terms = _crossed(list(_factors(data, groups)))
    else:
        rows = data.values.rows_of(0, everyone)
        terms = data.terms.take(rows if data.row_order is None else data.row_order[rows])
    if columns is not None:
        added = ((variable,) for variable in columns.covariates.variables())
        terms = terms._replace(terms=[*terms.terms, *added])
    if structure.separate_slopes:
        most = len(terms.terms) if data.terms else 2 ** len(data.names.by) - 1
        terms = _with_separate_slopes(terms, most)
    units, words = None, "values"
    if structure.serial:
        counts = [max(4, round(math.cbrt(n))) for n in sizes]
        pairs = zip(sizes, counts, strict=True)
        units = np.concatenate([np.arange(n) * count // n for n, count in pairs])
        units, words = units if structure.paired else combine(groups, units), _STRETCHES
    elif structure.paired:
        units, words = np.tile(np.arange(sizes[0]), len(sizes)), "subjects"
    elif columns is not None and columns.clusters is not None:
        units, words = columns.clusters, "clusters"
    y = np.concatenate(data.single_groups(), axis=1)[0]
    terms = terms._replace(terms=sorted(terms.terms, key=len))
    units = None if units is None else renumbered(units)
    response = data.names.title("values", "the values")
    return Observations(y, terms, units, words, response, data.n_dropped, data.notes)


def _factors(data: Data, groups: Integers) -> Iterator[Variable]:
    """Yield a factor for each column of ``by``."""
    names = data.names.by
    for i, name in enumerate(names):
        labels: Any = data.labels
        own = factorize(Column([g[i] for g in labels] if len(names) > 1 else list(labels)))
        yield Variable(name, name, Factor(own.labels, own.codes[groups], True).renumbered())


def _crossed(factors: list[Variable]) -> Terms:
    subsets = (itertools.combinations(factors, i + 1) for i in range(len(factors)))
    return Terms([*itertools.chain(*subsets)])


def _with_separate_slopes(model: Terms, most: int) -> Terms:
    """Cross the terms of factors, among the first `most`, with all the others."""
    groups = [t for t in model.terms[:most] if all(v.factor is not None for v in t)]
    others = [t for t in model.terms if not any(set(t) & set(group) for group in groups)]
    terms: dict[frozenset[Variable], Term] = {}
    for term in (*model.terms, *(group + other for group in groups for other in others)):
        terms.setdefault(frozenset(term), term)
    return model._replace(terms=list(terms.values()))


def _complete_subjects(observed: Observations) -> Observations:
    """Drop the subjects that lack some condition, as for any paired data."""
    inside = cells_of(v for v in observed.terms.factors if not observed.is_between_units(v))
    if inside is None or observed.units is None:
        return observed
    pairs = np.unique(observed.units * len(inside.labels) + inside.codes)
    is_complete = np.bincount(pairs // len(inside.labels)) == len(inside.labels)
    if is_complete.all():
        return observed
    remedy = "Passing the subjects as cluster=, in place of subject=, keeps them."
    if is_complete.sum() < 2:
        raise ValueError(f"Under two subjects have a value in every condition. {remedy}")
    note = f"Subjects dropped for lacking a condition: {np.sum(~is_complete):,}. {remedy}"
    return observed.only(is_complete[observed.units], note)


def _without_single_values(observed: Observations) -> Observations:
    """Leave out the cells that have one value, unless all have."""
    if (cells := cells_of(observed.terms.factors)) is None:
        return observed
    is_single = np.bincount(cells.codes) < 2
    if is_single.all() or not is_single.any():
        return observed
    left_out = name_groups(itertools.compress(cells.labels, is_single))
    note = f"Left out for having one value: {left_out}."
    return observed.only(~is_single[cells.codes], note)
