"""A model of one factor as groups, and the way back once a check has changed those."""

from collections.abc import Hashable

import attrs
import numpy as np

from ..._common.typing import Array, Integers
from ..._input import Data, Names, Structure
from ..._input.columns.labels import combine
from ..._input.columns.row_columns import RowColumns
from ..._input.columns.slopes import RandomSlopes
from ..._input.columns.terms import Term, Variable
from ..._input.data.values import GroupArrays
from ..._input.formulas.random_terms import outermost_first
from ..._input.observations import Dependence, Observations
from ..._linear.absorbing import covariates_of
from ..._linear.nesting import codes_of, labels_of
from .design import VarianceDesign


def as_groups(design: VarianceDesign) -> Data:
    """Return the rows as `homvar.test` would have read them."""
    data = _in_order(design, _order(design.observed))
    is_declared = data.structure.clustered or data.structure.serial
    if design.observed.dates is not None and not is_declared:
        data.has_dates = True
        by_date = _order(design.observed.as_series(_times(design)))
        data.in_date_order = _in_order(design, by_date)
    return data


def cured_like_groups(design: VarianceDesign, cured: Data) -> Observations:
    """Make the changes to a model that the checks have made to its groups."""
    observed, (groups,) = design.observed, design.terms.terms
    is_dated = cured.structure.serial or cured.structure.in_stretches
    if is_dated and observed.times is None:
        observed = observed.as_series(_times(design))
    added: list[Term] = []
    if cured.columns is not None:
        places = np.empty(design.n_rows, np.intp)
        _, by_group = _rows_of_groups(observed, groups[0], _order(observed))
        places[np.concatenate(by_group)] = cured.values.rows_of(0, range(len(by_group)))
        covariates = cured.columns.covariates.take(places)
        added = covariates.added_terms(observed.terms.variables)
        if covariates.own_slopes is not None:
            observed = attrs.evolve(observed, stretches=covariates.own_slopes[0])
    observed = observed.with_wider_mean(added)
    if cured.structure.separate_slopes:
        others = (term for term in observed.terms.terms if groups[0] not in term)
        observed = observed.with_wider_mean(groups + term for term in others)
    return observed


def _in_order(design: VarianceDesign, order: Integers) -> Data:
    observed, ((factor,),) = design.observed, design.terms.terms
    others, are_separate = observed.terms.beyond({factor})
    has_model = bool(others.terms) or observed.weights is not None
    structure = _structure(design, has_covariates=has_model)
    structure = attrs.evolve(structure, separate_slopes=are_separate)
    columns = None
    if structure.clustered:
        order = np.arange(design.n_rows)
        outermost, *inner = (observed.random[i] for i in outermost_first(observed.random))
        columns = RowColumns(
            covariates=covariates_of(others, design.n_rows),
            clusters=outermost.codes,
            inner_clusters=tuple(x.codes for x in inner),
            cluster_slopes=RandomSlopes.joined(x.slopes for x in observed.random),
            weights=observed.weights,
        )
    elif structure.covariates:
        covariates = covariates_of(others, design.n_rows)
        columns = RowColumns(covariates, weights=observed.weights).take(order)
    labels, rows = _rows_of_groups(observed, factor, order)
    places = np.argsort(order)
    is_as_given = np.array_equal(observed.positions[order], np.arange(observed.n_rows))
    times = observed.times if observed.dates is None else observed.dates
    return Data(
        times=None if times is None else times[order],
        labels=labels,
        values=GroupArrays(
            [observed.y[None, own] for own in rows], [places[own] for own in rows]
        ),
        shape=(),
        sizes=np.array(list(map(len, rows))),
        columns=columns,
        structure=structure,
        names=_names(observed, factor.name),
        n_rows=design.n_rows if is_as_given and not structure.paired else 0,
    )


def _names(observed: Observations, factor: str) -> Names:
    """Return what advice on the clusters needs, to be written as part of a formula."""
    if not observed.has_random_term:
        return Names(by=(factor,))
    outermost = observed.random[outermost_first(observed.random)[0]]
    keys = {"by": [factor], "cluster": outermost.name.split(":")}
    return Names(keys=keys, by=(factor,), has_random_term=True)


def _structure(design: VarianceDesign, *, has_covariates: bool) -> Structure:
    """Subjects are pairs if each has one value in each group, and otherwise clusters."""
    observed, groups = design.observed, codes_of(design.terms.factors[0])
    is_serial = observed.dependence is Dependence.SERIES
    is_paired = (
        bool(observed.random)
        and observed.dependence is not Dependence.CLUSTERS
        and not (has_covariates or design.options.within)
        and _has_each_once(observed.random[0].codes, groups)
    )
    return Structure(
        paired=is_paired,
        covariates=has_covariates,
        clustered=bool(observed.random) and not (is_paired or is_serial),
        within=design.options.within,
        serial=is_serial,
    )


def _has_each_once(subjects: Integers, groups: Integers) -> bool:
    """Tell whether each subject has exactly one value in each group."""
    n_cells = (subjects.max() + 1) * (groups.max() + 1)
    return bool(n_cells == len(groups) == combine(subjects, groups).max() + 1)


def _times(design: VarianceDesign) -> Array:
    """Return the rows' dates. The values of a subject all get its first."""
    dates = design.observed.dates
    assert dates is not None
    if not design.observed.random:
        return dates
    subjects = design.observed.random[0].codes
    first = np.full(subjects.max() + 1, np.inf)
    np.minimum.at(first, subjects, dates)
    return np.argsort(np.argsort(first, kind="stable")).astype(np.float64)[subjects]


def _order(observed: Observations) -> Integers:
    """Return the order in which a test of groups takes the rows."""
    if observed.times is not None:
        return np.argsort(observed.times, kind="stable")
    if observed.dependence is Dependence.SUBJECTS:
        return np.argsort(observed.random[0].codes, kind="stable")
    return np.arange(len(observed.y))


def _rows_of_groups(
    observed: Observations, factor: Variable, order: Integers
) -> tuple[tuple[Hashable, ...], list[Integers]]:
    """Return the groups' labels, and the model's rows of each in some order."""
    assert factor.factor is not None
    by_level = dict(zip(labels_of(factor), factor.factor.take(order).rows(), strict=True))
    # A seed's resamples follow the order of the groups, in which dropped rows count too.
    labels = tuple(x for x in factor.given_labels if x in by_level)
    return labels, [order[by_level[x]] for x in labels]
