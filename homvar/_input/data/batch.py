"""`Batch`: features that are tested together."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.typing import Array, Integers, Labels, Mask, Sizes
from ..columns.row_columns import RowColumns
from ..columns.table import take_rows
from .groups import Data
from .roles import Structure
from .values import GroupArrays, dense, without_missing


@attrs.frozen(eq=False)
class Batch:
    feature_index: Integers
    group_index: Sequence[int]
    labels: Labels
    #: The values of each group, with NaN for a missing one; or its standard deviations.
    blocks: list[Any]
    #: The sizes of every feature, or the commonest if `uneven_sizes` has each one's.
    sizes: Sizes
    uneven_sizes: Integers | None = None
    #: The covariates and clusters, with the rows of each group in turn.
    columns: RowColumns | None = None

    @classmethod
    def of(
        cls,
        data: Data,
        features: Integers,
        groups: Sequence[int],
        sizes: Sizes,
        uneven: bool,
    ) -> "Batch":
        everyone = len(groups) == len(data.labels)
        labels = data.labels if everyone else [data.labels[i] for i in groups]
        blocks = data.values.select(features, groups)
        own = data.sizes[features][:, list(groups)] if uneven else None
        columns = data.columns_of(features[0], groups)
        return cls(features, groups, labels, blocks, sizes, own, columns)

    @classmethod
    def whole(cls, data: Data) -> "Batch":
        """Return one data set as a batch."""
        everyone = range(len(data.labels))
        return cls.of(data, np.zeros(1, np.intp), everyone, data.single_sizes, False)

    @classmethod
    def of_arrays(cls, groups: list[Array], columns: RowColumns | None = None) -> "Batch":
        """Return unlabelled groups of shape (features, n), with no missing value."""
        index, sizes = range(len(groups)), tuple(x.shape[1] for x in groups)
        return cls(np.arange(len(groups[0])), index, index, groups, sizes, columns=columns)

    @classmethod
    def sample(cls, data: Data, features: Integers, *, may_cut: bool) -> Iterator["Batch"]:
        """Yield batches of some features, for the checks. Each has all the groups.

        Features of different sizes each get a batch. With `may_cut`, the larger half of
        them are instead cut to common sizes, and share one.
        """
        everyone = range(len(data.labels))
        if data.propagated is not None:
            features = features[~data.propagated[features]]
        if data.sizes.ndim == 1:
            if len(features):
                yield cls.of(data, features, everyone, data.single_sizes, False)
            return
        least = data.sizes[features].min(axis=1)
        if not may_cut or len(features) == 1:
            for feature in features[least >= 2, None]:
                own = tuple(data.sizes[feature[0]].tolist())
                yield cls.of(data, feature, everyone, own, False)
        elif len(features) and len(features := features[least >= max(np.median(least), 2)]):
            sizes = tuple(data.sizes[features].min(axis=0).tolist())
            blocks = map(dense, data.values.select(features, everyone))
            pairs = zip(blocks, sizes, strict=True)
            cut = [x[_first_values(x, n)].reshape(-1, n) for x, n in pairs]
            yield cls(features, everyone, data.labels, cut, sizes)

    def as_data(self, structure: Structure) -> Data:
        """Return a batch of one feature as a data set, with its groups end to end."""
        return Data(
            labels=tuple(self.labels),
            values=GroupArrays.end_to_end(self.groups()),
            shape=(),
            sizes=np.array(self.sizes),
            columns=self.columns,
            structure=structure,
        )

    def take(self, rows: Integers) -> "Batch":
        """Keep some of the rows, which must be given group after group."""
        starts = np.cumsum(self.sizes) - self.sizes
        counts = np.bincount(self.group_of_rows()[rows], minlength=len(self.sizes))
        by_group = np.split(rows, np.cumsum(counts)[:-1])
        parts = zip(self.groups(), by_group, starts, strict=True)
        blocks = [take_rows(x, own - start) for x, own, start in parts]
        sizes, columns = tuple(counts.tolist()), self.columns and self.columns.take(rows)
        return attrs.evolve(self, blocks=blocks, sizes=sizes, columns=columns)

    def has_rows_of(self, other: "Batch") -> bool:
        """Tell whether two batches have the same groups, covariates and clusters."""
        if (self.sizes, self.labels) != (other.sizes, other.labels):
            return False
        ours, theirs = (
            (*c.nested_clusters, c.numbers, c.covariates.codes) if c else ()
            for c in (self.columns, other.columns)
        )
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))

    def labels_where(self, chosen: Mask) -> Labels:
        return list(itertools.compress(self.labels, chosen))

    def group_of_rows(self) -> Integers:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def groups(self) -> list[Array]:
        """Return the values of features that all have the same sizes."""
        return list(map(without_missing, self.blocks, self.sizes))


def _first_values(block: Array, n: int) -> Mask:
    present = ~np.isnan(block)
    return np.asarray(present & (present.cumsum(axis=1) <= n))
