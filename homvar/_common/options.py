"""Checks of option values. Each error gives the rule and the value received."""

import datetime
import numbers
import reprlib
from collections.abc import Collection, Iterable
from typing import Any, TypeVar, cast

import attrs
import numpy as np

_T = TypeVar("_T")

#: The null distribution of one data set is kept, at eight bytes a resample.
MAX_RESAMPLES = 10**8


class _Short(reprlib.Repr):
    def repr_instance(self, x: Any, level: int) -> str:
        # The start of a date's repr names only its class.
        is_period = hasattr(type(x), "start_time")
        is_time = is_period or isinstance(x, datetime.date | np.datetime64)
        return str(x) if is_time else super().repr_instance(x, level)


def show(value: object) -> str:
    """Return a short ``repr`` for an error message."""
    is_scalar = isinstance(value, np.generic) and not isinstance(value, np.datetime64)
    return _Short().repr(cast(np.generic, value).item() if is_scalar else value)


def suggest(value: object, names: Iterable[object]) -> str:
    """Return a sentence with the names closest to `value`, or nothing."""
    import difflib

    lower = {name.lower(): name for name in names if isinstance(name, str)}
    close = [lower[x] for x in difflib.get_close_matches(str(value).lower(), lower, n=3)]
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""


def check_choice(name: str, value: _T, choices: Collection[object]) -> _T:
    for allowed in choices:
        if isinstance(value, type(allowed)) and value == allowed:
            return value
    hint = suggest(value, choices)
    listed = ", ".join(map(repr, choices))
    raise ValueError(f"{name} must be one of {listed}; got {show(value)}.{hint}")


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < minimum:
        raise ValueError(
            f"{name} must be an integer of at least {minimum}; got {show(value)}."
        )
    return int(value)


def check_resamples(name: str, value: Any) -> int:
    """Check a count of resamples or simulations, one result of each being kept."""
    if isinstance(value, str) and value == "auto":
        raise ValueError(
            f"{name}='auto' is only for the call homvar.test(..., n_resamples='auto'), "
            "whose features can stop early. Here, give a number or leave it out."
        )
    count = check_count(name, value)
    if count > MAX_RESAMPLES:
        raise ValueError(
            f"{name} must be at most {MAX_RESAMPLES:,}, the limit on what is kept in "
            f"memory; got {count:,}. Use fewer, or for very small p-values a calibrator "
            "that does not resample, such as 'exact' or 'kurtosis'."
        )
    return count


def is_collection(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def is_number(value: object) -> bool:
    return isinstance(value, (float, numbers.Real)) and not isinstance(value, bool)


def check_probability(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(
            f"{name} must be a number strictly between 0 and 1; got {show(value)}."
        )
    return float(value)


def alpha_of(confidence_level: float) -> float:
    """Return 1 - `confidence_level`, rounded so that 0.9 gives exactly 0.1."""
    return round(1 - confidence_level, 15)


def check_alternative(value: _T) -> _T:
    return check_choice("alternative", value, ("two-sided", "less", "greater"))


def choice(default: object, *others: object) -> Any:
    """Return an attrs field that takes a fixed set of values."""

    def validate(_: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        check_choice(attribute.name, value, (default, *others))

    return attrs.field(default=default, validator=validate)


def optional_resamples(value: int | None) -> int | None:
    return None if value is None else check_resamples("n_resamples", value)


def optional_early_stop(value: int | None) -> int | None:
    return None if value is None else check_count("early_stop", value)
