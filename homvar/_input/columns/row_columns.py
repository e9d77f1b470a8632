"""`RowColumns`: what is known of each row, beside its value and its group."""

import attrs
import numpy as np

from ..._common.typing import Integers, Mask
from .covariates import Covariates
from .keyword_columns import KeywordColumns
from .labels import combine
from .likely_mistakes import warn_of_lookalikes
from .table import Table


@attrs.frozen(eq=False)
class RowColumns:
    covariates: Covariates
    #: Each row's cluster as a number, or -1.
    clusters: Integers | None = None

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
        clusters = option.factor(table)
        warn_of_lookalikes(clusters.labels, "cluster")
        return cls(covariates, clusters.codes)

    def is_complete(self) -> Mask:
        complete = self.covariates.is_complete()
        return complete if self.clusters is None else complete & (self.clusters >= 0)

    def take(self, rows: Integers) -> "RowColumns":
        clusters = None if self.clusters is None else self.clusters[rows]
        return RowColumns(self.covariates.take(rows), clusters)

    def kinds(self) -> Integers:
        """Number the rows, with one number for those that are equal in every column."""
        numeric, codes = self.covariates.numeric, self.covariates.codes
        kinds = np.zeros(len(codes), np.intp) if self.clusters is None else self.clusters
        for column in *(np.unique(x, return_inverse=True)[1] for x in numeric.T), *codes.T:
            kinds = combine(kinds, column)
        return kinds
