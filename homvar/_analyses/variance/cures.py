"""The default's cures for a model of several terms, which follow those for groups.

A curve, unequal slopes, or dependence among dated rows changes the model.
"""

from ..._common.errors import unless_refused
from ..._procedure.checks.doubts import Doubt
from .analysis import VarianceAnalysis
from .checks import Remodel, doubt_curvature, doubt_order, doubt_slopes


def with_cures(analysis: VarianceAnalysis) -> VarianceAnalysis:
    """Return the default's analysis, with the cure for each check that fails."""
    if analysis.options.transform is not None or analysis.one_factor is not None:
        return analysis
    doubts = {
        check: next(check(analysis), None) for check in (doubt_curvature, doubt_slopes)
    }
    # A curve and unequal slopes can pass for each other, so the clearer is mended first.
    checks = sorted(doubts, key=lambda check: getattr(doubts[check], "pvalue", 1))
    if analysis.design.observed.dates is not None and not analysis.options.calibrate:
        checks.append(doubt_order)
    for check in checks:
        is_known = check in doubts and not analysis.cures
        doubt = doubts[check] if is_known else next(check(analysis), None)
        if cured := analysis if doubt is None else _cured(analysis, doubt):
            cured.settled, analysis = {*analysis.settled, check}, cured
    return analysis


def _cured(analysis: VarianceAnalysis, doubt: Doubt[Remodel]) -> VarianceAnalysis | None:
    """Return the first remedy that keeps all the rows and half of their df, if any."""
    for remedy in doubt.remedies:
        cured = unless_refused(VarianceAnalysis, *remedy.analysis)
        if cured is None or cured.design.n_rows < analysis.design.n_rows:
            continue
        if cured.design.mean_model.dof >= analysis.design.mean_model.dof / 2:
            cured.cures = [*analysis.cures, f"{doubt.finding}, so {remedy.done}."]
            return cured
    return None
