"""A value that is worked out when it is first read."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

_T = TypeVar("_T")


class Deferred(Generic[_T]):
    """The result of `compute`, which is called once, at the first `get`.

    It is safe to read from threads, and pickles as its value. Once read, it lets go of
    `compute`, and so of the data that this needed.
    """

    def __init__(self, compute: Callable[[], _T] | None, value: Any = None) -> None:
        self._compute, self._value, self._lock = compute, value, threading.Lock()

    def get(self) -> _T:
        with self._lock:
            if self._compute is not None:
                with np.errstate(all="ignore"):
                    self._value, self._compute = self._compute(), None
        value: _T = self._value
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (None, self.get())
