"""`RowColumns`: what is known of each row, beside its value and its group."""

import attrs
import numpy as np

from .._common.typing import Integers, Mask
from .columns import Option
from .covariates import Covariates
from .labels import combine
from .table import Table


@attrs.frozen(eq=False)
class RowColumns:
    covariates: Covariates

    @classmethod
    def of(cls, options: dict[str, Option], table: Table) -> "RowColumns | None":
        if "covariates" not in options or not options["covariates"].columns:
            return None
        return cls(Covariates.of(options["covariates"], table))

    def is_complete(self) -> Mask:
        return self.covariates.is_complete()

    def take(self, rows: Integers) -> "RowColumns":
        return RowColumns(self.covariates.take(rows))

    def kinds(self) -> Integers:
        """Number the rows so that equal ones have one number."""
        numeric, codes = self.covariates.numeric, self.covariates.codes
        kinds: Integers = np.zeros(len(codes), np.intp)
        for column in (
            *(np.unique(x, return_inverse=True)[1] for x in numeric.T),
            *codes.T,
        ):
            kinds = combine(kinds, column)
        return kinds
