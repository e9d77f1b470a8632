"""Labels: from one for each row to the rows of each group, and mistakes with them."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from .._common.errors import warn
from .._common.options import show
from .._common.typing import Array, Integers, Labels
from .numbers import is_missing

_ROWS_AT_ONCE = 2**16


def plain(label: Any) -> Hashable:
    """Return a label as a Python object rather than a NumPy scalar."""
    if isinstance(label, tuple):
        return tuple(map(plain, label))
    keep = not isinstance(label, np.generic) or isinstance(
        label, np.datetime64 | np.timedelta64
    )
    return label if keep else label.item()  # type: ignore[no-any-return]


def is_unlabelled(label: Any) -> bool:
    return any(map(is_missing, label)) if isinstance(label, tuple) else is_missing(label)


def group_rows(columns: Sequence[Any]) -> tuple[Labels, list[Integers]]:
    """Return the labels in order, and each one's rows. Unlabelled rows are left out."""
    levels, codes = zip(*map(_factorize, columns), strict=True)
    cells = codes[0]
    for more, names in zip(codes[1:], levels[1:], strict=True):
        known = (cells >= 0) & (more >= 0)
        # Numbering the cells afresh keeps the codes small, and in lexicographic order.
        renumbered = np.unique((cells * len(names) + more)[known], return_inverse=True)[1]
        cells = np.full(len(cells), -1)
        cells[known] = renumbered
    counts = np.bincount(cells + 1, minlength=1)
    order = np.argsort((cells + 1).astype(np.min_scalar_type(len(counts))), kind="stable")
    rows = [part for part in np.split(order, np.cumsum(counts)[:-1])[1:] if len(part)]
    if all(_categories(column) is None for column in columns):
        rows.sort(key=lambda part: int(part[0]))
    pairs = list(zip(levels, codes, strict=True))
    labels = [tuple(names[code[part[0]]] for names, code in pairs) for part in rows]
    return (labels if len(columns) > 1 else [label for (label,) in labels]), list(rows)


def _categories(column: Any) -> list[Any] | None:
    """Return the declared order of a pandas categorical or a polars enum."""
    dtype = getattr(column, "dtype", None)
    if type(dtype).__name__ in ("CategoricalDtype", "Enum"):
        return list(dtype.categories)  # type: ignore[union-attr]
    return None


def _pieces(column: Any) -> Iterator[list[Any]]:
    positional = getattr(column, "iloc", column)
    for start in range(0, len(column), _ROWS_AT_ONCE):
        piece = positional[start : start + _ROWS_AT_ONCE]
        if isinstance(piece, np.ndarray) and piece.dtype.kind not in "mM":
            yield piece.tolist()
        else:
            yield piece.to_list() if hasattr(piece, "to_list") else list(piece)


def _factorize(column: Any) -> tuple[list[Hashable], Integers]:
    """Return the distinct labels, and for each row its label's place, or -1."""
    places = {label: i for i, label in enumerate(_categories(column) or [])}
    parts = [np.empty(0, np.intp)]
    for piece in _pieces(column):
        try:
            distinct = dict.fromkeys(piece, -1)
        except TypeError:
            raise TypeError(
                "by must hold one label for each row, such as a string or a number; got "
                f"{show(piece)}. For several grouping columns, pass a list of them."
            ) from None
        for label in distinct:
            if not is_unlabelled(label):
                distinct[label] = places.setdefault(label, len(places))
        parts.append(np.fromiter(map(distinct.__getitem__, piece), np.intp, len(piece)))
    return list(map(plain, places)), np.concatenate(parts)


def warn_of_lookalikes(labels: Labels) -> None:
    """Warn of labels that differ only in case or outer spaces."""
    alike: dict[Hashable, list[Hashable]] = {}
    for label in labels:
        alike.setdefault(_folded(label), []).append(label)
    if clashes := [
        " and ".join(map(repr, same)) for same in alike.values() if len(same) > 1
    ]:
        warn(
            "These labels differ only in case or outer spaces, and are treated as separate "
            f"groups: {'; '.join(clashes[:5])}. If they mean one group, make them equal."
        )


def _folded(label: Hashable) -> Hashable:
    if isinstance(label, tuple):
        return tuple(map(_folded, label))
    return label.strip().casefold() if isinstance(label, str) else label


def find_label_like(arrays: Sequence[Array]) -> int | None:
    """Find a column of a few evenly repeated integers that stands beside measurements."""
    if len({x.shape for x in arrays}) != 1 or arrays[0].ndim != 1 or len(arrays[0]) < 6:
        return None
    for i, x in enumerate(arrays):
        head = x[:64]
        if (head != np.rint(head))[head == head].any():
            continue
        x = x[x == x]
        levels, counts = np.unique(x, return_counts=True)
        if not 2 <= len(levels) <= len(x) / 3 or (levels != np.rint(levels)).any():
            continue
        in_runs = np.count_nonzero(np.diff(x)) == len(levels) - 1
        if counts.min() >= 2 and (in_runs or 2 * counts.min() >= counts.max()):
            distinct = (len(np.unique(y[y == y])) for y in arrays)
            if any(count > max(2 * len(levels), min(10, len(x) / 2)) for count in distinct):
                return i
    return None
