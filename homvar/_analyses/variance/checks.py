"""The checks of a model of the variance.

They are those of `homvar.test`, made on this model's standardized residuals. When one
fails, and the default has not cured it, the table is made again without the assumption, to
see whether any term's conclusion changes.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ..._common.arrays import dot
from ..._common.errors import Refusal
from ..._common.notes import Caution
from ..._common.text import in_a_formula, listed
from ..._common.typing import Array
from ..._designs.mean_adjusted import MOST_COST
from ..._input.columns.terms import Term, Variable, numeric_width, term_name
from ..._input.observations import Observations
from ..._linear.absorbing import LinearModel, unweighted_model
from ..._linear.cells import Cells
from ..._linear.least_squares import nested_f_test
from ..._linear.leverage import design_effect
from ..._linear.nesting import cell_codes, count_levels
from ..._linear.robust import Scale
from ..._procedure.checks.autocorrelation import for_groups
from ..._procedure.checks.covariates import Curvature, Slopes
from ..._procedure.checks.curves import curve_that_fits, has_three_values, powers_in_words
from ..._procedure.checks.distribution import Shape
from ..._procedure.checks.doubts import Doubt, Remedy
from ..._procedure.checks.order import IF_NOT_A_SERIES, TAKEN_AS_SERIES, Order, is_arranged
from ..._procedure.checks.wild_value import (
    CHECK_THE_VALUE,
    WildValue,
    has_wild_value,
    locate_wild_value,
    rules_the_squares,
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

    terms = list(map(term_name, analysis.design.terms.terms))
    checks = [doubt_curvature, doubt_slopes, doubt_order, _wild]
    if (pvalues <= alpha).any() and analysis.options.transform is not None:
        checks.append(_shapes)
    for check in (check for check in checks if check not in analysis.settled):
        for doubt in check(analysis):
            caution = doubt.weigh(pvalues, alpha, rerun, terms)
            yield caution._replace(keeps_note=analysis.options.transform is not None)


def _widening(
    analysis: VarianceAnalysis, more: Iterable[Term], written: str, benefit: str, done: str
) -> Remedy[Remodel]:
    """Return the remedy of a wider model of the mean, with the same one of the variance."""
    design = analysis.design
    terms = design.observed.terms.with_terms(more)
    observed = attrs.evolve(design.observed, terms=terms, variance_terms=design.terms)
    variance = "~ " + " + ".join(map(_in_a_formula, design.terms.terms))
    call = f"adding {written} to the formula, with variance={variance!r}"
    return Remedy(call, benefit, Remodel(observed, analysis.options), done=done)


def _weighted_fit(analysis: VarianceAnalysis, more: Iterable[Term]) -> LinearModel:
    design = analysis.design
    covariates = design.covariates_with(more)
    weights = analysis.full_fit.mean_model.weights
    return LinearModel(design.mean_model.groups, covariates, weights)


def _weighted_residuals(analysis: VarianceAnalysis) -> Array:
    model = analysis.full_fit.mean_model
    return model.residuals(analysis.design.y * model.weights)


def _improvement_pvalue(
    analysis: VarianceAnalysis, more: list[Term], fewer: Sequence[Term] = ()
) -> float:
    """Test whether some further terms fit the mean better than none, or than `fewer`.

    It is NaN if they are too many.
    """
    design = analysis.design
    if not more:
        return math.nan
    narrow = _weighted_fit(analysis, fewer) if fewer else analysis.full_fit.mean_model
    n_columns = sum(
        numeric_width(x) * math.prod(count_levels(v) for v in x if v.factor) for x in more
    )
    if (n_columns + narrow.covariates.numeric.shape[1]) * design.n_rows > MOST_COST:
        return math.nan
    wide, residuals = _weighted_fit(analysis, more), _weighted_residuals(analysis)
    residuals = narrow.residuals(residuals) if fewer else residuals
    rest = wide.residuals(residuals)
    added = wide.rank - narrow.rank
    before, after, inflation = dot(residuals, residuals), dot(rest, rest), 1.0
    if not design.is_independent and (units := design.units.codes) is not None:
        inflation = design_effect(narrow, units, residuals[None], after / wide.dof).item()
    return float(nested_f_test(before, after, added, wide.dof, inflation))


def _covariates(analysis: VarianceAnalysis) -> list[Variable]:
    variables = analysis.design.fixed_terms.variables
    return [variable for variable in variables if len(variable.numbers) == 1][:_MOST_CURVED]


def _in_a_formula(term: Term) -> str:
    return ":".join(v.written if v.is_code else in_a_formula(v.written) for v in term)


def doubt_curvature(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    covariates = [x for x in _covariates(analysis) if has_three_values(x.numbers)]
    everyone = list(range(len(covariates)))

    def powers(degree: int, which: Sequence[int]) -> list[Term]:
        chosen = (covariates[i] for i in which)
        return [(_power_of(x, power),) for x in chosen for power in range(2, degree + 1)]

    if not (pvalue := _improvement_pvalue(analysis, powers(3, everyone))) < Curvature.alpha:
        return
    # The fitted weights follow the curve that the model lacks, so they are not used here.
    design = analysis.design
    highest, curved = curve_that_fits(
        lambda *curve: unweighted_model(design.covariates_with(powers(*curve))),
        everyone,
        design.mean_model.residuals(design.y),
        design.mean_model.dof,
    )
    names, remedies = [covariates[i].name for i in curved], []
    for degree in range(highest, 1, -1):
        more = powers(degree, curved)
        written = " + ".join(x.written for (x,) in more)
        done = f"its model was given {powers_in_words(names, degree)}"
        remedies.append(_widening(analysis, more, written, "fits the curve", done))
    yield Doubt(
        assumption=Curvature,
        problem=f"The mean is curved in {listed(names)}",
        pvalue=pvalue,
        remedies=remedies,
    )


def _power_of(covariate: Variable, power: int) -> Variable:
    """The covariate is first centred and scaled, so that no power is lost in rounding."""
    (x,) = covariate.numbers
    return Variable(
        name=f"{covariate.name}^{power}",
        written=f"I({_in_a_formula((covariate,))}^{power})",
        numbers=Scale.of(x).apply(x)[None] ** power,
        is_code=True,
    )


def doubt_slopes(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design = analysis.design
    present = set(map(frozenset, design.fixed_terms.terms))
    crossed = itertools.product(design.terms.factors, _covariates(analysis))
    lacking: list[Term] = [term for term in crossed if frozenset(term) not in present]
    if not (pvalue := _improvement_pvalue(analysis, lacking)) < Slopes.alpha:
        return
    more = lacking
    for (
        factor
    ) in design.terms.factors:  # Only those that need slopes of their own get them.
        others = [term for term in more if factor not in term]
        if others and not _improvement_pvalue(analysis, more, others) < 0.05:
            more = others
    added = " + ".join(map(_in_a_formula, more))
    factors = listed(list(dict.fromkeys(factor.name for factor, _ in more)))
    done = f"each level of {factors} was given its own slopes"
    yield Doubt(
        assumption=Slopes,
        problem="The covariates' effects on the mean differ between the groups",
        pvalue=pvalue,
        remedies=[_widening(analysis, more, added, "lets them differ", done)],
    )


def doubt_order(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design, observed = analysis.design, analysis.design.observed
    if not design.is_independent or design.n_rows < Order.min_size:
        return
    times = (
        observed.positions.astype(np.float64) if observed.dates is None else observed.dates
    )
    as_series = observed.as_series(times)
    order = np.argsort(times, kind="stable")
    if observed.dates is not None and len(np.unique(times)) < len(times):
        order = np.lexsort((times, cell_codes(observed.terms.factors, design.n_rows)))
    pvalue = for_groups(Observed([analysis.full_fit.values[None, order]])).item()
    if not pvalue < Order.alpha:
        return
    cells = Cells(cell_codes(observed.terms.factors, design.n_rows)[order])
    if is_arranged([y for y in cells.split(design.y[order]) if len(y) >= Order.min_size]):
        return
    call = "serial=True"
    if analysis.options.calibrate == "bootstrap":
        call += " (without calibrate=)"
    remodel = Remodel(as_series, analysis.options._replace(calibrate=None))
    yield Doubt(
        assumption=Order,
        problem="Neighbouring values are alike",
        pvalue=pvalue,
        remedies=[Remedy(call, "allows for time order", remodel, done=TAKEN_AS_SERIES)],
        afterword=IF_NOT_A_SERIES,
    )


def _wild(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design = analysis.design
    cells = design.cells_of(design.terms.factors)
    if cells.sizes.min() <= LEAST_CELL:
        cells = design.cells_of(())
    store = Observed(e[None] for e in cells.split(design.residuals))
    tests_squares = analysis.options.transform is None and analysis.transform == "square"
    if not (has_wild_value(store)[0] or (tests_squares and rules_the_squares(store)[0])):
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
