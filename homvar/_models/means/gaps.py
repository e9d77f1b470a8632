"""Subjects or clusters that have fewer values than the rest, as after dropping out."""

import math

import numpy as np

from ..._common.notes import Fact, Heading, Kind, Note
from ..._common.typing import Array
from .analysis import MeansModel
from .welch import welch_test

#: The subjects with gaps count as unlike the others under this p-value.
_ALPHA = 0.01
#: The full number of values is the largest that this share of the subjects reach, so that
#: a few with extra rows do not make all the others incomplete.
_SHARE_COMPLETE = 0.1


def report_gaps(model: MeansModel) -> tuple[list[Note], list[Fact]]:
    """Count the clusters with gaps, and compare their mean residuals with the others'."""
    clusters, plural = model.units.codes, model.units.plural
    if clusters is None or not model.units.are_clusters:
        return [], []
    sizes = np.bincount(clusters)
    n_complete = min(max(2, math.ceil(_SHARE_COMPLETE * len(sizes))), len(sizes))
    full_size = np.sort(sizes)[-n_complete]
    if not (has_gaps := sizes < full_size).any():
        return [], []
    line = (
        f"{has_gaps.sum():,} of the {len(sizes):,} {plural} have gaps, with fewer than "
        f"{full_size:,} values. The test assumes that those are missing at random: that "
        "may depend on the values that were seen, but not on the unseen ones, nor on a "
        "subject's own slope"
    )
    mean_residuals = np.bincount(clusters, model.residuals) / sizes
    pvalue = _welch_pvalue(mean_residuals[has_gaps], mean_residuals[~has_gaps])
    if not pvalue < _ALPHA:
        return [], [(Heading.GAPS, line)]
    is_higher = mean_residuals[has_gaps].mean() > mean_residuals[~has_gaps].mean()
    note = (
        f"The {plural} with gaps differ from the rest: given the model, their values are "
        f"{'higher' if is_higher else 'lower'} (gaps check, p < {_ALPHA}). The test allows "
        "for that if they differ only in their averages. If they also have slopes of "
        "their own, it can reject a true null far too often, so confirm the result with a "
        "mixed model that has random slopes."
    )
    return [Note(Kind.ASSUMPTION, note)], [(Heading.GAPS, line)]


def _welch_pvalue(*groups: Array) -> float:
    sizes = np.array([len(x) for x in groups])
    if sizes.min() < 2:
        return math.nan
    means = np.array([x.mean() for x in groups])
    variances = np.array([x.var(ddof=1) for x in groups])
    return welch_test(means, variances / sizes, sizes - 1.0)[2]
