"""`Finding`: a failed check, and its words as a note or as a short line in the report."""

import math
from typing import NamedTuple

from ..._common.notes import Caution
from ..._common.text import p_equals
from .base import Check


class Finding(NamedTuple):
    check: Check
    #: What the check found, and what to add after the remedy.
    problem: str
    afterword: str
    #: The remedy: the change to the call, and what that achieves.
    call: str
    benefit: str
    #: The remedy's p-value, or NaN if it could not be run; and whether to quote it.
    other_pvalue: float
    is_quotable: bool
    is_readable: bool
    changes_conclusion: bool
    #: The check's least p-value, and how many features failed it of those checked.
    pvalue: float = math.nan
    failed: int = 1
    checked: int = 1

    def as_caution(self) -> Caution:
        return Caution(self._note(), self._clause(), self.changes_conclusion)

    def _note(self) -> str:
        evidence, outcome = p_equals(self.pvalue), "changes the conclusion"
        if self.checked > 1:
            sample = f"the {self.checked} features that were checked"
            evidence = f"failed by {self.failed / self.checked:.0%} of {sample}"
            outcome += " for some"
        if math.isnan(self.other_pvalue):
            outcome = "cannot test these data"
        elif self.is_quotable:
            outcome = f"gives {p_equals(self.other_pvalue)}"
        benefit = f", which {self.benefit}," if self.benefit else ""
        return (
            f"{self.problem} ({self.check.name} check, {evidence}), and "
            f"{self.check.consequence}. By contrast, {self.call}{benefit} {outcome}. "
            f"{self.afterword}"
        ).rstrip()

    def _clause(self) -> str:
        finding = f"{self.problem[0].lower()}{self.problem[1:]} ({self.check.name} check)"
        if math.isnan(self.other_pvalue):
            return finding
        clause = (
            f"{finding}, but {self.check.remedy_in_words} does not change the conclusion"
        )
        if self.is_quotable and self.is_readable:
            clause += f" ({self.call} gives {p_equals(self.other_pvalue)})"
        return clause
