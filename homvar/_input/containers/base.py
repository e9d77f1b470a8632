"""What every adapter yields. The defaults read NumPy arrays and plain sequences."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.arrays import not_a_time
from ..._common.typing import Array, Integers, Times

_ROWS_AT_ONCE = 2**16


class Column:
    """An array of any dimension, of values or of labels."""

    name: Hashable = None
    #: The names of its axes.
    dims: tuple[Hashable, ...] | None = None

    def __init__(self, data: Any) -> None:
        self.data = data

    def __len__(self) -> int:
        return len(self.data)

    def array(self) -> Any:
        """Return a NumPy array, a sparse matrix or a list, with missing values in it."""
        return self.data

    def index(self, axis: int = 0) -> Any:
        """Return the index along an axis, as pandas and xarray have; or None."""
        return None

    def categories(self) -> list[Any] | None:
        """Return the declared order of the labels."""
        return None

    def is_categorical(self) -> bool:
        return self.categories() is not None

    def is_ordered(self) -> bool:
        """Tell whether the categories are declared to be a ranking, not merely a list."""
        return False

    def codes(self) -> tuple[Any, Integers] | None:
        """For a categorical, return its levels and each row's place among them, or -1."""
        return None

    def typed_times(self) -> Times | None:
        """Return the values in UTC, if the container's own type is one of times."""
        data = self.data
        if not isinstance(data, np.ndarray) or data.dtype.kind != "M" or data.ndim != 1:
            return None
        return np.asarray(np.ma.filled(data, not_a_time(data)))

    def piece(self, start: int, stop: int) -> list[Any]:
        """Return some of the rows, as Python objects."""
        piece = self.data[start:stop]
        plain = isinstance(piece, np.ndarray) and piece.dtype.kind not in "mM"
        return list(piece.tolist() if plain else piece)

    def pieces(self, length: int = _ROWS_AT_ONCE) -> Iterator[list[Any]]:
        for start in range(0, len(self), length):
            yield self.piece(start, start + length)

    def factorized(self) -> tuple[list[Any], Integers] | None:
        """Return the distinct labels and each row's place among them, if that is fast."""
        data = self.data
        if type(data) is not np.ndarray or data.ndim != 1 or data.dtype.kind != "i":
            return None
        if not len(data) or int(data.max()) - int(data.min()) >= len(data):
            return None
        least = int(data.min())
        return list(range(least, int(data.max()) + 1)), data.astype(np.intp) - least

    def groups(self) -> tuple[Sequence[Hashable] | None, list[Any]]:
        """Return its members, taken as groups, and their labels if it has any."""
        data = self.array()
        return None, list(np.asarray(data) if isinstance(data, np.matrix) else data)

    def levels(self) -> list["Column"]:
        """Return the columns that an index is made of."""
        return [self]

    def lookup(self, name: Hashable) -> "Column | None":
        """Return labels that it carries under a name: an index level, or a coordinate."""
        return None


class Coded(Column):
    """A column of labels, held as codes into a list of them; -1 is a missing one."""

    def __init__(
        self,
        levels: Any,
        codes: Integers,
        order: list[Any] | None,
        name: Hashable = None,
        *,
        is_ranked: bool = False,
    ) -> None:
        super().__init__(codes)
        self._levels, self._order, self.name = levels, order, name
        self._is_ranked = is_ranked

    def array(self) -> Any:
        levels = np.fromiter([*self._levels, None], object)
        if all(type(level) in (int, float) for level in self._levels):
            return np.array([*self._levels, np.nan])[self.data]
        return levels[self.data]

    def piece(self, start: int, stop: int) -> list[Any]:
        return [None if i < 0 else self._levels[i] for i in self.data[start:stop].tolist()]

    def categories(self) -> list[Any] | None:
        return self._order

    def is_ordered(self) -> bool:
        return self._is_ranked

    def codes(self) -> tuple[Any, Integers]:
        return self._levels, self.data

    def factorized(self) -> tuple[list[Any], Integers]:
        return self._levels, self.data


class Frame:
    """Named columns."""

    def __init__(self, data: Any, names: list[Hashable]) -> None:
        self.data, self.names = data, names

    def column(self, name: Hashable) -> Column:
        raise NotImplementedError

    def index(self) -> Any:
        """Return the names of the rows, or None if they have only positions."""
        return None

    def lookup(self, name: Hashable) -> Column | None:
        """Return labels that it carries beside its columns."""
        return None

    def block(self, names: list[Hashable]) -> Array | None:
        """Return numeric columns at once, as the rows of an array, if that is fast."""
        return None


@attrs.frozen(eq=False)
class Grouped:
    """A groupby, taken apart."""

    data: Column | Frame
    keys: list[Column]
    #: The columns that are keys, and those that were selected; for a frame.
    key_names: Sequence[Hashable] = ()
    selected: Sequence[Hashable] = ()
    #: Whether pandas has sorted the rows, as ``resample`` does.
    reordered: bool = False


def whole_numbers(filled: Any, missing: Any) -> Any:
    """Keep integers with gaps as integers, so that their rounding can be checked."""
    mask = np.asarray(missing)
    return np.ma.MaskedArray(filled, mask) if mask.any() else filled


def repeated_name(name: Hashable) -> ValueError:
    return ValueError(f"The frame has several columns named {name!r}. Rename them.")


Container = Column | Frame | Grouped | Mapping[Any, Any]
