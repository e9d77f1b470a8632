"""What the pairs of a model of the means share with those of a model of the variance."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

from .._common.text import label, label_in_a_sentence, number, percent
from .._common.typing import Array, Axes, Integers, Mask
from .._models.letters import letters_of
from .._models.pairs import PairPlan
from .reporting.pairs import (
    as_rows,
    copies,
    how_many_pairs_differ,
    pair_rows,
    pairs_for_a_paper,
)
from .reporting.report import MAX_ROWS, Report, Reported
from .reporting.tables import label_column


class Effect(NamedTuple):
    """How a pair's effect is named and drawn."""

    #: What is compared, in the singular: "mean" or "SD".
    quantity: str
    #: The effect's column in `table`, and its heading in the report.
    column: str
    heading: str
    #: Its value if the two levels are alike: 0 for a difference, and 1 for a ratio.
    null: float


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ModelPairs(Reported):
    first: tuple[Hashable, ...]
    second: tuple[Hashable, ...]
    by: tuple[Hashable, ...] | None = None
    pvalue: Array
    levels: tuple[Hashable, ...] = ()
    method: str
    confidence_level: float
    notes: tuple[str, ...]
    #: The places of each pair's levels among `levels`.
    _places: Integers
    #: What the response, the compared factors and those of ``by=`` are called.
    _response: str
    _term: str
    _by_term: str = ""

    _effect: ClassVar[Effect]

    @abstractmethod
    def _effects(self) -> tuple[Array, Array, Array]:
        """Return each pair's effect, its lower limit and its upper one."""

    @abstractmethod
    def _by_level(self) -> dict[str, Array]:
        """Return the report's columns for the levels, with each level's estimate first."""

    @property
    def letters(self) -> dict[Hashable, str] | None:
        """Each level's letters. Two share one exactly when they are not found to differ.

        That is at alpha = 1 - `confidence_level`, and "a" goes to the highest. It is None
        unless all pairs were compared. With ``by=`` the keys are those of `levels`, and
        letters compare only within one level of it.
        """
        is_larger = self._first_is_larger()
        families: dict[Hashable, list[int]] = {}
        for place, level in enumerate(self.levels):
            families.setdefault(self._family_of(level), []).append(place)
        letters: dict[Hashable, str] = {}
        for members in families.values():
            own = np.isin(self._places[:, 0], members)
            labels = [self.levels[place] for place in members]
            figures = self._places[own] - members[0], self.pvalue[own], is_larger[own]
            if (found := letters_of(labels, *figures, self.confidence_level)) is None:
                return None
            letters |= found
        return letters

    def _first_is_larger(self) -> Mask:
        return self._effects()[0] >= self._effect.null

    def _family_of(self, level: Any) -> Hashable:
        return None if self.by is None else level[0]

    def _families_in_words(self) -> list[str] | None:
        """Say for each pair which level of ``by=`` it is in."""
        if self.by is None:
            return None
        return [f"{self._by_term} {label_in_a_sentence(level)}" for level in self.by]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the 40 pairs of least p with their intervals, and return the Axes."""
        from .plots.groups import pair_intervals

        pairs = list(zip(self.first, self.second, strict=True))
        axis = f"{self._effect.heading} of {self._response}"
        if self._effect.null == 0:
            axis = f"difference in the {self._effect.quantity} of {self._response}"
        return pair_intervals(
            ax,
            pairs,
            (*self._effects(), self.pvalue),
            self.pvalue,
            self.confidence_level,
            axis_title=axis,
            are_ratios=self._effect.null == 1,
            prefixes=self._families_in_words(),
        )

    def table(self) -> dict[str, Any]:
        """Return a dict of columns with a row for each pair, for pandas or polars."""
        labels, count = label_column([*self.first, *self.second]), len(self.first)
        columns = {} if self.by is None else {"by": label_column(self.by)}
        columns |= {"first": labels[:count], "second": labels[count:]}
        names = self._effect.column, "low", "high", "pvalue"
        return columns | copies(
            dict(zip(names, (*self._effects(), self.pvalue), strict=True))
        )

    def _differ(self) -> Mask:
        return self.pvalue <= round(1 - self.confidence_level, 15)

    def sentence(self) -> str:
        """Return the comparisons as a sentence for a paper."""
        pairs = list(zip(self.first, self.second, strict=True))
        figures = self._effects(), self.pvalue, self.confidence_level, self._effect.null
        clauses = pairs_for_a_paper(pairs, *figures, self._families_in_words())
        within = "" if self.by is None else f" within each level of {self._by_term}"
        return (
            f"The {self._effect.quantity}s of {self._response} by {self._term} were "
            f"compared in pairs{within}, by {self.method}, with simultaneous "
            f"{percent(self.confidence_level)} intervals: "
            f"{clauses}."
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}(pairs={len(self.first)}, method={self.method!r})"

    def _report(self) -> Report:
        within = "" if self.by is None else f" within each level of {self._by_term}"
        quantity = self._effect.quantity
        facts = [
            ("Answer", how_many_pairs_differ(self._differ(), quantity)),
            ("Method", self.method + within),
            ("Intervals", f"{percent(self.confidence_level)} simultaneous{within}"),
        ]
        by_level = {"level": [label(level) for level in self.levels]}
        (heading, estimates), *limits = self._by_level().items()
        by_level[heading] = [number(x) for x in estimates]
        if len(self.levels) > 2 and (letters := self.letters):
            by_level["letters"] = [letters[level] for level in self.levels]
            facts.append(
                ("Letters", f"levels that share one{within} are not shown to differ")
            )
        pairs = list(zip(self.first, self.second, strict=True))
        order = np.argsort(self.pvalue, kind="stable")
        if self.by is not None and len(pairs) <= MAX_ROWS:
            order = np.arange(len(pairs))
        rows = pair_rows(self._effect.heading, pairs, self._effects(), self.pvalue, order)
        if self.by is not None:
            families = [self._by_term, *(label(self.by[i]) for i in order)]
            rows = [[family, *row] for family, row in zip(families, rows, strict=False)]
        title = f"The {quantity} of {self._response} by {self._term}, compared in pairs"
        return Report(
            title,
            facts,
            rows,
            self.notes,
            n_pairs=len(pairs),
            second_table=as_rows(
                by_level, {name: list(map(number, x)) for name, x in limits}
            ),
            n_label_columns=2 if self.by is None else 3,
        )


def fields_from_plan(plan: PairPlan) -> dict[str, Any]:
    """Return the fields of `ModelPairs` that say which pairs were compared."""
    families = [plan.family_labels[family] for family in plan.families]
    first, second = plan.places.T.tolist()
    has_by = bool(plan.by_factors)
    return {
        "first": tuple(plan.labels[i] for i in first),
        "second": tuple(plan.labels[i] for i in second),
        "by": tuple(families[i] for i in first) if has_by else None,
        "levels": tuple(zip(families, plan.labels, strict=True) if has_by else plan.labels),
        "places": plan.places,
        "term": plan.name,
        "by_term": plan.by_name,
    }
