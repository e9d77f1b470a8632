"""The default's cures for a model of several terms, which follow those for groups.

A curve, a product, unequal slopes, dependence among dated rows or a drift changes the
model of the mean. If a term that ``variance=`` leaves out acts on the spread, each finding
must also stand with that term allowed for. A term whose conclusion hangs on a cure that
cannot be taken has no test.
"""

import itertools

import numpy as np

from ..._common.errors import unless_refused
from ..._common.text import listed, p_equals
from ..._common.typing import Array
from ..._input.columns.terms import term_name
from ..._procedure.checks.choose import withdraws
from ..._procedure.checks.doubts import Doubt
from ..._procedure.checks.spread import Spread
from ...calibrators._method import ALPHA
from ...resampling._run import Run
from .analysis import VarianceAnalysis, names_in
from .checks import doubt_order
from .mean_checks import (
    Remodel,
    doubt_curvature,
    doubt_drift,
    doubt_own_curves,
    doubt_products,
    doubt_slopes,
)
from .scores import Hypothesis, ScoreTest

#: No cure is taken that leaves any cell a residual for less than this share of its rows.
_LEAST_KEPT = 0.8


def with_cures(analysis: VarianceAnalysis) -> VarianceAnalysis:
    """Return the default's analysis, with the cure for each check that fails."""
    if analysis.options.transform is not None or analysis.one_factor is not None:
        return analysis
    doubts = {
        check: next(check(analysis), None)
        for check in (doubt_curvature, doubt_slopes, doubt_products)
    }
    # These can pass for one another, so the clearest is mended first.
    checks = sorted(doubts, key=lambda check: getattr(doubts[check], "pvalue", 1))
    checks.append(doubt_own_curves)
    if analysis.design.observed.dates is not None and not analysis.options.calibrate:
        checks.append(doubt_order)
    for check in (*checks, doubt_drift):
        is_known = check in doubts and not analysis.cures
        doubt = doubts[check] if is_known else next(check(analysis), None)
        if cured := analysis if doubt is None else _cured(analysis, doubt):
            cured.settled, cured.withheld = {*analysis.settled, check}, analysis.withheld
            analysis = cured
    _allow_for_omitted_terms(analysis)
    return analysis


def _cured(analysis: VarianceAnalysis, doubt: Doubt[Remodel]) -> VarianceAnalysis | None:
    """Return the first remedy that is safe, or else one that withdraws a finding.

    A safe one is for a clear failure, and keeps all the rows and half of their df. A fuller
    one that withdraws its finding is taken in its place. If all would cost a cell too many
    rows, the findings that hang on them are withheld.
    """
    design, unsafe, too_costly = analysis.design, list[VarianceAnalysis](), None
    for remedy in doubt.remedies:
        if (cured := unless_refused(VarianceAnalysis, *remedy.analysis)) is None:
            continue
        is_kept = np.isin(design.observed.positions, cured.design.observed.positions)
        if (
            design.cells_of(design.terms.factors)
            .means(is_kept[None].astype(np.float64))
            .min()
            < _LEAST_KEPT
        ):
            too_costly = too_costly or cured
            continue
        cured.cures = [*analysis.cures, f"{doubt.finding}, so {remedy.done}."]
        is_cheap = cured.design.n_rows == design.n_rows
        is_cheap &= cured.design.mean_model.dof >= design.mean_model.dof / 2
        if is_cheap and doubt.pvalue < doubt.assumption.alpha:
            fuller = next((x for x in unsafe if x.design.n_rows == design.n_rows), None)
            is_needed = fuller is not None and withdraws(_pvalues(cured), _pvalues(fuller))
            return fuller if is_needed else cured
        unsafe.append(cured)
    if not unsafe:
        if doubt.pvalue < doubt.assumption.alpha:
            _withhold_findings(analysis, too_costly, doubt)
        return None
    is_needed = withdraws(_pvalues(analysis), _pvalues(unsafe[0]))
    return unsafe[0] if is_needed else None


def _withhold_findings(
    analysis: VarianceAnalysis, cured: VarianceAnalysis | None, doubt: Doubt[Remodel]
) -> None:
    """Leave no test for the terms that are significant, but not in the `cured` model."""
    is_found = _pvalues(analysis) <= ALPHA
    if cured is not None and is_found.any():
        is_found &= ~(_pvalues(cured) <= ALPHA)
    reason = (
        f"either {doubt.finding[0].lower()}{doubt.finding[1:]} or some rows have a large "
        "variance, and there are too few rows to tell which. Leave out the smallest levels "
        "or some covariates. If you know the model of the mean to be right, "
        "transform='abs' takes it as it is"
    )
    for term in itertools.compress(analysis.design.terms.terms, is_found):
        analysis.withheld.setdefault(names_in(term), reason)


def _pvalues(analysis: VarianceAnalysis) -> Array:
    """Test the terms with a seed of our own, so that every call makes the same choice."""
    options = analysis.options._replace(n_resamples=499)
    tests = VarianceAnalysis(analysis.design.observed, options).test_terms(Run(0))
    return np.array([tested.row.pvalue for tested in tests])


def _allow_for_omitted_terms(analysis: VarianceAnalysis) -> None:
    """Check the spread along the variables that only the mean has."""
    design = analysis.design
    if not (omitted := design.omitted_terms):
        return
    rival = design.with_omitted_terms()
    hypothesis = unless_refused(Hypothesis.of_terms, omitted, rival)
    if hypothesis is None or rival.least_squares.rank > design.mean_model.dof / 2:
        return
    pvalue = ScoreTest(rival, hypothesis, power=1).calibrated(0, Run(0)).row.pvalue
    if pvalue < Spread.alpha_of_cure:
        names = listed(list(map(term_name, omitted)), "or")
        analysis.rival = rival
        analysis.cures.append(
            f"The spread seems to change with {names} too (spread check, "
            f"{p_equals(pvalue)}), so each finding was tested again with that allowed "
            "for, and the larger p-value counts."
        )
