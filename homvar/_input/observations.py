"""`Observations`: one response and its model's terms, row by row, for a linear model."""

import enum
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._common.errors import Refusal
from .._common.notes import Kind, Note, notes_of
from .._common.options import show
from .._common.text import listed, name_groups
from .._common.typing import Array, Integers, Mask
from .columns.huge_integers import too_large
from .columns.labels import (
    Factor,
    combine,
    cross,
    example_rows,
    factorize,
    lies_inside,
    renumbered,
)
from .columns.terms import Term, Terms, Variable, cells_of
from .columns.time_order import are_in_time
from .containers import Frame, adapt
from .containers.base import Column
from .data.groups import Policy
from .data.response_scale import ResponseScale
from .data.roles import Roles
from .data.rows import RandomFactor, Rows
from .data.values import dense
from .formulas.formula import read_variance_formula
from .formulas.model import Model
from .formulas.recipes import code_new_rows
from .reading import Reading, for_one, read_for_model, require_one_feature

#: A model with more terms than this is refused before they are listed.
MOST_TERMS = 1_000


class Dependence(enum.Enum):
    """Which values the user has declared to go together."""

    NONE = enum.auto()
    CLUSTERS = enum.auto()
    SUBJECTS = enum.auto()
    SERIES = enum.auto()


@attrs.frozen(eq=False, kw_only=True)
class Observations:
    """The rows that have all that the model needs. Each array has an entry for each."""

    y: Array
    #: For huge integers: what has been subtracted from the response.
    origin: float = 0.0
    #: For a weighted fit: numbers that the rows' variances were taken to be inverse to.
    weights: Array | None = None
    #: The terms of the mean, and those of ``variance=`` if that was given.
    terms: Terms
    variance_terms: Terms | None = None
    #: How many of the last terms of the mean were added to cure a failed check.
    n_added_terms: int = 0

    dependence: Dependence
    #: The clusters or the subjects, or each random factor of a formula.
    random: Sequence[RandomFactor] = ()
    #: The groups that are each analysed apart, if there are such, and what they are called.
    groups: Variable | None = None
    #: For series: each row's time, and the series that it belongs to.
    times: Array | None = None
    series: Integers | None = None
    #: Each row's stretch of time, if the mean has a line in each to take out a drift.
    stretches: Integers | None = None
    #: Their times, if an index of dates gives each row of a group its own.
    dates: Array | None = None

    #: Where each row lay in the input, how many rows that had, and its index if any.
    positions: Integers
    n_rows: int
    index: Any = None

    #: What the response is called.
    response: str
    response_scale: ResponseScale = attrs.field(default=ResponseScale())
    n_missing: int = 0
    notes: tuple[Note, ...] = ()
    #: The formula or the fit that gave the terms, if one did.
    model_title: str = ""
    #: For a fit that was made from an array: the names of its columns.
    array_names: Sequence[str] = ()
    is_mixed: bool = False
    #: Whether the clusters came from a term of a formula, such as ``(1 | mouse)``.
    has_random_term: bool = False

    def only(self, kept: Mask, note: str = "") -> "Observations":
        """Keep some of the rows, with a note on why the others are left out."""
        return self.take(np.flatnonzero(kept), note)

    def take(self, rows: Integers, note: str = "") -> "Observations":
        variables = self.terms.variables
        if self.variance_terms is not None:
            variables += self.variance_terms.variables
        # The two sets of terms must go on sharing the variables that they have in common.
        taken = {variable: variable.take(rows) for variable in dict.fromkeys(variables)}
        of_variance = self.variance_terms
        return attrs.evolve(
            self,
            y=self.y[rows],
            weights=None if self.weights is None else self.weights[rows],
            terms=self.terms.replace(taken),
            variance_terms=None if of_variance is None else of_variance.replace(taken),
            random=[factor.take(rows) for factor in self.random],
            groups=self.groups and self.groups.take(rows),
            times=None if self.times is None else self.times[rows],
            series=None if self.series is None else renumbered(self.series[rows]),
            stretches=None if self.stretches is None else self.stretches[rows],
            dates=None if self.dates is None else self.dates[rows],
            positions=self.positions[rows],
            notes=(*self.notes, Note(Kind.INPUT, note)) if note else self.notes,
        )

    def by_group(self) -> Iterator[tuple[Hashable, "Observations"]]:
        """Yield each of the `groups`: its label, and its rows."""
        assert self.groups is not None
        groups = self.groups.factor
        assert groups is not None
        # With each group's levels numbered together, no group pays for the others' levels.
        random = [x._replace(codes=combine(groups.codes, x.codes)) for x in self.random]
        whole = attrs.evolve(self, groups=None, random=random, n_missing=0, notes=())
        yield from zip(groups.labels, map(whole.take, groups.rows()), strict=True)

    @property
    def given_terms(self) -> Terms:
        """The terms of the mean that the user wrote."""
        count = len(self.terms.terms) - self.n_added_terms
        return self.terms._replace(terms=self.terms.terms[:count])

    def with_wider_mean(self, more: Iterable[Term]) -> "Observations":
        """Add terms to the model of the mean, and leave that of the variance as it is."""
        terms = self.terms.with_terms(more)
        return attrs.evolve(
            self,
            terms=terms,
            variance_terms=self.variance_terms or self.terms,
            n_added_terms=len(terms.terms) - len(self.given_terms.terms),
        )

    def as_series(self, times: Array) -> "Observations":
        """Take each cell of the factors as a series in time."""
        series = _series(self.terms, len(times))
        return attrs.evolve(self, dependence=Dependence.SERIES, times=times, series=series)

    def code(self, terms: Terms, frame: Frame) -> dict[Variable, Variable]:
        """Return the variables of some of the model's terms, in another frame's rows."""
        return code_new_rows(terms.variables, self.positions, frame)

    def by_input_row(self, values: Any) -> Any:
        """Spread an entry for each row over the input's, with NaN or False for the rest."""
        spread = np.full(self.n_rows, False if values.dtype == bool else np.nan)
        spread[self.positions] = values
        return spread

    def name_rows(self, *rows: int) -> str:
        """Say how the user can find some rows in the input."""
        positions, index = self.positions[list(rows[:5])].tolist(), adapt(self.index)
        names = [f"{position:,}" for position in positions]
        if isinstance(index, Column):
            names = [show(index.piece(x, x + 1)[0]) for x in positions]
        names += [f"{len(rows) - 5:,} more"] if len(rows) > 5 else []
        noun = "rows" if len(rows) > 1 else "row"
        if isinstance(index, Column):
            return f"the {noun} with index {listed(names)}"
        return f"{noun} {listed(names)} (counting from 0)"


def read_observations(
    groups: Any, roles: Roles, policy: Policy, variance: str | None = None
) -> Observations:
    """Read any input of `homvar.test`. Here a group may have a single value."""
    has_separate_slopes = roles.slopes == "separate"
    roles = attrs.evolve(roles, within=False, adjust_spread=False, slopes="common")
    reading = read_for_model(groups, roles, attrs.evolve(for_one(policy), min_groups=1))
    return observations_of(reading, policy, has_separate_slopes, variance)


def read_observations_apart(groups: Any, roles: Roles, policy: Policy) -> Observations:
    """Do the same, but any ``by=`` gives groups to analyse apart, and not terms."""
    policy = attrs.evolve(for_one(policy), min_groups=1)
    return observations_of(read_for_model(groups, roles, policy, apart=True), policy, False)


def observations_of(
    reading: Reading, policy: Policy, has_separate_slopes: bool, variance: str | None = None
) -> Observations:
    """Build the model's terms, and drop the rows that lack something."""
    rows, model = reading.form.rows(), reading.model
    require_one_feature(rows.values.shape[:-1])
    y = dense(rows.values).ravel()
    terms, of_groups = _terms(reading, rows)
    if has_separate_slopes:
        terms = _with_separate_slopes(terms, of_groups)
    terms = terms._replace(terms=sorted(terms.terms, key=len))
    if rows.origin and not terms.has_intercept:
        raise too_large("the response")
    variance_terms = None
    if variance is not None:
        variance_terms = read_variance_formula(variance, terms, reading.source, rows)
    series = dates = None
    if rows.times is not None:
        series = _series(of_groups, len(y))
    if rows.dates is not None and are_in_time(rows.dates, _series(of_groups, len(y))):
        dates = rows.dates
    observed = Observations(
        y=y,
        origin=rows.origin,
        weights=None if model is None else model.weights,
        terms=terms,
        variance_terms=variance_terms,
        dependence=_dependence(rows),
        random=_random_factors(rows, model),
        groups=_groups_apart(rows) if reading.are_apart else None,
        times=rows.times,
        series=series,
        dates=dates,
        positions=np.arange(len(y)),
        n_rows=len(y),
        index=rows.index,
        response=rows.names.title("values", "the values"),
        response_scale=ResponseScale() if model is None else model.response_scale,
        n_missing=rows.n_unlabelled,
        notes=notes_of(Kind.INPUT, rows.notes),
        model_title="" if model is None else model.title,
        array_names=() if model is None else model.array_names,
        is_mixed=model is not None and model.is_mixed,
        has_random_term=model is not None and model.has_random_term,
    )
    observed = _complete_rows(observed, policy)
    if rows.subjects is not None:
        # Groups that are paired by position count a dropped subject's values as missing.
        is_by_position = reading.roles.paired or rows.times is not None
        observed = _complete_subjects(observed, counts_as_missing=is_by_position)
    return observed


def _terms(reading: Reading, rows: Rows) -> tuple[Terms, Terms]:
    """Return all the terms; and those of the model or of ``by=``, without covariates."""
    if reading.model is not None:
        own = reading.model.terms.as_fitted()
    elif rows.groups is not None and not reading.are_apart:
        own = _fully_crossed(list(_factors(rows.groups, rows.names.by)))
    else:
        own = Terms([])
    if rows.columns is None:
        return own, own
    covariates = rows.columns.covariates.variables(skip=reading.n_model_covariates)
    return own.with_terms((variable,) for variable in covariates), own


def _groups_apart(rows: Rows) -> Variable | None:
    name = rows.names.title("by", "group")
    return None if rows.groups is None else Variable(name, name, rows.groups)


def _factors(groups: Factor, names: Sequence[str]) -> Iterator[Variable]:
    """Yield a factor for each column of ``by=``."""
    for i, name in enumerate(names):
        labels = [cell[i] for cell in groups.labels] if len(names) > 1 else groups.labels
        levels = factorize(Column(list(labels)))
        codes = np.append(levels.codes, -1)[groups.codes]
        yield Variable(name, name, Factor(levels.labels, codes, True))


def _fully_crossed(factors: list[Variable]) -> Terms:
    require_few_terms(2 ** len(factors) - 1)
    sizes = range(1, len(factors) + 1)
    return Terms([term for k in sizes for term in itertools.combinations(factors, k)])


def require_few_terms(count: int) -> None:
    if count > MOST_TERMS:
        raise Refusal(
            f"The model has {count:,} terms, and the limit is {MOST_TERMS:,}. The columns "
            "of by= are fully crossed, as with * in a formula. Write a formula with fewer "
            "interactions, such as 'y ~ (a + b + c)^2'."
        )


def _series(of_groups: Terms, n_rows: int) -> Integers:
    cells = cells_of(of_groups.factors)
    return np.zeros(n_rows, np.intp) if cells is None else cells.codes


def _with_separate_slopes(model: Terms, of_groups: Terms) -> Terms:
    """Cross the terms that make up the groups with all the others."""
    groups = [term for term in of_groups.terms if all(v.factor for v in term)]
    in_groups = {variable for term in groups for variable in term}
    others = [term for term in model.terms if in_groups.isdisjoint(term)]
    return model.with_terms(group + other for group in groups for other in others)


def _dependence(rows: Rows) -> Dependence:
    if rows.times is not None:
        return Dependence.SERIES
    if rows.subjects is not None:
        return Dependence.SUBJECTS
    has_clusters = rows.columns is not None and rows.columns.clusters is not None
    return Dependence.CLUSTERS if has_clusters or rows.random else Dependence.NONE


def _random_factors(rows: Rows, model: Model | None) -> list[RandomFactor]:
    if rows.subjects is not None:
        return [RandomFactor(rows.names.title("subject", "subject"), rows.subjects)]
    slopes = {} if model is None else {term.name: term.slopes for term in model.random}
    factors = list(rows.random)
    if not factors and rows.columns is not None and rows.columns.clusters is not None:
        factors = [
            RandomFactor(rows.names.title("cluster", "cluster"), rows.columns.clusters)
        ]
    if model is not None and len(model.random) == 1:
        factors = [factors[0]._replace(name=model.random[0].name)]
    return [x._replace(slopes=slopes.get(x.name)) for x in factors]


def _complete_rows(observed: Observations, policy: Policy) -> Observations:
    """Apply the rule for missing values, and refuse infinite ones."""
    variables = observed.terms.variables
    if observed.variance_terms is not None:
        variables += observed.variance_terms.variables
    variables += [observed.groups] if observed.groups else []
    variables.insert(0, Variable.of_numbers(observed.response, "", observed.y))
    known = {}
    for variable in variables:
        if (is_infinite := np.isinf(variable.numbers).any(axis=0)).any():
            row = observed.name_rows(int(is_infinite.argmax()))
            raise ValueError(
                f"{variable.name} has an infinite value, in {row}. Remove the value, or "
                "replace it with NaN to have it dropped."
            )
        variable.refuse_if_empty()
        known[variable] = variable.is_known()
    by_name = [(variable.name, mask) for variable, mask in known.items()]
    by_name += [(factor.name, factor.codes >= 0) for factor in observed.random]
    if observed.times is not None:
        by_name.append(("the times", ~np.isnan(observed.times)))
    is_complete = np.logical_and.reduce([mask for _, mask in by_name])
    lacking = [name for name, mask in by_name if not mask.all()]
    lacking += ["the labels"] if observed.n_missing else []
    if lacking and policy.nan_policy == "raise":
        raise ValueError(
            f"The input contains missing values (NaN), in {listed(lacking)}, and "
            "nan_policy is 'raise'. Pass nan_policy='omit' to drop them."
        )
    if not is_complete.any():
        where = f" Values are missing in {listed(lacking)}." if lacking else ""
        raise ValueError(f"No row has both a value and all that the model needs.{where}")
    n_missing = observed.n_missing + int(np.count_nonzero(~is_complete))
    return attrs.evolve(observed.only(is_complete), n_missing=n_missing)


def _complete_subjects(observed: Observations, *, counts_as_missing: bool) -> Observations:
    """Drop the subjects that lack some condition, as for any paired data."""
    subjects = observed.random[0].codes
    factors = [v.factor for v in observed.terms.factors if v.factor is not None]
    repeated = [x for x in factors if not lies_inside(subjects, x.codes)]
    if not repeated:
        return observed
    conditions = cross(repeated)
    visits = example_rows(combine(subjects, conditions.codes))
    is_complete = np.bincount(subjects[visits]) == len(conditions.labels)
    if is_complete.all():
        return observed
    remedy = (
        "Passing the subjects as cluster=, in place of subject= or paired=True, keeps them."
    )
    if is_complete.sum() < 2:
        raise ValueError(f"Under two subjects have a value in every condition. {remedy}")
    note = f"Subjects dropped for lacking a condition: {np.sum(~is_complete):,}."
    if observed.dependence is not Dependence.SERIES:
        note += f" {remedy}"
    kept = observed.only(is_complete[subjects], note)
    if counts_as_missing:
        return attrs.evolve(kept, n_missing=observed.n_rows - len(kept.y))
    return kept


def without_small_cells(
    observed: Observations, factors: Sequence[Variable], least: int
) -> Observations:
    """Leave out the factors' cells that have under `least` values, unless all have."""
    if (cells := cells_of(factors)) is None:
        return observed
    is_small = cells.sizes() < least
    if is_small.all() or not is_small.any():
        return observed
    left_out = name_groups(itertools.compress(cells.labels, is_small))
    size = "one value" if least == 2 else f"under {least} values"
    return observed.only(~is_small[cells.codes], f"Left out for having {size}: {left_out}.")
