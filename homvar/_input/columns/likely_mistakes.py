"""Warnings about input that works, but is unlikely to be what the caller meant."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ..._common.errors import warn
from ..._common.options import show
from ..._common.text import name_groups
from ..._common.typing import Array, Labels
from ..containers import Frame

_COUNTER = re.compile(r"(?i)|unnamed: \d+|index|row|(.*[_ ])?id|__index_level_\d+__")
_YEAR_LAST = re.compile(r"\d\d?([/.-])\d\d?\1\d\d")
_SPREADS, _COMPANIONS = {"std", "sd", "var", "sem"}, {"count", "size", "n", "len", "mean"}


def warn_of_lookalikes(labels: Labels, what: str = "group") -> None:
    """Warn of labels that spell a missing one, or differ only in case or outer spaces."""
    if isinstance(labels, range) or {str, tuple}.isdisjoint(map(type, labels)):
        return
    if blank := [label for label in labels if _is_blank(label)]:
        warn(
            f"The rows of {name_groups(blank).replace('group', what, 1)} look unlabelled, "
            f"but are being tested as a {what}. To drop them, replace that label with "
            "None; to keep them, rename it."
        )
    alike: dict[Hashable, list[Hashable]] = {}
    for label in labels:
        alike.setdefault(_folded(label), []).append(label)
    if clashes := [" and ".join(map(repr, x)) for x in alike.values() if len(x) > 1]:
        warn(
            "These labels differ only in case or outer spaces, and are treated as separate "
            f"{what}s: {'; '.join(clashes[:5])}. If they mean one {what}, make them equal."
        )


def warn_of_alphabetical(labels: Labels, option: str, remedy: str) -> None:
    """Warn of an order of text labels that may come from sorting alone."""
    texts = [label for label in labels if isinstance(label, str)]
    if len(texts) < len(labels) or texts != sorted(texts) or _is_a_sequence(texts):
        return
    warn(
        f"{option} takes the labels in the order {show(texts)}, which is merely "
        "alphabetical, as astype('category') and pivot leave it. To say which order you "
        f"mean, {remedy}."
    )


def _is_a_sequence(texts: list[str]) -> bool:
    """Recognize single letters, and one stem with rising numbers."""
    if all(len(text) == 1 for text in texts):
        return True
    if all(map(_YEAR_LAST.match, texts)):
        return False
    stems = {re.sub(r"\d+(\.\d+)?", "#", text) for text in texts}
    numbers = [list(map(float, re.findall(r"\d+(?:\.\d+)?", text))) for text in texts]
    return len(stems) == 1 and numbers == sorted(numbers)


def _folded(label: Hashable) -> Hashable:
    if isinstance(label, tuple):
        return tuple(map(_folded, label))
    return label.strip().casefold() if isinstance(label, str) else label


def find_label_like(arrays: Sequence[Array]) -> int | None:
    """Find a column of a few evenly repeated integers that stands beside measurements."""
    if len({x.shape for x in arrays}) != 1 or arrays[0].ndim != 1 or len(arrays[0]) < 6:
        return None
    for i, x in enumerate(arrays):
        if x.item(0) % 1 > 0:  # Most measurements show at once that they are not labels.
            continue
        head = x[:64]
        if (np.abs(head - np.rint(head)) > 0).any():
            continue
        x = x[~np.isnan(x)]
        levels, counts = np.unique(x, return_counts=True)
        if not 2 <= len(levels) <= len(x) / 3 or (levels != np.rint(levels)).any():
            continue
        in_runs = np.count_nonzero(np.diff(x)) == len(levels) - 1
        if counts.min() >= 2 and (in_runs or 2 * counts.min() >= counts.max()):
            distinct = (len(np.unique(y[~np.isnan(y)])) for y in arrays)
            if any(count > max(2 * len(levels), min(10, len(x) / 2)) for count in distinct):
                return i
    return None


def _is_blank(label: Hashable) -> bool:
    if isinstance(label, tuple):
        return any(map(_is_blank, label))
    return isinstance(label, str) and label.strip() in ("", "nan", "NaN", "NaT", "<NA>")


def find_counters(names: Labels, arrays: Sequence[Array]) -> list[Hashable]:
    """Find the columns that number the rows: by their names, or by counting up alone."""
    counters: list[Hashable] = []
    steady = []
    for name, x in zip(names, arrays, strict=True):
        if x.ndim != 1 or len(x) < 3 or not (x[1] > x[0] and x[0] == np.rint(x[0])):
            continue
        steps = np.diff(x)
        if isinstance(name, str) and _COUNTER.fullmatch(name):
            counters += [name] if ((steps > 0) & (steps == np.rint(steps))).all() else []
        elif len(x) >= 6 and (steps == steps[0]).all():
            steady.append((name, steps[0]))
    if len(steady) < len(names):
        counters += [name for name, step in steady if step == 1]
    return counters


def warn_of_summaries(frame: Frame) -> None:
    """Warn of a table of counts, means and standard deviations."""
    rows = frame.index()
    few_rows = list(rows) if rows is not None and len(rows) < 30 else []
    for names, source in (frame.names, "table[{!r}]"), (few_rows, "table.loc[{!r}]"):
        words = {str(n[-1] if isinstance(n, tuple) else n).lower(): n for n in names}
        if words.keys() & _SPREADS and words.keys() & _COMPANIONS:
            counts = (words[w] for w in ("count", "size", "n", "len") if w in words)
            count = next(counts, None)
            spread = next((words[w] for w in ("std", "sd") if w in words), None)
            sizes = "sizes" if count is None else source.format(count)
            sd = "sd" if spread is None else source.format(spread)
            warn(
                "This looks like a table of summaries, but it is being tested as data. "
                f"Pass the values themselves, or call homvar.test_from_stats({sizes}, "
                f"{sd})."
            )
            return
