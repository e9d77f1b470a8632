"""`Data`: checked groups, whichever form they came in."""

import math
from collections.abc import Hashable, Iterator, Sequence

import attrs
import numpy as np

from .._common.errors import name_groups
from .._common.typing import Array, Integers, Labels, NanPolicy, Sizes


@attrs.frozen(eq=False)
class Data:
    labels: tuple[Hashable, ...]
    #: One array per group, with shape (features, n) and NaN for a missing value.
    groups: list[Array]
    #: The shape of the features, which is () for one data set.
    shape: tuple[int, ...]
    feature_names: tuple[Hashable, ...] | None
    #: How many values are missing, by feature and group; None if there are none.
    missing: Integers | None
    n_unlabelled: int
    propagate: bool

    @classmethod
    def of(
        cls,
        labels: Labels,
        arrays: Sequence[Array],
        nan_policy: NanPolicy,
        feature_names: Labels | None = None,
        n_unlabelled: int = 0,
    ) -> "Data":
        """Check arrays that differ only in their last axis, that of the observations."""
        shape = _feature_shape(labels, arrays)
        groups = [x.reshape(math.prod(shape), x.shape[-1]) for x in arrays]
        missing = _count_missing(labels, groups)
        if nan_policy == "raise" and (missing is not None or n_unlabelled):
            where = "the labels"
            if missing is not None:
                where = name_groups(
                    labels[i] for i in np.flatnonzero(missing.any(axis=0)).tolist()
                )
            raise ValueError(
                f"The input contains missing values (NaN), in {where}, and nan_policy is "
                "'raise'. Pass nan_policy='omit' to drop them."
            )
        names = None if feature_names is None else tuple(feature_names)
        propagate = nan_policy == "propagate"
        data = cls(tuple(labels), groups, shape, names, missing, n_unlabelled, propagate)
        data._check_sizes()
        return data

    def _check_sizes(self) -> None:
        largest = self.nominal_sizes
        if self.missing is not None and not self.propagate:
            largest = tuple(self.sizes.max(axis=0).tolist())
        for limit, what in ((0, "no values"), (1, "only one value")):
            if small := [
                g for g, n in zip(self.labels, largest, strict=True) if n == limit
            ]:
                dropped = "" if self.missing is None else " once missing ones are dropped"
                raise ValueError(
                    f"A variance needs at least two values, and there "
                    f"{'is' if limit else 'are'} {what} in {name_groups(small)}{dropped}. "
                    "Leave such a group out."
                )

    @property
    def count(self) -> int:
        """The number of features."""
        return len(self.groups[0])

    @property
    def nominal_sizes(self) -> Sizes:
        return tuple(x.shape[1] for x in self.groups)

    @property
    def sizes(self) -> Integers:
        """The number of values that are not missing, by feature and group."""
        sizes = np.broadcast_to(self.nominal_sizes, (self.count, len(self.groups)))
        return sizes if self.missing is None else sizes - self.missing

    @property
    def n_dropped(self) -> int:
        """The number of missing and unlabelled values of a single data set."""
        return self.n_unlabelled + (0 if self.missing is None else int(self.missing.sum()))

    def patterns(self) -> Iterator[tuple[Sizes, Integers]]:
        """Yield each distinct set of group sizes, with the features that have it."""
        if self.missing is None:
            yield self.nominal_sizes, np.arange(self.count)
            return
        order = np.lexsort(self.missing.T)
        sizes = self.sizes[order]
        starts = np.flatnonzero((sizes[1:] != sizes[:-1]).any(axis=1)) + 1
        for start, rows in zip([0, *starts], np.split(order, starts), strict=True):
            pattern = tuple(sizes[start].tolist())
            if not self.propagate or pattern == self.nominal_sizes:
                yield pattern, rows

    def take(self, rows: Integers) -> list[Array]:
        """Return features of one pattern, without their missing values."""
        if self.missing is None:
            return [x[rows[0] : rows[-1] + 1] for x in self.groups]
        parts = (x[rows] for x in self.groups)
        return [x[x == x].reshape(len(rows), -1) for x in parts]


def _feature_shape(labels: Labels, arrays: Sequence[Array]) -> tuple[int, ...]:
    if len(arrays) < 2:
        got = f"only {name_groups(labels)}" if arrays else "none"
        raise ValueError(
            f"Comparing variances needs at least two groups; got {got}. Pass a list of "
            "groups, or values with their labels in by=."
        )
    shape = arrays[0].shape[:-1]
    if not math.prod(shape):
        raise ValueError(f"There are no features to test: their shape is {shape}.")
    return shape


def _count_missing(labels: Labels, groups: Sequence[Array]) -> Integers | None:
    missing = None
    for i, (label, x) in enumerate(zip(labels, groups, strict=True)):
        if math.isfinite(np.einsum("ij->", x)):
            continue
        if np.isinf(x).any():
            raise ValueError(
                f"Group {label!r} holds an infinite value, so it has no variance. Remove "
                "the value, or replace it with NaN to have it dropped."
            )
        counts = np.isnan(x).sum(axis=1)
        if counts.any():
            if missing is None:
                missing = np.zeros((len(x), len(groups)), dtype=np.intp)
            missing[:, i] = counts
    return missing
