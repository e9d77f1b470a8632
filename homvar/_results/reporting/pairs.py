"""Pairs of groups in words: the rows of a report, its answer, and a sentence."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._common.text import (
    group_in_a_sentence,
    label,
    number,
    p_for_a_paper,
    probability,
    with_limits,
)
from ..._common.typing import Array, Integers, Labels, Mask
from .report import MAX_ROWS

#: With more pairs than this, a sentence gives only those that differ.
_MOST_LISTED = 6


def pair_rows(
    name: str,
    pairs: Sequence[Labels],
    figures: Sequence[Array],
    pvalues: Array,
    order: Integers,
) -> list[list[str]]:
    """Return a report's table. The `figures` are the estimates and their two limits."""
    return [["first", "second", name, "low", "high", "adjusted p"]] + [
        [label(name) for name in pairs[i]]
        + [number(x[i]) for x in figures]
        + [probability(pvalues[i])]
        for i in order[: MAX_ROWS + 1]
    ]


def how_many_pairs_differ(differ: Mask, quantity: str) -> str:
    """Answer in words. `quantity` is what was compared, such as "mean"."""
    if not differ.any():
        return f"No pair was shown to differ in {quantity}, which is no proof of equality."
    if len(differ) == 1:
        return f"The two differ in {quantity}."
    verb = "differs" if differ.sum() == 1 else "differ"
    return f"{differ.sum():,} of the {len(differ):,} pairs {verb} in {quantity}."


def pairs_for_a_paper(
    pairs: Sequence[Labels],
    effects: Sequence[Array],
    pvalues: Array,
    confidence_level: float,
    null: float,
    families: Sequence[str] | None = None,
) -> str:
    """Return a clause for each pair; or if they are many, for those that differ.

    `effects` are the estimates and their limits. `null` is 0 for differences and 1 for
    ratios, and `families` says which level of ``by=`` each pair is in.
    """
    shown, rest = np.flatnonzero(~np.isnan(pvalues)), []
    differ = np.flatnonzero(pvalues <= round(1 - confidence_level, 15))
    if len(shown) > _MOST_LISTED and len(differ) < len(shown):
        shown = differ
        rest = [f"no {'other pair' if len(differ) else 'pair'} was shown to differ"]
    clauses, relation = [], "over" if null else "minus"
    for i in shown.tolist():
        size, low, high = with_limits(effects[0][i], effects[1][i], effects[2][i], null)
        first, second = map(group_in_a_sentence, pairs[i])
        where = "" if families is None else f"for {families[i]}, "
        limits = "" if math.isnan(effects[1][i]) else f"{low} to {high}, "
        clauses.append(
            f"{where}{first} {relation} {second} was {size} "
            f"({limits}{p_for_a_paper(pvalues[i])})"
        )
    return "; ".join([*clauses, *rest]) or "no pair could be tested"


def copies(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table's columns as arrays that the caller may change."""
    return {name: np.array(column) for name, column in columns.items()}


def columns_of(result: object, *names: str) -> dict[str, Any]:
    return copies({name: getattr(result, name) for name in names})


def as_rows(
    columns: Mapping[str, Sequence[str]], optional: Mapping[str, Sequence[str]]
) -> list[list[str]]:
    """Return a header and rows. An `optional` column is left out if it is empty."""
    shown = dict(columns) | {name: x for name, x in optional.items() if set(x) != {"-"}}
    return [list(shown), *map(list, zip(*shown.values(), strict=True))]
