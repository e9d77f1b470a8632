"""`Table`: numbers from any library, with the observations on the last axis."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.options import show
from ..._common.typing import Array, Integers, Labels
from ..containers import Column, Frame, is_sparse
from .alignment import comparable
from .huge_integers import refuse_rounding
from .labels import as_python
from .numbers import NotNumbers, Numbers, shared_unit, to_numbers, with_remainders


@attrs.define(eq=False)
class Table:
    #: An array of float64, or a sparse matrix.
    values: Any
    #: If the values are durations in seconds, one of them as text, for messages.
    duration: str | None = None
    #: The names of the observations, and of the places along each axis of features.
    index: Any = None
    features: Sequence[Sequence[Hashable] | None] = ()
    #: The names of the axes, that of the observations last.
    dims: tuple[Hashable, ...] | None = None
    given_shape: tuple[int, ...] = ()
    #: What a single column of values is called.
    name: Hashable = None
    #: For a single column of integers beyond 2^53: what each has lost in rounding.
    remainders: Array | None = None

    @classmethod
    def of(cls, source: Any, axis: int, name: str, hint: str = "") -> "Table":
        """Read an array, or a frame as a matrix."""
        names: list[Any]
        if isinstance(source, Frame):
            values, duration, lost = columns_of(source, source.names, f" of {name}")
            values, names, dims = values.T, [source.index(), source.names], None
        else:
            values, duration, lost = with_remainders(source, name, hint)
            names, dims = [source.index(i) for i in range(values.ndim)], source.dims
        if not -values.ndim <= axis < values.ndim:
            raise ValueError(
                f"axis must be an axis of {name}, whose shape is {values.shape}; got "
                f"{axis}."
            )
        if values.ndim == 1:
            return cls(
                values, duration, names[0], (), dims, values.shape, source.name, lost
            )
        refuse_rounding(values, lost, name)
        shape = values.shape
        order = [i for i in range(values.ndim) if i != axis % values.ndim] + [axis]
        if is_sparse(values):
            values = values.T if order[0] else values
        else:
            values = values.transpose(order)
        features = [None if names[i] is None else list(names[i]) for i in order[:-1]]
        return cls(
            values,
            duration,
            names[axis],
            features,
            dims and tuple(dims[i] for i in order),
            shape,
        )

    def counted_from(self, origins: Array | float) -> "Table":
        """Subtract an origin, or one for each row, with no rounding error."""
        lost = 0 if self.remainders is None else self.remainders
        return attrs.evolve(self, values=(self.values - origins) + lost, remainders=None)

    def feature_names(self) -> Labels | None:
        axes = [list(map(as_python, names)) for names in self.features if names is not None]
        if not axes or len(axes) < len(self.features):
            return None
        return axes[0] if len(axes) == 1 else list(itertools.product(*axes))

    def matched_to(self, first: "Table", name: str, first_name: str) -> "Table":
        """Return the table with its features in the order of `first`'s, matched by name."""
        table = self._with_axes_of(first, name, first_name)
        if table.values.shape[:-1] != first.values.shape[:-1]:
            raise ValueError(
                f"Every group must have the same features, but {first_name} has shape "
                f"{first.given_shape} and {name} has shape {self.given_shape}. Only the "
                "axis of the observations may differ; nothing is broadcast."
            )
        values = table.values
        pairs = zip(first.features, table.features, strict=True)
        for axis, (wanted, have) in enumerate(pairs):
            if wanted is None or have is None or wanted == have:
                continue
            shown, (wanted, have) = (show(wanted), show(have)), comparable(wanted, have)
            places = {feature: i for i, feature in enumerate(have)}
            if len(places) == len(have) and places.keys() == set(wanted):
                values = values.take([places[feature] for feature in wanted], axis=axis)
                continue
            raise ValueError(
                f"Every group must have the same features, each once, but {first_name} has "
                f"{shown[0]} and {name} has {shown[1]}. Select the same columns or rows in "
                "each. To match them by position, pass each group's .to_numpy()."
            )
        return attrs.evolve(table, values=values)

    def _with_axes_of(self, first: "Table", name: str, first_name: str) -> "Table":
        if not (self.dims and first.dims) or self.dims[:-1] == first.dims[:-1]:
            return self
        wanted, have = first.dims[:-1], self.dims[:-1]
        if not set(wanted) & set(have):
            return self
        if set(wanted) != set(have):
            raise ValueError(
                f"Every group must have the same features, but {first_name} has them along "
                f"{wanted} and {name} along {have}. Rename the dimensions to agree."
            )
        order = [have.index(dim) for dim in wanted]
        values = self.values.transpose(*order, -1)
        return attrs.evolve(self, values=values, features=[self.features[i] for i in order])


def columns_of(frame: Frame, names: list[Hashable], where: str = "") -> Numbers:
    """Return some of a frame's columns, as the rows of an array."""
    if (block := frame.block(names)) is not None:
        return Numbers(block)
    titles = [f"column {name!r}{where}" for name in names]
    parts = [to_numbers(frame.column(n), t) for n, t in zip(names, titles, strict=True)]
    if len({part.values.shape for part in parts}) > 1:
        raise NotNumbers(f"The columns {show(names)} must have one length; they differ.")
    return Numbers(np.array([part.values for part in parts]), shared_unit(parts, titles))


def axis_of(source: Column | Frame, dim: Hashable, axis: int) -> int:
    """Return the axis with this name, if it has one."""
    dims = source.dims if isinstance(source, Column) else None
    return dims.index(dim) if dims and dim in dims else axis


def take_rows(values: Any, rows: Integers) -> Any:
    """Select observations: as a view if they are a run, and otherwise along memory."""
    if is_sparse(values):
        return values[:, rows]
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows) and (np.diff(rows) == 1).all():
        return values[..., rows[0] : rows[-1] + 1]
    if values.strides[-1] > values.itemsize:
        return values.T[rows].T
    return values.take(rows, axis=-1)


def take_or_missing(values: Any, rows: Integers) -> Any:
    """Select observations, with NaN for a row of -1."""
    if (rows < 0).any():
        values = values.toarray() if is_sparse(values) else values
        values = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)
    return take_rows(values, rows % values.shape[-1])
