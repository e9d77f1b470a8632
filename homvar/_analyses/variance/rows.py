"""The rows that a model of the variance can use, and why some terms can have no test."""

import numpy as np

from ..._common.errors import Refusal
from ..._common.text import name_groups
from ..._common.typing import Mask
from ..._input.columns.labels import example_rows
from ..._input.columns.terms import Term, term_name
from ..._input.observations import Observations
from ..._linear.least_squares import EXACT_FIT
from ..._linear.nesting import codes_of, labels_of
from ..._linear.robust import is_constant
from .design import LEAST_CELL, Options, VarianceDesign


def prepare_design(
    observed: Observations, options: Options
) -> tuple[VarianceDesign, list[str]]:
    """Return the design of the rows that have a residual, or refuse them.

    The list says why each term has no test whatever the values are, or else has "".
    """
    design = VarianceDesign(observed, options)
    if not design.terms.terms:
        raise Refusal(
            "There are no terms that could act on the variance. Pass several groups, or "
            "values with by=labels, or a formula such as 'y ~ arm'. For one SD with its "
            "interval, call homvar.describe."
        )
    if is_constant(observed.y):
        raise Refusal("The response is constant, so it has no variance to model.")
    if options.calibrate == "bootstrap" and not design.is_independent:
        raise Refusal(
            "calibrate='bootstrap' would treat the values as independent, and these come "
            f"in {design.units.plural}. Leave it out, or use calibrate='asymptotic'."
        )
    _ = design.matrix  # It refuses too many columns, before any is fitted.
    reasons = [_on_small_cells(design, term) for term in design.terms.terms]
    has_residual = design.mean_model.leverages < EXACT_FIT
    if not has_residual.any():
        raise Refusal(_why_no_residuals(design))
    if not has_residual.all():
        note = (
            "Values dropped because the model of the mean fits them exactly, leaving no "
            f"residual: {np.sum(~has_residual):,}."
        )
        design = VarianceDesign(observed.only(has_residual, note), options)
    if (
        is_constant(design.observed.y)
        or np.abs(design.residuals).max() <= 8 * design.scale.noise
    ):
        raise Refusal(_why_no_residuals(design))
    _refuse_constant_cells(design)
    return design, reasons


def _on_small_cells(design: VarianceDesign, term: Term) -> str:
    least = design.least_cell
    if not (is_small := design.cells_of(term).sizes < least).any():
        return ""
    if not (any(variable.factor for variable in term) and design.n_rows >= least):
        return f"it needs at least {least} values"
    remedy = "small_groups='omit' leaves out such cells"
    if is_small.all():
        remedy = "Name fewer terms in variance="
    cells = _name_cells(design, term, is_small)
    return f"a spread needs {least} values, and there are fewer in {cells}. {remedy}"


def _name_cells(design: VarianceDesign, term: Term, chosen: Mask) -> str:
    factors = [factor for factor in design.terms.factors if factor in term]
    rows = example_rows(design.cells_of(term).codes)[chosen]
    by_factor = [np.fromiter(labels_of(x), object)[codes_of(x)[rows]] for x in factors]
    return name_groups(by_factor[0] if len(factors) == 1 else zip(*by_factor, strict=True))


def constant_cells(design: VarianceDesign, term: Term) -> str:
    """Name the cells of a term's factors that have no spread, if any has none."""
    if not any(variable.factor for variable in term):
        return ""
    y, noise, cells = design.y, 8 * design.scale.noise, design.cells_of(term)
    steps = np.abs(y - y[example_rows(cells.codes)][cells.codes])
    is_flat = (cells.means(steps[None])[0] <= noise) & (cells.sizes >= LEAST_CELL)
    is_flat |= cells.means(np.abs(design.residuals)[None])[0] <= noise
    return (
        f"{_name_cells(design, term, is_flat)} of {term_name(term)}"
        if is_flat.any()
        else ""
    )


def _refuse_constant_cells(design: VarianceDesign) -> None:
    """A cell with no spread has no log SD, and would get an infinite weight."""
    for term in design.terms.terms:
        if cells := constant_cells(design, term):
            raise Refusal(
                f"The values in {cells} are constant, or are fitted exactly, and an SD of "
                "zero has no logarithm. Leave out those rows, or leave that term out of "
                "variance=. homvar.test compares groups even if one is constant."
            )


def _why_no_residuals(design: VarianceDesign) -> str:
    if design.own_slopes is not None:
        return (
            f"Each cluster's mean and random slopes in {design.own_slopes.in_words} fit "
            "its values in a cell exactly, so there is no spread within clusters. Leave "
            "out within=True."
        )
    if design.options.within:
        return (
            "No cluster has two values that differ in the same cell, so there is no spread "
            "within clusters. Leave out within=True."
        )
    return (
        "The model of the mean fits the values exactly, which leaves no residuals whose "
        "spread could be modelled. Leave out an interaction or another term, or collect "
        "replicates."
    )
