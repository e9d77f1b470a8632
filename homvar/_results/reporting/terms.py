"""What the tables of terms share: their rows, their answer in words, and their sentence."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._common.arrays import read_only
from ..._common.text import (
    degrees_of_freedom,
    is_at_floor,
    listed_briefly,
    p_for_a_paper,
    probability,
    statistic_for_a_paper,
)
from ..._common.typing import Array, Mask
from ..._linear.robust import FTest
from .tables import Column


def f_test_columns(
    statistic: Array, df: Array, pvalue: Array, n_resamples: int = 0
) -> list[Column]:
    """Return the columns of some F tests. A p-value that is only a bound is marked."""

    def write_pvalue(p: float) -> str:
        return f"≤ {probability(p)}" if is_at_floor(p, n_resamples) else probability(p)

    return [
        Column("statistic", statistic, "F"),
        Column("df1", df[:, 0], "df1", write=degrees_of_freedom),
        Column("df2", df[:, 1], "df2", write=degrees_of_freedom),
        Column("pvalue", pvalue, "p", write=write_pvalue),
    ]


def which_terms_act(
    subject: str, terms: Sequence[str], pvalues: Array, alpha: float
) -> str:
    """Say in a sentence or two on which terms the "mean of y", say, depends."""

    def named(chosen: Mask, conjunction: str) -> str:
        return listed_briefly(itertools.compress(terms, chosen), conjunction)

    significant, not_significant = pvalues <= alpha, pvalues > alpha
    if significant.any():
        acting = named(significant, "and")
        answer = f"The {subject} depends on {acting} (at alpha = {alpha:g})."
        if not_significant.any():
            answer += f" No effect was shown for {named(not_significant, 'or')}."
        return answer
    if not_significant.any():
        return (
            f"The {subject} was not shown to depend on {named(not_significant, 'or')} "
            f"(at alpha = {alpha:g}), which is no proof that it does not."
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
