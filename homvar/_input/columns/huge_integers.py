"""Integers beyond 2^53, whose spread float64 would round away.

No variance depends on a shift. So such values are counted from an origin near them, which
is exact, and the origin is added back wherever a mean is shown.
"""

import fractions
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common.text import capital
from ..._common.typing import Array, Integers

#: Rounding matters in a group whose range is under this many of float64's steps.
_FEW_STEPS = 1e6
#: Groups that lie within this distance of each other lose nothing by sharing an origin.
_NEAR = 2.0**32


def remainders_of(exact: NDArray[Any], floats: Array) -> Array | None:
    """Return what some integers lost in becoming `floats`, or None if they lost nothing."""
    if not (np.abs(floats) >= 2**53).any():
        return None
    if exact.dtype.kind in "iu":
        low = exact % exact.dtype.type(2**11)  # Without these bits, a float holds it.
        lost = ((exact - low).astype(np.float64) - floats) + low
    else:
        pairs = zip(exact.flat, floats.flat, strict=True)
        lost = np.reshape([_remainder(*pair) for pair in pairs], exact.shape)
    return np.asarray(lost) if lost.any() else None


def _remainder(exact: Any, rounded: float) -> float:
    if not math.isfinite(rounded) or isinstance(exact, float | np.floating | np.bool_):
        return 0.0
    exact = int(exact) if isinstance(exact, numbers.Integral) else exact
    return float(fractions.Fraction(exact) - fractions.Fraction(rounded))


def origins_for(floats: Array, remainders: Array, groups: Integers) -> Array | None:
    """Return an origin for each group, or None if rounding harms none of them.

    A row whose group is -1 has none.
    """
    low, high = np.full((2, groups.max(initial=0) + 2), np.nan)
    np.fmin.at(low, groups, floats)
    np.fmax.at(high, groups, floats)
    is_rounded = np.bincount(groups + 1, remainders != 0, len(low))[1:] > 0
    low, high = low[:-1], high[:-1]
    if not (is_rounded & (high - low < _FEW_STEPS * np.spacing(np.abs(high)))).any():
        return None
    least = np.nanmin(low)
    are_near = np.nanmax(low) - least < _NEAR
    return np.full(len(low), least) if are_near else np.nan_to_num(low)


def common_origin(origins: Array | None) -> float:
    """Return the origin for a linear model, whose rows must all share one."""
    if origins is None:
        return 0.0
    if np.ptp(origins):
        raise too_large("a group", "homvar.test and homvar.describe take them as they are")
    return float(origins[0])


def refuse_rounding(floats: Array, remainders: Array | None, name: str) -> None:
    """Refuse numbers that rounding harms, where no origin can be kept for them."""
    if remainders is not None:
        one_group = np.zeros(floats.size, np.intp)
        if origins_for(floats.ravel(), remainders.ravel(), one_group) is not None:
            raise too_large(name)


def too_large(name: str, otherwise: str = "") -> ValueError:
    return ValueError(
        f"{capital(name)} holds integers so large that float64 would round away their "
        f"spread. Subtract a baseline from them first, in the data itself"
        f"{'; ' * bool(otherwise)}{otherwise}."
    )
