"""From columns of labels to numbered groups, in the one order that every form has."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common.arrays import stable_order
from ..._common.options import show
from ..._common.typing import Integers, Times
from ..containers import Column
from .numbers import is_missing
from .times import times_of


def as_python(label: Any) -> Hashable:
    """Return a label as a Python object rather than a NumPy scalar."""
    if type(label) in (int, str):  # As most are, and there may be a million.
        return label  # type: ignore[no-any-return]
    if isinstance(label, tuple):
        return tuple(map(as_python, label))
    is_time = isinstance(label, np.datetime64 | np.timedelta64)
    keep = is_time or not isinstance(label, np.generic)
    return label if keep else label.item()  # type: ignore[no-any-return]


def is_unlabelled(label: Any) -> bool:
    return any(map(is_missing, label)) if isinstance(label, tuple) else is_missing(label)


class Factor(NamedTuple):
    """The labels that occur, in order; and each row's place among them, or -1."""

    #: A list; or for times that name subjects or clusters, an array of them.
    labels: Any
    codes: Integers
    #: Whether the order was declared, and is not merely that of first appearance.
    is_declared: bool
    #: Whether it was declared as a ranking, and so is meant even if it is alphabetical.
    is_ranked: bool = False

    def rows(self) -> list[Integers]:
        """Return the rows that have each label."""
        counts = np.bincount(self.codes + 1, minlength=len(self.labels) + 1)
        ends = np.cumsum(counts).tolist()
        order = stable_order(self.codes + 1)
        return [order[start:stop] for start, stop in itertools.pairwise(ends)]

    def sizes(self) -> Integers:
        """Return the number of rows that have each label."""
        return np.bincount(self.codes + 1, minlength=len(self.labels) + 1)[1:]

    def take(self, rows: Integers) -> "Factor":
        return self._replace(codes=self.codes[rows])

    def renumbered(self) -> "Factor":
        """Leave out the labels that no row has. Unless declared, they go as they appear."""
        if not self.is_declared:
            return self.as_they_appear()
        counts = np.bincount(self.codes + 1, minlength=1)[1:]
        return _reordered(self, np.flatnonzero(counts))

    def as_they_appear(self) -> "Factor":
        return _reordered(self, _by_first_appearance(self.codes, len(self.labels)))


def factorize(column: Column, option: str = "by") -> Factor:
    """Order labels as declared, and otherwise by first appearance."""
    declared = column.categories()
    if declared is None and (times := times_of(column)) is not None:
        return _of_times(column, times, are_shown=option in ("by", "each"))
    places = {label: i for i, label in enumerate(declared or [])}

    def place(label: Any) -> int:
        return -1 if is_unlabelled(label) else places.setdefault(label, len(places))

    if (known := column.factorized()) is not None:
        levels, codes = known
        table = np.full(len(levels) + 1, -1)
        for i in _by_first_appearance(codes, len(levels)).tolist():
            table[i] = place(levels[i])
        codes = table[codes]
    else:
        parts, seen = [np.empty(0, np.intp)], dict[Hashable, int]()
        for piece in column.pieces():
            try:
                seen.update({x: place(x) for x in dict.fromkeys(piece) if x not in seen})
            except TypeError:
                raise TypeError(
                    f"{option} must hold one label for each row, such as a string or a "
                    f"number; got {show(piece)}. For several columns, pass a list of them."
                ) from None
            parts.append(np.fromiter(map(seen.__getitem__, piece), np.intp, len(piece)))
        codes = np.concatenate(parts)
    factor = Factor(list(map(as_python, places)), codes, declared is not None)
    if declared is None:
        return factor
    return factor._replace(is_ranked=column.is_ordered()).renumbered()


def _of_times(column: Column, times: Times, *, are_shown: bool) -> Factor:
    """Tell times apart exactly. Only labels that `are_shown` are made Python objects."""
    known, codes = ~np.isnat(times), np.full(len(times), -1)
    ticks, codes[known] = np.unique(times[known].view(np.int64), return_inverse=True)
    factor = Factor(ticks.view(times.dtype), codes, False).as_they_appear()
    if not are_shown:
        return factor
    examples = _first_rows(factor.codes, len(ticks)).tolist()
    labels = [column.piece(row, row + 1)[0] for row in examples]
    # Python's own times lack nanoseconds, and equate the hour that summer time repeats.
    are_distinct = len(set(labels)) == len(labels)
    return factor._replace(labels=labels if are_distinct else list(factor.labels))


def cross(factors: Sequence[Factor]) -> Factor:
    """Return the combinations that occur: as they appear, unless an order is declared."""
    if len(factors) == 1:
        return factors[0]
    cells = factors[0].codes
    for factor in factors[1:]:
        cells = combine(cells, factor.codes)
    count = int(cells.max(initial=-1)) + 1
    example = _first_rows(cells, count)
    parts = ([f.labels[i] for i in f.codes[example].tolist()] for f in factors)
    is_declared = all(factor.is_declared for factor in factors)
    crossed = Factor(list(zip(*parts, strict=True)), cells, is_declared)
    if any(factor.is_declared for factor in factors):
        return crossed
    return _reordered(crossed, np.argsort(example))


def combine(first: Integers, second: Integers) -> Integers:
    """Number the pairs of codes that occur, in lexicographic order."""
    known = np.flatnonzero((first >= 0) & (second >= 0))
    pairs = first[known] * (int(second.max(initial=0)) + 1) + second[known]
    order = stable_order(pairs)
    cells = np.full(len(first), -1)
    cells[known[order]] = np.cumsum(np.diff(pairs[order], prepend=-1) > 0) - 1
    return cells


def renumbered(codes: Integers) -> Integers:
    """Close the gaps among some codes, none of which is missing."""
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def lies_inside(inner: Integers, outer: Integers) -> bool:
    """Tell whether each level of one factor occurs in only one level of another.

    Neither may have a missing code.
    """
    outer_of_level = np.empty(inner.max(initial=0) + 1, outer.dtype)
    outer_of_level[inner] = outer
    return bool((outer_of_level[inner] == outer).all())


def example_rows(codes: Integers) -> Integers:
    """Return one row for each level, of codes that have no gaps."""
    rows = np.empty(codes.max() + 1, np.intp)
    rows[codes] = np.arange(len(codes))
    return rows


def _first_rows(codes: Integers, count: int) -> Integers:
    first = np.full(count + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first[:-1]


def _by_first_appearance(codes: Integers, count: int) -> Integers:
    first = _first_rows(codes, count)
    return np.argsort(first)[: np.count_nonzero(first < len(codes))]


def _reordered(factor: Factor, order: Integers) -> Factor:
    table = np.full(len(factor.labels) + 1, -1)
    table[order] = np.arange(len(order))
    given = factor.labels
    labels = given[order] if isinstance(given, np.ndarray) else [given[i] for i in order]
    return factor._replace(labels=labels, codes=table[factor.codes])
