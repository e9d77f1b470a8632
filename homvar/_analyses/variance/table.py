"""The table of a model of the variance: each term's test, and what is said about them."""

from collections.abc import Sequence

import attrs
import numpy as np

from ..._common.notes import Caution, Fact, Kind, Note, notes_of, report_cautions
from ..._common.typing import Array, RNGLike
from ..._procedure import wording as on_groups
from ..._procedure.checks import Conclusion, run_checks
from ..._procedure.choice_wording import reason_for_choice
from ..._procedure.method_notes import notes_on_batch
from ...resampling._run import Run
from . import wording
from .analysis import TestedTerms, VarianceAnalysis
from .checks import check_variance_model
from .design import Transform
from .one_factor import GroupTest
from .ratios import CalibratedTest

_OR_WALD = ", or for strong effects by a Wald test that absolute deviations confirmed"


@attrs.frozen(eq=False, kw_only=True)
class VarianceTable:
    tests: Sequence[CalibratedTest]
    joint: TestedTerms
    #: The tests that an answer goes by: one for each term, or for each curve.
    by_curve: Sequence[TestedTerms]
    transform: Transform
    #: The tests as a report names them, and as a paper would.
    method: str
    for_a_paper: str
    #: Why they were chosen, unless the call named them.
    choice: str
    #: The report's lines on the units and on the checks.
    facts: Sequence[Fact]
    notes: Sequence[Note]
    #: What the checks of a model with several terms have found.
    cautions: Sequence[Caution] = ()
    #: Whether a test was resampled, even if another has given the p-value.
    is_random: bool

    @property
    def n_resamples(self) -> int:
        return max(tested.n_resamples for tested in self.tests)

    @property
    def pvalues_by_curve(self) -> Array:
        return np.array([own.tested.row.pvalue for own in self.by_curve])


def tabulate(
    analysis: VarianceAnalysis, alpha: float, rng: RNGLike, run: Run
) -> VarianceTable:
    """Test the terms, and check the assumptions."""
    tests = analysis.test_terms(run)
    if isinstance(of_groups := tests[0].test, GroupTest):
        return _of_groups(analysis, tests, of_groups, alpha, rng, run)
    joint = analysis.test_all(tests, run)
    pvalues = np.array([tested.row.pvalue for tested in (*tests, joint.tested)])
    cautions = list(check_variance_model(analysis, pvalues, alpha, run))
    on_assumptions, checks_line = report_cautions(cautions)
    by_curve = analysis.test_by_curve(tests, joint, run)
    singly = (
        TestedTerms([x], own)
        for x, own in zip(analysis.design.terms.terms, tests, strict=True)
    )
    on_wald = wording.on_strong_effects([*singly, *by_curve], joint)
    return VarianceTable(
        tests=tests,
        joint=joint,
        by_curve=by_curve,
        transform=analysis.transform,
        method=wording.method_in_words(analysis, tests),
        for_a_paper=wording.named_for_a_paper(analysis, tests)
        + (_OR_WALD if on_wald else ""),
        choice=" ".join(
            [*analysis.cures, wording.reason_for_choice(analysis, tests), on_wald]
        ).strip(),
        facts=[("Independent", analysis.design.units.counted()), *checks_line],
        notes=[*on_assumptions, *wording.notes_on_reference(analysis, tests, alpha)],
        cautions=cautions,
        is_random=any(tested.n_resamples for tested in (*tests, joint.tested)),
    )


def _of_groups(
    analysis: VarianceAnalysis,
    tests: Sequence[CalibratedTest],
    test: GroupTest,
    alpha: float,
    rng: RNGLike,
    run: Run,
) -> VarianceTable:
    """Say what `homvar.test` says, and make its checks."""
    assert analysis.one_factor is not None
    data, request, result = analysis.one_factor.data, test.request, test.result
    outcome, joint = result.outcomes[-1], analysis.test_all(tests, run)
    choice = reason_for_choice(request, result)
    # A remedy is given as a call of `homvar.test`, which may need these keywords too.
    keywords = []
    if analysis.one_factor.has_other_factors:
        keywords.append(f"by={data.names.by[0]!r}")
    if request.cures and data.structure.separate_slopes and not request.is_default:
        keywords.append("slopes='separate'")
    conclusion = Conclusion(
        pvalues=result.pvalue,
        alpha=alpha,
        method=result.method,
        fit=test.fit,
        function="homvar.test",
        keywords=keywords,
        rng=rng,
        seed=run.seed if result.is_random else None,
    )
    review = run_checks(request, data, conclusion)
    units = list(test.fit.fitted.counted_units(test.fit.sizes))
    if analysis.design.is_independent:
        units = [("Independent", analysis.design.units.counted())]
    is_of_distances = outcome.method.statistic.traits.same_shape
    return VarianceTable(
        tests=tests,
        joint=joint,
        by_curve=[joint],
        transform="abs" if is_of_distances else "square",
        method=on_groups.method_for_one(request, [result]),
        for_a_paper=on_groups.named_for_a_paper(request, data, result, outcome),
        choice=choice,
        is_random=result.is_random,
        facts=[*units, *review.facts],
        notes=[
            *notes_of(Kind.METHOD, notes_on_batch(result, test.fit)),
            *review.notes,
            *wording.notes_on_reference(analysis, tests, alpha),
        ],
    )
