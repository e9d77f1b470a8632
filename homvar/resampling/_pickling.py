"""Sending a task to another process.

A task travels as bytes, which it unpickles only once it has been called. A worker that
cannot load the user's class then raises an error, where otherwise it would die.
"""

import copyreg
import functools
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from .._common.errors import ignoring_float_errors

_R = TypeVar("_R")


@ignoring_float_errors
def call(task: Callable[[], _R]) -> _R:
    """Do a task in a worker."""
    mend_scipys_normal()  # The result may hold the user's distribution.
    return task()


def pack(
    task: Callable[[], _R], dumps: Callable[..., bytes] = pickle.dumps
) -> Callable[[], _R]:
    """Return the same task in a form that any worker can load."""
    try:
        pickled = dumps(task, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise _cannot_be_sent(error) from error
    return functools.partial(_unpack_and_call, pickled)


def _unpack_and_call(pickled: bytes) -> Any:
    try:
        task = pickle.loads(pickled)
    except Exception as error:  # Loading runs the user's code, which may raise anything.
        raise _cannot_be_sent(error) from error
    return call(task)


def _cannot_be_sent(error: Exception) -> TypeError:
    return TypeError(
        "Worker processes need a statistic, calibrator and distribution that can be "
        f"pickled ({error}). Define yours at the top level of a module that they can "
        "import, not in a notebook or at the prompt, or pass workers=1 or a "
        "concurrent.futures.ThreadPoolExecutor."
    )


def mend_scipys_normal() -> None:
    """Make a ``scipy.stats.Normal`` keep its mean and SD when it is pickled.

    Pickle calls ``Normal.__new__`` with no arguments, and gets a ``StandardNormal``. A
    worker would then draw from the wrong distribution, as it would from a mixture of them.
    """
    normal = getattr(sys.modules.get("scipy.stats"), "Normal", None)  # From SciPy 1.15.
    if normal is not None:
        copyreg.pickle(normal, lambda given: (object.__new__, (normal,), vars(given)))
