"""The result of `AnovaResult.pairs`."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from .._common import multiplicity, special
from .._common.arrays import read_only
from .._common.text import label, label_in_a_sentence, number, p_for_a_paper, percent
from .._common.typing import Array, Axes, Integers
from .._input.columns.terms import Variable
from .._models.means.analysis import AnyModel, OneWay
from .._models.means.studentized_range import StudentizedRange
from .reporting.pairs import choose_pairs, letters_of, pair_rows
from .reporting.report import Report, Reported
from .reporting.tables import columns_of, label_column

#: All the pairs of this many levels can be compared.
_MOST_LEVELS = 200
#: With more pairs than this, a sentence gives only those that differ.
_MOST_LISTED = 6


@attrs.frozen(kw_only=True, eq=False, repr=False)
class MeanPairsResult(Reported):
    """Differences of marginal means. Each array has one entry for each pair.

    Attributes
    ----------
    first, second : tuple
        The labels of each pair.
    difference : ndarray
        The first's marginal mean less the second's.
    low, high : ndarray
        Limits for the differences that hold together.
    pvalue : ndarray
        Adjusted for the number of pairs; NaN for a pair with no test.
    method, confidence_level, notes
        How they were found, and what to bear in mind.
    """

    first: tuple[Hashable, ...]
    second: tuple[Hashable, ...]
    difference: Array
    low: Array
    high: Array
    pvalue: Array
    method: str
    confidence_level: float
    notes: tuple[str, ...]
    #: Each level's marginal mean, and the places of each pair's levels among them.
    _means: dict[Hashable, float]
    _places: Integers
    _response: str
    _term: str

    @property
    def letters(self) -> dict[Hashable, str] | None:
        """Each level's letters. Two share one exactly when they are not found to differ.

        That is at alpha = 1 - `confidence_level`, and "a" goes to the highest mean. It is
        None unless all pairs were compared.
        """
        is_larger, level = self.difference >= 0, self.confidence_level
        return letters_of(list(self._means), self._places, self.pvalue, is_larger, level)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the 40 differences of least p with their intervals, and return the Axes."""
        from .plots.groups import pair_intervals

        pairs = list(zip(self.first, self.second, strict=True))
        figures = self.difference, self.low, self.high, self.pvalue
        level = self.confidence_level
        return pair_intervals(ax, pairs, figures, self.pvalue, level, self._response)

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each pair, for pandas or polars."""
        labels, count = label_column([*self.first, *self.second]), len(self.first)
        found = {"first": labels[:count], "second": labels[count:]}
        return found | columns_of(self, "difference", "low", "high", "pvalue")

    def sentence(self) -> str:
        """Return the comparisons as a sentence for a paper."""
        shown, rest = np.flatnonzero(~np.isnan(self.pvalue)), []
        differ = shown[self.pvalue[shown] <= round(1 - self.confidence_level, 15)]
        if len(shown) > _MOST_LISTED and len(differ) < len(shown):
            shown = differ
            rest = [f"no {'other ' * bool(len(differ))}pair was shown to differ"]
        parts = [
            f"{label_in_a_sentence(self.first[i])} minus "
            f"{label_in_a_sentence(self.second[i])} was {number(self.difference[i], 3)} "
            f"({number(self.low[i], 3)} to {number(self.high[i], 3)}, "
            f"{p_for_a_paper(self.pvalue[i])})"
            for i in shown
        ]
        return (
            f"The means of {self._response} by {self._term} were compared in pairs, by "
            f"{self.method}, with simultaneous {percent(self.confidence_level)} intervals: "
            f"{'; '.join([*parts, *rest]) or 'no pair could be tested'}."
        )

    def __repr__(self) -> str:
        return f"MeanPairsResult(pairs={len(self.first)}, method={self.method!r})"

    def _report(self) -> Report:
        letters = self.letters if len(self._means) > 2 else None
        means = [["level", "mean", "letters"][: 3 if letters else 2]]
        for name, mean in self._means.items():
            means.append([label(name), number(mean), *([letters[name]] if letters else [])])
        level = percent(self.confidence_level)
        facts = [("Method", self.method), ("Intervals", f"{level} simultaneous")]
        if letters:
            facts.append(("Letters", "levels that share one are not shown to differ"))
        pairs = list(zip(self.first, self.second, strict=True))
        figures = self.difference, self.low, self.high
        order = np.argsort(self.pvalue, kind="stable")
        rows = pair_rows("difference", pairs, figures, self.pvalue, order)
        title = f"Differences in the mean of {self._response}, by {self._term}"
        return Report(title, facts, rows, self.notes, len(pairs), second_table=means)


def compare_means(
    means: OneWay | AnyModel,
    factors: Sequence[Variable],
    control: Hashable | None,
    level: float,
    interaction: str,
) -> MeanPairsResult:
    """`interaction` names any term that is significant and contains the factors."""
    levels = [v.factor.labels for v in factors if v.factor is not None]
    labels = list(levels[0] if len(levels) == 1 else itertools.product(*levels))
    term = ":".join(variable.name for variable in factors)
    if len(labels) < 2:
        raise ValueError(f"{term} has only one level, so there is no pair to compare.")
    places = choose_pairs(labels, control, _MOST_LEVELS)
    found = means.differences(factors, places)
    t, tested = np.abs(found.differences / found.errors), ~np.isnan(found.errors)
    if isinstance(means, OneWay) and control is None:
        method = "Games and Howell's method"
        reference = StudentizedRange(len(labels), found.dof)
        pvalue, critical = reference.sf(2**0.5 * t), reference.isf(1 - level) / 2**0.5
    else:
        method = "t tests for unequal variances with Holm's adjustment"
        pvalue = multiplicity.adjust(2 * special.stdtr(found.dof, -t), "holm")
        critical = -special.stdtrit(found.dof, (1 - level) / 2 / max(tested.sum(), 1))
    low, high = (found.differences + side * critical * found.errors for side in (-1, 1))
    notes = []
    if not tested.all():
        notes.append(
            f"There is no test for {np.sum(~tested):,} of the pairs. Each mean needs "
            "values in all the cells that it averages, and two "
            f"{means.observed.units_in_words} that differ."
        )
    elif np.isnan(found.means).any():
        notes.append("The model determines the differences, but not the means themselves.")
    if ((low <= 0) & (high >= 0) & (pvalue < 1 - level - 1e-9)).any():
        notes.append(
            "Holm's p-values find a difference that Bonferroni's intervals, which are more "
            "cautious, do not. Decide by the p-values, and read the intervals for size."
        )
    if interaction:
        notes.append(
            f"{interaction} is significant, so these differences are averages of unlike "
            "ones."
        )
    return MeanPairsResult(
        first=tuple(labels[i] for i in places[:, 0]),
        second=tuple(labels[i] for i in places[:, 1]),
        difference=read_only(found.differences),
        low=read_only(low),
        high=read_only(high),
        pvalue=read_only(pvalue),
        method=method,
        confidence_level=level,
        notes=tuple(notes),
        means=dict(zip(labels, found.means.tolist(), strict=True)),
        places=places,
        response=means.observed.response,
        term=term,
    )
