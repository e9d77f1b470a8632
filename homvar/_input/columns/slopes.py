"""`RandomSlopes`: the columns whose coefficients differ from one cluster to the next."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from ..._common.errors import Refusal
from ..._common.text import listed
from ..._common.typing import Array, Integers
from .terms import Term, cells_of, numeric_width, products

#: The limit on the columns of one random factor's slopes.
MOST_SLOPES = 100


@attrs.frozen(eq=False)
class RandomSlopes:
    """Random slopes, such as the ``age`` of ``(age | id)``. They go with an intercept."""

    names: tuple[str, ...]
    #: With shape (columns, rows). Each is centred, and lies between -1 and 1.
    columns: Array

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "RandomSlopes":
        """Code some terms. A row that lacks one of their values gets zeros."""
        names = tuple(":".join(variable.name for variable in term) for term in terms)
        if (count := count_columns(terms)) > MOST_SLOPES:
            raise Refusal(
                f"The random slopes in {listed(names)} need {count:,} columns, and the "
                f"limit is {MOST_SLOPES}. Give each cluster a slope in a number, and not "
                "an effect for each level of a factor."
            )
        columns = np.concatenate([_columns_of(term) for term in terms])
        if np.isinf(columns).any():
            raise ValueError(
                f"The random slopes in {listed(names)} have an infinite value. Remove it, "
                "or replace it with NaN to have its row dropped."
            )
        is_known = ~np.isnan(columns)
        counts = np.maximum(is_known.sum(axis=1, keepdims=True), 1)
        centred = np.nan_to_num(columns - np.nansum(columns / counts, 1, keepdims=True))
        return cls(names, centred / np.abs(centred).max(1, keepdims=True, initial=1e-300))

    @classmethod
    def joined(cls, parts: "Iterable[RandomSlopes | None]") -> "RandomSlopes | None":
        """Return the slopes of several random factors together, if they have any."""
        if not (present := [part for part in parts if part is not None]):
            return None
        names = dict.fromkeys(name for part in present for name in part.names)
        return cls(tuple(names), np.concatenate([part.columns for part in present]))

    @property
    def in_words(self) -> str:
        return listed(self.names)

    def take(self, rows: Integers) -> "RandomSlopes":
        return RandomSlopes(self.names, self.columns[:, rows])


def count_columns(terms: Iterable[Term]) -> int:
    """Return how many columns the slopes in some terms need, beside the intercept."""
    count = 0
    for term in terms:
        cells = cells_of(term)
        count += numeric_width(term) * (1 if cells is None else len(cells.labels))
        count -= all(variable.factor for variable in term)
    return count


def _columns_of(term: Term) -> Array:
    blocks = [variable.numbers for variable in term if variable.factor is None]
    if (cells := cells_of(term)) is not None:
        # Among factors alone, the intercept stands for the first cell.
        levels = np.arange(0 if blocks else 1, len(cells.labels))
        blocks.append(1.0 * (cells.codes == levels[:, None]))
    return products(blocks)
