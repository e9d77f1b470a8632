"""A value that is worked out when it is first read."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

_T = TypeVar("_T")


class Deferred(Generic[_T]):
    """It is safe to read from threads, pickles as its value, and then frees its inputs."""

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
