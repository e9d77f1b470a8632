"""Telling a user's statistic, calibrator or distribution from the built-in ones."""

from ..calibrators import ParametricCAT
from .request import Request


def is_users(thing: object) -> bool:
    return not type(thing).__module__.startswith("homvar.")


def may_change(request: Request) -> bool:
    """Tell whether a request has a user's object whose state could be altered later."""
    calibrator = request.calibrator
    is_cat = isinstance(calibrator, ParametricCAT)
    if is_cat and not isinstance(getattr(calibrator, "distribution", ""), str):
        return True
    parts = [request.statistic.statistic, *([] if calibrator is None else [calibrator])]
    return any(is_users(part) and object.__getstate__(part) is not None for part in parts)
