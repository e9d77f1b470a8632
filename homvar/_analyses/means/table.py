"""The table of terms for the means, with all that its report says."""

from collections.abc import Iterator

import attrs
import numpy as np

from ..._common import special
from ..._common.notes import Fact, Heading, Kind, Note, report_cautions
from ..._common.text import listed
from ..._input.columns.terms import Terms, term_name
from ..._input.observations import Observations, without_small_cells
from ..._linear.robust import FTest
from ..._linear.units import Units
from ..._linear.wording import model_line, notes_on_untested
from .analysis import GeneralModel, MeansModel, TermTest, analyse
from .cautions import cautions_on_pvalues, cautions_on_terms
from .far_rows import leverage_choice, why_no_test_without, without_far_rows
from .gaps import Gaps
from .skewness import SKEWNESS_CHOICE


@attrs.frozen(eq=False)
class MeansTable:
    model: MeansModel
    names: tuple[str, ...]
    tests: list[TermTest]
    method: str
    #: What was done about skewness and leverage, in whole sentences.
    remedies: list[str]
    notes: tuple[Note, ...]
    #: The report's lines on the model, and its line on the checks if it has one.
    facts: list[Fact]
    checks_line: list[Fact]


def tabulate(
    observed: Observations, ss_type: int, alpha: float, *, omits_single_values: bool
) -> MeansTable:
    """Fit the model, test every term, and check the assumptions."""
    if omits_single_values:
        observed = without_small_cells(observed, observed.terms.factors, 2)
    model = analyse(observed)
    tests, remedies = _tests_with_remedies(model, ss_type, alpha)
    names = tuple(map(term_name, observed.terms.terms))

    pvalues = np.array([test.robust.pvalue for test in tests])
    cautions = [
        *cautions_on_terms(model, tests, alpha),
        *cautions_on_pvalues(model, pvalues, alpha),
    ]
    on_assumptions, checks_line = report_cautions(cautions)
    notes = (
        *observed.notes,
        *_on_a_missing_intercept(observed.terms),
        *notes_on_untested(names, [test.robust.reason for test in tests]),
        *on_assumptions,
    )
    choice = " ".join(filter(None, [model.choice, *remedies]))
    facts: list[Fact] = [(Heading.CHOICE, choice)] if choice else []
    facts += model_line(observed, model.units)
    facts += [("Independent", model.units.counted()), *_gaps_line(model.units)]
    if observed.is_mixed:
        how = "weighted for the clusters, and so may differ a little from the mixed model's"
        facts.append(("Estimates", f"by least squares, {how}"))
    if ss_type == 3 and isinstance(model, GeneralModel) and model.matrix.centred:
        facts.append(("Centred", listed([v.written for v in model.matrix.centred])))
    return MeansTable(
        model, names, tests, _method(model, ss_type), remedies, notes, facts, checks_line
    )


def _tests_with_remedies(
    model: MeansModel, ss_type: int, alpha: float
) -> tuple[list[TermTest], list[str]]:
    """Test the terms, with the remedies for skewness and leverage, and name those used."""
    rows, refits = model.tests(ss_type, alpha), without_far_rows(model)
    plain = [row.robust for row in rows]
    tests = list(_corrected_for_skewness(model, plain, ss_type))
    is_corrected = tests != plain
    for refit in refits:
        plain = refit.robust_tests(ss_type)
        others = _corrected_for_skewness(refit, plain, ss_type)
        is_corrected |= others != plain
        for i, (own, other) in enumerate(zip(tests, others, strict=True)):
            if other.reason and not own.reason:
                tests[i] = FTest(reason=why_no_test_without(refit))
            elif other.pvalue > own.pvalue:
                tests[i] = other
    remedies = [SKEWNESS_CHOICE] if is_corrected else []
    rows = [row._replace(robust=test) for row, test in zip(rows, tests, strict=True)]
    return rows, remedies + leverage_choice(refits)


def _corrected_for_skewness(
    model: MeansModel, tests: list[FTest], ss_type: int
) -> list[FTest]:
    statistics = np.array([test.statistic for test in tests])
    if not model.corrects_skewness or np.isnan(statistics).all():
        return tests
    corrected = model.statistics_for_skewness(ss_type, statistics)
    return [
        FTest(f, test.df, special.fdtrc(*test.df, f))
        if 0 < f < test.statistic * (1 - 1e-9)
        else test
        for test, f in zip(tests, corrected, strict=True)
    ]


def _gaps_line(units: Units) -> list[Fact]:
    """Count the clusters with gaps. With nested factors, they are the innermost that do."""
    for factor in reversed(units.factors[units.n_blocks :]):
        if (gaps := Gaps.of(factor.codes)).has_gaps.any():
            plural = f"levels of {factor.name}" if units.factors[1:] else units.plural
            return [(Heading.GAPS, gaps.in_words(plural))]
    return []


def _method(model: MeansModel, ss_type: int) -> str:
    if model.is_welch:
        return "Welch's analysis of variance"
    method = "homvar's F test for unequal variances"
    if model.units.codes is not None:
        method += f", with {model.units.plural} as units"
    if len(model.observed.terms.terms) > 1:
        method += f" (type {ss_type} sums of squares)"
    return method


def _on_a_missing_intercept(model: Terms) -> Iterator[Note]:
    of_factors = [term for term in model.terms if all(v.factor for v in term)]
    if of_factors and not model.has_intercept:
        name = term_name(of_factors[0])
        yield Note(
            Kind.INPUT,
            f"The model has no intercept, but the levels of {name} add up to one, so "
            f"leaving it out changes nothing. The row for {name} tests whether its means "
            "are equal, and not whether they are zero. For that, see each mean's interval "
            "in .pairs().",
        )


def count_repeated_contrasts(table: MeansTable) -> list[int]:
    """Return each term's number of contrasts, or 0 unless it has repeated measures."""
    units, counts = table.model.units, []
    for term, test in zip(table.model.observed.terms.terms, table.tests, strict=True):
        is_of_factors = all(variable.factor for variable in term)
        is_repeated = units.are_clusters and not all(map(units.is_constant_within, term))
        counts.append(test.n_contrasts if is_of_factors and is_repeated else 0)
    return counts
