"""How groups are stored: those of one size are stacked, so one call serves them all."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import first_to_last, read_only, total
from .._common.typing import Array, Sizes

_A = TypeVar("_A", bound=NDArray[Any])


#: Random numbers fill a block column by column if no group is longer than this, and the
#: block has more resamples. Changing it changes the resamples that a seed gives.
FILLED_BY_COLUMN = 16


def as_sizes(n: Array) -> NDArray[Any]:
    """Return integers, unless some are the effective sizes that summaries may have."""
    whole = n.astype(np.intp)
    return whole if (whole == n).all() else n


class Counts:
    """The group sizes as floats, with the groups on the last axis."""

    def __init__(self, n: Array) -> None:
        self.n = read_only(n)
        self.dof = read_only(n - 1)
        self.per_value = 1 / n
        self.per_dof = 1 / np.where(self.dof > 0, self.dof, np.nan)
        #: The number of values in a data set.
        self.total: Any = total(n)


class Layout(Counts):
    """The group sizes, and the moves between three forms of the same numbers.

    A *stack* has shape ``(..., groups, n)`` and holds the groups of size n. *Pooled*
    values have shape ``(..., N)``, stack after stack. A *summary* has shape
    ``(..., k)``, in the caller's order of groups.
    """

    def __init__(self, sizes: Sizes) -> None:
        by_size: dict[int, list[int]] = {}
        for group, size in enumerate(sizes):
            by_size.setdefault(size, []).append(group)
        super().__init__(np.array(sizes, dtype=np.float64))
        self.sizes = sizes
        self.k = len(sizes)
        self.total: int = sum(sizes)
        self.has_short_rows = max(sizes) <= FILLED_BY_COLUMN
        #: For each stack: the indices of its groups; and their count and size.
        self.stack_groups = [np.array(groups) for groups in by_size.values()]
        self.shapes = [(len(groups), size) for size, groups in by_size.items()]
        #: The groups, and their sizes, in the order of pooled values.
        self.order = np.concatenate(self.stack_groups)
        self.pooled_sizes = np.array(sizes)[self.order]

    @staticmethod
    @functools.lru_cache(maxsize=16)
    def of(sizes: Sizes) -> "Layout":
        return Layout(sizes)

    def stack(self, groups: Sequence[Array]) -> list[Array]:
        """Copy one array per group into stacks."""
        batch = groups[0].shape[:-1]
        stacks = []
        for groups_in_stack, (count, n) in zip(self.stack_groups, self.shapes, strict=True):
            if math.prod(batch) > n:  # Let memory run along the longer axis.
                stack = first_to_last(first_to_last(np.empty((count, n, *batch))))
            else:
                stack = np.empty((*batch, count, n))
            for place, group in enumerate(groups_in_stack.tolist()):
                stack[..., place, :] = groups[group]
            stacks.append(stack)
        return stacks

    def unstack(self, stacks: Sequence[Array]) -> list[Array]:
        """Return one view per group."""
        views = [x[..., place, :] for x in stacks for place in range(x.shape[-2])]
        return [views[i] for i in np.argsort(self.order).tolist()]

    def arrange(self, flat: _A) -> _A:
        """View a run of random numbers as rows of pooled values, in the faster order."""
        if self.has_short_rows and len(flat) > FILLED_BY_COLUMN * self.total:
            return cast(_A, flat.reshape(self.total, -1).T)
        return cast(_A, flat.reshape(-1, self.total))

    def split(self, pooled: NDArray[Any]) -> list[NDArray[Any]]:
        """View pooled values as stacks."""
        stacks, start = [], 0
        for count, n in self.shapes:
            part = pooled[..., start : start + count * n]
            stacks.append(part.reshape(*pooled.shape[:-1], count, n))
            start += count * n
        return stacks

    @staticmethod
    def join(stacks: Iterable[Array]) -> Array:
        """Copy stacks into pooled values."""
        return np.concatenate([x.reshape(*x.shape[:-2], -1) for x in stacks], axis=-1)

    def collect(self, parts: Iterable[Array]) -> Array:
        """Make a summary from one value per group of each stack."""
        parts = list(parts)
        first = parts[0]
        if len(parts) == 1 and (first.strides[-1] > first.itemsize or first.size == self.k):
            return first
        summary = first_to_last(np.empty((self.k, *first.shape[:-1]), first.dtype))
        places: Sequence[Any] = [slice(None)] if len(parts) == 1 else self.stack_groups
        for groups_in_stack, part in zip(places, parts, strict=True):
            summary[..., groups_in_stack] = part
        return summary

    def by_stack(self, summary: Array) -> list[Array]:
        """Return a summary in pieces that broadcast against the stacks."""
        if len(self.stack_groups) == 1:
            return [summary[..., None]]
        return [summary[..., groups, None] for groups in self.stack_groups]
