"""Running tasks in this process, in a pool of processes, or on the caller's executor."""

import functools
import numbers
import os
import pickle
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from .._common.errors import quiet
from .._common.options import show
from .._common.typing import Workers

_R = TypeVar("_R")
_Task = Callable[[], _R]

#: How many tasks wait on an executor of unknown size.
_WINDOW = 1024
#: Tasks enough to even out the load: for each of our processes, and for a caller's workers.
_TASKS_EACH, _TASKS_GIVEN = 8, 128


class Crew:
    """Whatever `workers` asked for. As a context manager, it leaves no process behind."""

    def __init__(self, workers: Workers = 1) -> None:
        self._count = 1
        self._given: Executor | Callable[..., Iterable[Any]] | None = None
        self._own: Executor | None = None
        is_executor_class = isinstance(workers, type) and issubclass(workers, Executor)
        if isinstance(workers, Executor) or (callable(workers) and not is_executor_class):
            self._given = workers
        elif (
            isinstance(workers, numbers.Integral)
            and not isinstance(workers, bool)
            and (workers >= 1 or workers == -1)
        ):
            self._count = _cores() if workers == -1 else int(workers)
        else:
            raise ValueError(
                "workers must be a positive integer, -1 for every core, a map-like "
                "callable or a concurrent.futures.Executor (for Dask, "
                f"client.get_executor()); got {show(workers)}."
            )

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self._own is not None:
            if error is not None:
                # Before Python 3.14 there is no public way to stop a running task.
                for process in list(getattr(self._own, "_processes", {}).values()):
                    process.terminate()
            self._own.shutdown(cancel_futures=True)

    @property
    def most_tasks(self) -> int:
        """How finely to divide a job. Each task costs milliseconds to hand over."""
        return _TASKS_EACH * self._count if self._given is None else _TASKS_GIVEN

    def is_local(self, count: int) -> bool:
        """Tell whether so many tasks would run here, one after another."""
        return self._given is None and min(self._count, count) <= 1

    def run(self, tasks: Iterable[_Task[_R]], count: int) -> Iterator[_R]:
        """Yield the results of `count` tasks, in order."""
        if self.is_local(count):
            return (task() for task in tasks)
        if isinstance(self._given, Executor):
            return _submit(self._given, tasks, _WINDOW)
        if self._given is not None:
            return iter(self._given(_call, list(tasks)))
        if self._own is None:
            from concurrent.futures import ProcessPoolExecutor

            self._own = ProcessPoolExecutor(
                min(self._count, count), initializer=_ignore_ctrl_c
            )
        return _submit(self._own, map(_pack, tasks), 8 * self._count)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _ignore_ctrl_c() -> None:
    """Leave an interrupt to the parent, which ends its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@quiet
def _call(task: _Task[_R]) -> _R:
    return task()


def _pack(task: _Task[_R]) -> _Task[_R]:
    """Pickle a task here, where a failure can be explained."""
    try:
        return functools.partial(_unpack, pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            "Worker processes need a statistic, calibrator and distribution that can be "
            f"pickled ({error}). Define yours at the top level of a module, or pass "
            "workers=1 or a concurrent.futures.ThreadPoolExecutor."
        ) from error


def _unpack(packed: bytes) -> Any:
    return pickle.loads(packed)()


def _submit(executor: Executor, tasks: Iterable[_Task[_R]], window: int) -> Iterator[_R]:
    pending: deque[Future[_R]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(_call, task))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
