"""The package's warning category, and what every public function does on entry."""

import functools
import inspect
import os
import re
import warnings
from collections.abc import Callable, Hashable, Iterable
from types import FrameType
from typing import ParamSpec, TypeVar

import numpy as np

_P = ParamSpec("_P")
_R = TypeVar("_R")
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class HomvarWarning(UserWarning):
    """A result was computed, but the input may not be what the caller meant."""


def warn(message: str) -> None:
    """Issue a `HomvarWarning` that points at the first line outside the package."""
    level = 1
    frame: FrameType | None = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, HomvarWarning, stacklevel=level)


def quiet(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Silence NumPy's floating-point warnings: callers look for NaN themselves."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def takes_groups(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Like `quiet`, and explain a call that passes each group as its own argument."""
    name, silenced = function.__name__, quiet(function)

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if args and isinstance(args[0], str) and "~" in args[0]:
            response, _, terms = args[0].partition("~")
            by = list(dict.fromkeys(re.findall(r"[^\W\d][\w.]*(?![\w.(])", terms)))
            raise TypeError(
                f"homvar takes no formulas. Call homvar.{name}(frame, "
                f"values={response.strip()!r}, by={by[0] if len(by) == 1 else by!r}), "
                "which compares every combination of those columns."
            )
        if len(args) > 1 and _looks_like_data(args[1]):
            letters = ", ".join("abcdefgh"[: len(args)])
            raise TypeError(
                f"The groups go in one list: call homvar.{name}([{letters}]), not "
                f"homvar.{name}({letters}). For values and their labels, call "
                f"homvar.{name}(values, by=labels)."
            )
        return silenced(*args, **kwargs)

    return wrapper


def _looks_like_data(value: object) -> bool:
    return (
        isinstance(value, Iterable)
        and not isinstance(value, str)
        and not inspect.isclass(value)
    )


def name_groups(labels: Iterable[Hashable]) -> str:
    """Return "group 'a'" or "groups 'a', 'b'", cut short when there are many."""
    names = [repr(label) for label in labels]
    if len(names) == 1:
        return f"group {names[0]}"
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return f"groups {', '.join(names[:5])}{more}"


def label(value: Hashable) -> str:
    """Return a label as one line of text."""
    text = ", ".join(map(label, value)) if isinstance(value, tuple) else str(value)
    return text if text.isprintable() and text == text.strip() else repr(text)
