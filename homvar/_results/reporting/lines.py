"""The lines and clauses that several results have in their reports and sentences."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._common.notes import Fact, Heading
from ..._common.text import (
    counted,
    listed,
    number,
    p_equals,
    p_for_a_paper,
    statistic_for_a_paper,
)
from ..._common.typing import Array
from ...calibrators._method import ALPHA

#: With more groups than this, a sentence gives only the least and the greatest.
_MOST_LISTED = 6


def answer_in_words(claim: str, pvalue: float) -> str:
    """Say whether the data show a claim, such as "at least two groups differ in CV"."""
    if pvalue <= ALPHA:
        return f"At the 5% level, the data show that {claim}."
    return (
        f"At the 5% level, the data do not show that {claim}. That is a lack of evidence, "
        "not proof of equality."
    )


def result_line(
    statistic: float, df: tuple[Any, ...] | None, pvalue: float, at_floor: bool
) -> str:
    if math.isnan(pvalue):
        return "none: values are missing, and nan_policy is 'propagate'"
    parts = [f"statistic = {number(statistic, 5)}"]
    if df:
        text = ", ".join(number(d).replace(",", "") for d in df)
        parts.append(f"df = {text}" if len(df) == 1 else f"df = ({text})")
    return ", ".join([*parts, p_equals(pvalue, at_floor)])


def resamples_line(n_resamples: int, seed: int | None, served: str = "") -> list[Fact]:
    """Return the line on resamples, if there were any. They `served` "each term", say."""
    if seed is not None and not n_resamples:
        return [("Resamples", f"only for a test that did not decide (seed {seed})")]
    whose = f" for {served}" if served else ""
    return [("Resamples", f"{n_resamples:,}{whose} (seed {seed})")] if n_resamples else []


def residuals_line(kurtosis: float, skewness: float) -> Fact:
    return "Residuals", f"kurtosis {kurtosis:.2f} (normal: 3), skewness {skewness:z.2f}"


def dropped_line(n_missing: int, n_incomplete: int | None = None) -> list[Fact]:
    """Return the line on dropped values, if there were any."""
    text = counted(n_missing, "missing or unlabelled value")
    if n_incomplete:
        subjects = counted(n_incomplete, "incomplete subject")
        text = f"{subjects} ({n_missing:,} values, counting the missing ones)"
    return [(Heading.DROPPED, text)] if n_missing else []


def evidence_for_a_paper(
    *,
    symbol: str,
    df: Iterable[float],
    statistic: float,
    pvalue: float,
    at_floor: bool,
    n_resamples: int,
) -> str:
    """Return a clause such as "F(2, 27) = 2.16, p = 0.14 from 9,999 resamples"."""
    source = f" from {n_resamples:,} resamples" if n_resamples else ""
    evidence = statistic_for_a_paper(symbol, df, statistic)
    return f"{evidence}, {p_for_a_paper(pvalue, at_floor)}{source}"


def by_group_in_words(things: str, values: Array, labels: list[str]) -> str:
    """Return a clause such as "the SDs were 1.2 in a and 3.4 in b"."""
    known = np.flatnonzero(~np.isnan(values)).tolist()
    if len(known) <= _MOST_LISTED:
        each = [f"{number(values[i], 3)} in {labels[i]}" for i in known]
        return f"the {things} were {listed(each)}"
    least, most = int(np.nanargmin(values)), int(np.nanargmax(values))
    return (
        f"the {things} of the {len(known):,} groups ran from {number(values[least], 3)} in "
        f"{labels[least]} to {number(values[most], 3)} in {labels[most]}"
    )
