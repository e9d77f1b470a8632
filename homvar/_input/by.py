"""The ``by`` argument: columns of labels, and the groups that they cut from the values."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._common.options import show
from .._common.typing import Array, Integers
from . import frames
from .labels import group_rows
from .numbers import NotNumbers, is_collection


def label_columns(by: Any, rows: int, values: Any) -> list[Any]:
    """Return `by` as a list of columns, each with a label for every row."""
    if frames.is_frame(by):
        columns = [frames.column(by, name) for name in frames.column_names(by)]
    elif not is_collection(by) or isinstance(by, Mapping):
        raise TypeError(
            f"by must hold a label for each value; got {show(by)}. A column name needs a "
            "data frame as the first argument."
        )
    elif isinstance(by, np.ndarray) and by.ndim == 2:
        columns = list(by.T if len(by) == rows else by)
    else:
        by = by if hasattr(by, "__getitem__") and hasattr(by, "__len__") else list(by)
        listed = isinstance(by, list | tuple) and len(by) and is_collection(by[0])
        tuples = listed and isinstance(by[0], tuple) and len(by) == rows
        columns = list(by) if listed and not tuples else [by]
    for labels in columns:
        if len(labels) != rows:
            raise ValueError(
                f"by must hold one label for each of the {rows} observations; got "
                f"{len(labels)} labels. Check the lengths, and axis=."
            )
        frames.check_alignment(values, labels)
    return columns


@contextlib.contextmanager
def naming_the_group(by: Any, values: Any) -> Iterator[None]:
    """Add to the error about a bad value in a column the group that it is in."""
    try:
        yield
    except NotNumbers as error:
        if error.row is None:
            raise
        labels, rows = group_rows(label_columns(by, error.rows, values))
        where = [
            f" in group {g!r}" for g, r in zip(labels, rows, strict=True) if error.row in r
        ]
        raise NotNumbers(
            str(error).replace(" holds", f"{''.join(where)} holds", 1)
        ) from None


def take_rows(array: Array, rows: Integers) -> Array:
    """Select observations: as a view if they are a run, and otherwise along memory."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return array[..., rows[0] : rows[-1] + 1]
    if array.strides[-1] > array.itemsize:
        return array.T[rows].T
    return array.take(rows, axis=-1)
