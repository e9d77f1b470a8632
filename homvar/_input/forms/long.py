"""Data with a label for each row: values with ``by``, a long frame, or a groupby."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np

from ..._common.errors import repeat_silently
from ..._common.options import is_collection, is_number, show
from ..._common.typing import Labels
from ..columns.alignment import match_rows
from ..columns.keyword_columns import KeywordColumns, column_names, is_name, resolve_columns
from ..columns.labels import Factor
from ..columns.likely_mistakes import warn_of_lookalikes
from ..columns.numbers import NotNumbers, Numbers, shared_unit
from ..columns.row_columns import RowColumns
from ..columns.table import Table, axis_of, columns_of
from ..columns.time_order import TimeOrder, by_column, by_dates, by_index
from ..columns.times import as_time
from ..containers import Column, Frame, Grouped, MappingFrame
from ..containers.base import Coded
from ..data.groups import Data, Policy
from ..data.names import Names
from ..data.roles import Roles
from . import grouping


def from_groupby(grouped: Grouped, roles: Roles, policy: Policy) -> Data:
    if roles.by is not None:
        raise TypeError("A groupby has its groups already. Leave out by=.")
    source, values = grouped.data, roles.values
    selected = [source.name] if isinstance(source, Column) else grouped.selected
    if values is not None:
        wanted = [values] if not is_collection(values) or values in selected else values
        if isinstance(source, Frame):
            column_names(source, values)
        if not all(map(is_name, wanted)) or not set(wanted) <= set(selected):
            raise ValueError(
                f"values={show(values)} is not among the columns that the groupby selects, "
                f"{show(selected)}. Select it there, as frame.groupby(...)[{show(values)}]."
            )
    elif isinstance(source, Frame) and selected != source.names:
        used = [*grouped.key_names, *roles.column_names()]
        names = [name for name in selected if name not in used]
        values = names[0] if len(names) == 1 else names
    by = KeywordColumns("by", grouped.keys, grouped.key_names)
    roles = attrs.evolve(
        roles, values=values if isinstance(source, Frame) else None, axis=0
    )
    return from_long(source, by, roles, policy, grouped.reordered)


def from_long(
    source: Column | Frame,
    by: KeywordColumns | None,
    roles: Roles,
    policy: Policy,
    reordered: bool = False,
) -> Data:
    across = isinstance(source, Frame) and roles.axis not in (0, -2)
    if across and roles.values is not None:
        raise ValueError(
            "values= names columns, whose observations lie down the rows, so axis must be "
            f"0; got {roles.axis}. For a frame with a feature in each row, leave out "
            "values=."
        )
    rows = _length(source, roles.axis)
    named, held = None if across else source, roles.columns().items()
    options = {name: resolve_columns(name, given, named, rows) for name, given in held}
    if reordered and not all(option.keys for option in options.values()):
        raise ValueError(
            f"resample sorts the rows, so {'= and '.join(options)}= must name its columns."
        )
    by = by or options["by"]
    keys = [key for option in (by, *options.values()) for key in option.keys]
    try:
        if isinstance(source, Frame) and not across:
            table = _measurements(source, roles.values, keys, by)
        else:
            table = Table.of(source, _axis_along(source, by, roles.axis), "the input")
    except NotNumbers as error:
        raise _naming_the_group(error, by) from None

    groups = by.factor(table)
    subject = options["subject"].factor(table) if "subject" in options else None
    if subject is not None:
        warn_of_lookalikes(subject.labels, "subject")
    if roles.paired and subject is None and "serial" in options:
        subject = options["serial"].factor(table)
    if roles.paired and subject is None:
        raise ValueError(
            "In long data the order of the rows does not say which values are paired. Pass "
            "subject= with the column that does, in place of paired=True."
        )
    on_table = {name: (option, table) for name, option in options.items()}
    columns = RowColumns.of(on_table, len(groups.codes))
    each = options["each"].factor(table) if "each" in options else None
    labelled = grouping.LabelledRows(table, groups, each, subject, columns)
    if roles.is_serial:
        order = _time_order(labelled, options.get("serial"))
        data = labelled.in_order(order).grouped(policy)
        data.notes += order.notes
        if order.keys is not None and not (np.diff(order.keys) >= 0).all():
            data.n_rows, data.row_order = 0, np.argsort(order.keys, kind="stable")
    else:
        data = labelled.grouped(policy)
        is_one = data.count == 1
        order = by_dates([_row_names(labelled)], labelled.series) if is_one else TimeOrder()
        if order.keys is not None:
            data.in_date_order = repeat_silently(labelled.in_order(order).grouped, policy)
    data.names = Names.of(table.name, options | {"by": by})
    return data


def _time_order(rows: grouping.LabelledRows, times: KeywordColumns | None) -> TimeOrder:
    if times is not None:
        return by_column(times, rows.table, rows.series())
    # A subject that appears twice gets an error of its own.
    return by_index([_row_names(rows)], rows.series(), may_tie=rows.subject is not None)


def _row_names(rows: grouping.LabelledRows) -> Any:
    """Return the subjects if those are dates or numbers, and otherwise the index."""
    if (subject := rows.subject) is None or not len(subject.labels):
        return rows.table.index
    first = subject.labels[0]
    if is_number(first) or as_time(first, from_text=True) is not None:
        return Coded(subject.labels, subject.codes, None)
    return rows.table.index


def _length(source: Column | Frame, axis: int) -> int | None:
    """Return the number of observations, as far as can be told before they are read."""
    if isinstance(source, Column):
        shape = getattr(source.data, "shape", None)
        if shape is None:  # Nested sequences.
            shape, inner = [len(source)], source.data
            kinds = list, tuple, np.ndarray
            while isinstance(inner, list | tuple) and inner and isinstance(inner[0], kinds):
                inner = inner[0]
                shape.append(len(inner))
        return shape[axis] if -len(shape) <= axis < len(shape) else None
    if axis not in (0, -2):
        return len(source.names)
    if (index := source.index()) is not None:
        return len(index)
    if isinstance(source, MappingFrame):
        names = [name for name in source.names if is_collection(source.data[name])]
    else:
        names = source.names
    return len(source.column(names[0])) if names else 0


def _axis_along(source: Column | Frame, by: KeywordColumns, axis: int) -> int:
    """Return the axis of the observations, which labels with a named axis settle."""
    dims = by.columns[0].dims
    if not dims or not isinstance(source, Column) or dims[0] not in (source.dims or ()):
        return axis
    along = axis_of(source, dims[0], axis)
    if axis not in (0, along, along - source.data.ndim):
        raise ValueError(
            f"by= lies along {dims[0]!r}, which is axis {along}; got axis={axis}. Leave "
            "out axis=."
        )
    return along


def _measurements(frame: Frame, values: Any, keys: Labels, by: KeywordColumns) -> Table:
    """Return the chosen column, or the chosen columns as features."""
    if values is None:
        names = [name for name in frame.names if name not in keys]
        many = len(names) > 1
        if not names or (many and any(key in frame.names for key in by.keys)):
            raise ValueError(
                f"Say which of the columns {show(names)} to test, with values='column', or "
                "values=[...] for several."
            )
    else:
        names, many = column_names(frame, values)

    def table_of(name: Hashable) -> Table:
        column = frame.column(name)
        table = Table.of(column, _axis_along(column, by, 0), f"column {name!r}")
        shape, rows = table.given_shape, len(by.columns[0])
        if shape[0] != rows == shape[-1] and not column.dims:  # A feature in each row.
            return Table.of(column, -1, f"column {name!r}")
        return table

    first = table_of(names[0])
    if not many:
        first.name = names[0]
        return first
    if first.values.ndim == 1 and not isinstance(frame, MappingFrame):
        return Table(*columns_of(frame, names), first.index, [names])
    # A mapping's columns may each have an index, and axes, of their own.
    titles, parts = [f"column {name!r}" for name in names], []
    for table, title in zip([first, *map(table_of, names[1:])], titles, strict=True):
        table = table.matched_to(first, title, titles[0])
        if table.values.shape != first.values.shape:
            raise NotNumbers(
                f"The columns {show(names)} must have one length; they differ."
            )
        if table.dims and first.dims and table.dims[-1] != first.dims[-1]:
            raise ValueError(
                f"The columns {show(names)} must lie along one dimension; they differ."
            )
        places = match_rows(first.index, table.index, title, "that column")
        in_order = table.values if places is None else table.values[..., places]
        parts.append(Numbers(in_order, table.duration))
    block = np.array([part.values for part in parts])
    dims = first.dims and ("", *first.dims)
    duration = shared_unit(parts, titles)
    return Table(block, duration, first.index, [names, *first.features], dims)


def _naming_the_group(error: NotNumbers, by: KeywordColumns) -> NotNumbers:
    """Add to the error about a bad value in a column the group that it is in."""
    if error.row is None or any(len(column) != error.rows for column in by.columns):
        return error
    factor: Factor = by.factor(Table(np.empty(error.rows)))
    if (code := factor.codes[error.row]) < 0:
        return error
    where = f" in group {factor.labels[code]!r}"
    return NotNumbers(str(error).replace(" holds", f"{where} holds", 1))
