"""Refusing what was given as separate groups, but may well be something else.

Each error gives the call for both readings. The rules must let ratings and counts through.
"""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..._common.errors import called
from ..._common.options import show
from ..._common.typing import Array, Labels
from ..containers import Frame

_COUNTER = re.compile(
    r"(?i)|unnamed: \d+|index|row|rownames|(.*[_ ])?id|__index_level_\d+__"
)
_LABELS = re.compile(r"(?i)g|(group|grp|label|arm|batch|block|condition|dose|sex)s?")
_COUNTS, _MEANS = ("count", "size", "n", "len"), ("mean",)
_SDS, _VARIANCES, _ERRORS = ("std", "sd"), ("var", "variance"), ("sem", "se")


def refuse_row_numbers() -> None:
    raise ValueError(
        "The groups look like the row numbers of a groupby. To test its values, pass the "
        f"groupby itself: {called()}(frame.groupby('labels')['column']). To test these "
        f"numbers, call {called()}({{key: list(x) for key, x in groups.items()}})."
    )


def refuse_tall_array(shape: tuple[int, ...]) -> None:
    if len(shape) == 2 and shape[0] > shape[1]:
        raise ValueError(
            f"The array has more rows than columns, so its groups could be either. For "
            f"{shape[1]:,} groups of {shape[0]:,}, call {called()}(array.T). For "
            f"{shape[0]:,} groups of {shape[1]:,}, call {called()}(list(array))."
        )


def refuse_labels_in_a_pair(arrays: Sequence[Array]) -> None:
    """Refuse a list of two groups, one of which looks like the other's labels."""
    if len(arrays) == 2 and (i := _find_labels([None, None], arrays)) is not None:
        raise ValueError(
            f"The {('first', 'second')[i]} of the two groups holds a few repeated "
            "integers. If those are the other's labels, call "
            f"{called()}(groups[{1 - i}], by=groups[{i}]). If both are groups, name them: "
            f"{called()}(dict(enumerate(groups)), values=[0, 1])."
        )


def refuse_labels_and_counters(
    names: Labels, arrays: Sequence[Array], source: str, *, has_rows: bool
) -> None:
    """Refuse named groups among which one looks like labels, or like row numbers.

    `source` is what the advice calls them. Only a table that `has_rows` is likely to number
    them under just any name.
    """
    all_groups = f"{called()}({source}, values=list({source}{'.columns' * has_rows}))"
    if len(names) < 12:
        all_groups = f"{called()}({source}, values={list(names)!r})"
    counters = _find_counters(names, arrays, by_name_only=not has_rows)
    rest = [name for name in names if name not in counters]
    if (i := _find_labels(names, arrays)) is not None:
        others = [name for name in rest if name != names[i]]
        measured = others[0] if len(others) == 1 else "column"
        raise ValueError(
            f"Column {names[i]!r} holds a few repeated numbers, like labels. If it gives "
            f"the groups, call {called()}({source}, values={measured!r}, by={names[i]!r}). "
            f"If every column is a group, call {all_groups}."
        )
    if counters:
        raise ValueError(
            f"Column {counters[0]!r} counts up, like row numbers. To leave it out, call "
            f"{called()}({source}, values={rest if len(rest) < 12 else show(rest)}). If "
            f"every column is a group, call {all_groups}."
        )


def _find_labels(names: Labels, arrays: Sequence[Array]) -> int | None:
    """Find a column of a few repeated integers that stands beside measurements."""
    if len({x.shape for x in arrays}) != 1 or arrays[0].ndim != 1 or len(arrays[0]) < 6:
        return None
    measurements = None
    for i, (name, x) in enumerate(zip(names, arrays, strict=True)):
        is_named = isinstance(name, str) and _LABELS.fullmatch(name)
        # Most measurements show at once that they are not labels.
        if not is_named and (x.item(0) % 1 > 0 or (x[:64] % 1 > 0).any()):
            continue
        x = x[~np.isnan(x)]
        levels, counts = np.unique(x, return_counts=True)
        if not 2 <= len(levels) <= len(x) / 3 or not (is_named or (levels % 1 == 0).all()):
            continue
        if measurements is None:
            measurements = [_Measurements(y[~np.isnan(y)]) for y in arrays]
        varied = [y for y in measurements if y.n_distinct > len(levels)]
        if varied and is_named:
            return i
        enough = max(2 * len(levels), min(10, len(x) / 2))
        varied = [y for y in varied if y.n_distinct > enough]
        if counts.min() >= 2 and any(_could_label(x, levels, counts, y) for y in varied):
            return i
    return None


class _Measurements:
    def __init__(self, y: Array) -> None:
        self.n_distinct, self.least = len(np.unique(y)), y.min(initial=np.inf)
        self.are_fractions = 2 * np.count_nonzero(y % 1) > len(y)
        self.are_sorted = bool((np.diff(y) >= 0).all())


def _could_label(x: Array, levels: Array, counts: Any, y: _Measurements) -> bool:
    """Tell whether some repeated integers are laid out as labels are, and not by chance."""
    in_runs = np.count_nonzero(np.diff(x)) == len(levels) - 1
    is_even = 2 * counts.min() >= counts.max()
    if y.are_fractions:
        return bool(in_runs or is_even or len(levels) == 2)
    # Beside other whole numbers they may be counts or ratings, so it takes more to tell.
    if y.are_sorted or (y.n_distinct <= 11 and y.least <= levels[-1]):
        return False
    # Small counts would include zeros, and would seldom lie so far from another group.
    if len(x) >= 20 and y.least > (5 if levels[0] > 0 else 100) * levels[-1]:
        return True
    if counts.min() < counts.max():
        return bool(in_runs and is_even and len(x) >= 12)
    in_turns = (x[len(levels) :] == x[: -len(levels)]).all()
    return bool(in_runs or in_turns or len(x) >= 20)


def _find_counters(
    names: Labels, arrays: Sequence[Array], *, by_name_only: bool
) -> list[Hashable]:
    """Find the columns that number the rows: by their names, or by counting up alone."""
    counters: list[Hashable] = []
    steady = []
    for name, x in zip(names, arrays, strict=True):
        is_named = isinstance(name, str) and _COUNTER.fullmatch(name)
        if (by_name_only and not is_named) or x.ndim != 1 or len(x) < 3:
            continue
        if not (x[1] > x[0] and x[0] == np.rint(x[0])):
            continue
        steps = np.diff(x)
        if is_named:
            counters += [name] if ((steps > 0) & (steps == np.rint(steps))).all() else []
        elif len(x) >= 6 and (steps == steps[0]).all():
            steady.append((name, steps[0]))
    if len(steady) < len(names):
        counters += [name for name, step in steady if step == 1]
    return counters


def refuse_summaries(frame: Frame) -> None:
    """Refuse a table of counts, means and standard deviations."""
    rows = frame.index()
    few_rows = list(rows) if rows is not None and len(rows) < 30 else []
    for names, pattern in (frame.names, "table[{!r}]"), (few_rows, "table.loc[{!r}]"):
        words = {str(n[-1] if isinstance(n, tuple) else n).lower(): n for n in names}
        if words.keys().isdisjoint(_SDS + _VARIANCES + _ERRORS):
            continue
        sizes, mean, sd, variances, error = (
            next((pattern.format(words[word]) for word in kind if word in words), "")
            for kind in (_COUNTS, _MEANS, _SDS, _VARIANCES, _ERRORS)
        )
        if not (sizes or mean):
            continue
        sizes = sizes or "sizes"
        spread = f"variances={variances}" if variances else f"{error} * {sizes} ** 0.5"
        columns = repr(frame.names) if len(frame.names) < 12 else "list(table.columns)"
        raise ValueError(
            "This looks like a table of summaries. If it is, pass the values themselves, "
            f"or call homvar.test_from_stats({sizes}, {sd or spread}). If every column is "
            f"a group, call {called()}(table, values={columns})."
        )
