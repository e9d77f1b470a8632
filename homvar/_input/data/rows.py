"""`Rows`: the input as it was given, before any row is dropped or put in a group."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ..._common.typing import Array, Integers
from ..columns.labels import Factor, renumbered
from ..columns.row_columns import RowColumns
from ..columns.slopes import RandomSlopes
from ..columns.spellings import only_count
from .names import Names


class RandomFactor(NamedTuple):
    """A source of variation whose levels are a sample, such as lots or subjects."""

    name: str
    #: Each row's level as a number, or -1 if it is missing.
    codes: Integers
    #: The slopes that the model lets vary among its levels too, if any.
    slopes: RandomSlopes | None = None
    #: For one given by keyword: the names of its columns in the frame, if it has any.
    keys: Sequence[Hashable] = ()
    #: For one given by keyword: the labels that it came with, before any row was dropped.
    labels: Sequence[Hashable] = ()

    @property
    def is_numbered(self) -> bool:
        """Whether it has labels that only count, as 1, 2, 3 or a, b, c do."""
        return len(self.labels) > 0 and only_count(self.labels)

    @property
    def n_levels(self) -> int:
        return int(self.codes.max()) + 1

    def less_means(self, values: Array) -> Array:
        """Subtract each level's mean. Every row must have a level."""
        means = np.bincount(self.codes, values) / np.bincount(self.codes)
        return np.asarray(values - means[self.codes])

    def take(self, rows: Integers) -> "RandomFactor":
        """Keep some rows, all of which have a level, and only their levels."""
        slopes = self.slopes and self.slopes.take(rows)
        codes = self.codes[rows]
        return self._replace(codes=renumbered(codes - codes.min()), slopes=slopes)


@attrs.frozen(eq=False, kw_only=True)
class Rows:
    """A response and the columns that the keywords gave, each with an entry for a row."""

    #: With the rows on the last axis, and NaN for a missing value.
    values: Any
    #: For huge integers: what has been subtracted from the values.
    origin: float = 0.0
    #: The groups of ``by=``, or None if the call has none.
    groups: Factor | None
    #: The covariates and the clusters.
    columns: RowColumns | None
    subjects: Integers | None = None
    random: Sequence[RandomFactor] = ()
    #: For series: numbers that give each row's time, or NaN. Rows with equal numbers are
    #: simultaneous, even in different groups.
    times: Array | None = None
    #: The same from an index of dates, unless other times were given.
    dates: Array | None = None
    #: The index that names the rows, if they have one.
    index: Any = None
    names: Names
    notes: tuple[str, ...] = ()
    #: How many values were left out of these rows for having no label.
    n_unlabelled: int = 0
