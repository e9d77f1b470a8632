"""A pilot study as a population of units, from which new studies are drawn whole."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ...._common import special
from ...._common.arrays import lazy
from ...._common.typing import Array, Integers, Sizes
from ...._designs import Fit
from ...._designs.clustered import FittedClusters
from ...._input import Batch, Covariates, Structure
from ...._input.columns.row_columns import RowColumns
from ...._samples import Samples
from .unequal_clusters import draw_resized

#: The fewest values, and the fewest clusters or subjects, that a pilot needs.
_FEWEST_VALUES, _FEWEST_UNITS = 20, 8
#: The most data sets, and the most values, that are drawn at once. Seeds depend on them.
_SETS, _VALUES = 250, 2**20
#: Nested clusters are resized if fewer data sets than the first number could share their
#: sizes. Up to the second number are then drawn at once, and divided into batches.
_FEWEST_SETS, _RESIZED_SETS = 100, 2_000
#: Groups under the first size are small, and those up to the second tiny.
_SMALL_GROUP, _TINY_GROUP = 20, 5
_PLURALS = {"mouse": "mice", "child": "children", "family": "families", "batch": "batches"}
_NOUNS = ("animal", "centre", "donor", "litter", "lot", "part", "patient", "rat", "site")


@attrs.frozen(eq=False, slots=False)
class Pilot:
    """Units whose values have mean 0 and variance 1 in each of the pilot's groups."""

    structure: Structure
    #: Whether a unit has values in every group, and not in just one.
    spans_groups: bool
    #: For each pattern of a unit's sizes in the groups: an array with a row for each unit.
    strata: dict[Sizes, Array]
    #: What the units are called, in the plural.
    units: str

    @classmethod
    def of(cls, fit: Fit, column: str) -> "Pilot":
        """Cut a fitted data set into its units. `column` is the name of their column."""
        given, fitted = fit.fitted.design.structure, fit.fitted
        kept = ("paired", "clustered", "within", "serial")
        structure = Structure(**{flag: getattr(given, flag) for flag in kept})
        samples = Samples(fit.residuals if given.within else fit.store)
        groups = [e[0] for e in samples.residuals() if e.any()]
        if given.serial or len(groups) < len(samples):
            return cls(structure, False, {}, "values")
        groups = _standardized(groups, structure == Structure())
        name = column.lower().removesuffix("_id")
        units = _PLURALS.get(name) or (f"{name}s" if name in _NOUNS else "")
        if given.paired:
            subjects = {(1,) * len(groups): np.transpose(groups)}
            return cls(structure, True, subjects, units or "subjects")
        if not isinstance(fitted, FittedClusters):
            return cls(structure, False, {(1,): np.concatenate(groups)[:, None]}, "values")
        cells, crossed = fitted.cells, not fitted.cells.are_nested
        pieces = np.split(np.concatenate(groups), np.cumsum(cells.sizes)[:-1])
        width = len(groups) if crossed else 1
        table = [[np.empty(0)] * width for _ in range(cells.n_clusters)]
        for piece, cluster, group in zip(pieces, cells.clusters, cells.groups, strict=True):
            table[cluster][group if crossed else 0] = piece
        strata: dict[Sizes, list[Array]] = {}
        for unit in table:
            strata.setdefault(tuple(map(len, unit)), []).append(np.concatenate(unit))
        clusters = {pattern: np.array(x) for pattern, x in strata.items()}
        return cls(structure, crossed, clusters, units or "clusters")

    @property
    def count(self) -> int:
        return sum(map(len, self.strata.values()))

    @property
    def are_values(self) -> bool:
        """Whether its units are single values."""
        return not (self.structure.paired or self.structure.clustered)

    @property
    def parents(self) -> tuple[()]:
        return ()

    @property
    def name(self) -> str:
        return "resampled pilot"

    def check(self, sizes: Sizes) -> None:
        """Refuse to plan a study of these sizes, if this pilot cannot."""
        if self.structure.serial:
            raise ValueError(
                "A pilot of series has no independent units to resample. If each group "
                "has several series, describe them with cluster= instead."
            )
        needed = _FEWEST_VALUES if self.are_values else _FEWEST_UNITS
        if self.count < needed:
            raise ValueError(
                f"A pilot needs at least {needed} {self.units}, in groups that all vary; "
                f"this one has {self.count}. Collect more, or generate a larger pilot."
            )
        k = len(next(iter(self.strata)))
        if self.spans_groups and (len(sizes) != k or len(set(sizes)) > 1):
            raise ValueError(
                f"This pilot's {self.units} have values in {k} groups, so a plan needs "
                f"{k} groups of equal size; got sizes {sizes}."
            )

    def resampled(self, rng: np.random.Generator) -> "Pilot":
        """Return a pilot that might have been collected in place of this one."""
        counts = rng.multinomial(self.count, self._shares)
        pairs = zip(self.strata.items(), counts, strict=True)
        drawn = {key: rng.choice(x, n) for (key, x), n in pairs if n}
        if self.spans_groups:  # Its groups' variances must be equal again.
            k = len(next(iter(drawn)))
            groups = {key: np.repeat(np.arange(k), key) for key in drawn}
            for i in range(k):
                parts = [x[:, groups[key] == i].ravel() for key, x in drawn.items()]
                own = np.concatenate(parts)
                for key, x in drawn.items() if len(own) and own.std() else ():
                    x[:, groups[key] == i] /= own.std()
        return attrs.evolve(self, strata=drawn)

    def count_values(self, sizes: Sizes) -> int:
        """Return about how many values a data set has."""
        units = sizes[0] if self.spans_groups else sum(sizes)
        return round(units * float(self._shares @ list(map(sum, self.strata))))

    @lazy
    def _shares(self) -> Array:
        return np.array([len(units) / self.count for units in self.strata.values()])

    @property
    def _most_sharing_sizes(self) -> int:
        """How many data sets may share their units' sizes, and still not be too alike."""
        return round((self.count / len(self.strata)) ** 3)

    @property
    def _resizes_clusters(self) -> bool:
        """Crossed clusters are never resized: that would alter the groups' variances."""
        return not self.spans_groups and self._most_sharing_sizes < _FEWEST_SETS

    def sets_at_once(self, sizes: Sizes) -> int:
        """Return how many data sets to draw in one call."""
        if self._resizes_clusters:
            return max(1, min(_RESIZED_SETS, _VALUES // self.count_values(sizes)))
        width = sum(sizes) * max(map(sum, self.strata))
        return max(1, min(_SETS, _VALUES // width, self._most_sharing_sizes))

    def draw(
        self, rng: np.random.Generator, sizes: Sizes, variances: Sequence[float], sets: int
    ) -> list[Batch]:
        """Return batches of data sets with `sizes` units in their groups."""
        if not self._resizes_clusters:
            return [self._batch(*self._draw_whole(rng, sizes, sets), variances)]
        clusters = [cluster for units in self.strata.values() for cluster in units]
        drawn = draw_resized(rng, clusters, sizes, sets, within=self.structure.within)
        batches = []
        for values, cluster_sizes in drawn:
            group_ends = np.cumsum(cluster_sizes)[np.cumsum(sizes) - 1]
            groups = np.split(values, group_ends[:-1], axis=1)
            codes = np.arange(sum(sizes)).repeat(cluster_sizes)
            batches.append(self._batch(groups, codes, variances))
        return batches

    def _draw_whole(
        self, rng: np.random.Generator, sizes: Sizes, sets: int
    ) -> tuple[list[Array], Integers]:
        """Return data sets that share their units' sizes: the groups, and their units."""
        k, first = len(sizes), 0
        values: list[list[Array]] = [[] for _ in sizes]
        clusters: list[list[Any]] = [[] for _ in sizes]
        for group in range(1 if self.spans_groups else k):
            counts = rng.multinomial(sizes[group], self._shares).tolist()
            for (pattern, units), count in zip(self.strata.items(), counts, strict=True):
                if not count:
                    continue
                # Choosing among one unit would use no random number.
                chosen = np.zeros((sets, count), np.intp)
                if len(units) > 1:
                    chosen = rng.integers(len(units), size=(sets, count))
                drawn, start = units[chosen], 0
                for i, size in enumerate(pattern, group):
                    values[i].append(drawn[..., start : start + size].reshape(sets, -1))
                    clusters[i].append(np.arange(first, first + count).repeat(size))
                    start += size
                first += count
        codes = np.concatenate([part for own in clusters for part in own])
        return list(map(np.hstack, values)), codes

    def _batch(
        self, groups: list[Array], units: Integers, variances: Sequence[float]
    ) -> Batch:
        blocks = [x * v**0.5 for x, v in zip(groups, variances, strict=True)]
        if not self.structure.clustered:
            return Batch.of_arrays(blocks)
        return Batch.of_arrays(blocks, RowColumns(Covariates.none(len(units)), units))


def _standardized(groups: list[Array], are_independent: bool) -> list[Array]:
    """Scale each group's residuals to variance 1, without cutting small groups' tails.

    No value lies over (n - 1) / sqrt(n) of its own group's SDs from the mean. So tiny
    groups whose SDs look alike share one. Other small groups have each residual stretched
    to the normal quantile that it has for normal data.
    """
    n = np.array(list(map(len, groups)))
    if not are_independent or n.min() >= _SMALL_GROUP:
        return [e / e.std() for e in groups]
    variances = np.array([e.var(ddof=1) for e in groups])
    pooled = variances @ (n - 1) / np.sum(n - 1)
    bartlett = (n - 1) @ np.log(pooled / variances) / (1 + np.mean(1 / (n - 1)) / 3)
    share_one = np.median(n) <= _TINY_GROUP and special.chdtrc(len(n) - 1, bartlett) > 1e-3
    farthest = special.ndtri(1 - 0.1 / n.sum())

    def scaled(e: Array) -> Array:
        m = len(e)
        if share_one or m == 2:
            return np.asarray(e / np.sqrt(pooled * (m - 1) / m))
        if m >= _SMALL_GROUP:
            return np.asarray(e / e.std())
        rest = np.clip(1 - e * e / e.var() / (m - 1), 0, 1)
        outside = special.betainc((m - 2) / 2, 0.5, rest)
        return np.asarray(np.sign(e) * np.minimum(-special.ndtri(outside / 2), farthest))

    return list(map(scaled, groups))
