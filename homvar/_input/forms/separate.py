"""Groups that are given separately: in a sequence, a mapping or a wide frame."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.errors import called, unless_refused
from ..._common.options import show
from ..._common.text import name_groups
from ..._common.typing import Array, Integers, Labels
from ..columns.alignment import match_rows, union_of_names
from ..columns.group_columns import columns_for_groups
from ..columns.huge_integers import common_origin, origins_for
from ..columns.keyword_columns import column_names, is_name, resolve_columns
from ..columns.labels import Factor, as_python
from ..columns.numbers import NotNumbers, Numbers, shared_unit
from ..columns.row_columns import RowColumns
from ..columns.spellings import tidied
from ..columns.table import Table, axis_of, take_or_missing, take_rows
from ..columns.time_order import (
    TimeOrder,
    by_column,
    by_dates,
    by_index,
    dates_of,
    unasked_dates,
)
from ..containers import Column, Frame, MappingFrame, adapt
from ..data.groups import Data, Policy
from ..data.names import Names
from ..data.roles import Roles
from ..data.rows import Rows
from ..data.values import dense
from . import not_groups
from .grouping import Groups, duration_note

#: The keywords for which one column may serve all the groups, row by row.
_SHARED = ("cluster", "serial")
_NO_NAMES = Names()


def _long_hint(call: str) -> str:
    return f" If it holds the groups' labels, pass {call}."


def from_collection(
    source: Column | Mapping[Any, Any], axis: int, policy: Policy
) -> tuple[Labels, list[Table]]:
    keys: Sequence[Hashable] | None
    if isinstance(source, Mapping):
        keys, given = list(source), list(source.values())
        if (frame := MappingFrame(source)).is_row_numbers():
            not_groups.refuse_row_numbers()
        not_groups.refuse_summaries(frame)
    else:
        shape = getattr(source.data, "shape", ())
        if shape[1:] == (1,):  # A single column can only be one group.
            source = Column(source.array().T)
        else:
            not_groups.refuse_tall_array(shape)
        keys, given = source.groups()
    parts = list(map(adapt, given))
    if parts and all(part is None for part in parts):
        if policy.min_groups > 1:
            raise ValueError(
                f"The data, {show(given)}, are a single group, and comparing variances "
                "needs at least two groups. Pass [a, b], or the values with by=labels. "
                "For one group's variance, with an interval, call homvar.describe."
            )
        keys, parts = None, [source]
    labels = _labels_of(keys, parts)
    hint = _long_hint(f"{called()}(values, by=labels)") if len(parts) == 2 else ""
    tables: list[Table] = []
    for label, part, raw in zip(labels, parts, given, strict=False):
        if not isinstance(part, Column | Frame):
            raise NotNumbers(
                f"Group {label!r} must be a sequence of numbers; got {show(raw)}.{hint}"
            )
        dims = tables[0].dims if tables else None
        along = axis_of(part, dims[-1], axis) if dims else axis
        tables.append(Table.of(part, along, f"group {label!r}", hint))
    arrays = [table.values for table in tables]
    if keys is None:
        not_groups.refuse_labels_in_a_pair(arrays)
    else:
        not_groups.refuse_labels_and_counters(labels, arrays, "groups", has_rows=False)
    return labels, tables


def _labels_of(keys: Sequence[Hashable] | None, parts: list[Any]) -> Labels:
    if keys is not None:
        return list(map(as_python, keys))
    names = [part.name if isinstance(part, Column) else None for part in parts]
    if all(isinstance(n, str) and n for n in names) and len(set(names)) == len(names):
        return names
    return range(len(parts))


def from_wide(frame: Frame, roles: Roles) -> tuple[Labels, list[Table], Roles]:
    """Return the columns as groups, and the roles with any column that they name."""
    if roles.axis != 0:
        raise ValueError(
            f"The columns of a frame are the groups, so axis must be 0; got {roles.axis}. "
            "If its rows are the groups, transpose it. If they are features, pass "
            "by=labels too."
        )
    chosen = roles.values is not None
    names = column_names(frame, roles.values)[0] if chosen else frame.names
    for role in _SHARED:
        if (name := roles.columns().get(role)) is not None and is_name(name):
            column = resolve_columns(role, name, frame, None).columns[0]
            column.name = name
            held: dict[str, Any] = {role: column}
            roles = attrs.evolve(roles, **held)
            names = [other for other in names if other != name]
    if chosen and len(names) == 1:
        raise ValueError(
            f"values={names[0]!r} needs the column of labels too: pass "
            f"{called()}(frame, values={names[0]!r}, by='labels')."
        )
    if not chosen:
        not_groups.refuse_summaries(frame)

    def call(labels: Hashable) -> str:
        others = [name for name in names[:3] if name != labels]
        measured = others[0] if len(others) == 1 else "column"
        return f"{called()}(frame, values={measured!r}, by={labels!r})"

    hints = {name: _long_hint(call(name)) for name in names}
    tables = [Table.of(frame.column(n), 0, f"column {n!r}", hints[n]) for n in names]
    if len({t.values.shape[:-1] for t in tables}) > 1:  # Only the last axes can be rows.
        tables = [Table.of(frame.column(n), -1, f"column {n!r}") for n in names]
    if not chosen:
        arrays = [table.values for table in tables]
        not_groups.refuse_labels_and_counters(names, arrays, "frame", has_rows=True)
    return list(map(as_python, names)), tables, roles


@attrs.frozen(eq=False)
class SeparateGroups:
    """Groups that were given one by one, with the columns for all their rows in turn."""

    labels: Labels
    tables: list[Table]
    columns: RowColumns | None
    roles: Roles
    #: The order of the rows in time, if they are series.
    order: TimeOrder | None
    names: Names
    #: The values that were dropped because their group's label spells a missing one.
    n_unlabelled: int = 0
    #: For huge integers: what has been subtracted from each group's values.
    origins: Array | None = None

    def grouped(self, policy: Policy) -> Data:
        """Return the checked groups."""
        if not self.tables:
            return Groups((), [], Table(np.empty(0))).checked(policy, self.roles.paired)
        data = self._checked(self.order or TimeOrder(), policy)
        if self.order is not None:
            if self.order.keys is None and not self.roles.paired:
                data.n_rows = len(_group_of_rows(self.tables))
        elif self.tables[0].index is not None:
            indexes = [table.index for table in self.tables]
            order = by_dates(indexes, lambda: _group_of_rows(self.tables))
            data.has_dates = order is not None
            if order is not None and order.keys is not None:
                data.in_date_order = unless_refused(self._checked, order, policy)
        if self.order is not None and self.order.keys is not None:
            data.times = self.order.keys
        elif self.order is not None or data.has_dates:
            data.times = unasked_dates([table.index for table in self.tables])
        if data.in_date_order is not None:
            data.in_date_order.times = data.times
        data.names = self.names
        data.count_from(self.labels, self.origins)
        return data

    def _checked(self, order: TimeOrder, policy: Policy) -> Data:
        groups = _in_order(self.labels, self.tables, self.columns, order, self.roles)
        if self.n_unlabelled:
            groups = attrs.evolve(groups, n_unlabelled=self.n_unlabelled)
        return groups.checked(policy, self.roles.paired)

    def rows(self) -> Rows:
        """Lay the groups end to end."""
        if not self.tables:
            raise ValueError("There are no groups. Pass several, or values with by=labels.")
        groups = _group_of_rows(self.tables)
        places = np.concatenate([np.arange(x.values.shape[-1]) for x in self.tables])
        on_order = () if self.order is None else self.order.notes
        return Rows(
            values=np.concatenate([dense(x.values) for x in self.tables], axis=-1),
            origin=common_origin(self.origins),
            groups=Factor(list(self.labels), groups, True),
            columns=self.columns,
            subjects=places if self.roles.paired else None,
            times=self._times(groups, places),
            dates=None if self.order else unasked_dates([x.index for x in self.tables]),
            names=self.names,
            n_unlabelled=self.n_unlabelled,
            notes=duration_note(self.tables[0]) + on_order,
        )

    def _times(self, groups: Integers, places: Integers) -> Array | None:
        """Series that are not paired overlap only if dates or a column of times say so."""
        if self.order is None:
            return None
        if self.order.keys is not None:
            return self.order.keys
        if self.roles.paired:
            return places.astype(np.float64)
        dates = dates_of([table.index for table in self.tables])
        return np.arange(float(len(groups))) if dates is None else dates


def from_groups(labels: Labels, tables: list[Table], roles: Roles) -> SeparateGroups:
    """Match the groups' features, their rows if they are paired, and their columns."""
    if not tables:
        return SeparateGroups(labels, tables, None, roles, None, _NO_NAMES)
    origins = _origins(tables)
    if origins is not None:
        tables = [table.counted_from(x) for table, x in zip(tables, origins, strict=True)]
    tables = _matched(labels, tables, roles.paired)
    labels, tables, n_unlabelled = _with_tidy_labels(labels, tables, roles)
    if origins is not None and len(origins) > len(labels):
        origins = np.full(len(labels), common_origin(origins))
    options = {
        role: columns_for_groups(role, given, labels, tables, may_share=role in _SHARED)
        for role, given in roles.columns().items()
    }
    columns = RowColumns.of(options, len(_group_of_rows(tables))) if options else None
    order = None
    if "serial" in options:
        order = by_column(*options["serial"], _group_of_rows(tables))
    elif roles.is_serial:
        order = by_index([table.index for table in tables], _group_of_rows(tables))
    name = tables[0].name if all(t.name == tables[0].name for t in tables) else None
    names = _NO_NAMES
    if options or name is not None:
        names = Names.of(name, {role: option for role, (option, _) in options.items()})
    return SeparateGroups(
        labels, tables, columns, roles, order, names, n_unlabelled, origins
    )


def _origins(tables: list[Table]) -> Array | None:
    if all(x.remainders is None for x in tables) or any(x.features for x in tables):
        return None
    lost = [
        np.zeros(len(x.values)) if x.remainders is None else x.remainders for x in tables
    ]
    values = np.concatenate([x.values for x in tables])
    origins = origins_for(values, np.concatenate(lost), _group_of_rows(tables))
    return None if origins is None else np.resize(origins, len(tables))


def _with_tidy_labels(
    labels: Labels, tables: list[Table], roles: Roles
) -> tuple[Labels, list[Table], int]:
    """Join the groups whose labels differ only in outer spaces.

    The last item counts the values of those whose labels spell a missing one.
    """
    given = Factor(labels, np.arange(len(labels)), True)
    if (groups := tidied(given, None, are_categories=True)) is given:
        return labels, tables, 0
    if roles.paired or roles.is_serial or roles.columns():
        raise ValueError(
            f"Among the groups {show(list(labels))}, some have labels that are blank or "
            "that differ only in outer spaces. If they are separate groups, rename them. "
            "If not, pass long data, with the labels as by=."
        )

    def joined(places: Integers) -> Array:
        return np.concatenate([dense(tables[i].values) for i in places], axis=-1)

    merged = [
        attrs.evolve(tables[x[0]], values=joined(x), index=None) for x in groups.rows()
    ]
    blank = itertools.compress(tables, groups.codes < 0)
    return groups.labels, merged, sum(table.values.shape[-1] for table in blank)


def _group_of_rows(tables: list[Table]) -> Integers:
    return np.repeat(np.arange(len(tables)), [table.values.shape[-1] for table in tables])


def _matched(labels: Labels, tables: list[Table], paired: bool) -> list[Table]:
    """Put the groups' features in one order; and their rows too, if they are paired."""
    first = tables[0]
    if any(table.duration for table in tables):
        parts = [Numbers(table.values, table.duration) for table in tables]
        first.duration = shared_unit(parts, [f"group {label!r}" for label in labels])
    if any(table.features for table in tables):
        name = f"group {labels[0]!r}"
        pairs = zip(tables, labels, strict=True)
        tables = [x.matched_to(first, f"group {label!r}", name) for x, label in pairs]
    if not paired:
        return tables
    if (union := union_of_names([table.index for table in tables])) is not None:
        tables = [
            attrs.evolve(t, values=take_or_missing(t.values, rows), index=union[0])
            for t, rows in zip(tables, union[1], strict=True)
        ]
        first = tables[0]
    named = list(zip(tables, labels, strict=True))
    steps = ((_in_step(t, first, label, labels[0]), t.name) for t, label in named)
    return [attrs.evolve(first, values=values, name=name) for values, name in steps]


def _in_order(
    labels: Labels,
    tables: list[Table],
    columns: RowColumns | None,
    order: TimeOrder,
    roles: Roles,
) -> Groups:
    """Sort each group's rows by time, and drop those that lack a column's value."""
    arrays = [table.values for table in tables]
    sizes = [x.shape[-1] for x in arrays]
    if columns is None and order.keys is None and not roles.is_serial:
        return Groups(labels, arrays, tables[0])
    starts = np.cumsum(sizes) - sizes
    rows = [order.sorted(x) for x in np.split(np.arange(sum(sizes)), starts[1:])]
    in_own_group = (r - start for r, start in zip(rows, starts, strict=True))
    if roles.paired and any(not np.array_equal(r, rows[0]) for r in in_own_group):
        raise ValueError(
            "Paired series must be on the same dates, and serial= orders the groups "
            "differently. Pass one column of times for all, or long data with subject= "
            "for the dates."
        )
    if columns is not None:
        complete = columns.is_complete()
        rows = [r[complete[r]] for r in rows]
    arrays = [take_rows(x, r - at) for x, r, at in zip(arrays, rows, starts, strict=True)]
    kept = Groups(labels, arrays, tables[0], columns=columns, rows=rows, notes=order.notes)
    return attrs.evolve(kept, n_lacking_columns=np.array(sizes) - list(map(len, rows)))


def _in_step(table: Table, first: Table, label: Hashable, first_label: Hashable) -> Any:
    """Return a paired group's values, in the order of the first group's subjects."""
    count, wanted = table.values.shape[-1], first.values.shape[-1]
    if count != wanted:
        raise ValueError(
            f"Paired groups need the same length, and {name_groups([first_label, label])} "
            f"have {wanted} and {count} values. Put NaN where a subject lacks one, or pass "
            "long data with subject=."
        )
    places = match_rows(first.index, table.index, f"group {label!r}", "that group")
    return table.values if places is None else take_or_missing(table.values, places)
