"""`Picture`: the few values that a result keeps for its plot, however large the data."""

from collections.abc import Sequence

import attrs
import numpy as np

from ..._common.typing import Array, Integers, Labels, Sizes
from ..._designs import Fit
from ..._designs.base import Estimates
from ..._designs.clustered import FittedClusters
from ..._input import Names, Structure
from ..._samples import Samples

#: The most values of a group that are drawn, and the most clusters or subjects.
_VALUES, _UNITS = 300, 300


@attrs.frozen(eq=False)
class Picture:
    labels: Labels
    sizes: Sizes
    #: For each group, evenly spaced quantiles of the residuals, with their extremes.
    residuals: list[Array]
    #: Each group's SD, which is within range even where its variance is not.
    sd: Array
    #: For each group, evenly spaced quantiles of the values.
    values: Sequence[Array] = ()
    structure: Structure = attrs.Factory(Structure)
    #: What the values, the groups and the clusters or subjects are called.
    variable: str = "value"
    grouping: str = "group"
    unit: str = ""
    #: For each group, a row for each cluster: its mean residual, its SD, and its place
    #: from 0 to 1. A cluster that crosses the groups has the same place in each.
    clusters: Sequence[Array] = ()
    #: For pairs: a row for each subject, of its residual in each group.
    pairs: Array | None = None
    #: For each series: rows of a position, the extreme residuals there, and a running SD.
    series: Sequence[Array] = ()

    @classmethod
    def of(cls, fit: Fit, estimates: Estimates, names: Names) -> "Picture":
        structure, unit = fit.fitted.design.structure, fit.unit
        store = fit.store if structure.within else fit.residuals
        residuals = [e[0] for e in Samples(store).residuals()]
        clusters, pairs, series = [], None, []
        if isinstance(fit.fitted, FittedClusters):
            cells = fit.fitted.cells
            sizes = np.split(cells.sizes, np.cumsum(cells.counts)[:-1])
            by_group = zip(Samples(fit.residuals).residuals(), sizes, strict=True)
            clusters = [_by_cluster(e[0], n) * unit for e, n in by_group]
            numbers = np.split(cells.clusters, np.cumsum(cells.counts)[:-1])
            clusters = [
                _by_sd(x) if cells.are_nested else _by_number(x, own, cells.n_clusters)
                for x, own in zip(clusters, numbers, strict=True)
            ]
        elif structure.serial:
            series = [_along_time(e) * [1, unit, unit, unit] for e in residuals]
        elif structure.paired:
            pairs = _evenly(np.transpose(residuals), _UNITS) * unit
        errors = [_quantiles(e) * unit for e in residuals]
        sd = np.sqrt(estimates.variances[0]) * unit
        values = [_quantiles(x[0]) for x in fit.batch.groups()]
        figures = fit.batch.labels, fit.sizes, errors, sd, values
        titles = names.title("values", "value"), names.title("by", "group")
        units = names.title("cluster") or names.title("subject")
        return cls(*figures, structure, *titles, units, clusters, pairs, series)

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


def _evenly(rows: Array, most: int) -> Array:
    """Return at most `most` rows: the middle one of each equal part, so no outlier."""
    count = min(len(rows), most)
    return rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]


def _quantiles(values: Array) -> Array:
    """Return the values in order; or if many, evenly spaced ones with both extremes."""
    ordered = np.sort(values)
    kept = _evenly(ordered, _VALUES)
    kept[[0, -1]] = ordered[[0, -1]]
    return kept


def _by_cluster(residuals: Array, sizes: Integers) -> Array:
    starts = np.cumsum(sizes) - sizes
    means = np.add.reduceat(residuals, starts) / sizes
    squares = np.add.reduceat((residuals - np.repeat(means, sizes)) ** 2, starts)
    return np.column_stack([means, np.sqrt(squares / np.maximum(sizes - 1, 1))])


def _by_sd(clusters: Array) -> Array:
    shown = _evenly(clusters[np.argsort(clusters[:, 1], kind="stable")], _UNITS)
    return np.column_stack([shown, (np.arange(len(shown)) + 0.5) / len(shown)])


def _by_number(clusters: Array, numbers: Integers, count: int) -> Array:
    is_shown = np.isin(numbers, _evenly(np.arange(float(count)), _UNITS))
    return np.column_stack([clusters, (numbers + 0.5) / count])[is_shown]


def _along_time(residuals: Array) -> Array:
    n = len(residuals)
    starts = np.unique(np.arange(2 * _VALUES) * n // (2 * _VALUES))
    reach, sums = max(n // 16, 3), np.append(0, np.cumsum(residuals**2))
    first, last = np.maximum(starts - reach, 0), np.minimum(starts + reach + 1, n)
    running = np.sqrt((sums[last] - sums[first]) / (last - first))
    ends = (f.reduceat(residuals, starts) for f in (np.minimum, np.maximum))
    return np.column_stack([starts + 1, *ends, running])
