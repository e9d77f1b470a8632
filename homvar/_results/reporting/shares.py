"""Shares as percentages, which are never rounded to none or to all."""

import math


def in_a_table(share: float) -> str:
    return as_percent(share, 1)


def in_a_sentence(share: float) -> str:
    if 0 < share < 0.01 or 0.99 < share < 1:
        return as_percent(share, 2)
    return as_percent(share, 1 if 0 < share < 0.1 else 0)


def percent_with_limits(share: float, low: float, high: float) -> str:
    """Return a phrase such as "29% (18% to 60%)"."""
    return "{} ({} to {})".format(*map(in_a_sentence, (share, low, high)))


def as_percent(share: float, places: int) -> str:
    """Write a share with some decimal places, or as a bound if those are too few."""
    if not math.isfinite(share):
        return "-" if math.isnan(share) else "inf"
    step = 0.01 / 10**places
    if 0 < share < step / 2:
        return f"<{step:.{places}%}"
    if 1 - step / 2 <= share < 1:
        return f">{1 - step:.{places}%}"
    return f"{share:.{places}%}"
