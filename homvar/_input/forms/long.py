"""Data with a label for each row: values with ``by``, a long frame, or a groupby."""

from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.errors import unless_refused
from ..._common.options import is_collection, is_number, show
from ..._common.text import label
from ..._common.typing import Array, Integers, Labels
from ..columns.alignment import match_rows
from ..columns.covariates import Covariates
from ..columns.huge_integers import common_origin, origins_for, refuse_rounding, too_large
from ..columns.keyword_columns import KeywordColumns, column_names, is_name, resolve_columns
from ..columns.labels import Factor, combine
from ..columns.numbers import NotNumbers, Numbers, shared_unit
from ..columns.row_columns import RowColumns
from ..columns.table import Table, axis_of, columns_of, take_or_missing
from ..columns.time_order import TimeOrder, by_column, by_dates, by_index, unasked_dates
from ..columns.times import as_time
from ..containers import Column, Frame, Grouped, MappingFrame
from ..containers.base import Coded
from ..data.groups import Data, Policy
from ..data.names import Names
from ..data.roles import Roles
from ..data.rows import RandomFactor, Rows
from . import grouping


def from_groupby(grouped: Grouped, roles: Roles) -> "LongData":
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
    return from_long(source, by, roles, grouped.reordered)


@attrs.frozen(eq=False)
class LongData:
    """Long data whose columns have been read and lined up."""

    table: Table
    #: The groups are None for a model or random factors that need none.
    by: Factor | None
    each: Factor | None
    subject: Factor | None
    columns: RowColumns | None
    random: Sequence[RandomFactor]
    #: The order of the rows in time, if they are series.
    order: TimeOrder | None
    names: Names
    #: For huge integers: what has been subtracted from each group's values.
    origins: Array | None = None

    def grouped(self, policy: Policy) -> Data:
        """Divide the values into checked groups."""
        assert self.by is not None
        labelled = grouping.LabelledRows(
            self.table, self.by, self.each, self.subject, self.columns
        )
        if (order := self.order) is not None:
            data = labelled.in_order(order).grouped(policy)
            data.notes += order.notes
            data.times = self._dates() if order.keys is None else np.sort(order.keys)
            if order.keys is not None and not (np.diff(order.keys) >= 0).all():
                data.n_rows = 0
        else:
            data = labelled.grouped(policy)
            order = by_dates([_row_names(self.table, self.subject)], labelled.series)
            data.has_dates = order is not None
            data.times = self._dates() if data.has_dates else None
            if order is not None and order.keys is not None:
                dated = labelled.in_order(order)
                data.in_date_order = unless_refused(dated.grouped, policy)
                if data.in_date_order is not None:
                    data.in_date_order.times = np.sort(order.keys)
        data.names, data.is_ranked = self.names, self.by.is_ranked
        data.count_from(self.by.labels, self.origins)
        return data

    def rows(self) -> Rows:
        """Leave the values in their rows."""
        on_order = () if self.order is None else self.order.notes
        return Rows(
            values=self.table.values,
            origin=common_origin(self.origins),
            groups=self.by,
            columns=self.columns,
            subjects=None if self.subject is None else self.subject.codes,
            random=self.random,
            times=self._times(),
            dates=self._dates(),
            index=self.table.index,
            names=self.names,
            notes=grouping.duration_note(self.table) + on_order,
        )

    def _dates(self) -> Array | None:
        """Return the dates of the index, unless other times have put the rows in order."""
        if self.order is not None and self.order.keys is not None:
            return None
        return unasked_dates([_row_names(self.table, self.subject)])

    def _times(self) -> Array | None:
        if self.order is None:
            return None
        keys = self.order.keys
        if self.subject is None:
            return np.arange(float(self.table.values.shape[-1])) if keys is None else keys
        # In paired series the subjects are the times, and any keys only put them in order.
        places = self.subject.codes.astype(np.float64)
        if keys is not None:
            in_order = np.argsort(keys, kind="stable")
            places[in_order] = self.subject.take(in_order).as_they_appear().codes
            places[np.isnan(keys)] = np.nan
        return places


def from_long(
    source: Column | Frame, by: KeywordColumns | None, roles: Roles, reordered: bool = False
) -> LongData:
    """Read the values, and the columns that the keywords name or hold.

    `by` gives the groups of a groupby, and `reordered` says that it has sorted the rows.
    """
    across = isinstance(source, Frame) and roles.axis not in (0, -2)
    if across and roles.values is not None:
        raise ValueError(
            "values= names columns, whose observations lie down the rows, so axis must be "
            f"0; got {roles.axis}. For a frame with a feature in each row, leave out "
            "values=."
        )
    n_rows = _length(source, roles.axis)
    named = None if across else source
    options = {
        name: resolve_columns(name, given, named, n_rows)
        for name, given in roles.columns().items()
    }
    if reordered and not all(option.keys for option in options.values()):
        raise ValueError(
            f"resample sorts the rows, so {'= and '.join(options)}= must name its columns."
        )
    if by is not None:
        options["by"] = by
    random = [resolve_columns("random", x, named, n_rows) for x in roles.random]
    table = _values(source, roles, [*options.values(), *random], options.get("by"))

    def factor(keyword: str) -> Factor | None:
        return options[keyword].factor(table) if keyword in options else None

    groups, subject = factor("by"), factor("subject")
    if subject is None and roles.paired and (subject := factor("serial")) is None:
        raise ValueError(
            "In long data the order of the rows does not say which values are paired. Pass "
            "subject= with the column that does, in place of paired=True."
        )
    random_factors = [_random_factor(x, table, i) for i, x in enumerate(random)]
    on_table = {name: (option, table) for name, option in options.items()}
    columns = RowColumns.of(on_table, table.values.shape[-1])
    names = Names.of(table.name, options)
    if (weights := roles.row_weights) is not None:
        columns = columns or RowColumns(Covariates.none(len(weights)))
        columns = attrs.evolve(columns, weights=weights)
    if columns is not None and roles.random_slopes is not None:
        columns = attrs.evolve(columns, cluster_slopes=roles.random_slopes)
    if columns is not None and len(random_factors) > 1:
        inner = tuple(factor.codes for factor in random_factors[1:])
        columns = attrs.evolve(columns, inner_clusters=inner)
        names = attrs.evolve(
            names, titles={**names.titles, "inner": random_factors[-1].name}
        )
    each, order = factor("each"), None
    if roles.is_serial:
        series = (
            np.zeros(table.values.shape[-1], np.intp) if groups is None else groups.codes
        )
        series = series if each is None else combine(each.codes, series)
        order = _time_order(table, subject, series, options.get("serial"))
    origins = None
    if table.remainders is not None:
        codes = np.zeros(len(table.values), np.intp) if groups is None else groups.codes
        if (origins := origins_for(table.values, table.remainders, codes)) is not None:
            if each is not None:
                raise too_large("the column of values")
            table = table.counted_from(origins[codes])
    return LongData(
        table, groups, each, subject, columns, random_factors, order, names, origins
    )


def _values(
    source: Column | Frame,
    roles: Roles,
    options: list[KeywordColumns],
    by: KeywordColumns | None,
) -> Table:
    """Read the measurements. In a frame, the columns of the `options` are none of them."""
    labels = by or KeywordColumns("by", [])
    try:
        if isinstance(source, Frame) and roles.axis in (0, -2):
            keys = [key for option in options for key in option.keys]
            return _measurements(source, roles.values, keys, labels)
        return Table.of(source, _axis_along(source, labels, roles.axis), "the input")
    except NotNumbers as error:
        raise (error if by is None else _naming_the_group(error, by)) from None


def _random_factor(option: KeywordColumns, table: Table, place: int) -> RandomFactor:
    factor = option.factor(table)
    names = [x for x in option.keys or [c.name for c in option.columns] if x is not None]
    name = ":".join(map(label, names)) or f"factor {place + 1}"
    return RandomFactor(name, factor.codes, keys=option.keys, labels=factor.labels)


def _time_order(
    table: Table, subject: Factor | None, series: Integers, times: KeywordColumns | None
) -> TimeOrder:
    if times is not None:
        return by_column(times, table, series)
    # A subject that appears twice gets an error of its own.
    return by_index([_row_names(table, subject)], series, may_tie=subject is not None)


def _row_names(table: Table, subject: Factor | None) -> Any:
    """Return the subjects if those are dates or numbers, and otherwise the index."""
    if subject is None or not len(subject.labels):
        return table.index
    first = subject.labels[0]
    if is_number(first) or as_time(first, from_text=True) is not None:
        return Coded(subject.labels, subject.codes, None)
    return table.index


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
    dims = by.columns[0].dims if by.columns else None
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
        shape = table.given_shape
        rows = len(by.columns[0]) if by.columns else shape[0]
        if shape[0] != rows == shape[-1] and not column.dims:  # A feature in each row.
            return Table.of(column, -1, f"column {name!r}")
        return table

    first = table_of(names[0])
    if not many:
        first.name = names[0]
        return first
    if first.values.ndim == 1 and not isinstance(frame, MappingFrame):
        block, duration, _ = columns_of(frame, names)
        return Table(block, duration, first.index, [names])
    # A mapping's columns may each have an index, and axes, of their own.
    titles, parts = [f"column {name!r}" for name in names], []
    for table, title in zip([first, *map(table_of, names[1:])], titles, strict=True):
        refuse_rounding(table.values, table.remainders, title)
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
        in_order = table.values if places is None else take_or_missing(table.values, places)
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
    column, problem = error.parts
    return NotNumbers(f"{column} in group {factor.labels[code]!r} {problem}")
