"""The columns, rows and lines that many results' tables and reports have."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._common.notes import Heading
from ..._common.text import label, number
from ..._common.typing import Labels


def label_column(labels: Sequence[Hashable]) -> list[Any]:
    """Return labels as they are if they have one plain type, and otherwise as text."""
    kinds = set(map(type, labels))
    plain = len(kinds) == 1 and issubclass(kinds.pop(), str | int | float | datetime.date)
    return list(labels) if plain else [label(name) for name in labels]


def group_rows(
    labels: Labels, sizes: Sequence[int] | None, columns: Mapping[str, Any]
) -> list[list[str]]:
    """Return a report's table: a row for each group, from columns of numbers or text."""
    shown = {"group": list(map(label, labels))}
    shown |= {} if sizes is None else {"n": [f"{n:,}" for n in sizes]}
    for name, column in columns.items():
        shown[name] = [x if isinstance(x, str) else number(x) for x in column]
    return [[*shown], *map(list, zip(*shown.values(), strict=True))]


def copies(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table's columns as arrays that the caller may change."""
    return {name: np.array(column) for name, column in columns.items()}


def columns_of(result: object, *names: str) -> dict[str, Any]:
    return copies({name: getattr(result, name) for name in names})


def one_row(result: object, *names: str, **others: Any) -> dict[str, Any]:
    """Return a table of one row: the members `names`, unless `others` gives them."""
    return {x: [others[x] if x in others else getattr(result, x)] for x in names}


def residuals_line(kurtosis: float, skewness: float) -> tuple[str, str]:
    return "Residuals", f"kurtosis {kurtosis:.2f} (normal: 3), skewness {skewness:z.2f}"


def dropped_line(n_missing: int, n_incomplete: int | None = None) -> list[tuple[str, str]]:
    """Return the report's line on dropped values, if there were any."""
    text = f"{n_missing:,} missing or unlabelled value{'' if n_missing == 1 else 's'}"
    if n_incomplete:
        subjects = f"{n_incomplete:,} incomplete subject{'' if n_incomplete == 1 else 's'}"
        text = f"{subjects} ({n_missing:,} values, counting the missing ones)"
    return [(Heading.DROPPED, text)] if n_missing else []
