"""What all comparisons in pairs share: their letters, table, answer, sentence and plot."""

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from .._common.options import alpha_of
from .._common.text import (
    group_in_a_sentence,
    label,
    label_in_a_sentence,
    p_for_a_paper,
    probability,
)
from .._common.typing import Array, Axes, Mask
from .._procedure.pairs import Pairs
from .base import Result
from .reporting.tables import Column, IntervalEstimates, label_column

#: With more pairs than this, a sentence gives only those that differ.
_MOST_LISTED = 6


class Effect(NamedTuple):
    """What is estimated for each pair, and how it is named."""

    #: What is compared, in the singular, such as "mean" or "SD".
    quantity: str
    #: The effect's key in `table`, and its heading in the report.
    column: str
    heading: str
    #: Whether it is the first over the second, and not the first less the second.
    is_ratio: bool

    @property
    def null(self) -> float:
        """Its value if the two are alike."""
        return 1 if self.is_ratio else 0


@attrs.frozen(kw_only=True, eq=False, repr=False)
class PairsResult(Result):
    """An effect for each pair, with limits that hold together and an adjusted p-value."""

    method: str
    confidence_level: float
    _compared: Pairs
    #: What the factors of ``by=`` are called, or empty if the pairs are one family.
    _by_term: str = ""

    _effect: ClassVar[Effect]

    @abstractmethod
    def _estimates(self) -> IntervalEstimates:
        """Return each pair's effect, with its limits."""

    @abstractmethod
    def _adjusted_pvalues(self) -> Array: ...

    @abstractmethod
    def _axis_title(self) -> str: ...

    def _ranking(self) -> Array:
        """Return the p-values by which the plot picks its pairs, if they are many."""
        return self._adjusted_pvalues()

    def _differ(self) -> Mask:
        return self._adjusted_pvalues() <= alpha_of(self.confidence_level)

    def _letters(self) -> list[str] | None:
        first_is_larger = self._estimates().values >= self._effect.null
        alpha = alpha_of(self.confidence_level)
        return self._compared.letters(self._adjusted_pvalues(), alpha, first_is_larger)

    def _families_in_words(self) -> list[str] | None:
        """Say for each pair which level of ``by=`` it is in, as "batch 2"."""
        if not self._by_term:
            return None
        names = [label_in_a_sentence(name) for name in self._compared.family_labels]
        return [f"{self._by_term} {names[i]}" for i in self._compared.family_of_pairs]

    def _columns(self) -> list[Column]:
        pairs, count = self._compared, len(self._compared.places)
        labels = label_column(pairs.first + pairs.second)
        columns = [
            Column("first", labels[:count], "first", write=label),
            Column("second", labels[count:], "second", write=label),
            *self._estimates().columns(self._effect.column, self._effect.heading),
            Column("pvalue", self._adjusted_pvalues(), "adjusted p", write=probability),
        ]
        if self._by_term:
            levels = label_column([pairs.family_labels[i] for i in pairs.family_of_pairs])
            columns.insert(0, Column("by", levels, self._by_term, write=label))
        return columns

    def _answer(self) -> str:
        differ, quantity = self._differ(), self._effect.quantity
        if not differ.any():
            return (
                f"No pair was shown to differ in {quantity}, which is no proof of equality."
            )
        if len(differ) == 1:
            return f"The two differ in {quantity}."
        verb = "differs" if differ.sum() == 1 else "differ"
        return f"{differ.sum():,} of the {len(differ):,} pairs {verb} in {quantity}."

    def _clauses(self) -> str:
        """Return a clause for each tested pair; or if they are many, those that differ."""
        estimates, pvalues = self._estimates(), self._adjusted_pvalues()
        shown, differ = np.flatnonzero(~np.isnan(pvalues)), np.flatnonzero(self._differ())
        on_the_rest = []
        if len(shown) > _MOST_LISTED and len(differ) < len(shown):
            shown, rest = differ, "other pair" if len(differ) else "pair"
            on_the_rest.append(f"no {rest} was shown to differ")
        names = [group_in_a_sentence(name) for name in self._compared.labels]
        relation = "over" if self._effect.is_ratio else "minus"
        clauses, families = [], self._families_in_words()
        for pair in shown.tolist():
            first, second = (names[place] for place in self._compared.places[pair])
            size, low, high = estimates.written(pair, null=self._effect.null)
            where = f"for {families[pair]}, " if families else ""
            limits = "" if math.isnan(estimates.low[pair]) else f"{low} to {high}, "
            clauses.append(
                f"{where}{first} {relation} {second} was {size} "
                f"({limits}{p_for_a_paper(pvalues[pair])})"
            )
        return "; ".join(clauses + on_the_rest) or "no pair could be tested"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the 40 pairs of least p with their intervals, and return the Axes."""
        from .plots.groups import pair_intervals

        return pair_intervals(
            ax,
            self._compared,
            self._estimates(),
            differ=self._differ(),
            ranking=self._ranking(),
            confidence_level=self.confidence_level,
            axis_title=self._axis_title(),
            are_ratios=self._effect.is_ratio,
            families=self._families_in_words(),
        )

    def __repr__(self) -> str:
        count = len(self._compared.places)
        return f"{type(self).__name__}(pairs={count}, method={self.method!r})"
