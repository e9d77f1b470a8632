"""The table of terms for the means, with all that its report says."""

from collections.abc import Iterator

import attrs
import numpy as np

from ..._common.notes import Fact, Heading, Kind, Note, report_cautions
from ..._common.text import listed
from ..._common.typing import Array
from ..._input.columns.terms import Terms, term_name
from ..._input.observations import Observations, without_small_cells
from ..._linear.units import Units
from ..._linear.wording import model_line, notes_on_untested
from .analysis import GeneralModel, MeansModel, TermTest, analyse
from .cautions import cautions_on_pvalues, cautions_on_terms
from .gaps import Gaps


@attrs.frozen(eq=False)
class MeansTable:
    model: MeansModel
    names: tuple[str, ...]
    tests: list[TermTest]
    method: str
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
    tests = model.tests(ss_type, alpha)
    names = tuple(map(term_name, observed.terms.terms))

    def pvalues_of(other: MeansModel) -> Array:
        return np.array([test.robust.pvalue for test in other.tests(ss_type, alpha)])

    pvalues = np.array([test.robust.pvalue for test in tests])
    cautions = [
        *cautions_on_terms(model, tests, alpha),
        *cautions_on_pvalues(model, pvalues, alpha, pvalues_of),
    ]
    on_assumptions, checks_line = report_cautions(cautions)
    notes = (
        *observed.notes,
        *_on_a_missing_intercept(observed.terms),
        *notes_on_untested(names, [test.robust.reason for test in tests]),
        *on_assumptions,
    )
    facts: list[Fact] = [(Heading.CHOICE, model.choice)] if model.choice else []
    facts += model_line(observed, model.units)
    facts += [("Independent", model.units.counted()), *_gaps_line(model.units)]
    if observed.is_mixed:
        how = "weighted for the clusters, and so may differ a little from the mixed model's"
        facts.append(("Estimates", f"by least squares, {how}"))
    if ss_type == 3 and isinstance(model, GeneralModel) and model.matrix.centred:
        facts.append(("Centred", listed([v.written for v in model.matrix.centred])))
    return MeansTable(
        model, names, tests, _method(model, ss_type), notes, facts, checks_line
    )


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
