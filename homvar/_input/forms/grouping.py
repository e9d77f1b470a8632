"""From labelled rows, or from separate groups, to checked `Data`. Every form ends here."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.options import show
from ..._common.text import name_groups
from ..._common.typing import Array, Integers, Labels, Mask
from ..columns.labels import Factor, combine
from ..columns.row_columns import RowColumns
from ..columns.table import Table, take_or_missing, take_rows
from ..columns.time_order import TimeOrder
from ..containers import is_sparse
from ..data.groups import Data, Policy
from ..data.values import GroupArrays, LongValues, dense

#: The limit on features times groups, since a table of their sizes is kept.
_MOST_CELLS = 50_000_000


@attrs.frozen(eq=False)
class Groups:
    """Separate groups, whose features are those of `like`."""

    labels: Labels
    arrays: Sequence[Any]
    like: Table
    is_ordered: bool = True
    #: The rows dropped for having no label.
    n_unlabelled: int = 0
    #: By group, the rows dropped for lacking a covariate or a cluster.
    n_lacking_columns: Integers | None = None
    columns: RowColumns | None = None
    rows: list[Integers] | None = None
    notes: tuple[str, ...] = ()
    n_rows: int = 0

    def checked(self, policy: Policy, paired: bool) -> Data:
        """Apply the rules for missing values, small groups and pairs."""
        shape = self.like.values.shape[:-1]
        if not (count := math.prod(shape)):
            raise ValueError(f"There are no features to test: their shape is {shape}.")
        blocks = [
            x.reshape(count, x.shape[-1]) if isinstance(x, np.ndarray) else x.tocsr()
            for x in self.arrays
        ]
        nominal = np.array([x.shape[1] for x in blocks], dtype=np.intp)
        data = Data(
            labels=tuple(self.labels),
            values=GroupArrays(blocks, self.rows),
            shape=shape,
            feature_names=self.like.feature_names(),
            sizes=nominal,
            n_missing=self.n_unlabelled,
            is_ordered=self.is_ordered,
            columns=self.columns,
            notes=duration_note(self.like) + self.notes,
            n_rows=self.n_rows,
        )
        data.count_missing()
        if self.n_lacking_columns is not None:
            nominal = nominal + self.n_lacking_columns
            data.n_missing = data.n_missing + int(self.n_lacking_columns.sum())
        if policy.nan_policy != "omit":
            data.apply_nan_policy(policy, nominal - data.sizes, self.n_unlabelled > 0)
        data.omit_small_groups(policy)
        if paired:
            _drop_incomplete(data, self.n_unlabelled)
        data.check_sizes(policy)
        return data


def duration_note(table: Table) -> tuple[str, ...]:
    note = "The values are durations, in seconds, so the variances are in seconds squared."
    return (note,) if table.duration else ()


def _drop_incomplete(data: Data, n_unlabelled: int) -> None:
    """Blank each subject that lacks a value in one of a feature's conditions."""
    assert isinstance(data.values, GroupArrays)
    data.n_incomplete = np.zeros(data.count, np.intp)
    if data.sizes.ndim == 1:
        return
    blocks = list(map(dense, data.values.groups))
    used = data.sizes >= data.omit_below
    incomplete = np.zeros(blocks[0].shape, dtype=bool)
    for x, counts in zip(blocks, used.T, strict=True):
        incomplete |= np.isnan(x) & counts[:, None]
    blanked = [np.where(incomplete, np.nan, x) for x in blocks]
    data.values = GroupArrays(blanked, data.values.rows)
    data.n_incomplete = incomplete.sum(axis=1)
    data.sizes = np.where(used, (~incomplete).sum(axis=1)[:, None], 0)
    data.n_missing = n_unlabelled + data.n_incomplete * used.sum(axis=1)


@attrs.frozen(eq=False)
class LabelledRows:
    """Long data: a label, and perhaps more, for each row of a table."""

    table: Table
    by: Factor
    each: Factor | None
    subject: Factor | None
    columns: RowColumns | None
    #: Whether each level of `each` takes its subjects in the order of its own rows.
    keeps_row_order: bool = False

    def series(self) -> Integers:
        """Number the series: the groups, within each level of `each`."""
        by = self.by.codes
        return by if self.each is None else combine(self.each.codes, by)

    def in_order(self, order: TimeOrder) -> "LabelledRows":
        """Take the rows as series, sorted by time. One that has none loses its label."""
        if order.keys is None:
            is_declared = self.subject is not None and self.subject.is_declared
            return attrs.evolve(self, keeps_row_order=not is_declared)
        rows = np.argsort(order.keys, kind="stable")
        by = self.by._replace(codes=np.where(np.isnan(order.keys), -1, self.by.codes))
        table = attrs.evolve(self.table, values=take_rows(self.table.values, rows))
        each = None if self.each is None else self.each.take(rows)
        columns = None if self.columns is None else self.columns.take(rows)
        subject = None if self.subject is None else self.subject.take(rows).as_they_appear()
        return LabelledRows(table, by.take(rows), each, subject, columns, True)

    def grouped(self, policy: Policy) -> Data:
        table, by, subject = self.table, self.by, self.subject
        if self.each is not None:
            return per_level(self, self.each, policy)
        if subject is not None:
            return pair(table, by, subject).checked(policy, paired=True)
        return split(table, by, self.columns).checked(policy, paired=False)


def split(table: Table, by: Factor, columns: RowColumns | None) -> Groups:
    """Divide the rows among the groups."""
    rows, n_lacking_columns = by.rows(), None
    unlabelled = len(by.codes) - sum(map(len, rows))
    if columns is not None:
        complete = columns.is_complete()
        n_lacking_columns = np.array([np.sum(~complete[r]) for r in rows], np.intp)
        rows = [r[complete[r]] for r in rows]
    values = table.values.tocsc() if is_sparse(table.values) else table.values
    arrays = [take_rows(values, r) for r in rows]
    groups = Groups(by.labels, arrays, table, by.is_declared, unlabelled, n_lacking_columns)
    return attrs.evolve(groups, columns=columns, rows=rows, n_rows=len(by.codes))


def pair(table: Table, by: Factor, subject: Factor) -> Groups:
    """Line up the conditions by subject, with NaN where a subject lacks one."""
    grid = _grid(subject.codes, by, subject)
    arrays = [take_or_missing(table.values, rows) for rows in grid.T]
    unlabelled = len(by.codes) - int(np.count_nonzero(grid >= 0))
    return Groups(by.labels, arrays, table, by.is_declared, unlabelled, rows=list(grid.T))


def _check_subjects(
    by: Factor, subject: Factor, rows: Integers, shape: tuple[int, int]
) -> None:
    """Refuse subjects that pair nothing, before a table of them is made."""
    subjects, groups = subject.codes[rows], by.codes[rows]
    one_group = np.full(len(subject.labels), -1)
    one_group[subjects] = groups
    if len(rows) and shape[1] > 1 and (one_group[subjects] == groups).all():
        raise ValueError(
            f"Each subject is in only one of {name_groups(by.labels)}, so subject= pairs "
            "no values. If a subject has several values, pass the column as cluster= "
            "instead; if it has one, leave out subject=."
        )
    if math.prod(shape) > max(_MOST_CELLS, 4 * len(rows)):
        raise ValueError(
            f"Paired data need each subject in every group, but {shape[0]:,} subjects in "
            f"{shape[1]:,} groups have only {len(rows):,} values. Check subject=, or pass "
            "the column as cluster= instead."
        )


def _grid(units: Integers, by: Factor, subject: Factor) -> Integers:
    """Return the row of each unit in each condition, or -1."""
    rows = np.flatnonzero((units >= 0) & (by.codes >= 0))
    shape = int(units.max(initial=-1)) + 1, len(by.labels)
    _check_subjects(by, subject, rows, shape)
    grid = np.full(shape, -1)
    grid[units[rows], by.codes[rows]] = rows
    twice = rows[grid[units[rows], by.codes[rows]] != rows]
    if len(twice):
        raise ValueError(
            f"Subject {show(subject.labels[subject.codes[twice[0]]])} appears twice in "
            f"group {by.labels[by.codes[twice[0]]]!r}, and paired data have one value for "
            "each subject and condition. Pass the subjects as cluster= instead: with "
            "within=True to compare how well the repeats agree, or without it to compare "
            "the spread of all the values. If the repeats are other subjects, add the "
            "column that tells them apart to subject=[...]."
        )
    return grid[(grid >= 0).any(axis=1)]


def per_level(labelled_rows: LabelledRows, each: Factor, policy: Policy) -> Data:
    """Make one feature of each level of a column."""
    table, by = labelled_rows.table, labelled_rows.by
    subject, columns = labelled_rows.subject, labelled_rows.columns
    values, shape = table.values, (len(each.labels), len(by.labels))
    _check_levels(values, shape)
    has_level = each.codes >= 0
    labelled = has_level & (by.codes >= 0)
    if subject is not None:
        labelled &= subject.codes >= 0
    usable = labelled & ~np.isnan(values)
    if columns is not None:
        usable &= columns.is_complete()
    cells = each.codes * shape[1] + by.codes

    def count(where: Mask) -> Integers:
        return np.bincount(cells[where], minlength=math.prod(shape)).reshape(shape)

    rows, missing, incomplete = np.flatnonzero(usable), count(labelled & ~usable), None
    n_missing = np.bincount(each.codes[has_level & ~labelled], minlength=shape[0])
    if subject is not None:
        used = count(usable) >= policy.omit_below
        grid = _grid(combine(each.codes, subject.codes), by, subject)
        if labelled_rows.keeps_row_order:
            grid = grid[np.argsort(np.where(grid < 0, len(values), grid).min(axis=1))]
        levels = each.codes[grid.max(axis=1)]
        lacking = ((grid < 0) | ~usable[grid]) & used[levels]
        complete = ~lacking.any(axis=1)
        rows = grid[complete][used[levels[complete]]]
        incomplete = np.bincount(levels[~complete], minlength=shape[0])
        missing = used * incomplete[:, None]
    kept = LongValues.of(values, rows, cells[rows], shape)
    notes = duration_note(table)
    if n_without_level := int(np.count_nonzero(~has_level)):
        notes += (f"Rows dropped for having no level in each=: {n_without_level:,}.",)
    data = Data(
        labels=tuple(by.labels),
        values=kept,
        shape=shape[:1],
        feature_names=each.labels,
        sizes=kept.counts,
        n_missing=n_missing + missing.sum(axis=1),
        is_ordered=by.is_declared,
        n_incomplete=incomplete,
        columns=columns,
        notes=notes,
        n_rows=len(values) if subject is None else 0,
    )
    if len(infinite := np.flatnonzero(np.isinf(values) & labelled)):
        raise data.infinite_value_error(each.codes[infinite[0]], by.codes[infinite[0]])
    data.apply_nan_policy(policy, missing, not labelled.all())
    data.omit_small_groups(policy)
    data.check_sizes(policy)
    return data


def _check_levels(values: Array, shape: tuple[int, int]) -> None:
    if values.ndim != 1:
        raise ValueError(
            "each= makes features of one column of values; got features of shape "
            f"{values.shape[:-1]} already. Pass values='column', having melted the others."
        )
    if not shape[0]:
        raise ValueError("There are no features to test: each= has no levels.")
    if math.prod(shape) > _MOST_CELLS:
        raise ValueError(
            f"each= has {shape[0]:,} levels and by= has {shape[1]:,} groups, and the limit "
            f"on their product is {_MOST_CELLS:,}. If each level has groups of its own, "
            "number them afresh within it."
        )
