"""The numbers behind the plot of a model of the variance.

A panel shows the fit along one covariate, or by one term's cells, with the other terms held
at their averages. The residuals' sizes are scaled to those averages too, so that they
scatter about the fitted SD.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common.options import is_number
from ..._common.text import label, number
from ..._common.typing import Array, Integers
from ..._input.columns.labels import example_rows
from ..._input.columns.terms import Terms, Variable, cells_of, term_name
from ..._linear.least_squares import LeastSquares
from ..._linear.nesting import cell_codes, count_levels, labels_of
from ..._procedure.checks.curves import has_three_values
from .curves import Curve, curves_in
from .fit import VarianceFit
from .sd_limits import SdLimits

#: The most panels, the most residuals in each, and the most cells or lines in each.
_MOST_PANELS, _MOST_POINTS, _MOST_CELLS, _MOST_LINES = 6, 1_500, 40, 5
_POINTS_OF_A_LINE = 200


class Line(NamedTuple):
    #: The level of a factor that it is for, or "" if it is for all the rows.
    label: str
    places: Array
    sd: Array
    low: Array
    high: Array


class Panel(NamedTuple):
    """The residuals' sizes and the fitted SD, by a term's cells or along a covariate."""

    name: str
    #: The least p-value of the terms that it shows.
    pvalue: float
    #: The cells' labels, or None for a covariate. A cell's place is its number.
    labels: list[Hashable] | None
    places: Array
    sizes: Array
    #: There are none if the fit has failed.
    lines: list[Line]
    #: The confidence level of their limits.
    level: float
    #: Whether there are other terms, and whether those were held at their averages.
    has_others: bool
    is_partial: bool
    #: For a covariate of dates, the time from which its places count the days.
    first_time: np.datetime64 | None = None
    #: Whether its p-value is only a bound, since no resample was as extreme.
    is_at_floor: bool = False


class _Subject(NamedTuple):
    """What one panel is about."""

    pvalue: float
    variables: Sequence[Variable]
    #: The covariate along it, unless it shows cells.
    axis: Variable | None = None


def panels_of(fit: VarianceFit, pvalues: Array, alpha: float) -> list[Panel]:
    """Return a panel for each term of factors and each covariate; if many, the clearest."""
    subjects, limits = list(_subjects(fit.design.terms, pvalues)), SdLimits(fit, alpha)
    clearest = np.argsort([x.pvalue for x in subjects], kind="stable")[:_MOST_PANELS]
    return [_panel(subjects[i], fit, limits) for i in sorted(clearest)]


def _subjects(terms: Terms, pvalues: Array) -> Iterator[_Subject]:
    for term, pvalue in zip(terms.terms, pvalues, strict=True):
        cells = cells_of(term) if all(variable.factor for variable in term) else None
        if cells is not None and (len(term) == 1 or len(cells.labels) <= _MOST_CELLS):
            yield _Subject(pvalue, term)
    for curve in curves_in(terms.variables):
        is_along = [any(v in curve.members for v in term) for term in terms.terms]
        along = Terms([x for x, kept in zip(terms.terms, is_along, strict=True) if kept])
        by = [factor for factor in along.factors if count_levels(factor) <= _MOST_LINES][:1]
        variables, axis = [*curve.members, *by], curve.axis
        is_dummy = variables == [axis] and len(axis.numbers) == 1
        is_dummy = is_dummy and not has_three_values(axis.numbers)
        pvalue = np.fmin.reduce(pvalues[is_along])
        yield _Subject(pvalue, variables, None if is_dummy else axis)


def _partial_weights(fit: VarianceFit, variables: Sequence[Variable]) -> tuple[Array, bool]:
    """Return the effects' weights in each row's log variance, and if other terms are held.

    They cannot be held with an empty cell. Nor should they be where that leads far from the
    data, as with covariates that rise together. They then go as they do in the data.
    """
    fitter, columns = fit.design.least_squares, fit.design.matrix.columns_of_only(variables)
    weights = fitter.estimable(columns.T)
    sd = np.exp(weights @ fit.effects / 2)
    if not (np.isnan(weights).any() or (fit.is_too_large(sd) | fit.is_zero(sd)).any()):
        return weights, True
    own = LeastSquares(columns).basis
    return own @ (own.T @ fitter.basis), False


def sd_along(fit: VarianceFit, curve: Curve) -> tuple[dict[float, float], bool]:
    """Give the SD at a low, a middle and a high value, and tell if other terms are held."""
    (x,) = curve.axis.numbers
    rows = np.argsort(x, kind="stable")[[len(x) // 10, len(x) // 2, -1 - len(x) // 10]]
    weights, are_held = _partial_weights(fit, curve.members)
    sd = np.exp(weights[rows] @ fit.effects / 2) * fit.design.sd_unit
    return dict(zip(x[rows].tolist(), sd.tolist(), strict=True)), are_held


def _panel(subject: _Subject, fit: VarianceFit, limits: SdLimits) -> Panel:
    design, unit = fit.design, fit.design.sd_unit
    weights, are_held = _partial_weights(fit, subject.variables)
    has_others = len(subject.variables) < len(design.terms.variables)
    sd = np.exp(weights @ fit.effects / 2) * unit
    sizes = np.abs(design.residuals * unit if fit.has_failed else fit.standardized * sd)

    def line(text: str, rows: Integers) -> Line:
        return Line(
            text, x[rows], sd[rows], *limits.around(sd[rows], limits.dof(weights[rows]))
        )

    axis, labels, first_time = subject.axis, None, None
    if axis is None:
        name = term_name(tuple(subject.variables))
        labels, codes = _cells_in_order(subject.variables)
        x = codes.astype(np.float64)
        lines = [line("", example_rows(codes))]
    else:
        name, x = axis.name, axis.numbers[0]
        first_time = axis.recipe.first_time if axis.recipe else None
        if len(axis.numbers) > 1:  # A fit's spline does not say what it is a function of.
            name, x = f"the fitted SD, with {name}", sd
        lines = [
            line(*each)
            for each in _rows_of_lines(Terms([tuple(subject.variables)]).factors, x)
        ]
    # Evenly spaced ranks keep the look of the whole, with its largest residual.
    ranks = np.unique(np.linspace(0, design.n_rows - 1, _MOST_POINTS).astype(np.intp))
    shown = np.argsort(sizes)[ranks]
    return Panel(
        name=name,
        pvalue=subject.pvalue,
        labels=labels,
        places=x[shown],
        sizes=sizes[shown],
        lines=[] if fit.has_failed else lines,
        level=round(1 - limits.alpha, 15),
        has_others=has_others,
        is_partial=has_others and are_held and not fit.has_failed,
        first_time=first_time,
    )


def _cells_in_order(variables: Sequence[Variable]) -> tuple[list[Hashable], Integers]:
    """Return the cells' labels and each row's place, with numbers from low to high."""
    cells = cells_of(variable.as_factor() for variable in variables)
    assert cells is not None
    labels: list[Any] = list(cells.labels)
    if not all(map(is_number, labels)):
        return labels, cells.codes
    order = np.argsort(labels)
    return [number(labels[i], 6) for i in order], np.argsort(order)[cells.codes]


def _rows_of_lines(by: Sequence[Variable], x: Array) -> Iterator[tuple[str, Integers]]:
    """Yield some rows along a covariate: for each level of a factor, if there is one."""
    texts = [f"{by[0].name} {label(level)}" for level in labels_of(by[0])] if by else [""]
    levels = cell_codes(by, len(x))
    for level, text in enumerate(texts):
        rows = np.flatnonzero(levels == level)
        rows = rows[np.argsort(x[rows])]
        places = np.searchsorted(
            x[rows], np.linspace(x[rows[0]], x[rows[-1]], _POINTS_OF_A_LINE)
        )
        yield text, rows[np.unique(np.minimum(places, len(rows) - 1))]
