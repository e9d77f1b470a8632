"""Limits for a component's share of the variance, such as an intraclass correlation.

A limit is the share s at which a limit of (part - s * total) is zero. It is found for the
odds s / (1 - s), which are the ratio of the part to the rest.
"""

from collections.abc import Sequence

import numpy as np

from ..._common.typing import Array
from ..._linear.component_limits import LowerLimit
from ..._linear.mean_squares import MeanSquares, parts_of


def share_limits(
    squares: MeanSquares, members: Sequence[Sequence[int]], of: Sequence[int], tail: float
) -> tuple[Array, Array]:
    """Return the lower and the upper limits for the shares that some sums have `of` one.

    A sum's lower limit is at least that of each of its parts. Its upper limit is one minus
    the lower limit of the rest, so that the two always tell the same story.
    """
    values, residual = squares.with_none_negative(of), squares.values.shape[1] - 1

    def rest(part: Sequence[int]) -> list[int]:
        return [i for i in of if i not in part]

    sums = [*members, *map(rest, members)]
    parts = list(dict.fromkeys(part for own in sums for part in parts_of(own)))
    of_part = np.concatenate([squares.terms_of(part, values) for part in parts])
    of_rest = np.concatenate([squares.terms_of(rest(part), values) for part in parts])
    least_odds = LowerLimit(squares.dof, tail).of_ratio(of_part, of_rest)
    if squares.is_too_coarse[0]:  # Then the rest may have no upper limit.
        least_odds[[residual in rest(part) for part in parts]] = 0
        least_odds[~of_rest.any(axis=1)] = 0
    by_part = dict(zip(parts, least_odds.tolist(), strict=True))
    odds = [
        max(map(by_part.__getitem__, parts_of(own)), default=0) if rest(own) else np.inf
        for own in sums
    ]
    in_favour, against = np.reshape(odds, (2, -1))
    return 1 / (1 + 1 / in_favour), 1 / (1 + against)
