"""Small array tools, tuned for many short rows."""

import functools
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .typing import Array, Integers, Mask

_T = TypeVar("_T")
_A = TypeVar("_A", bound=NDArray[Any])

EPSILON = float(np.finfo(np.float64).eps)

#: NumPy has a fixed cost for each row that it reduces or sorts, so rows up to this length
#: are faster when memory runs across them. No result depends on this number.
SHORT_ROW = 16


class lazy(Generic[_T]):
    """A cached property without the class-wide lock of Python 3.11's."""

    def __init__(self, method: Callable[[Any], _T]) -> None:
        self._method = method
        self.__doc__ = method.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._method.__name__] = self._method(instance)
        return value


@functools.cache
def keep_freed_memory() -> None:
    """Stop glibc from returning temporary arrays to the system after each use.

    Getting their pages back can cost as much as the arithmetic. glibc keeps any block
    that is smaller than the largest yet freed, so this frees one large block, which is
    never touched and so costs nothing. Once in a process is enough.
    """
    np.empty(2**21)


def read_only(array: _A) -> _A:
    array.setflags(write=False)
    return array


def as_index(ascending: Integers) -> slice | Integers:
    """Return rising indices as a slice if they are adjacent, so that nothing is copied."""
    first, last = ascending.item(0), ascending.item(-1)
    return slice(first, last + 1) if last - first + 1 == len(ascending) else ascending


def is_all(mask: Mask) -> bool:
    """Return ``mask.all()``, in a third of its time on a small array."""
    return bool(np.count_nonzero(mask) == mask.size)


def first_to_last(array: _A) -> _A:
    """Return a view with the first axis moved to the end."""
    return array.transpose(*range(1, array.ndim), 0)


def total(x: Array) -> Array:
    """Sum over the last axis."""
    return np.asarray(np.einsum("...i->...", x))


def dot(x: Array, y: Array) -> Array:
    """Sum a product over the last axis."""
    return np.asarray(np.einsum("...i,...i->...", x, y))


def mean(x: Array) -> Array:
    """Average over the last axis, and keep it."""
    return (total(x) / float(x.shape[-1]))[..., None]


def trimmed_mean(ordered: Array, proportion: float) -> Array:
    """Average sorted rows without a proportion at each end; one half gives the median."""
    n = ordered.shape[-1]
    cut = min(int(proportion * n), (n - 1) // 2)
    return mean(ordered[..., cut : n - cut])


def sort(x: _A) -> _A:
    """Return a copy that is sorted along the last axis."""
    n = x.shape[-1]
    if n > SHORT_ROW or x.size < 256 * n * n:
        ordered = x.copy(order="C")
        ordered.sort()
        return ordered
    if x.strides[-1] == x.itemsize:
        x = first_to_last(np.moveaxis(x, -1, 0).copy())
    columns = [x[..., i] for i in range(n)]
    for i, j in _network(n):
        a, b = columns[i], columns[j]
        columns[i], columns[j] = np.minimum(a, b), np.maximum(a, b)
    ordered = np.empty_like(x)
    for i, column in enumerate(columns):
        ordered[..., i] = column
    return ordered


@functools.cache
def _network(n: int) -> list[tuple[int, int]]:
    """Return the comparisons of Batcher's odd-even merge sort for `n` values."""
    pairs = []
    for run in (1 << power for power in range((n - 1).bit_length())):
        gap = run
        while gap:
            for start in range(gap % run, n - gap, 2 * gap):
                for i in range(start, min(start + gap, n - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        pairs.append((i, i + gap))
            gap //= 2
    return pairs


def stable_order(codes: Integers) -> Integers:
    """Argsort small non-negative integers in linear time, 16 bits at a time."""
    bits = int(codes.max(initial=0)).bit_length()
    order = np.argsort(codes.astype(np.uint8 if bits <= 8 else np.uint16), kind="stable")
    for shift in range(16, bits, 16):
        order = order[np.argsort((codes >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def bisect(
    root_is_above: Callable[[Array], Mask], low: Array, high: Array, steps: int = 60
) -> Array:
    """Find one root in each of many brackets at once."""
    for _ in range(steps):
        middle = (low + high) / 2
        above = root_is_above(middle)
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return (low + high) / 2


def not_a_time(times: NDArray[Any]) -> Any:
    """Return NaT in the unit of some times. NumPy deprecates a NaT that has no unit."""
    return np.array(np.iinfo(np.int64).min).view(times.dtype)
