"""What the tables of terms share: their rows, their answer in words, and their sentence."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._common.arrays import read_only
from ..._common.text import (
    degrees_of_freedom,
    is_at_floor,
    listed,
    number,
    p_for_a_paper,
    probability,
    statistic_for_a_paper,
)
from ..._common.typing import Array, Mask
from ..._linear.robust import FTest
from .tables import copies


def f_columns(
    statistic: Array, df: Array, pvalue: Array, n_resamples: int = 0
) -> dict[str, list[str]]:
    """Return the columns of some F tests, as text for a report."""
    return {
        "F": [number(f) for f in statistic],
        "df1": [degrees_of_freedom(x) for x in df[:, 0]],
        "df2": [degrees_of_freedom(x) for x in df[:, 1]],
        "p": ["≤ " * is_at_floor(p, n_resamples) + probability(p) for p in pvalue],
    }


def f_table(statistic: Array, df: Array, pvalue: Array) -> dict[str, Any]:
    """Return the same as numbers, for ``table()``."""
    return copies(
        {"statistic": statistic, "df1": df[:, 0], "df2": df[:, 1], "pvalue": pvalue}
    )


def as_rows(
    columns: Mapping[str, Sequence[str]], optional: Mapping[str, Sequence[str]]
) -> list[list[str]]:
    """Return a header and rows. An `optional` column is left out if it is empty."""
    shown = dict(columns) | {name: x for name, x in optional.items() if set(x) != {"-"}}
    return [list(shown), *map(list, zip(*shown.values(), strict=True))]


def which_terms_act(
    subject: str, terms: Sequence[str], pvalues: Array, alpha: float
) -> str:
    """Say in a sentence or two on which terms the "mean of y", say, depends."""

    def named(chosen: Mask, conjunction: str) -> str:
        names = list(itertools.compress(terms, chosen))
        if len(names) > 8:
            names[6:] = [f"{len(names) - 6:,} more"]
        return listed(names, conjunction)

    found, not_found = pvalues <= alpha, pvalues > alpha
    if found.any():
        rest = (
            f" No effect was shown for {named(not_found, 'or')}." if not_found.any() else ""
        )
        return (
            f"The {subject} depends on {named(found, 'and')} (at alpha = {alpha:g}).{rest}"
        )
    if not_found.any():
        return (
            f"The {subject} was not shown to depend on {named(not_found, 'or')} (at alpha "
            f"= {alpha:g}), which is no proof that it does not."
        )
    return "No term could be tested, and a note says why."


def terms_for_a_paper(
    terms: Sequence[str], statistic: Array, df: Array, pvalue: Array, n_resamples: int = 0
) -> list[str]:
    """Return a clause for each term, such as "for dose, F(2, 21.5) = 2.16, p = 0.14"."""
    return [
        f"{term} could not be tested"
        if math.isnan(p)
        else f"for {term}, {statistic_for_a_paper('F', own_df, f)}, "
        f"{p_for_a_paper(p, is_at_floor(p, n_resamples))}"
        for term, f, own_df, p in zip(terms, statistic, df, pvalue, strict=True)
    ]


def stack_tests(tests: Sequence[FTest]) -> dict[str, Any]:
    """Return the fields ``statistic``, ``df`` and ``pvalue`` of a result."""
    return {
        name: read_only(np.array([getattr(test, name) for test in tests], dtype=np.float64))
        for name in ("statistic", "df", "pvalue")
    }
