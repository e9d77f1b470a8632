"""The package's warning category, and what every public function does on entry."""

import contextlib
import contextvars
import functools
import inspect
import os
import warnings
from collections.abc import Callable, Collection, Iterable
from types import FrameType
from typing import Any, ParamSpec, TypeVar

import numpy as np

_P = ParamSpec("_P")
_R = TypeVar("_R")
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
#: The name of the public function that is running.
_CALLED = contextvars.ContextVar("called", default="test")
_LONGEST_MESSAGE = 600
#: The keywords of each public function, by its name.
_KEYWORDS: dict[str, Collection[str]] = {}


class HomvarWarning(UserWarning):
    """Part of a result is NaN, or the method that was asked for falls short here."""


class Refusal(ValueError):
    """These data cannot be tested as asked.

    A caller that can go on without them catches it: among many features, only the refused
    ones are lost. Otherwise it reaches the user as a plain `ValueError`.
    """


def called() -> str:
    """Return the name of the public function that the user called, for advice to use."""
    return _CALLED.get()


def warn(message: str) -> None:
    """Issue a `HomvarWarning` that points at the first line outside the package."""
    level = 1
    frame: FrameType | None = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(_shortened(message), HomvarWarning, stacklevel=level)


def unless_refused(function: Callable[..., _R], *args: Any) -> _R | None:
    """Take a step that the result can do without. None means that it was refused."""
    with contextlib.suppress(ValueError):
        return function(*args)
    return None


def _shortened(message: str) -> str:
    """Cut the middle from a message that is too long to read."""
    if len(message) <= _LONGEST_MESSAGE:
        return message
    half = _LONGEST_MESSAGE // 2 - 3
    return f"{message[:half]} ... {message[-half:]}"


def ignoring_float_errors(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Silence NumPy's floating-point warnings: callers look for NaN themselves."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def public(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Wrap a public function.

    It then ignores NumPy's floating-point warnings, says which function takes a keyword
    that it lacks, and raises short errors of the built-in types.
    """
    name = function.__name__
    vars(function)["__test__"] = False  # Or pytest would collect `test_cv` and its kin.
    keywords = _KEYWORDS[name] = frozenset(inspect.signature(function).parameters)

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if not keywords.issuperset(kwargs):
            _refuse_keywords(name, [key for key in kwargs if key not in keywords])
        token = _CALLED.set(name)
        try:
            with np.errstate(all="ignore"):
                return function(*args, **kwargs)
        except Refusal as refusal:
            error = ValueError(_shortened(str(refusal)))
            raise error.with_traceback(refusal.__traceback__) from None
        except (TypeError, ValueError) as error:
            if len(error.args) == 1 and isinstance(error.args[0], str):
                error.args = (_shortened(error.args[0]),)
            raise
        finally:
            _CALLED.reset(token)

    return wrapper


def _refuse_keywords(name: str, unknown: list[str]) -> None:
    """Say where a keyword belongs. A mere misspelling is left to Python."""
    for key in unknown:
        if key in ("weights", "weight", "sample_weight"):
            raise TypeError(
                f"homvar.{name} takes no {key}=, nor does any other function here. If the "
                "weights are frequencies, repeat each value: np.repeat(values, counts). "
                "If they are inverse variances, pass a WLS fit from statsmodels."
            )
        takers = [f"homvar.{other}" for other, own in _KEYWORDS.items() if key in own]
        if takers:
            takers.sort(key=lambda taker: taker != "homvar.test")
            hint = ""
            if "distribution" in _KEYWORDS[name] and key in _KEYWORDS["describe"]:
                hint = " To plan such a study, pass describe's result as distribution=."
            raise TypeError(
                f"homvar.{name} takes no {key}=. These do: {', '.join(takers)}.{hint}"
            )


def takes_groups(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Like `public`, and explain a call that passes each group as its own argument."""
    name, silenced = function.__name__, public(function)

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if len(args) > 1 and isinstance(args[0], str) and _looks_like_data(args[1]):
            # A formula's frame may come second, where another input has its statistic.
            call: Callable[..., _R] = silenced
            return call(args[0], *args[2:], data=args[1], **kwargs)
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
    has_items = isinstance(value, Iterable) or hasattr(type(value), "__getitem__")
    return has_items and not isinstance(value, str | np.generic | type)
