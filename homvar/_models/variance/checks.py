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
from ..._common.text import capital, in_a_formula, listed
from ..._common.typing import Array
from ..._designs.mean_model import MOST_COST
from ..._input.columns.terms import Term, Variable, numeric_width, term_name
from ..._input.observations import Dependence, Observations
from ..._linear.absorbing import LinearModel
from ..._linear.cells import Cells
from ..._linear.least_squares import nested_f_test
from ..._linear.nesting import cell_codes, count_levels
from ..._linear.robust import Scale
from ..._procedure.checks.autocorrelation import for_groups
from ..._procedure.checks.base import Check
from ..._procedure.checks.covariates import Curvature, Slopes, degree_that_fits
from ..._procedure.checks.distribution import Shape
from ..._procedure.checks.order import Order, is_arranged
from ..._procedure.checks.wild_value import WildValue, has_wild_value, locate_wild_value
from ..._samples import Observed
from ...resampling._run import Run
from .analysis import VarianceAnalysis
from .design import LEAST_CELL, Options

#: Only this many numeric variables are tried for a curve, and for slopes by group.
_MOST_CURVED = 10


class Doubt(NamedTuple):
    """A failed check, and the analysis that does without its assumption."""

    check: type[Check]
    problem: str
    #: What the user should do, as whole sentences.
    advice: str
    observed: Observations
    options: Options


def check_variance_model(
    analysis: VarianceAnalysis, pvalues: Array, alpha: float, run: Run
) -> Iterator[Caution]:
    """Yield a caution for each check that fails. `pvalues` are those of the table."""
    rejects = pvalues <= alpha
    doubts = [
        *_curvature(analysis),
        *_slopes(analysis),
        *_order(analysis),
        *_wild(analysis),
    ]
    if rejects.any():
        doubts += _shapes(analysis)
    for check, problem, advice, observed, options in doubts:
        finding = f"{problem} ({check.name} check)"
        try:
            tests = VarianceAnalysis(observed, options).test_terms(run.part(0))
        except Refusal:
            others = np.full(len(pvalues), np.nan)
        else:
            others = np.array([tested.row.pvalue for tested in tests])
        changes = rejects != (others <= alpha)
        names = [
            term_name(x) for x in itertools.compress(analysis.design.terms.terms, changes)
        ]
        yield Caution(
            f"{capital(finding)}, and {check.consequence}. That changes the conclusion for "
            f"{listed(names or [''])}. {advice}",
            f"{finding}, but {check.remedy_in_words} does not change the conclusion",
            bool(names),
            check.name,
        )


def _with_mean_terms(analysis: VarianceAnalysis, more: Iterable[Term]) -> Observations:
    """Return the rows with a wider model of the mean, and the same one of the variance."""
    design = analysis.design
    terms = design.observed.terms.with_terms(more)
    return attrs.evolve(design.observed, terms=terms, variance_terms=design.terms)


def _weighted_fit(analysis: VarianceAnalysis, more: Iterable[Term]) -> LinearModel:
    design = analysis.design
    covariates = design.covariates_with(more)
    weights = analysis.full_fit.mean_model.weights
    return LinearModel(design.mean_model.groups, covariates, weights)


def _weighted_residuals(analysis: VarianceAnalysis) -> Array:
    model = analysis.full_fit.mean_model
    return model.residuals(analysis.design.y * model.weights)


def _improves_the_mean(analysis: VarianceAnalysis, more: list[Term]) -> bool:
    """Tell whether some further terms fit the mean clearly better."""
    design, narrow = analysis.design, analysis.full_fit.mean_model
    n_columns = sum(
        numeric_width(x) * math.prod(count_levels(v) for v in x if v.factor) for x in more
    )
    if (
        not more
        or (n_columns + narrow.covariates.numeric.shape[1]) * design.n_rows > MOST_COST
    ):
        return False
    wide, residuals = _weighted_fit(analysis, more), _weighted_residuals(analysis)
    rest = wide.residuals(residuals)
    added = wide.rank - narrow.rank
    pvalue = nested_f_test(dot(residuals, residuals), dot(rest, rest), added, wide.dof)
    return bool(pvalue < Check.alpha)


def _covariates(analysis: VarianceAnalysis) -> list[Variable]:
    variables = analysis.design.mean_terms.variables
    return [variable for variable in variables if len(variable.numbers) == 1][:_MOST_CURVED]


def _keeping_the_variance(analysis: VarianceAnalysis) -> str:
    terms = " + ".join(map(_in_a_formula, analysis.design.terms.terms))
    return f"with variance={'~ ' + terms!r}"


def _in_a_formula(term: Term) -> str:
    return ":".join(v.written if v.is_code else in_a_formula(v.written) for v in term)


def _curvature(analysis: VarianceAnalysis) -> Iterator[Doubt]:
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

    if not _improves_the_mean(analysis, powers(3)):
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
        Curvature,
        f"the mean is curved in {' or '.join(x.name for x in curved)}",
        f"Add {added} to the formula, {_keeping_the_variance(analysis)}.",
        _with_mean_terms(analysis, powers(degree)),
        analysis.options,
    )


def _slopes(analysis: VarianceAnalysis) -> Iterator[Doubt]:
    design = analysis.design
    present = set(map(frozenset, design.mean_terms.terms))
    crossed = itertools.product(design.terms.factors, _covariates(analysis))
    more: list[Term] = [term for term in crossed if frozenset(term) not in present]
    if design.units.codes is None and _improves_the_mean(analysis, more):
        yield Doubt(
            Slopes,
            "the covariates' effects on the mean differ between the groups",
            f"Add {' + '.join(map(_in_a_formula, more))} to the formula, "
            f"{_keeping_the_variance(analysis)}.",
            _with_mean_terms(analysis, more),
            analysis.options,
        )


def _order(analysis: VarianceAnalysis) -> Iterator[Doubt]:
    design, observed = analysis.design, analysis.design.observed
    if design.units.codes is not None or design.n_rows < Order.min_size:
        return
    if not for_groups(Observed([analysis.full_fit.values[None]]))[0] < Order.alpha:
        return
    series = cell_codes(observed.terms.factors, design.n_rows)
    if is_arranged([y for y in Cells(series).split(design.y) if len(y) >= Order.min_size]):
        return
    times = observed.positions.astype(np.float64)
    yield Doubt(
        Order,
        "neighbouring values are alike",
        "If the rows are in time order, pass serial=True, and if they come in animals, "
        "lots or other clusters, pass those as cluster=. Independent units that are merely "
        "sorted by another column need no remedy.",
        attrs.evolve(observed, dependence=Dependence.SERIES, times=times, series=series),
        analysis.options._replace(calibrate=None),
    )


def _wild(analysis: VarianceAnalysis) -> Iterator[Doubt]:
    design = analysis.design
    cells = design.cells_of(design.terms.factors)
    if cells.sizes.min() <= LEAST_CELL:
        cells = design.cells_of(())
    store = Observed(e[None] for e in cells.split(design.residuals))
    if not has_wild_value(store)[0]:
        return
    cell, place = locate_wild_value(store)
    row = int(np.flatnonzero(cells.codes == cell)[place])
    yield Doubt(
        WildValue,
        f"the value {design.observed.y[row]:.10g}, in {design.observed.name_row(row)}, "
        "lies far from the rest",
        "Check the value. Correct it if it is an error, and if not, report the table with "
        "it and without it.",
        design.observed.only(np.arange(design.n_rows) != row),
        analysis.options,
    )


def _shapes(analysis: VarianceAnalysis) -> Iterator[Doubt]:
    """Doubt distances from the median, which measure the SD only under one shape."""
    if analysis.transform == "square" or analysis.design.n_rows < 2 * Shape.min_size:
        return
    if analysis.has_mass_at_a_median:
        problem = "half of a cell's values equal its median, so the shapes may differ"
    elif analysis.shape_pvalue < Shape.alpha:
        problem = "the residuals differ in shape"
    else:
        return
    yield Doubt(
        Shape,
        problem,
        "transform='square' compares the variances themselves, though with less power.",
        analysis.design.observed,
        analysis.options._replace(transform="square"),
    )
