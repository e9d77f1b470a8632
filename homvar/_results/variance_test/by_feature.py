"""`ByFeature`: gathering the figures of many batches into one entry for each feature."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common.arrays import as_index, read_only
from ..._common.typing import Array
from ..._input import Data
from ..._procedure.batch_result import BatchResult
from ...calibrators._method import Outcome


class ByFeature:
    """All the batches of a call. A *column* is a flat array with an entry for each feature.

    `refined` are the batches of a screen's second round, which has more resamples.
    """

    def __init__(
        self, data: Data, batches: Sequence[BatchResult], refined: Sequence[BatchResult]
    ) -> None:
        self.data, self.count = data, data.count
        self.batches, self.refined = batches, refined
        #: Each outcome, after its features' indices. A later one overrides an earlier.
        every = (*batches, *refined)
        self.outcomes = [(x.features_of(own), own) for x in every for own in x.outcomes]
        self.pvalues = self.from_outcomes(lambda outcome: outcome.pvalue)
        self.undefined = np.isnan(self.pvalues)
        self.is_random = any(batch.method.is_random for batch in batches)

    # Columns

    def from_outcomes(
        self, get: Callable[[Outcome], Any], fill: float = np.nan
    ) -> NDArray[Any]:
        """Return a column of a figure of the tests, with `fill` for an untested feature."""
        if self.count == 1 and self.outcomes:
            return np.array(get(self.outcomes[-1][1]), type(fill)).reshape(1)
        column = np.full(self.count, fill)
        for features, outcome in self.outcomes:
            column[as_index(features)] = get(outcome)
        return column

    def from_batches(self, get: Callable[[BatchResult], Any]) -> Array:
        """Return a column of a figure of the data, which is there even with no p-value."""
        column = np.full(self.count, np.nan)
        for batch in self.batches:
            column[as_index(batch.feature_index)] = get(batch)
        return column

    def fill_table(self, table: NDArray[Any], get: Callable[[BatchResult], Any]) -> None:
        """Write each batch's figures into a table of features by groups."""
        for batch in self.batches:
            if len(batch.group_index) == table.shape[1]:
                table[as_index(batch.feature_index)] = get(batch)
            else:
                table[np.ix_(batch.feature_index, np.array(batch.group_index))] = get(batch)

    # Fields of a result: a number for one data set, and an array for many features

    def shaped(self, column: NDArray[Any]) -> Any:
        """Give a column, or a table, the shape of the features."""
        shape = self.data.shape + column.shape[1:]
        return read_only(column.reshape(shape)) if shape else column.item()

    def broadcast(self, values: Any) -> Any:
        """Like `shaped`, for what may be a single value for all the features."""
        if not self.data.shape:
            return values.item() if isinstance(values, np.ndarray | np.generic) else values
        return np.broadcast_to(values, self.count).reshape(self.data.shape)

    def where_defined(self, get: Callable[[Outcome], Any]) -> Any:
        """Return a figure of the tests, with NaN wherever the p-value is NaN."""
        if not self.data.shape and not self.undefined[0]:
            return float(np.asarray(get(self.outcomes[-1][1])).item())
        column = self.from_outcomes(get)
        column[self.undefined] = np.nan
        return self.shaped(column)

    def for_each_group(self, get: Callable[[BatchResult], Any]) -> Any:
        """Return a figure with the groups on its last axis."""
        if not self.data.shape and self.batches:
            return read_only(get(self.batches[0])[0].copy())
        table = np.full((self.count, len(self.data.labels)), np.nan, order="F")
        self.fill_table(table, get)
        return self.shaped(table)

    def common_or_each(self, get: Callable[[Outcome], Any], fill: float) -> Any:
        """Return one number if all the tested features agree on it, and else an array."""
        if not self.data.shape and len(self.outcomes) == 1:
            return self.broadcast(get(self.outcomes[0][1]))
        distinct = set()
        for _, outcome in self.outcomes:
            value = get(outcome)
            if isinstance(value, np.ndarray | np.generic):
                differ = value.size > 1 and value.min() != value.max()
                distinct.update([value.min(), value.max()] if differ else [value.item(0)])
            else:
                distinct.add(value)
        if len(distinct) > 1:
            return self.shaped(self.from_outcomes(get, fill))
        return distinct.pop() if distinct else fill
