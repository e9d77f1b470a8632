"""`Terms`: a model of the mean as names and numbers, with no formula left to read."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ..._common.typing import Array, Integers, Mask
from .labels import Factor, cross


@attrs.frozen(eq=False)
class Variable:
    """A factor, or numbers in one column or several."""

    #: Its plain name, such as "dose"; and as the user wrote it, such as "C(dose)".
    name: str
    written: str
    factor: Factor | None = None
    #: With shape (columns, rows), and NaN for a missing value. A factor has no columns.
    numbers: Array = attrs.Factory(lambda: np.empty((0, 0)))

    def is_known(self) -> Mask:
        if self.factor is not None:
            return self.factor.codes >= 0
        return np.asarray(~np.isnan(self.numbers).any(axis=0))

    def take(self, rows: Integers) -> "Variable":
        """Keep some rows. A factor keeps only their levels."""
        if self.factor is not None:
            return attrs.evolve(self, factor=self.factor.take(rows).renumbered())
        return attrs.evolve(self, numbers=self.numbers[:, rows])


#: The variables whose product is one term of a model.
Term = tuple[Variable, ...]


class Terms(NamedTuple):
    terms: Sequence[Term]
    has_intercept: bool = True

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys(variable for term in self.terms for variable in term))

    @property
    def factors(self) -> list[Variable]:
        return [variable for variable in self.variables if variable.factor is not None]

    def take(self, rows: Integers) -> "Terms":
        return self.replace({variable: variable.take(rows) for variable in self.variables})

    def replace(self, new: dict[Variable, Variable]) -> "Terms":
        terms = [tuple(new.get(old, old) for old in term) for term in self.terms]
        return self._replace(terms=terms)

    def with_distinct_names(self) -> "Terms":
        """Name a variable as written if another has its name, as ``C(k)`` and ``k`` do."""
        names = [variable.name for variable in self.variables]
        shared = (v for v in self.variables if names.count(v.name) > 1)
        return self.replace({v: attrs.evolve(v, name=v.written) for v in shared})


def cells_of(variables: Iterable[Variable]) -> Factor | None:
    """Return the combinations of the factors among some variables, if there is a factor."""
    factors = [variable.factor for variable in variables if variable.factor is not None]
    return cross(factors) if factors else None


def numeric_width(variables: Iterable[Variable]) -> int:
    return math.prod(len(v.numbers) for v in variables if v.factor is None)


def products(blocks: Sequence[Array]) -> Array:
    """Return every product of one row from each block. The last block runs fastest."""
    found = blocks[0]
    for block in blocks[1:]:
        found = (found[:, None] * block).reshape(-1, block.shape[1])
    return found
