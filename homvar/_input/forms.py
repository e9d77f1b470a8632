"""Recognizing the form that the data came in."""

import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._common.errors import warn
from .._common.options import check_choice, show
from .._common.typing import Array, Labels, NanPolicy
from . import frames
from .by import label_columns, naming_the_group, take_rows
from .data import Data
from .labels import find_label_like, group_rows, plain, warn_of_lookalikes
from .numbers import is_collection, to_floats

_LONG_HINT = " If it holds the groups' labels, pass {call}."


class _Groups(NamedTuple):
    labels: Labels
    #: Observations on the last axis.
    arrays: list[Array]
    feature_names: Labels | None = None
    n_unlabelled: int = 0


def read(groups: Any, values: Any, by: Any, axis: int, nan_policy: NanPolicy) -> Data:
    """Return the groups in any of the forms that `homvar.test` documents."""
    check_choice("nan_policy", nan_policy, ("omit", "raise", "propagate"))
    if not isinstance(axis, numbers.Integral) or isinstance(axis, bool):
        raise ValueError(f"axis must be an integer; got {show(axis)}.")
    frames.refuse_unreadable(groups)
    if frames.is_groupby(groups):
        if by is not None:
            raise TypeError("A groupby has its groups already. Leave out by=.")
        found = _from_groupby(groups, values)
    elif frames.is_frame(groups) or (
        isinstance(groups, Mapping) and not (by is None and values is None)
    ):
        if axis != 0:
            raise ValueError(
                f"A frame's observations lie down its rows, so axis must be 0; got {axis}. "
                "Transpose the frame, or pass frame.to_numpy()."
            )
        found = _from_wide(groups, values) if by is None else _from_long(groups, values, by)
    elif values is not None:
        raise TypeError(
            f"values= names columns of a data frame, but the data are a "
            f"{type(groups).__name__}. For values and labels, pass test(values, by=labels)."
        )
    elif by is not None:
        with naming_the_group(by, groups):
            array = _observations_last(to_floats(groups, "the input"), axis, "the input")
        found = _split(array, label_columns(by, array.shape[-1], groups))
    else:
        found = _from_collection(groups, axis)
    warn_of_lookalikes(found.labels)
    return Data.of(found.labels, found.arrays, nan_policy, *found[2:])


def read_one(caller: str, groups: Any, values: Any, by: Any, nan_policy: NanPolicy) -> Data:
    """Read the input of a function that takes one data set, and no NaN, at a time."""
    check_choice("nan_policy", nan_policy, ("omit", "raise"))
    data = read(groups, values, by, 0, nan_policy)
    if data.count > 1:
        raise ValueError(
            f"homvar.{caller} takes one feature at a time; got features of shape "
            f"{data.shape}. Screen them with homvar.test, and then pass one."
        )
    return data


def _observations_last(array: Array, axis: int, name: str) -> Array:
    if not -array.ndim <= axis < array.ndim:
        raise ValueError(
            f"axis must be an axis of {name}, whose shape is {array.shape}; got {axis}."
        )
    return array if array.ndim == 1 else np.moveaxis(array, axis, -1)


def _from_collection(groups: Any, axis: int) -> _Groups:
    if not is_collection(groups):
        raise TypeError(
            "groups must be a sequence or mapping of groups, a data frame or a groupby; "
            f"got {show(groups)}."
        )
    if isinstance(groups, np.matrix):
        groups = np.asarray(groups)
    parts = list(groups.values() if isinstance(groups, Mapping) else groups)
    if parts and not any(map(is_collection, parts)):
        raise ValueError(
            f"The data, {show(parts)}, are a single group, and comparing variances needs "
            "at least two groups. Pass [a, b], or the values with by=labels."
        )
    labels = _labels_of(groups, parts)
    names = [f"group {label!r}" for label in labels]
    hint = _LONG_HINT.format(call="test(values, by=labels)") if len(parts) == 2 else ""
    arrays = [to_floats(x, name, hint) for x, name in zip(parts, names, strict=True)]
    if (
        isinstance(groups, np.ndarray)
        and groups.ndim == 2
        and len(groups) > groups.shape[1]
    ):
        warn(
            f"The rows of a 2-D array are the groups, so this is {len(groups)} groups of "
            f"{groups.shape[1]}. If the columns are the groups, pass array.T."
        )
    elif len(arrays) == 2 and (suspect := find_label_like(arrays)) is not None:
        warn(
            f"Group {labels[suspect]!r} holds a few repeated integers, like labels, but is "
            "being tested as data. If they are labels, call test(values, by=labels)."
        )
    feature_names = _shared_columns(labels, parts) if axis in (0, -2) else None
    moved = [_observations_last(x, axis, n) for x, n in zip(arrays, names, strict=True)]
    for i, x in enumerate(moved):
        if x.shape[:-1] != moved[0].shape[:-1]:
            raise ValueError(
                f"Every group must have the same features, but {names[0]} has shape "
                f"{arrays[0].shape} and {names[i]} has shape {arrays[i].shape}. Only axis "
                f"{axis}, that of the observations, may differ; nothing is broadcast."
            )
    return _Groups(labels, moved, feature_names)


def _labels_of(groups: Any, parts: list[Any]) -> Labels:
    if hasattr(groups, "keys"):  # A mapping, or a pandas series of sequences.
        return [plain(key) for key in groups.keys()]  # noqa: SIM118
    names = [x.name if hasattr(x, "to_list") else None for x in parts]
    if all(isinstance(n, str) and n for n in names) and len(set(names)) == len(names):
        return names
    return range(len(parts))


def _shared_columns(labels: Labels, parts: list[Any]) -> Labels | None:
    """Return the features' names when every group is a frame."""
    if not parts or not all(map(frames.is_frame, parts)):
        return None
    first = frames.column_names(parts[0])
    for label, part in zip(labels, parts, strict=True):
        if (names := frames.column_names(part)) != first:
            raise ValueError(
                f"Every group must have the same columns in the same order, but group "
                f"{labels[0]!r} has {show(first)} and group {label!r} has {show(names)}."
            )
    return first


def _from_wide(frame: Any, values: Any) -> _Groups:
    chosen = values is not None
    names = (
        frames.require_names(frame, values, "values")
        if chosen
        else frames.column_names(frame)
    )
    if chosen and len(names) == 1:
        raise ValueError(
            f"values={names[0]!r} needs the column of labels too: pass "
            f"test(frame, values={names[0]!r}, by='labels')."
        )

    def call(labels: Hashable) -> str:
        others = [name for name in names[:3] if name != labels]
        measured = others[0] if len(others) == 1 else "column"
        return f"test(frame, values={measured!r}, by={labels!r})"

    arrays = [
        to_floats(frames.column(frame, n), f"column {n!r}", _LONG_HINT.format(call=call(n)))
        for n in names
    ]
    if not chosen and (suspect := find_label_like(arrays)) is not None:
        warn(
            f"Each column is being tested as a group, but column {names[suspect]!r} holds "
            f"a few repeated integers. If they are labels, call {call(names[suspect])}."
        )
    return _Groups([plain(name) for name in names], arrays)


def _from_long(table: Any, values: Any, by: Any) -> _Groups:
    keys = frames.find_names(table, by)
    names = frames.column_names(table)
    rows = len(table[names[0]]) if names else 0
    if keys is None and not (is_collection(by) and _could_be_labels(by, rows)):
        keys = frames.require_names(table, by, "by")
    if keys is not None:
        by = [frames.column(table, key) for key in keys]
    with naming_the_group(by, table):
        array, feature_names = _measurements(table, values, keys or [], every=keys is None)
    return _split(array, label_columns(by, array.shape[-1], table), feature_names)


def _could_be_labels(by: Any, rows: int) -> bool:
    listed = isinstance(by, list | tuple) and not any(map(is_collection, by[:1]))
    return not listed or len(by) == rows


def _measurements(
    table: Any, values: Any, keys: Labels, *, every: bool
) -> tuple[Array, Labels | None]:
    """Return the chosen columns, and their names if they are many features."""
    if values is None:
        names = [name for name in frames.column_names(table) if name not in keys]
        many = len(names) > 1
        if not names or (many and not every):
            raise ValueError(
                f"Say which of the columns {show(names)} to test, with values='column', or "
                "values=[...] for several."
            )
    else:
        names = frames.require_names(table, values, "values")
        many = is_collection(values) and not (
            isinstance(values, tuple) and names == [values]
        )
    if many and hasattr(table, "iloc") and table.columns.is_unique:
        block = table[names]
        if all(dtype == np.float64 for dtype in block.dtypes):
            return np.asarray(block).T, names
    columns = [to_floats(frames.column(table, name), f"column {name!r}") for name in names]
    return (np.array(columns), names) if many else (columns[0], None)


def _from_groupby(groupby: Any, values: Any) -> _Groups:
    parts, keys, unlabelled = frames.ungroup(groupby)
    arrays, feature_names = [], None
    for label, part in parts.items():
        if frames.is_frame(part):
            selected = not any(key in part.columns for key in keys)
            array, feature_names = _measurements(part, values, keys, every=selected)
        else:
            array = to_floats(part, f"group {label!r}")
        arrays.append(array)
    return _Groups(list(parts), arrays, feature_names, unlabelled)


def _split(
    array: Array, columns: list[Any], feature_names: Labels | None = None
) -> _Groups:
    labels, rows = group_rows(columns)
    unlabelled = array.shape[-1] - sum(map(len, rows))
    return _Groups(labels, [take_rows(array, r) for r in rows], feature_names, unlabelled)
