"""The result of `homvar.variance_components` with ``by=``."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._analyses.components.analysis import Components
from .._analyses.components.pairs import compare_sums
from .._common.arrays import read_only
from .._common.errors import ignoring_float_errors
from .._common.notes import Fact, Heading, Kind, Note
from .._common.options import show, suggest
from .._common.text import (
    group_in_a_sentence,
    label,
    listed,
    name_groups,
    number,
    percent,
)
from .._common.typing import Array, Axes
from .._procedure.pairs import Pairs, choose_pairs
from .base import GroupsResult
from .component_pairs import ComponentPairsResult
from .reporting.report import Report
from .reporting.shares import in_a_table
from .reporting.tables import Column, IntervalEstimates, as_rows, label_column
from .variance_components import VarianceComponentsResult

#: The limit on the groups whose pairs may all be compared.
_MOST_GROUPS = 50
#: The plot is of the CVs against the means, if those span at least this ratio.
_PROFILE_SPAN = 2


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ComponentsByGroup(GroupsResult):
    """Each group's own components, from `homvar.variance_components` with ``by=``.

    ``result[label]`` is that group's `VarianceComponentsResult`, and iterating gives the
    labels. The arrays of figures have a row for each group, and a column for each of
    `names`.

    Attributes
    ----------
    labels, sizes : tuple
        The groups, and their numbers of values. One whose variance cannot be divided is
        left out, with a note.
    means : ndarray
        Each group's mean. For ``log(y)`` it is the geometric mean of y.
    names : tuple of str
        The random factors, ``"residual"`` and ``"total"``.
    sd, low, high : ndarray
        The SDs, and their limits.
    share, share_low, share_high : ndarray
        The shares of each group's total variance.
    cv, cv_low, cv_high : ndarray
        The CVs, as in `CombinedComponents`.
    method : str
        The estimates in words.
    confidence_level : float
        That of each interval.
    n_missing, notes
        The rows that were dropped for a missing value, and where the figures may mislead.

    See Also
    --------
    variance_components : Where this result comes from.

    Examples
    --------
    .. plot::

       >>> import homvar
       >>> readings = homvar.datasets.resistivity()
       >>> formula = "resistivity ~ C(wafer) + (1 | run)"
       >>> ax = homvar.variance_components(formula, readings, by="probe").plot()
    """

    means: Array
    names: tuple[str, ...]
    sd: Array
    low: Array
    high: Array
    share: Array
    share_low: Array
    share_high: Array
    cv: Array
    cv_low: Array
    cv_high: Array
    method: str
    confidence_level: float
    _results: Mapping[Hashable, VarianceComponentsResult]
    _components: Sequence[Components]
    #: What the groups are called.
    _by: str
    #: The notes on groups that have no analysis.
    _left_out: tuple[Note, ...]

    def __getitem__(self, group: Hashable) -> VarianceComponentsResult:
        if group not in self._results:
            raise KeyError(
                f"The groups are {show(list(self.labels))}; got {show(group)}."
                f"{suggest(group, self.labels)}"
            )
        return self._results[group]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.labels)

    def __len__(self) -> int:
        return len(self.labels)

    @ignoring_float_errors
    def pairs(
        self, names: Iterable[str] | str, *, control: Hashable | None = None
    ) -> ComponentPairsResult:
        """Compare a component, or a sum of components, between the groups.

        The groups are taken as independent, with levels of their own.

        Parameters
        ----------
        names : str, or sequence of str
            One of `names`, such as ``"residual"`` or ``"total"``, or a list of components
            to add up.
        control : label, optional
            Compare each group with this one. By default all pairs are compared, of up to
            50 groups.

        Returns
        -------
        ComponentPairsResult
            Each pair's ratio of SDs, with simultaneous limits and Holm's p-values.
        """
        if len(self.labels) < 2:
            raise ValueError(
                f"{self._by} has only one group, so there is no pair to compare."
            )
        example = self._components[0]
        members = example.places_of(names, "names")
        chosen = tuple(example.names[i] for i in members)
        places = choose_pairs(self.labels, control, _MOST_GROUPS)
        pairs = Pairs.in_one_family(self.labels, places)
        compared = compare_sums(self._components, members, pairs, self.confidence_level)
        source = "in total" if chosen == example.names else f"from {listed(chosen)}"
        return ComponentPairsResult(
            names=chosen,
            first=tuple(pairs.first),
            second=tuple(pairs.second),
            by=None,
            levels=self.labels,
            **{name: read_only(figures) for name, figures in compared._asdict().items()},
            sd=read_only(np.hypot.reduce(self.sd[:, members], axis=1)),
            method=(
                f"modified large-sample limits that {example.on_tails}, with Holm's "
                "adjustment"
            ),
            confidence_level=self.confidence_level,
            n_missing=self.n_missing,
            notes=self._left_out + (_TOO_COARSE,) * bool(np.isnan(compared.pvalue).any()),
            facts=[("Groups", "taken as independent, each with levels of its own")],
            compared=pairs,
            response=f"{self._response} ({source})",
            term=self._by,
        )

    @property
    def _response(self) -> str:
        return self._components[0].observed.response

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the components with their limits, and return the Axes.

        If the largest mean is at least twice the least, it is a precision profile, of the
        CVs against the means, for the groups that have CVs. Otherwise it has each group's
        SDs side by side.
        """
        from .plots.components import components_by_group, precision_profile

        level, has_cv = self.confidence_level, ~np.isnan(self.cv[:, -1])
        if len(means := self.means[has_cv]) and means.max() >= _PROFILE_SPAN * means.min():
            cv = IntervalEstimates(
                *(x[has_cv] for x in (self.cv, self.cv_low, self.cv_high))
            )
            return precision_profile(ax, self.names, means, cv, level, self._mean_title)
        sd, titles = (
            IntervalEstimates(self.sd, self.low, self.high),
            (self._by, self._response),
        )
        return components_by_group(ax, self.names, self.labels, sd, level, titles)

    @property
    def _mean_title(self) -> str:
        if self._components[0].observed.response_scale.log_unit is None:
            return f"mean of {self._response}"
        return f"geometric mean, from {self._response}"

    def _columns(self) -> list[Column]:
        count = len(self.names)

        def of_group(name: str, values: Sequence[Any], write: Any) -> Column:
            """It is printed once, on the group's first row."""
            repeated = [value for value in values for _ in range(count)]
            texts = ["" if i % count else write(value) for i, value in enumerate(repeated)]
            return Column(name, repeated, name, texts=texts)

        def cv(name: str, heading: str) -> Column:
            values = getattr(self, name).ravel()
            return Column(name, values, heading, _cv_in_percent, is_optional=True)

        sd = IntervalEstimates(self.sd.ravel(), self.low.ravel(), self.high.ravel())
        return [
            of_group("group", label_column(self.labels), label),
            Column("component", list(self.names) * len(self), "component", write=str),
            of_group("n", self.sizes, "{:,}".format),
            of_group("mean", self.means.tolist(), number),
            *sd.columns("sd", "SD"),
            Column("share", self.share.ravel(), "share", in_a_table),
            Column("share_low", self.share_low.ravel()),
            Column("share_high", self.share_high.ravel()),
            cv("cv", "CV"),
            cv("cv_low", "low"),
            cv("cv_high", "high"),
        ]

    def sentence(self) -> str:
        """Return each group's residual and total SD, as a sentence for a paper."""

        def with_its_limits(group: int, place: int) -> str:
            own = IntervalEstimates(self.sd[group], self.low[group], self.high[group])
            return "{} ({} to {})".format(*own.written(place, null=math.nan))

        clauses = (
            f"for {group_in_a_sentence(name)}, {with_its_limits(i, -2)} and "
            f"{with_its_limits(i, -1)}"
            for i, name in enumerate(self.labels)
        )
        which = " that could be analysed" if self._left_out else ""
        return (
            f"For each {self._by}{which}, the variance of {self._response} was divided by "
            "Henderson's method III. The residual and total SDs, with "
            f"{percent(self.confidence_level)} modified large-sample intervals that "
            f"{self._components[0].on_tails}, were: {'; '.join(clauses)}."
        )

    def __repr__(self) -> str:
        return f"ComponentsByGroup(groups={len(self)}, names={self.names!r})"

    def _report(self) -> Report:
        def span(figures: Array, write: Any) -> str:
            least, most = (
                f"{write(figures[i])} for {group_in_a_sentence(self.labels[i])}"
                for i in (np.nanargmin(figures), np.nanargmax(figures))
            )
            return f"runs from {least} to {most}" if len(self) > 1 else f"is {least}"

        answer = f"The total SD {span(self.sd[:, -1], number)}."
        if not np.isnan(self.cv).all():
            answer += f" The total CV {span(self.cv[:, -1], _cv_in_percent)}."
        if len(self) > 1:
            answer += " To compare the SDs, call .pairs('total')."
        on_tails = self._components[0].on_tails
        facts: list[Fact] = [
            (Heading.ANSWER, answer),
            ("Method", f"{self.method}, in each group"),
            (
                "Limits",
                f"{percent(self.confidence_level)} for each figure; they {on_tails}",
            ),
            *self._facts,
            *self._dropped_line(),
        ]
        title = f"Where the variance of {self._response} comes from, for each {self._by}"
        rows = as_rows(self._columns())
        return Report(title, facts, rows, self.notes, n_pairs=len(rows) - 1)


def _cv_in_percent(cv: float) -> str:
    return number(100 * cv, 3 if cv >= 0.1 else 2) + "%" * math.isfinite(cv)


_TOO_COARSE = Note(
    Kind.NO_TEST,
    "A group whose repeated readings are all equal has no test, since its gauge is too "
    "coarse to show that variance.",
)


def notes_on_groups(results: Mapping[Hashable, VarianceComponentsResult]) -> Iterator[Note]:
    """Give each of the groups' notes once, with the groups that have it."""
    groups_of: dict[Any, list[Hashable]] = {}
    for name, result in results.items():
        for note in result.notes:
            groups_of.setdefault(note, []).append(name)
    for note, names in groups_of.items():
        where = "every group" if len(names) == len(results) else name_groups(names)
        yield Note(note.kind, f"In {where}, {note[0].lower()}{note[1:]}")
