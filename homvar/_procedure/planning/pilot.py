"""A pilot study as a population of units, from which new studies are drawn whole."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Array, Sizes
from ..._designs import Fit, choose_design
from ..._designs.clustered import FittedClusters
from ..._input import Batch, Covariates, Structure
from ..._input.row_columns import RowColumns
from ..._samples import Samples
from ...calibrators._method import Method
from ...resampling._run import Run
from ...resampling._seeds import child_seed, stream
from ...resampling._workers import bundles
from ..refusals import require_group_count
from ..request import Request
from ..run_batch import fit_and_choose, run_test

#: The fewest values, and the fewest clusters or subjects, that a pilot needs.
_FEWEST_VALUES, _FEWEST_UNITS = 20, 8
#: The most data sets, and the most values, that are drawn at once. Seeds depend on them.
_SETS, _VALUES = 250, 2**20
_PLURALS = {"mouse": "mice", "child": "children", "family": "families", "batch": "batches"}
_NOUNS = ("animal", "centre", "donor", "litter", "lot", "part", "patient", "rat", "site")


@attrs.frozen(eq=False)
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
        structure = Structure(
            paired=given.paired,
            clustered=given.clustered,
            within=given.within,
            serial=given.serial,
        )
        samples = Samples(fit.residuals if given.within else fit.store)
        groups = [e[0] for e in samples.residuals() if e.any()]
        if given.serial or len(groups) < len(samples):
            return cls(structure, False, {}, "values")
        groups = [e / e.std() for e in groups]
        name = column.lower().removesuffix("_id")
        units = _PLURALS.get(name) or (f"{name}s" if name in _NOUNS else "")
        if given.paired:
            return cls(
                structure,
                True,
                {(1,) * len(groups): np.transpose(groups)},
                units or "subjects",
            )
        if not isinstance(fitted, FittedClusters):
            return cls(structure, False, {(1,): np.concatenate(groups)[:, None]}, "values")
        cells, crossed = fitted.cells, not fitted.cells.are_nested
        pieces = np.split(np.concatenate(groups), np.cumsum(cells.sizes)[:-1])
        table = [
            [np.empty(0)] * (len(groups) if crossed else 1) for _ in range(cells.n_clusters)
        ]
        for piece, cluster, group in zip(pieces, cells.clusters, cells.groups, strict=True):
            table[cluster][group if crossed else 0] = piece
        strata: dict[Sizes, list[Array]] = {}
        for unit in table:
            strata.setdefault(tuple(map(len, unit)), []).append(np.concatenate(unit))
        return cls(
            structure,
            crossed,
            {key: np.array(x) for key, x in strata.items()},
            units or "clusters",
        )

    @property
    def count(self) -> int:
        return sum(map(len, self.strata.values()))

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
        needed = _FEWEST_VALUES if self.units == "values" else _FEWEST_UNITS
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
        counts = rng.multinomial(self.count, self._shares())
        pairs = zip(self.strata.items(), counts, strict=True)
        drawn = {key: rng.choice(x, n) for (key, x), n in pairs if n}
        return attrs.evolve(self, strata=drawn)

    def _shares(self) -> Array:
        return np.array([len(units) / self.count for units in self.strata.values()])

    def sets_at_once(self, sizes: Sizes) -> int:
        """Return how many data sets to draw as one batch.

        They share their units' sizes, so with few units of each size they would be too
        alike, and fewer are drawn.
        """
        width = sum(sizes) * max(map(sum, self.strata))
        choice = (self.count / len(self.strata)) ** 3
        return max(1, min(_SETS, _VALUES // width, round(choice)))

    def draw(
        self, rng: np.random.Generator, sizes: Sizes, variances: Sequence[float], sets: int
    ) -> Batch:
        """Return data sets with `sizes` units in their groups."""
        k, first = len(sizes), 0
        values: list[list[Array]] = [[] for _ in sizes]
        clusters: list[list[Any]] = [[] for _ in sizes]
        for group in range(1 if self.spans_groups else k):
            counts = rng.multinomial(sizes[group], self._shares())
            for (pattern, units), count in zip(self.strata.items(), counts, strict=True):
                if not count:
                    continue
                drawn = units[rng.integers(len(units), size=(sets, count))]
                for i, part in enumerate(
                    np.split(drawn, np.cumsum(pattern)[:-1], axis=-1), group
                ):
                    values[i].append(part.reshape(sets, -1))
                    clusters[i].append(np.repeat(first + np.arange(count), part.shape[-1]))
                first += count
        blocks = [np.hstack(x) * v**0.5 for x, v in zip(values, variances, strict=True)]
        columns = None
        if min(x.shape[1] for x in blocks) < 2:
            raise Refusal("A simulated group has under two values. Plan more units.")
        if self.structure.clustered:
            codes = np.concatenate([part for own in clusters for part in own])
            columns = RowColumns(Covariates.none(len(codes)), codes)
        return Batch.of_arrays(blocks, columns)


@attrs.frozen
class PilotStudy:
    """Like `Study`, for data sets drawn from a pilot and fitted as real ones are."""

    request: Request
    sizes: Sizes
    variances: tuple[float, ...]
    pilot: Pilot

    def _request(self) -> Request:
        return attrs.evolve(self.request, design=choose_design(self.pilot.structure))

    def method(self) -> Method[Any]:
        """Return the test of a typical data set, or raise the reason why there is none."""
        self.pilot.check(self.sizes)
        require_group_count(self.request, len(self.sizes))
        batch = self.pilot.draw(stream(0), self.sizes, self.variances, 1)
        return fit_and_choose(self._request(), batch)[1]

    def pvalues(self, count: int, run: Run) -> Array:
        self.pilot.check(self.sizes)
        step = self.pilot.sets_at_once(self.sizes)
        spans = [range(i, min(i + step, count)) for i in range(0, count, step)]
        shares = bundles(list(map(len, spans)), run.workers.tasks_for(0, pieces=len(spans)))
        tasks = (functools.partial(self._task, spans[s.start : s.stop]) for s in shares)
        return np.concatenate(run.map(tasks, list(map(len, shares))))

    def _task(self, spans: list[range], run: Run) -> Array:
        request, pvalues = self._request(), []
        for span in spans:
            rng, own = (
                stream(run.seed, span.start),
                Run(child_seed(run.seed, span.start, 0)),
            )
            try:
                batch = self.pilot.draw(rng, self.sizes, self.variances, len(span))
                pvalues.append(run_test(request, batch, own)[1].pvalue)
            except Refusal:
                pvalues.append(np.full(len(span), np.nan))
            run.advance(1 / len(spans))
        return np.concatenate(pvalues)
