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
from ..._common.text import listed
from ..._common.typing import Array
from ..._designs.mean_adjusted import MOST_COST
from ..._input.columns.covariates import lines_in_stretches
from ..._input.columns.terms import (
    Term,
    Variable,
    numeric_width,
    term_in_a_formula,
    term_name,
)
from ..._input.data.stretches import cut_into_stretches
from ..._input.observations import Observations
from ..._linear.absorbing import LinearModel
from ..._linear.cells import Cells
from ..._linear.least_squares import nested_f_test
from ..._linear.leverage import design_effect
from ..._linear.nesting import cell_codes, count_levels
from ..._procedure.checks.autocorrelation import for_groups
from ..._procedure.checks.covariates import Curvature, OwnCurves, Slopes
from ..._procedure.checks.curves import curve_that_fits, has_three_values, powers_in_words
from ..._procedure.checks.distribution import Shape
from ..._procedure.checks.doubts import Doubt, Remedy
from ..._procedure.checks.drift import LINES_TAKEN_OUT, Drift, drift_pvalues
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
from .curves import Curve, are_spanned, curves_in
from .design import LEAST_CELL, Options

#: Only this many numeric variables are tried for a curve, and for slopes by group.
_MOST_CURVED = 20
#: Under this p-value, a parabola for each level may withdraw a finding.
_MAY_BE_CURVED = 0.1


class Remodel(NamedTuple):
    """A model of the variance, made again with other options, terms or rows."""

    observed: Observations
    options: Options


def check_variance_model(
    analysis: VarianceAnalysis, pvalues: Array, alpha: float, run: Run
) -> Iterator[Caution]:
    """Yield a caution for each check that fails.

    `pvalues` are those of the terms, and then that of their joint test.
    """

    def rerun(remedy: Remedy[Remodel]) -> tuple[Array, str]:
        observed, options = remedy.analysis
        try:
            other = VarianceAnalysis(observed, options)
            tests = other.test_terms(run.part(0))
            tests.append(other.test_all(tests, run.part(0)).tested)
        except Refusal:
            return np.full(len(pvalues), np.nan), remedy.call
        return np.array([x.row.pvalue for x in tests[: len(pvalues)]]), remedy.call

    terms = list(map(term_name, analysis.design.terms.terms))
    terms += ["the terms together"] if len(terms) > 1 else []
    pvalues = pvalues[: len(terms)]
    checks = [doubt_curvature, doubt_slopes, doubt_order, doubt_drift, _wild]
    is_named = analysis.options.transform is not None
    if is_named and (pvalues <= alpha).any():
        checks.append(_shapes)
    for check in (check for check in checks if check not in analysis.settled):
        for doubt in check(analysis):
            caution = doubt.weigh(pvalues, alpha, rerun, terms)
            is_slight = doubt.assumption is Drift and doubt.pvalue >= Drift.alpha
            if not is_slight or (is_named and caution.changes_conclusion):
                yield caution._replace(keeps_note=is_named)


def _widening(
    analysis: VarianceAnalysis, more: Iterable[Term], written: str, benefit: str, done: str
) -> Remedy[Remodel]:
    """Return the remedy of a wider model of the mean, with the same one of the variance."""
    design = analysis.design
    observed = design.observed.with_wider_mean(more)
    variance = "~ " + " + ".join(map(term_in_a_formula, design.terms.terms))
    call = f"adding {written} to the formula, with variance={variance!r}"
    return Remedy(call, benefit, Remodel(observed, analysis.options), done=done)


def _weighted_fit(analysis: VarianceAnalysis, more: Iterable[Term]) -> LinearModel:
    design = analysis.design
    covariates = design.covariates_with(more)
    weights = analysis.fit.mean_model.weights
    return LinearModel(design.mean_model.groups, covariates, weights)


def _weighted_residuals(analysis: VarianceAnalysis) -> Array:
    model = analysis.fit.mean_model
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
    narrow = _weighted_fit(analysis, fewer) if fewer else analysis.fit.mean_model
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


def doubt_curvature(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    curves = [
        curve
        for curve in curves_in(_covariates(analysis))
        if has_three_values(curve.members[0].numbers)
    ]
    everyone = list(range(len(curves)))

    def powers(degree: int, which: Sequence[int]) -> list[Term]:
        return [(x,) for i in which for x in _lacking_powers(curves[i], degree)]

    if not (pvalue := _improvement_pvalue(analysis, powers(3, everyone))) < Curvature.alpha:
        return
    # The fitted weights follow the curve that the model lacks, so they are not used here.
    design = analysis.design
    highest, curved = curve_that_fits(
        lambda *curve: design.model_of(design.covariates_with(powers(*curve))),
        everyone,
        design.mean_model.residuals(design.y * design.root_weights),
        design.mean_model.dof,
    )
    names, remedies = [curves[i].members[0].name for i in curved], []
    for degree in range(highest, 1, -1):
        if not (more := powers(degree, curved)):
            continue
        written = " + ".join(x.written for (x,) in more)
        done = f"its model was given {powers_in_words(names, degree)}"
        if len(more) < len(curved) * (degree - 1):  # It had some of them already.
            done = f"its polynomial was raised to degree {degree}"
        remedies.append(_widening(analysis, more, written, "fits the curve", done))
    yield Doubt(
        assumption=Curvature,
        problem=f"The mean is curved in {listed(names)}",
        pvalue=pvalue,
        remedies=remedies,
    )


def _lacking_powers(curve: Curve, degree: int) -> Iterator[Variable]:
    """Yield the powers of a curve's first variable, up to a degree, that it lacks."""
    present = [member.numbers for member in curve.members]
    for power in map(curve.members[0].to_the_power, range(2, degree + 1)):
        if len(curve.members) == 1 or not are_spanned(power.numbers, np.vstack(present)):
            present.append(power.numbers)
            yield power


def doubt_slopes(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    design = analysis.design
    present = set(map(frozenset, design.fixed_terms.terms))
    crossed = itertools.product(design.terms.factors, _covariates(analysis))
    lacking: list[Term] = [term for term in crossed if frozenset(term) not in present]
    if not (pvalue := _improvement_pvalue(analysis, lacking)) < Slopes.alpha:
        return
    more = lacking
    # Only the factors that need slopes of their own get them.
    for factor in design.terms.factors:
        others = [term for term in more if factor not in term]
        if others and not _improvement_pvalue(analysis, more, others) < 0.05:
            more = others
    added = " + ".join(map(term_in_a_formula, more))
    factors = listed(list(dict.fromkeys(factor.name for factor, _ in more)))
    done = f"each level of {factors} was given its own slopes"
    yield Doubt(
        assumption=Slopes,
        problem="The covariates' effects on the mean differ between the groups",
        pvalue=pvalue,
        remedies=[_widening(analysis, more, added, "lets them differ", done)],
    )


def doubt_own_curves(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    """Try a parabola for each level, since curves that bend opposite ways can cancel."""
    design = analysis.design
    curves = curves_in(_covariates(analysis))
    plain = [x for x, *rest in (curve.members for curve in curves) if not rest]
    curved = [x for x in plain if x.recipe is None or not x.recipe.why_not]
    squares = [x.to_the_power(2) for x in curved if has_three_values(x.numbers)]
    crossed = itertools.product(design.terms.factors, [*curved, *squares])
    more: list[Term] = [*((x,) for x in squares), *crossed]
    if not (squares and design.terms.factors):
        return
    # The fitted weights follow a missing curve, and so hide part of it.
    if not (pvalue := _improvement_pvalue(analysis, more)) < _MAY_BE_CURVED:
        return
    added = " + ".join(map(term_in_a_formula, more))
    done = "each level was given a parabola of its own"
    yield Doubt(
        assumption=OwnCurves,
        problem="The covariates' effects on the mean curve differently in the groups",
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
    pvalue = for_groups(Observed([analysis.fit.standardized[None, order]])).item()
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


def doubt_drift(analysis: VarianceAnalysis) -> Iterator[Doubt[Remodel]]:
    observed = analysis.design.observed
    if observed.times is None or observed.series is None:
        return
    times = np.unique(observed.times, return_inverse=True)[1].astype(np.float64)
    in_order = np.argsort(times, kind="stable")
    by_series = in_order[np.argsort(observed.series[in_order], kind="stable")]
    series = np.split(by_series, np.cumsum(np.bincount(observed.series))[:-1])
    if min(map(len, series)) < Drift.min_size:
        return
    residuals = Observed(analysis.design.residuals[None, rows] for rows in series)
    if not (pvalue := drift_pvalues(residuals).item()) < Drift.alpha_of_cure:
        return
    stretches = np.empty(len(times), np.intp)
    stretches[by_series] = cut_into_stretches(times, series)
    observed = attrs.evolve(observed, stretches=stretches)
    remodel = Remodel(
        observed.with_wider_mean(lines_in_stretches(stretches, times)), analysis.options
    )
    call = "a line for each stretch of time (which the default fits)"
    yield Doubt(
        assumption=Drift,
        problem="The mean seems to drift or step",
        pvalue=pvalue,
        remedies=[Remedy(call, "", remodel, done=LINES_TAKEN_OUT)],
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
            f"The value {observed.y[row]:.10g}, in {observed.name_rows(row)}, lies far "
            "from the rest"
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
