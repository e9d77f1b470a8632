"""A `TestResult` as one sentence, for a paper."""

import math

import numpy as np

from ..._common.text import (
    capital,
    group_in_a_sentence,
    label_in_a_sentence,
    p_for_a_paper,
    statistic_for_a_paper,
    with_limits,
)
from ..reporting.lines import by_group_in_words
from .fields import Details, TestFields, feature_names


def write_sentences(result: TestFields, details: Details, side: str) -> list[str]:
    """Return one for each feature."""
    words, shape, count = details.words, np.shape(result.pvalue), np.size(result.pvalue)
    labels = [group_in_a_sentence(name) for name in result.labels]
    pvalues, statistics = np.ravel(result.pvalue), np.ravel(result.statistic)
    dfs = [np.broadcast_to(df, shape).ravel() for df in result.df or ()]
    resamples = np.broadcast_to(result.n_resamples, shape).ravel()
    sds = np.sqrt(result.variances.reshape(count, -1))
    ratios, (low, high) = details.intervals.ratios(), details.intervals.limits(0.95, side)
    tests = np.full(count, "", dtype=object)
    for features, name in words.tests:
        tests[features] = name
    sided = f", for the alternative that {words.alternative}"
    if result.alternative == "two-sided":
        sided = ""
    names, sentences = feature_names(result) if shape else [], []
    for i in range(count):
        subject = capital(words.subject)
        if names:
            subject = f"For {label_in_a_sentence(names[i])}, {words.subject}"
        if math.isnan(pvalues[i]):
            sentences.append(f"{subject} could not be compared.")
            continue
        statistic = statistic_for_a_paper(
            words.symbol, [df[i] for df in dfs], statistics[i]
        )
        pvalue = p_for_a_paper(pvalues[i], details.at_floor[i])
        if resamples[i]:
            pvalue += f" from {resamples[i]:,} resamples"
        if math.isnan(low[i]):
            size = capital(by_group_in_words("SDs", sds[i], labels))
        else:
            ratio, start, end = with_limits(ratios[i], low[i], high[i])
            size = (
                f"The variance of {labels[0]} was {ratio} times that of {labels[1]} "
                f"(95% interval {start} to {end})"
            )
        sentences.append(
            f"{subject} were compared with {tests[i]}{sided}: {statistic}, {pvalue}. "
            f"{size}."
        )
    return sentences
