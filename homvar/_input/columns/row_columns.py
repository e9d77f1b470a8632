"""`RowColumns`: what is known of each row, beside its value and its group."""

import attrs
import numpy as np

from ..._common.typing import Array, Integers, Mask
from .covariates import Covariates
from .keyword_columns import KeywordColumns
from .labels import combine
from .slopes import RandomSlopes
from .table import Table


@attrs.frozen(eq=False)
class RowColumns:
    covariates: Covariates
    #: Each row's cluster as a number, or -1.
    clusters: Integers | None = None
    #: The same for any random factors that are nested in the clusters, outermost first.
    inner_clusters: tuple[Integers, ...] = ()
    #: The slopes that a model lets vary among the clusters.
    cluster_slopes: RandomSlopes | None = None
    #: For a weighted fit: numbers that the rows' variances were taken to be inverse to.
    weights: Array | None = None

    @classmethod
    def of(
        cls, options: dict[str, tuple[KeywordColumns, Table]], rows: int
    ) -> "RowColumns | None":
        """Read the options, each against a table that names the rows."""
        no_covariates = KeywordColumns("covariates", []), Table(np.empty(rows))
        given = options.get("covariates", no_covariates)
        covariates = Covariates.of(*given)
        if "cluster" not in options:
            return None if covariates.is_empty else cls(covariates)
        option, table = options["cluster"]
        return cls(covariates, option.factor(table).codes)

    def is_complete(self) -> Mask:
        complete = self.covariates.is_complete()
        for codes in self.nested_clusters:
            complete &= codes >= 0
        return complete

    @property
    def nested_clusters(self) -> tuple[Integers, ...]:
        """The clusters, and then each random factor inside them."""
        return () if self.clusters is None else (self.clusters, *self.inner_clusters)

    def refuse_empty_columns(self) -> None:
        """Name a column that is all missing, since dropping its gaps would leave no row."""
        for variable in self.covariates.variables():
            variable.refuse_if_empty()
        if self.clusters is not None and (self.clusters < 0).all() and len(self.clusters):
            raise ValueError(
                "No row has a cluster: that column is all missing. Check how it was read, "
                "or leave out cluster=."
            )

    def take(self, rows: Integers) -> "RowColumns":
        clusters = None if self.clusters is None else self.clusters[rows]
        inner = tuple(codes[rows] for codes in self.inner_clusters)
        slopes = self.cluster_slopes and self.cluster_slopes.take(rows)
        weights = None if self.weights is None else self.weights[rows]
        return RowColumns(self.covariates.take(rows), clusters, inner, slopes, weights)

    @property
    def numbers(self) -> Array:
        """The numeric covariates and the columns of any levels' own slopes."""
        own = self.covariates.own_slopes
        slopes = [
            x.columns.T for x in (self.cluster_slopes, own and own[1]) if x is not None
        ]
        return (
            np.hstack([self.covariates.numeric, *slopes])
            if slopes
            else self.covariates.numeric
        )

    def kinds(self) -> Integers:
        """Number the rows, with one number for those that are equal in every column."""
        numeric, codes = self.numbers, self.covariates.codes
        kinds = (np.zeros(len(codes), np.intp), *self.nested_clusters)[-1]
        for column in *(np.unique(x, return_inverse=True)[1] for x in numeric.T), *codes.T:
            kinds = combine(kinds, column)
        return kinds
