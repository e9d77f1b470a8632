"""A `TestResult` as one sentence, for a paper."""

import math
from collections.abc import Sequence

import numpy as np

from ..._common.text import label, number
from ..._common.typing import Array, Integers, Labels
from .fields import Details, TestFields, feature_names

#: With more groups than this, the sentence gives the range of the SDs.
_MOST_LISTED = 6


def write_sentences(
    result: TestFields, details: Details, side: str, titles: Sequence[tuple[Integers, str]]
) -> list[str]:
    """Return one for each feature. `titles` name the tests, with the features of each."""
    count, labels = np.size(result.pvalue), result.labels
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
        start = f"For {label(names[i])}, the" if names else "The"
        if math.isnan(pvalues[i]):
            sentences.append(f"{start} variances could not be compared.")
            continue
        figures = [f"statistic = {number(statistics[i], 3)}"]
        if known := [number(df[i]).replace(",", "") for df in dfs if not math.isnan(df[i])]:
            figures.append(f"df = {' and '.join(known)}")
        figures.append(f"p = {pvalues[i]:.2g}" if pvalues[i] > 0 else "p < 1e-300")
        if resamples[i]:
            figures[-1] += f" from {resamples[i]:,} resamples"
        if math.isnan(low[i]):
            size = _sds_in_words(sds[i], labels)
        else:
            size = (
                f"the variance of {label(labels[0])} was {number(ratios[i], 3)} times that "
                f"of {label(labels[1])} (95% interval {number(low[i], 3)} to "
                f"{number(high[i], 3)})"
            )
        article = "the " if tests[i].startswith(("Brown-Forsythe", "F test")) else ""
        sided = (
            ""
            if result.alternative == "two-sided"
            else f", for the alternative that {alternative}"
        )
        sentences.append(
            f"{start} variances were compared by {article}{tests[i]}{sided}: "
            f"{', '.join(figures)}; {size}."
        )
    return sentences


def _sds_in_words(sds: Array, labels: Labels) -> str:
    known = np.flatnonzero(~np.isnan(sds)).tolist()
    if len(known) <= _MOST_LISTED:
        return "the SDs were " + ", ".join(
            f"{number(sds[i], 3)} in {label(labels[i])}" for i in known
        )
    least, most = int(np.nanargmin(sds)), int(np.nanargmax(sds))
    return (
        f"the SDs of the {len(known):,} groups ran from {number(sds[least], 3)} in "
        f"{label(labels[least])} to {number(sds[most], 3)} in {label(labels[most])}"
    )
