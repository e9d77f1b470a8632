"""A `TestResult` as one sentence, for a paper."""

import math
from collections.abc import Sequence

import numpy as np

from ..._common.text import label_in_a_sentence, listed, number, p_for_a_paper
from ..._common.typing import Array, Integers
from .fields import Details, TestFields, feature_names

#: With more groups than this, the sentence gives the range of the SDs.
_MOST_LISTED = 6


def write_sentences(
    result: TestFields, details: Details, side: str, titles: Sequence[tuple[Integers, str]]
) -> list[str]:
    """Return one for each feature. `titles` name the tests, with the features of each."""
    count, labels = np.size(result.pvalue), list(map(label_in_a_sentence, result.labels))
    pvalues, statistics = np.ravel(result.pvalue), np.ravel(result.statistic)
    dfs = [np.broadcast_to(df, np.shape(result.pvalue)).ravel() for df in result.df or ()]
    resamples = np.broadcast_to(result.n_resamples, np.shape(result.pvalue)).ravel()
    sds = np.sqrt(result.variances.reshape(count, -1))
    ratios, (low, high) = details.intervals.ratios(), details.intervals.limits(0.95, side)
    tests = np.full(count, result.method, dtype=object)
    for features, title in titles:
        tests[features] = title
    alternative = dict(details.hypotheses)["Alternative"]
    names, sentences = feature_names(result) if np.ndim(result.pvalue) else [], []
    for i in range(count):
        start = f"For {label_in_a_sentence(names[i])}, the" if names else "The"
        if math.isnan(pvalues[i]):
            sentences.append(f"{start} variances could not be compared.")
            continue
        figures = [f"{details.symbol} = {number(statistics[i], 3)}"]
        if known := [number(df[i]).replace(",", "") for df in dfs if not math.isnan(df[i])]:
            figures.append(f"df = {' and '.join(known)}")
        figures.append(p_for_a_paper(pvalues[i]))
        if resamples[i]:
            figures[-1] += f" from {resamples[i]:,} resamples"
        if math.isnan(low[i]):
            size = by_group_in_words("SDs", sds[i], labels)
        else:
            size = (
                f"the variance of {labels[0]} was {number(ratios[i], 3)} times that of "
                f"{labels[1]} (95% interval {number(low[i], 3)} to {number(high[i], 3)})"
            )
        article = "the " if tests[i].startswith(("Brown-Forsythe", "F test")) else ""
        sided = f", for the alternative that {alternative}"
        sided = "" if result.alternative == "two-sided" else sided
        sentences.append(
            f"{start} variances were compared by {article}{tests[i]}{sided}: "
            f"{', '.join(figures)}; {size}."
        )
    return sentences


def by_group_in_words(things: str, values: Array, labels: list[str]) -> str:
    known = np.flatnonzero(~np.isnan(values)).tolist()
    if len(known) <= _MOST_LISTED:
        each = [f"{number(values[i], 3)} in {labels[i]}" for i in known]
        return f"the {things} were {listed(each)}"
    least, most = int(np.nanargmin(values)), int(np.nanargmax(values))
    return (
        f"the {things} of the {len(known):,} groups ran from {number(values[least], 3)} in "
        f"{labels[least]} to {number(values[most], 3)} in {labels[most]}"
    )
