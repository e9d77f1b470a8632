"""`Data`: checked groups, whichever form they came in."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.options import check_choice, is_number
from ..._common.text import name_groups
from ..._common.typing import Array, Integers, Labels, Mask, NanPolicy, Sizes, SmallGroups
from ..columns.covariates import Covariates
from ..columns.row_columns import RowColumns
from ..containers import is_sparse
from .names import Names
from .response_scale import ResponseScale
from .roles import INDEPENDENT_VALUES, Structure
from .values import GroupArrays, LongValues, dense, without_missing

#: A result may keep a copy of up to this many values, to check them later.
_SMALL = 1_000


@attrs.frozen
class Policy:
    """What to do about missing values and small groups."""

    nan_policy: NanPolicy = "omit"
    small_groups: SmallGroups = "raise"
    #: The fewest values that the statistic needs, and the fewest groups.
    min_size: int = 2
    min_groups: int = 2

    def __attrs_post_init__(self) -> None:
        check_choice("nan_policy", self.nan_policy, ("omit", "raise", "propagate"))
        check_choice("small_groups", self.small_groups, ("raise", "omit"))

    @property
    def omit_below(self) -> int:
        return self.min_size if self.small_groups == "omit" else 0


@attrs.define(eq=False, kw_only=True)
class Data:
    labels: tuple[Hashable, ...]
    values: GroupArrays | LongValues
    #: The shape of the features, which is () for one data set.
    shape: tuple[int, ...]
    feature_names: Labels | None = None
    #: How many values each group has: by feature, unless none is missing.
    sizes: Integers
    #: How many values were dropped: by feature, or one number for all.
    n_missing: Any = 0
    #: Under nan_policy="propagate", the features whose result is NaN.
    propagated: Mask | None = None
    #: A feature is tested without its groups of fewer values than this.
    omit_below: int = 0
    #: The labels before any group was omitted, and whether their order was declared.
    all_labels: Labels = ()
    is_ordered: bool = True
    #: Whether that order is a ranking, as an ordered categorical's is.
    is_ranked: bool = False
    #: For paired data, how many subjects were dropped, by feature.
    n_incomplete: Integers | None = None
    columns: RowColumns | None = None
    #: If it says ``summaries``, each group has one value: its standard deviation.
    structure: Structure = INDEPENDENT_VALUES
    notes: tuple[str, ...] = ()
    names: Names = attrs.field(default=Names())
    #: The number of rows in the input, for advice such as ``cluster=np.arange(n) // 10``.
    #: It is 0 for pairs, after sorting, and for separate groups that are not series.
    n_rows: int = 0
    #: If the default has changed the model of one data set: the data as they were given.
    before_cures: "Data | None" = None
    #: For rows not declared to be series: whether an index of dates gives each its place in
    #: time; and if that moves any, the same data as ``serial=True`` would order them.
    has_dates: bool = False
    in_date_order: "Data | None" = None
    #: For series or dated rows: a number for each row that orders it in time, if they were
    #: given any. Rows with equal numbers are simultaneous.
    times: Array | None = None
    #: For huge integers: what has been subtracted from each group's values.
    origins: Array | float = 0.0
    response_scale: ResponseScale = attrs.field(default=ResponseScale())

    def count_from(self, labels: Labels, origins: Array | None) -> None:
        """Keep the origins of those of the groups that were not left out."""
        if origins is not None:
            by_label = dict(zip(labels, origins, strict=True))
            self.origins = np.array([by_label[label] for label in self.labels])

    @property
    def count(self) -> int:
        """The number of features."""
        return math.prod(self.shape)

    @property
    def is_paired(self) -> bool:
        return self.n_incomplete is not None

    def by_date(self) -> "Data":
        """Return the data in the order of their dates, if they have any."""
        if (dated := self.in_date_order) is None:
            if isinstance(self.values, GroupArrays) and self.values.rows is None:
                return attrs.evolve(self, values=GroupArrays.end_to_end(self.values.groups))
            return self
        return attrs.evolve(
            self,
            values=dated.values,
            columns=dated.columns,
            times=dated.times,
            n_rows=0,
            in_date_order=None,
        )

    def times_of(self, rows: Integers) -> Integers:
        """Number the distinct times of some rows. Without any, each row has its own."""
        keys = rows if self.times is None else self.times[rows]
        return np.unique(keys, return_inverse=True)[1]

    def collected_as(self, **changes: bool) -> "Data":
        """Return the same values with another `Structure`."""
        return attrs.evolve(self, structure=attrs.evolve(self.structure, **changes))

    def with_covariates(self, covariates: Covariates) -> "Data":
        assert self.columns is not None
        return attrs.evolve(self, columns=attrs.evolve(self.columns, covariates=covariates))

    def columns_of(self, feature: int, group_index: Sequence[int]) -> RowColumns | None:
        """Return the columns for a feature's values in some of the groups."""
        return self.columns and self.columns.take(self.values.rows_of(feature, group_index))

    def width(self, sizes: Sizes) -> int:
        """Return how many numbers a feature of these sizes is given by."""
        return len(sizes) if self.structure.summaries else sum(sizes)

    def can_omit_groups(self, features: Mask, min_size: int) -> bool:
        """Tell whether ``small_groups="omit"`` would let some of the features be tested."""
        if (
            self.sizes.ndim == 1
            or self.omit_below
            or self.structure.summaries
            or self.is_paired
        ):
            return False
        enough = (self.sizes[features] >= min_size).sum(axis=1)
        return bool(((enough >= 2) & (enough < len(self.labels))).any())

    def feature_name(self, feature: int) -> Hashable:
        if self.feature_names:
            return self.feature_names[feature]
        place = tuple(int(i) for i in np.unravel_index(feature, self.shape))
        return place[0] if len(place) == 1 else place

    # For one data set

    @property
    def single_sizes(self) -> Sizes:
        return tuple(self.sizes.ravel().tolist())

    @property
    def n_dropped(self) -> int:
        return int(np.sum(self.n_missing))

    @property
    def n_dropped_subjects(self) -> int:
        return 0 if self.n_incomplete is None else int(self.n_incomplete.sum())

    def is_small(self) -> bool:
        """Tell whether this is one data set of values alone, and cheap to copy."""
        if self.shape or self.columns is not None or self.in_date_order is not None:
            return False
        assert isinstance(self.values, GroupArrays)
        return max(sum([x.shape[1] for x in self.values.groups]), self.n_rows) <= _SMALL

    def copy_values(self) -> None:
        """Stop sharing memory with the caller, who may change the data later."""
        assert isinstance(self.values, GroupArrays)
        self.values = GroupArrays([x.copy() for x in self.values.groups], self.values.rows)

    def transformed(self, function: Callable[[Array], Array]) -> "Data":
        """Return the data with a function of the values in their place."""
        assert isinstance(self.values, GroupArrays)
        groups = [function(dense(x)) for x in self.values.groups]
        dated = self.in_date_order and self.in_date_order.transformed(function)
        values = GroupArrays(groups, self.values.rows)
        return attrs.evolve(self, values=values, in_date_order=dated)

    def single_groups(self) -> list[Array]:
        """Return the groups, each of shape (1, n)."""
        blocks = self.values.select(np.zeros(1, np.intp), range(len(self.labels)))
        return list(map(without_missing, blocks, self.single_sizes))

    # Checks, in the order of their use

    def count_missing(self) -> None:
        """Find the missing values of `GroupArrays`, and refuse infinite ones."""
        assert isinstance(self.values, GroupArrays)
        missing = None
        for i, x in enumerate(self.values.groups):
            stored = x.data if is_sparse(x) else x
            if _sum_is_finite(stored):
                continue
            if (infinite := np.isinf(stored)).any():
                raise self.infinite_value_error(int(_count(x, infinite).argmax()), i)
            if (counts := _count(x, np.isnan(stored))).any():
                if missing is None:
                    missing = np.zeros((self.count, len(self.labels)), np.intp, order="F")
                missing[:, i] = counts
        if missing is not None:
            self.sizes = self.sizes - missing
            self.n_missing = self.n_missing + missing.sum(1)

    def infinite_value_error(self, feature: int, group: int) -> ValueError:
        where = f" in feature {self.feature_name(feature)!r}" if self.shape else ""
        return ValueError(
            f"Group {self.labels[group]!r} holds an infinite value{where}, so it has no "
            "variance. Remove the value, or replace it with NaN to have it dropped."
        )

    def apply_nan_policy(self, policy: Policy, missing: Integers, unlabelled: bool) -> None:
        """`missing` counts, by feature and group, the labelled rows that were dropped."""
        if policy.nan_policy == "raise" and (unlabelled or missing.any()):
            groups = np.flatnonzero(missing.reshape(-1, len(self.labels)).any(axis=0))
            named = [self.labels[i] for i in groups]
            where = name_groups(named) if named else "the labels"
            raise ValueError(
                f"The input contains missing values (NaN), in {where}, and nan_policy is "
                "'raise'. Pass nan_policy='omit' to drop them."
            )
        if policy.nan_policy == "propagate" and missing.any():
            self.propagated = np.broadcast_to(missing.any(axis=-1), self.count)
            self.sizes = self.sizes + missing
            if isinstance(self.values, GroupArrays) and self.sizes.ndim > 1:
                self.sizes = self.sizes[0]

    def omit_small_groups(self, policy: Policy) -> None:
        """Leave out the groups that are too small in every feature."""
        self.omit_below, self.all_labels = policy.omit_below, self.labels
        if self.columns is not None and not self.sizes.any():
            self.columns.refuse_empty_columns()
        can_omit = self.omit_below and np.sum(self._largest() >= self.omit_below) > 1
        if len(self.labels) > 5 and policy.min_size > 1 and self.n_rows and not can_omit:
            self._refuse_single_values()
        if self.omit_below and (small := self._largest() < self.omit_below).any():
            omitted = name_groups(self.labels[i] for i in np.flatnonzero(small))
            note = f"Left out for having under {self.omit_below} values: {omitted}."
            self.notes += (note,)
            self.keep_groups(np.flatnonzero(~small).tolist())
        if not self.labels and policy.min_groups < 2:
            if self.all_labels and self.omit_below:
                raise ValueError(f"No group is left. {self.notes[-1]}")
            raise ValueError("No row has a value and all else that it needs.")
        if len(self.labels) < policy.min_groups:
            got = f"only {name_groups(self.labels)}" if self.labels else "none"
            remedy = (
                "Pass a list of groups, or values with their labels in by=. For one "
                "group's variance, with an interval, call homvar.describe."
            )
            remedy = self.notes[-1] if self.labels != self.all_labels else remedy
            raise ValueError(
                f"Comparing variances needs at least two groups; got {got}. {remedy}"
            )

    def _refuse_single_values(self) -> None:
        """Explain labels that give most values a group of their own."""
        if np.count_nonzero(self._largest() < 2) < 0.8 * len(self.labels):
            return
        first = self.labels[0]
        if isinstance(first, tuple) and len(first) > 5:
            raise ValueError(
                f"by= has {len(first):,} columns, and the groups are their combinations, "
                "most of which have one value. To test each column as a grouping of its "
                "own, loop: [homvar.test(values, by=g, small_groups='omit') for g in "
                "matrix.T]."
            )
        if all(is_number(label) for label in self.labels):
            raise ValueError(
                f"by= looks continuous: it has {len(self.labels):,} distinct numbers, and "
                "a variance needs at least two values with the same label. Cut it into "
                "bins, as with by=np.digitize(x, np.quantile(x, [0.25, 0.5, 0.75]))."
            )

    def keep_groups(self, group_index: Sequence[int]) -> None:
        self.labels = tuple(self.labels[i] for i in group_index)
        self.values = self.values.only(group_index)
        self.sizes = self.sizes[..., list(group_index)]

    def note_incomplete(self) -> None:
        """Say so if pairing has cost many subjects."""
        assert self.n_incomplete is not None
        lost = int(self.n_incomplete.sum())
        kept = int(np.broadcast_to(self.sizes.max(axis=-1), self.count).sum())
        if lost >= 3 and lost > kept / 4:
            self.notes += (
                f"{lost / (lost + kept):.0%} of the subjects were dropped for lacking a "
                "value in some group. Passing the subjects as cluster=, in place of "
                "paired=True or subject=, keeps them.",
            )

    def check_sizes(self, policy: Policy) -> None:
        largest = self._largest().tolist()
        if min(largest) >= 2 or (policy.min_size < 2 and not self.is_paired):
            return
        if self.is_paired:
            raise ValueError(
                "Paired data need two subjects with a value in each of "
                f"{name_groups(self.labels)}; got {min(largest)}. Check subject=, or leave "
                "out a condition that few subjects have, or pass the subjects as "
                "cluster=, which allows gaps."
            )
        limit = min(largest)
        small = [g for g, n in zip(self.labels, largest, strict=True) if n == limit]
        dropped = " once missing ones are dropped" if np.any(self.n_missing) else ""
        enough = sum(n >= 2 for n in largest) >= 2 and not self.structure.summaries
        raise ValueError(
            f"A variance needs at least two values, and there "
            f"{'is only one value' if limit else 'are no values'} in {name_groups(small)}"
            f"{dropped}. Leave such a group out{_BY_OPTION if enough else ''}."
        )

    def _largest(self) -> Integers:
        """Return each group's largest size among the features."""
        return self.sizes if self.sizes.ndim == 1 else self.sizes.max(axis=0)


_BY_OPTION = ", as small_groups='omit' does"


def _sum_is_finite(x: Array) -> bool:
    """Rule out NaN and infinity in one pass, which makes no copy."""
    if x.ndim == 1 or len(x) == 1:
        return math.isfinite(np.vdot(x, x))
    return math.isfinite(np.einsum("ij->", x))


def _count(block: Any, stored: Mask) -> Integers:
    """Count, for each feature, the stored values that a mask picks."""
    if is_sparse(block):
        return np.asarray(np.diff(np.concatenate([[0], np.cumsum(stored)])[block.indptr]))
    counts: Integers = stored.sum(axis=1)
    return counts
