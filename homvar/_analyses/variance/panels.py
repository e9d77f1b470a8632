"""The numbers behind the plot of a model of the variance."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..._common.text import label
from ..._common.typing import Array
from ..._input.columns.terms import Term, Terms, cells_of, term_name
from ..._linear.absorbing import covariates_of, unweighted_model
from ..._linear.nesting import cell_codes, count_levels, labels_of
from .analysis import VarianceAnalysis

#: The most panels, the most residuals in each, and the most cells or curves in each.
_MOST_PANELS, _MOST_POINTS, _MOST_CELLS, _MOST_CURVES = 6, 1_500, 40, 5


class Curve(NamedTuple):
    #: The level of a factor that it is for, or "" if it is for all the rows.
    label: str
    places: Array
    sd: Array


class Panel(NamedTuple):
    """The residuals' sizes and the fitted SD, by a term's cells or along a covariate."""

    name: str
    #: The least p-value of the terms that it shows.
    pvalue: float
    #: The cells' labels, or None for a covariate. A cell's place is its number.
    labels: list[Hashable] | None
    places: Array
    sizes: Array
    curves: list[Curve]


def panels_of(analysis: VarianceAnalysis, pvalues: Array) -> list[Panel]:
    """Return a panel for each term of factors and each covariate; if many, the clearest."""
    design, sd = analysis.design, analysis.fitted_sd()
    sizes = np.abs(analysis.fit_of_squares.residuals) * design.scale.unit
    # Evenly spaced ranks keep the look of the whole, with its largest residual.
    ranks = np.unique(np.linspace(0, design.n_rows - 1, _MOST_POINTS).astype(np.intp))
    shown = np.argsort(sizes)[ranks]
    panels = []
    along: dict[str, list[int]] = {}
    for i, term in enumerate(design.terms.terms):
        numeric = [variable for variable in term if variable.factor is None]
        for variable in numeric:
            along.setdefault((variable.argument or variable).name, []).append(i)
        cells = None if numeric else cells_of(term)
        if cells is not None and (len(term) == 1 or len(cells.labels) <= _MOST_CELLS):
            by_cell = np.sqrt(np.bincount(cells.codes, sd * sd) / cells.sizes())
            marks = Curve("", np.arange(len(by_cell), dtype=np.float64), by_cell)
            places = cells.codes[shown].astype(np.float64)
            panels.append(
                Panel(
                    term_name(term),
                    pvalues[i],
                    list(cells.labels),
                    places,
                    sizes[shown],
                    [marks],
                )
            )
    for name, members in along.items():
        terms = [design.terms.terms[i] for i in members]
        name, x, curves = _along_a_covariate(name, terms, sd)
        pvalue = float(np.fmin.reduce(pvalues[members]))
        panels.append(Panel(name, pvalue, None, x[shown], sizes[shown], curves))
    clearest = np.argsort([panel.pvalue for panel in panels], kind="stable")[:_MOST_PANELS]
    return [panels[i] for i in sorted(clearest)]


def _along_a_covariate(
    name: str, terms: list[Term], sd: Array
) -> tuple[str, Array, list[Curve]]:
    """Return the axis and the fitted SD's trend along it, by level if they interact."""
    variables = Terms(terms).variables
    own = [v for v in variables if v.factor is None and (v.argument or v).name == name]
    axis = own[0].argument or own[0]
    if len(axis.numbers) > 1:  # A fit's spline does not say what it is a function of.
        order = np.argsort(sd)
        return (
            f"the fitted SD, with {name}",
            sd,
            [Curve("", sd[order[[0, -1]]], sd[order[[0, -1]]])],
        )
    x = axis.numbers[0]
    factors = [v for v in variables if v.factor and count_levels(v) <= _MOST_CURVES][:1]
    trend = Terms([tuple(factors), *((variable, *factors) for variable in own)])
    logs = unweighted_model(covariates_of(trend, len(x))).fitted_values(np.log(sd))
    labels = (
        [f"{factors[0].name} {label(level)}" for level in labels_of(factors[0])]
        if factors
        else [""]
    )
    levels, curves = cell_codes(factors, len(x)), []
    for level, text in enumerate(labels):
        rows = np.flatnonzero(levels == level)
        rows = rows[np.argsort(x[rows])][np.linspace(0, len(rows) - 1, 200).astype(np.intp)]
        curves.append(Curve(text, x[rows], np.exp(logs[rows])))
    return name, x, curves
