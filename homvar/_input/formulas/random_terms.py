"""A model's random terms, such as ``(1 | lot/wafer)``, and whether they are nested."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._common.errors import Refusal, called
from ..columns.labels import lies_inside
from ..columns.slopes import RandomSlopes
from ..columns.terms import Variable, cells_of
from ..data.rows import RandomFactor


class RandomTerm(NamedTuple):
    #: The factors whose combinations are its levels.
    variables: tuple[Variable, ...]
    slopes: RandomSlopes | None = None

    @property
    def name(self) -> str:
        return ":".join(variable.name for variable in self.variables)

    def as_factor(self) -> RandomFactor:
        cells = cells_of(self.variables)
        assert cells is not None
        return RandomFactor(self.name, cells.codes, self.slopes)


def outermost_first(factors: Sequence[RandomFactor]) -> list[int]:
    """Return the order of some nested random factors, or refuse factors that cross."""
    if len(factors) < 2:
        return list(range(len(factors)))
    is_known = np.logical_and.reduce([factor.codes >= 0 for factor in factors])
    codes = [factor.codes[is_known] for factor in factors]
    counts = [np.count_nonzero(np.bincount(own)) for own in codes]
    order = sorted(range(len(factors)), key=counts.__getitem__)
    for outer, inner in itertools.pairwise(order):
        if not lies_inside(codes[inner], codes[outer]):
            raise Refusal(_crossed(factors[outer].name, factors[inner].name))
    return order


def _crossed(fewer: str, more: str) -> str:
    return (
        f"The model has more than one random factor. {more} and {fewer} cross, and "
        f"homvar.{called()} takes only nested ones. If one is numbered afresh within the "
        f"other, write (1 | outer/inner). Making one of them fixed, as C({fewer}), gives "
        f"conclusions about these levels of {fewer} only, and not about others like them. "
        "To generalize to both, fit a mixed model, as with lme4. For how much each adds to "
        "the variance, call homvar.variance_components."
    )
