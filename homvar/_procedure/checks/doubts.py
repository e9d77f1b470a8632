"""What follows a failed check, for groups and for models alike.

A `Doubt` holds an assumption, its p-value, and the analyses that do without it. Weighing it
runs such an analysis. If that changes the conclusion, the report gets a note:

    <problem> (<name> check, p = ...), and <consequence>. By contrast, <call>, which
    <benefit>, gives p = ... <afterword>

Otherwise it says only: <problem>, but <remedy_in_words> does not change the conclusion.

Only the user can know whether the rows are in time order, or a wild value is an error. If
the conclusion hangs on that, the answer itself gets a *proviso*, with both p-values.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, TypeVar

import attrs
import numpy as np

from ..._common.notes import Caution
from ..._common.text import listed, p_equals
from ..._common.typing import Array, Mask

#: A proviso gives both p-values for at most this many terms or pairs.
_MOST_NAMED = 3
_REVERSED = " in the other direction"
#: Whatever is needed to run one kind of analysis again.
_Analysis = TypeVar("_Analysis")


class Assumption:
    name: ClassVar[str]
    #: Why it matters to the test that the assumption is false.
    consequence: ClassVar[str]
    #: The remedy with no code in it, such as "allowing for the order of the rows".
    remedy_in_words: ClassVar[str]
    #: If only the user can know whether it holds: what the answer then hangs on, and the
    #: words for its `own` p-value and the `other`.
    hangs_on: ClassVar[str] = ""
    both_pvalues: ClassVar[str] = ""
    #: Its check fails when the p-value is under this.
    alpha: ClassVar[float] = 0.01

    @classmethod
    def as_far_as_shown(cls, problem: str, pvalue: float) -> str:
        """State a problem, no more surely than the check's p-value allows."""
        return problem


@attrs.frozen(eq=False)
class Remedy(Generic[_Analysis]):
    """An analysis that does without an assumption."""

    #: What the user would change in the call, such as "serial=True".
    call: str
    #: What that achieves, such as "allows for time order".
    benefit: str
    analysis: _Analysis
    #: Whether typing `call` gives exactly this analysis. Only then is its p-value quoted.
    is_quotable: bool = attrs.field(default=True, kw_only=True)
    #: Whether `call` reads easily. If not, it is shown only where the user needs it.
    is_readable: bool = attrs.field(default=True, kw_only=True)
    #: How `call` reads after a function's name, if not as in "homvar.test with <call>". It
    #: is None if `call` is itself a function.
    after_function: str | None = attrs.field(default="", kw_only=True)
    #: If the default takes this analysis: what it has then done.
    done: str = attrs.field(default="", kw_only=True)

    def call_of(self, function: str, keywords: Sequence[str] = ()) -> str:
        """Word the remedy as a call of some function, which needs those keywords too."""
        if self.after_function is None:
            return self.call
        if not self.after_function:
            return f"{function} with {listed([*keywords, self.call])}"
        given = f" with {listed(keywords)}," if keywords else ""
        return f"{function}{given} {self.after_function}"


@attrs.frozen(eq=False, kw_only=True)
class Doubt(Generic[_Analysis]):
    assumption: type[Assumption]
    #: What the check found, as the start of a sentence.
    problem: str
    pvalue: float
    #: The best comes first. The first that can be run is used.
    remedies: Sequence[Remedy[_Analysis]]
    #: Any further advice, in whole sentences.
    afterword: str = ""
    #: Among many features: how many failed the check, and how many were checked.
    n_failed: int = 1
    n_checked: int = 1

    def weigh(
        self,
        pvalues: Array,
        alpha: float,
        rerun: Callable[[Remedy[_Analysis]], tuple[Array, str]],
        terms: Sequence[str] = (),
    ) -> Caution:
        """Compare a remedy's verdicts with the analysis's own, from its `pvalues`.

        `rerun` gives a remedy's p-values, with NaN for no test, and its call as the user
        should type it. A p-value is negated if its test points the other way. A model has
        one for each of its `terms`.
        """
        for remedy in self.remedies:
            others, call = rerun(remedy)
            if has_run := not np.isnan(others).all():
                break
        is_reversed = np.signbit(others) & (np.maximum(pvalues, -others) <= alpha)
        others = np.abs(others)
        # A NaN counts against the result: an untestable original as a rejection, and an
        # untestable remedy as none.
        changes = (~(pvalues > alpha) != (others <= alpha)) | is_reversed
        if has_run:
            changes &= ~(np.isnan(pvalues) & np.isnan(others))
        finding = (
            f"{self._stated[0].lower()}{self._stated[1:]} ({self.assumption.name} check)"
        )
        clause = (
            f"{finding}, but {self.assumption.remedy_in_words} does not change the "
            "conclusion"
        )
        outcome = "changes the conclusion"
        if not has_run:
            clause, outcome = finding, "cannot test these data"
        elif self.n_checked > 1:
            outcome += " for some"
        elif terms:
            names = list(itertools.compress(terms, changes)) or ["none"]
            outcome += f" for {listed(names) if len(names) <= 10 else f'{len(names):,}'}"
        elif remedy.is_quotable:
            outcome = f"gives {p_equals(others.item())}{_REVERSED * is_reversed.item()}"
            clause += f" ({call} {outcome})" if remedy.is_readable else ""
        benefit = f", which {remedy.benefit}," if remedy.benefit else ""
        note = (
            f"{self.finding}, and {self.assumption.consequence}. By contrast, "
            f"{call}{benefit} {outcome}. {self.afterword}"
        )
        proviso = ""
        if not has_run:
            if (pvalues <= alpha).any():
                proviso = f"This is in doubt, since {finding}, and that has no cure here."
        elif self.n_checked > 1:
            if self.assumption.hangs_on and changes.any():
                proviso = (
                    f"For some features, the result hangs on {self.assumption.hangs_on}. "
                    "Test a feature alone for both of its p-values."
                )
        elif terms or remedy.is_quotable:
            proviso = self._proviso(pvalues, others, changes, is_reversed, terms)
        brief = "gives the other p-value" if has_run else outcome
        return Caution(
            note=note.rstrip(),
            clause=clause,
            changes_conclusion=bool(changes.any()),
            check=self.assumption.name,
            has_remedy=has_run,
            proviso=proviso,
            brief=f"{finding}; {call} {brief}. {self.afterword}".rstrip(". "),
        )

    def advice(self, function: str) -> Caution:
        """Name the remedy, where there is no test whose conclusion it could change."""
        remedy = self.remedies[0]
        benefit = f", which {remedy.benefit}" if remedy.benefit else ""
        note = (
            f"{self.finding}, and {self.assumption.consequence}. Compare "
            f"{remedy.call_of(function)}{benefit}. {self.afterword}"
        )
        return Caution(
            note.rstrip(), "", changes_conclusion=True, check=self.assumption.name
        )

    def _proviso(
        self,
        pvalues: Array,
        others: Array,
        changes: Mask,
        is_reversed: Mask,
        terms: Sequence[str],
    ) -> str:
        sentences, changed = [], np.flatnonzero(changes & ~np.isnan(pvalues + others))
        for i in changed[:_MOST_NAMED].tolist():
            both = {"own": p_equals(pvalues[i]), "other": p_equals(others[i])}
            both["other"] += _REVERSED if is_reversed[i] else ""
            start = f"For {terms[i]}, this" if terms else "This"
            each = self.assumption.both_pvalues.format(**both)
            sentences.append(f"{start} hangs on {self.assumption.hangs_on}: {each}.")
        if len(changed) > _MOST_NAMED:
            sentences.append(f"So it does for {len(changed) - _MOST_NAMED:,} more.")
        return " ".join(sentences) if self.assumption.hangs_on else ""

    @property
    def finding(self) -> str:
        return f"{self._stated} ({self.assumption.name} check, {self._evidence})"

    @property
    def _stated(self) -> str:
        return self.assumption.as_far_as_shown(self.problem, self.pvalue)

    @property
    def _evidence(self) -> str:
        if self.n_checked == 1:
            return p_equals(self.pvalue)
        share = self.n_failed / self.n_checked
        return f"failed by {share:.0%} of the {self.n_checked} features that were checked"
