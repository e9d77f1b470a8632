"""The words for failed checks: a note, or a short line in the report."""

import math

from .._common.text import capital, p_equals
from .._procedure.checks import Conclusion, Review
from .._procedure.checks.run import Finding


def review_in_words(
    review: Review, conclusion: Conclusion
) -> tuple[list[tuple[str, str]], list[str]]:
    """Return the report's lines on the design and the checks, and the notes."""
    notes, lines = list(review.notes), []
    for finding in review.findings:
        function = conclusion.function
        call = f"{function} with {finding.call}" if function else finding.call
        if finding.changes_conclusion:
            notes.append(_note(finding, call))
        else:
            lines.append(_line(finding, call))
    return [*review.facts, *([("Checks", "; ".join(lines))] if lines else [])], notes


def _evidence_among_many(finding: Finding) -> str:
    share = finding.failed / finding.checked
    return f"failed by {share:.0%} of the {finding.checked} features that were checked"


def _note(finding: Finding, call: str) -> str:
    check, relief = finding.check, f", which {finding.relief}," if finding.relief else ""
    evidence = (
        p_equals(finding.pvalue) if finding.checked == 1 else _evidence_among_many(finding)
    )
    if math.isnan(finding.other_pvalue):
        outcome = "cannot test these data"
    elif finding.is_exact:
        outcome = f"gives {p_equals(finding.other_pvalue)}"
    else:
        outcome = "changes the conclusion" + (" for some" if finding.checked > 1 else "")
    # A sentence starts with a capital, unless it starts with something to be typed.
    call = call if any(mark in call.split()[0] for mark in "=.") else capital(call)
    return (
        f"{finding.finding} ({check.name} check, {evidence}), and {check.reliance}. "
        f"{call}{relief} {outcome}. {finding.afterword}"
    ).rstrip()


def _line(finding: Finding, call: str) -> str:
    found = (
        f"{finding.finding[0].lower()}{finding.finding[1:]} ({finding.check.name} check)"
    )
    if math.isnan(finding.other_pvalue):
        return found
    pvalue = f" ({p_equals(finding.other_pvalue)})" if finding.is_exact else ""
    return f"{found}, but {call} agrees{pvalue}"
