"""The checks of a model of the variance.

They are those of `homvar.test`, made on this model's standardized residuals. When one
fails, and the default has not cured it, the table is made again without the assumption, to
see whether any term's conclusion changes.
"""

from collections.abc import Iterator

import numpy as np

from ..._common.errors import Refusal
from ..._common.notes import Caution
from ..._common.typing import Array
from ..._input.columns.terms import (
    term_name,
)
from ..._linear.cells import Cells
from ..._linear.nesting import cell_codes
from ..._procedure.checks.autocorrelation import for_groups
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
from .design import LEAST_CELL
from .mean_checks import Remodel, doubt_curvature, doubt_drift, doubt_slopes

_WITH_A_WIDER_MEAN = "A wider model of the mean gives another answer, as a note explains."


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
            other.rival = analysis.rival and other.design.with_omitted_terms()
            tests = other.test_terms(run.part(0))
            tests.append(other.test_all(tests, run.part(0)).tested)
        except Refusal:
            return np.full(len(tested), np.nan), remedy.call
        return np.array([tests[i].row.pvalue for i in tested]), remedy.call

    terms = list(map(term_name, analysis.design.terms.terms))
    terms += ["the terms together"] if len(terms) > 1 else []
    if not len(tested := np.flatnonzero(~np.isnan(pvalues[: len(terms)]))):
        return
    terms, pvalues = [terms[i] for i in tested], pvalues[tested]
    checks = [doubt_curvature, doubt_slopes, doubt_order, doubt_drift, _wild]
    is_named = analysis.options.transform is not None
    if is_named and (pvalues <= alpha).any():
        checks.append(_shapes)
    for check in (check for check in checks if check not in analysis.settled):
        for doubt in check(analysis):
            is_slight = check is not _wild and doubt.pvalue >= doubt.assumption.alpha
            if is_slight and not (is_named and check is doubt_drift):
                continue
            caution = doubt.weigh(pvalues, alpha, rerun, terms)
            if is_slight and not caution.changes_conclusion:
                continue
            if is_named or caution.proviso or not caution.changes_conclusion:
                yield caution._replace(keeps_note=is_named)
            else:  # The cure would have cost too many rows.
                yield caution._replace(proviso=_WITH_A_WIDER_MEAN)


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
