"""Sending a task to another process, without trusting that a user's object survives it."""

import copyreg
import pickle
import sys
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from .._common.errors import ignoring_float_errors
from .._common.typing import Array

_REMEDY = "or pass workers=1 or a concurrent.futures.ThreadPoolExecutor."


@attrs.frozen(eq=False)
class Probe:
    """A small, seeded use of a user's object, which must give a worker what it gives us."""

    name: str
    use: Callable[[], Array]
    expected: Array | None = None

    def recorded(self) -> "Probe":
        """Return the probe with its answer here, if that is the same twice running."""
        try:
            first, second = self.use(), self.use()
        except Exception:
            # The object may just not suit the trial data, so this is no fault.
            return self
        return attrs.evolve(self, expected=first) if _agree(first, second) else self

    def check(self) -> None:
        if self.expected is not None and not _agree(self.use(), self.expected):
            raise TypeError(
                f"{self.name} does not survive pickling: it gives other numbers in a "
                f"worker process than here. Fix how it is pickled, {_REMEDY}"
            )


def _agree(first: Array, second: Array) -> bool:
    return np.allclose(first, second, rtol=1e-7, atol=0, equal_nan=True)


@ignoring_float_errors
def call(task: Callable[[], Any]) -> Any:
    mend_scipys_normal()  # The result may hold the user's distribution.
    return task()


def checked(task: Callable[[], Any], probes: Sequence[Probe]) -> Any:
    for probe in probes:
        probe.check()
    return task()


def pack(task: Callable[[], Any], dumps: Callable[..., bytes] = pickle.dumps) -> bytes:
    """Pickle a task here, where a failure can be explained."""
    try:
        return dumps(task, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise _cannot_travel(error) from error


def call_packed(packed: bytes, token: str = "") -> Any:
    """Do a pickled task. A `token` keeps Dask from taking it for an earlier one."""
    try:
        task = pickle.loads(packed)
    except Exception as error:
        raise _cannot_travel(error) from error
    return call(task)


def _cannot_travel(error: Exception) -> TypeError:
    return TypeError(
        "Worker processes need a statistic, calibrator and distribution that can be "
        f"pickled ({error}). Define yours at the top level of a module that they can "
        f"import, not in a notebook or at the prompt, {_REMEDY}"
    )


def mend_scipys_normal() -> None:
    """Make a ``scipy.stats.Normal`` keep its mean and SD when it is pickled.

    Pickle calls ``Normal.__new__`` with no arguments, and gets a ``StandardNormal``. A
    worker would then draw from the wrong distribution, as it would from a mixture of them.
    """
    normal = getattr(sys.modules.get("scipy.stats"), "Normal", None)  # From SciPy 1.15.
    if normal is not None:
        copyreg.pickle(normal, lambda given: (object.__new__, (normal,), vars(given)))
