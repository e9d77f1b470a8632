"""`Picture`: the few values that a result keeps for its plot, however large the data."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ..._common.typing import Array, Integers, Labels, Sizes
from ..._designs import Fit
from ..._designs.base import Estimates
from ..._designs.clustered import FittedClusters
from ..._input import Names, Structure
from ..._samples import Samples

#: The most values of a group that are drawn, and the most clusters or subjects.
_MOST_VALUES, _MOST_UNITS = 300, 300
#: A series is drawn as at most this many stretches of time.
_MOST_STRETCHES = 600


class ClusterMarks(NamedTuple):
    """One group's clusters. Each array has an entry for each cluster that is drawn."""

    #: The mean and the SD of its residuals.
    means: Array
    sd: Array
    #: Its place in the group's row of the plot, from 0 to 1.
    heights: Array


class SeriesMarks(NamedTuple):
    """One group's series. Each array has an entry for each short stretch of it."""

    #: The stretch's first place in time order, counted from 1.
    times: Integers
    #: Its least and greatest residual.
    low: Array
    high: Array
    #: The SD in a window around it, which is an eighth of the series.
    running_sd: Array


@attrs.frozen(kw_only=True, eq=False)
class Picture:
    """The groups as a plot shows them, in the data's own units."""

    labels: Labels
    sizes: Sizes
    structure: Structure
    #: For each group, its values and its residuals in order, thinned if they are many.
    values: Sequence[Array]
    residuals: Sequence[Array]
    #: Each group's SD, which is within range even where its variance is not.
    sd: Array
    #: What the values, the groups and the clusters or subjects are called.
    variable: str
    grouping: str
    unit: str
    #: The design has at most one of these three. `pairs` holds residuals, with a row for
    #: each subject and a column for each group.
    clusters: Sequence[ClusterMarks]
    series: Sequence[SeriesMarks]
    pairs: Array | None

    @classmethod
    def of(cls, fit: Fit, estimates: Estimates, names: Names) -> "Picture":
        # The fit may have rescaled the values, and this factor undoes that.
        structure, scale = fit.fitted.design.structure, fit.unit
        store = fit.store if structure.within else fit.residuals
        residuals = [group[0] for group in Samples(store).residuals()]
        clusters, series, pairs = [], [], None
        if isinstance(fit.fitted, FittedClusters):
            clusters = _cluster_marks(fit, fit.fitted)
        elif structure.serial:
            series = [_series_marks(group, scale) for group in residuals]
        elif structure.paired:
            subjects = _evenly_spaced(len(residuals[0]), _MOST_UNITS)
            pairs = np.column_stack([group[subjects] for group in residuals]) * scale
        return cls(
            labels=fit.batch.labels,
            sizes=fit.sizes,
            structure=structure,
            values=[_thinned(group[0]) for group in fit.batch.groups()],
            residuals=[_thinned(group) * scale for group in residuals],
            sd=np.sqrt(estimates.variances[0]) * scale,
            variable=names.title("values", "value"),
            grouping=names.title("by", "group"),
            unit=names.title("cluster") or names.title("subject"),
            clusters=clusters,
            series=series,
            pairs=pairs,
        )

    @property
    def sd_title(self) -> str:
        if self.structure.within:
            unit = self.unit or "cluster"
            return f"repeatability of {self.variable}\n(SD within each {unit})"
        return f"SD of {self.variable}"

    @property
    def residual_title(self) -> str:
        if self.structure.within:
            return f"residual of {self.variable}, within its {self.unit or 'cluster'}"
        if self.structure.covariates:
            return f"residual of {self.variable}, given the covariates"
        return f"{self.variable} less its group's mean"


def _evenly_spaced(count: int, most: int) -> Integers:
    """Pick at most `most` of `count` places: the middle one of each equal part."""
    n_parts = min(count, most)
    return (2 * np.arange(n_parts) + 1) * count // (2 * n_parts)


def _thinned(values: Array) -> Array:
    """Return the values in order; or if many, evenly spaced ones with both extremes."""
    ordered = np.sort(values)
    kept = ordered[_evenly_spaced(len(ordered), _MOST_VALUES)]
    kept[[0, -1]] = ordered[[0, -1]]
    return kept


def _cluster_marks(fit: Fit, fitted: FittedClusters) -> list[ClusterMarks]:
    """Summarize each cell, which is one cluster's values in one group.

    Nested clusters are drawn in the order of their SDs. A cluster that crosses the groups
    has the same height in each.
    """
    cells, marks = fitted.cells, []
    # The cells are listed group by group, and a cell's values lie together.
    group_starts = np.cumsum(cells.counts)[:-1]
    for residuals, sizes, clusters in zip(
        Samples(fit.residuals).residuals(),
        np.split(cells.sizes, group_starts),
        np.split(cells.clusters, group_starts),
        strict=True,
    ):
        starts = np.cumsum(sizes) - sizes
        means = np.add.reduceat(residuals[0], starts) / sizes
        squares = np.add.reduceat((residuals[0] - np.repeat(means, sizes)) ** 2, starts)
        means, sd = means * fit.unit, np.sqrt(squares / np.maximum(sizes - 1, 1)) * fit.unit
        if cells.are_nested:
            shown = np.argsort(sd, kind="stable")[_evenly_spaced(len(sd), _MOST_UNITS)]
            heights = (np.arange(len(shown)) + 0.5) / len(shown)
        else:
            chosen = _evenly_spaced(cells.n_clusters, _MOST_UNITS)
            shown = np.flatnonzero(np.isin(clusters, chosen))
            heights = (clusters[shown] + 0.5) / cells.n_clusters
        marks.append(ClusterMarks(means=means[shown], sd=sd[shown], heights=heights))
    return marks


def _series_marks(residuals: Array, scale: float) -> SeriesMarks:
    n = len(residuals)
    starts = np.unique(np.arange(_MOST_STRETCHES) * n // _MOST_STRETCHES)
    half_window = max(n // 16, 3)
    window_starts = np.maximum(starts - half_window, 0)
    window_ends = np.minimum(starts + half_window + 1, n)
    cumulative_squares = np.append(0, np.cumsum(residuals**2))
    squares = cumulative_squares[window_ends] - cumulative_squares[window_starts]
    return SeriesMarks(
        times=starts + 1,
        low=np.minimum.reduceat(residuals, starts) * scale,
        high=np.maximum.reduceat(residuals, starts) * scale,
        running_sd=np.sqrt(squares / (window_ends - window_starts)) * scale,
    )
