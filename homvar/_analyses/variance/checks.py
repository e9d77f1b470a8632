"""The checks of a model of the variance.

They are those of `homvar.test`, made on this model's standardized residuals. When one
fails, the table is made again without the assumption, to see whether any term's conclusion
changes.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from ..._common.arrays import dot
from ..._common.errors import Refusal
from ..._common.notes import Caution
from ..._common.text import in_a_formula
from ..._common.typing import Array
from ..._designs.mean_adjusted import MOST_COST
from ..._input.columns.terms import Term, Variable, numeric_width, term_name
from ..._input.observations import Dependence, Observations
from ..._linear.absorbing import LinearModel
from ..._linear.cells import Cells
from ..._linear.least_squares import nested_f_test
from ..._linear.nesting import cell_codes, count_levels
from ..._linear.robust import Scale
from ..._procedure.checks.autocorrelation import for_groups
from ..._procedure.checks.covariates import Curvature, Slopes, degree_that_fits
from ..._procedure.checks.distribution import Shape
from ..._procedure.checks.doubts import Doubt, Remedy
from ..._procedure.checks.order import IF_NOT_A_SERIES, Order, is_arranged
from ..._procedure.checks.wild_value import (
    CHECK_THE_VALUE,
    WildValue,
    has_wild_value,
    locate_wild_value,
    wild_pvalues,
)
from ..._samples import Observed
from ...resampling._run import Run
from .analysis import VarianceAnalysis
from .design import LEAST_CELL, Options

#: Only this many numeric variables are tried for a curve, and for slopes by group.
_MOST_CURVED = 10


class Remodel(NamedTuple):
    """A model of the variance, made again with other options, terms or rows."""

    observed: Observations
    options: Options


def check_variance_model(
    analysis: VarianceAnalysis, pvalues: Array, alpha: float, run: Run
) -> Iterator[Caution]:
    """Yield a caution for each check that fails. `pvalues` are those of the table."""

    def rerun(remedy: Remedy[Remodel]) -> tuple[Array, str]:
        observed, options = remedy.analysis
        try:
            tests = VarianceAnalysis(observed, options).test_terms(run.part(0))
        except Refusal:
            return np.full(len(pvalues), np.nan), remedy.call
        return np.array([tested.row.pvalue for tested in tests]), remedy.call

    rejects = pvalues <= alpha
    terms = list(map(term_name, analysis.design.terms.terms))
    checks = [_curvature, _slopes, _order, _wild]
    if rejects.any():
        checks.append(_shapes)
    for check in checks:
        for doubt in check(analysis):
            yield doubt.weigh(rejects, alpha, rerun, terms)


def _widening(
    analysis: VarianceAnalysis, more: Iterable[Term], written: str, benefit: str
) -> Remedy[Remodel]:
    """Return the remedy of a wider model of the mean, with the same one of the variance."""
    design = analysis.design
    terms = design.observed.terms.with_terms(more)
    observed = attrs.evolve(design.observed, terms=terms, variance_terms=design.terms)
    variance = "~ " + " + ".join(map(_in_a_formula, design.terms.terms))
    call = f"adding {written} to the formula, with variance={variance!r}"
    return Remedy(call, benefit, Remodel(observed, analysis.options))


def _weighted_fit(analysis: VarianceAnalysis, more: Iterable[Term]) -> LinearModel:
    design = analysis.design
    covariates = design.covariates_with(more)
    weights = analysis.full_fit.mean_model.weights
    return LinearModel(design.mean_model.groups, covariates, weights)


def _weighted_residuals(analysis: VarianceAnalysis) -> Array:
    model = analysis.full_fit.mean_model
    return model.residuals(analysis.design.y * model.weights)


def _improvement_pvalue(analysis: VarianceAnalysis, more: list[Term]) -> float:
    """Test whether some further terms fit the mean better; NaN if they are too many."""
    design, narrow = analysis.design, analysis.full_fit.mean_model
    n_columns = sum(
        numeric_width(x) * math.prod(count_levels(v) for v in x if v.factor) for x in more
    )
    if (
        not more
        or (n_columns + narrow.covariates.numeric.shape[1]) * design.n_rows > MOST_COST
    ):
        return math.nan
    wide, residuals = _weighted_fit(analysis, more), _weighted_residuals(analysis)
    rest = wide.residuals(residuals)
    added = wide.rank - narrow.rank
    pvalue = nested_f_test(dot(residuals, residuals), dot(rest, rest), added, wide.dof)
    return float(pvalue)


def _covariates(analysis: VarianceAnalysis) -> list[Variable]:
    variables = analysis.design.fixed_terms.variables
    return [variable for variable in variables if len(variable.numbers) == 1][:_MOST_CURVED]


def _in_a_formula(term: Term) -> str:
    return ":".join(v.written if v.is_code else in_a_formula(v.written) for v in term)


def _curvature(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    covariates = _covariates(analysis)

    def powers(degree: int) -> list[Term]:
        scaled = (
            Scale.of(x.numbers[0]).apply(x.numbers[0])
            for x in covariates
            if np.ptp(x.numbers)
        )
        columns = (
            np.cumprod(np.tile(x, (degree, 1)), axis=0, dtype=np.float64)[1:]
            for x in scaled
        )
        return [(Variable.of_numbers("", "", x),) for x in columns]

    if not (pvalue := _improvement_pvalue(analysis, powers(3))) < Curvature.alpha:
        return
    degree = degree_that_fits(
        lambda degree: _weighted_fit(analysis, powers(degree)),
        _weighted_residuals(analysis),
        analysis.design.mean_model.dof,
    )
    curved = [x for x in covariates if len(np.unique(x.numbers)) > 2]
    added = " + ".join(
        f"I({_in_a_formula((x,))}^{power})"
        for x in curved
        for power in range(2, degree + 1)
    )
    yield Doubt(
        assumption=Curvature,
        problem=f"The mean is curved in {' or '.join(x.name for x in curved)}",
        pvalue=pvalue,
        remedies=[_widening(analysis, powers(degree), added, "fits the curve")],
    )


def _slopes(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design = analysis.design
    present = set(map(frozenset, design.fixed_terms.terms))
    crossed = itertools.product(design.terms.factors, _covariates(analysis))
    more: list[Term] = [term for term in crossed if frozenset(term) not in present]
    if (
        analysis.design.is_independent
        and (pvalue := _improvement_pvalue(analysis, more)) < Slopes.alpha
    ):
        added = " + ".join(map(_in_a_formula, more))
        yield Doubt(
            assumption=Slopes,
            problem="The covariates' effects on the mean differ between the groups",
            pvalue=pvalue,
            remedies=[_widening(analysis, more, added, "lets them differ")],
        )


def _order(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design, observed = analysis.design, analysis.design.observed
    if not design.is_independent or design.n_rows < Order.min_size:
        return
    pvalue = for_groups(Observed([analysis.full_fit.values[None]])).item()
    if not pvalue < Order.alpha:
        return
    series = cell_codes(observed.terms.factors, design.n_rows)
    if is_arranged([y for y in Cells(series).split(design.y) if len(y) >= Order.min_size]):
        return
    times = observed.positions.astype(np.float64)
    as_series = Remodel(
        attrs.evolve(observed, dependence=Dependence.SERIES, times=times, series=series),
        analysis.options._replace(calibrate=None),
    )
    call = "serial=True"
    if analysis.options.calibrate == "bootstrap":
        call += " (without calibrate=)"
    yield Doubt(
        assumption=Order,
        problem="Neighbouring values are alike",
        pvalue=pvalue,
        remedies=[Remedy(call, "allows for time order", as_series)],
        afterword=IF_NOT_A_SERIES,
    )


def _wild(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design = analysis.design
    cells = design.cells_of(design.terms.factors)
    if cells.sizes.min() <= LEAST_CELL:
        cells = design.cells_of(())
    store = Observed(e[None] for e in cells.split(design.residuals))
    if not has_wild_value(store)[0]:
        return
    cell, place = locate_wild_value(store)
    row = int(np.flatnonzero(cells.codes == cell)[place])
    observed = design.observed
    without_it = Remodel(observed.only(np.arange(design.n_rows) != row), analysis.options)
    yield Doubt(
        assumption=WildValue,
        problem=(
            f"The value {observed.y[row]:.10g}, in {observed.name_row(row)}, lies far from "
            "the rest"
        ),
        pvalue=wild_pvalues(store).item(),
        remedies=[Remedy("the same model without it", "", without_it)],
        afterword=CHECK_THE_VALUE,
    )


def _shapes(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    """Doubt distances from the median, which measure the SD only under one shape."""
    if analysis.transform == "square" or analysis.design.n_rows < 2 * Shape.min_size:
        return
    if not analysis.shape_pvalue < Shape.alpha:
        return
    on_squares = Remodel(
        analysis.design.observed, analysis.options._replace(transform="square")
    )
    yield Doubt(
        assumption=Shape,
        problem="The residuals differ in shape",
        pvalue=analysis.shape_pvalue,
        remedies=[Remedy("transform='square'", "needs no common shape", on_squares)],
    )
