"""Groups that are given by their sizes and standard deviations."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._common.options import is_collection, show
from ..._common.typing import Labels
from ..columns.alignment import comparable
from ..columns.labels import as_python
from ..columns.table import Table
from ..containers import Column, Frame, adapt
from ..data.groups import Data, Policy
from ..data.roles import Structure
from ..data.values import GroupArrays

_MOST_VALUES = 2**53


def read_summaries(sizes: Any, sd: Any, labels: Any, *, squared: bool = False) -> Data:
    """Check sizes and standard deviations that have the groups on their last axis.

    If they are `squared`, they are variances.
    """
    deviations = _table(sd, "variances" if squared else "sd")
    if squared:  # A negative one stays as it is, to be refused below.
        given = deviations.values
        deviations.values = np.where(given < 0, given, np.sqrt(np.abs(given)))
    counts = _table(sizes if is_collection(sizes) else [sizes], "sizes")
    names = _labels(labels, deviations, counts)
    n, s = _in_order_of(counts, deviations), deviations.values
    try:
        n, s = np.broadcast_arrays(n, s)
    except ValueError:
        raise ValueError(
            "sizes and sd need the groups on their last axis, and shapes that broadcast; "
            f"got {n.shape} and {s.shape}."
        ) from None
    k, shape = s.shape[-1], s.shape[:-1]
    if k < 2 or k != len(names) or not s.size:
        raise ValueError(
            "Comparing variances needs the SDs of at least two groups, with a label for "
            f"each; got shape {s.shape} and {len(names)} labels. The groups go on the last "
            "axis."
        )
    n, s, is_repeated = n.reshape(-1, k), s.reshape(-1, k), s.size != deviations.values.size
    data = Data(
        labels=tuple(names),
        all_labels=tuple(names),
        values=GroupArrays([s[:, [i]] for i in range(k)]),
        shape=shape,
        feature_names=None if is_repeated else deviations.feature_names(),
        sizes=np.zeros(k, np.intp),
        structure=Structure(summaries=True),
    )
    # Among many features, one that lacks a summary is merely undefined.
    absent = (np.isnan(n) | np.isnan(s)) & bool(shape)
    # Fractions before integers are far more likely to be arguments in the wrong order.
    may_be_effective = (n > 2) & (not (_are_integers(sd) and (s >= 2).all()))
    is_size = (n >= 0) & (n < _MOST_VALUES) & ((n == np.rint(n)) | may_be_effective)
    is_spread = ((s >= 0) & (s < math.inf)) | ~(n >= 2)
    on_size = "size must be a whole number"
    on_spread = f"{'variance' if squared else 'SD'} must be finite and not negative"
    for is_right, rule, got in (is_size, on_size, n), (is_spread, on_spread, s):
        if len(places := np.argwhere(~is_right & ~absent)):
            feature, group = places[0]
            where = f" of feature {data.feature_name(feature)!r}" if shape else ""
            raise ValueError(
                f"Each {rule}; got {got[feature, group]:g} for group "
                f"{names[group]!r}{where}. The sizes come first, and then the standard "
                "deviations. An effective size must be over 2, with the SDs as floats."
            )
    n = np.where(absent, 0, n)
    kept: Any = n.astype(np.intp) if (n == np.rint(n)).all() else n
    data.sizes = kept[0] if (kept == kept[0]).all() else kept
    data.check_sizes(Policy())
    return data


def _are_integers(given: Any) -> bool:
    source = adapt(given)
    if isinstance(source, Frame):
        return False
    values = source.array() if isinstance(source, Column) else list(given.values())
    return np.asarray(values).dtype.kind in "iu"


def _table(given: Any, name: str) -> Table:
    source = adapt(given)
    if isinstance(source, Mapping):
        table = Table.of(Column(list(source.values())), 0, name)
        table.index = list(source)
        return table
    if not isinstance(source, Column | Frame):
        raise TypeError(f"{name} must have a number for each group; got {show(given)}.")
    return Table.of(source, -1, name)


def _labels(labels: Any, deviations: Table, counts: Table) -> Labels:
    if labels is not None:
        listed = list(map(as_python, labels)) if is_collection(labels) else []
        if not listed or len(set(listed)) < len(listed):
            raise ValueError(f"labels must name each group once; got {show(labels)}.")
        return listed
    for table in (deviations, counts):
        if table.index is not None:
            return list(map(as_python, table.index))
    return range(deviations.values.shape[-1])


def _in_order_of(counts: Table, deviations: Table) -> Any:
    """Return the sizes, matched with the SDs by any names that both have."""
    if counts.features and counts.values.shape[:-1] == deviations.values.shape[:-1]:
        counts = counts.matched_to(deviations, "sizes", "sd")
    if counts.index is None or deviations.index is None:
        return counts.values
    have, wanted = comparable(counts.index, deviations.index)
    if have == wanted or not set(have) & set(wanted):
        return counts.values
    if set(have) != set(wanted) or len(set(have)) < len(have):
        raise ValueError(
            f"sizes and sd must name the same groups, each once; got {show(have)} and "
            f"{show(wanted)}. To match them by position, pass lists."
        )
    return counts.values[..., [have.index(name) for name in wanted]]
