"""What `workers=` means: how finely work is divided, and where the tasks then run."""

import functools
import numbers
import os
import sys
import uuid
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._common.libraries import is_instance
from .._common.options import show
from .._common.typing import Workers
from ._pickling import call, mend_scipys_normal, pack

if TYPE_CHECKING:
    from ._processes import Processes

_R = TypeVar("_R")
_Task = Callable[[], _R]

#: To even out the load, a job is cut into this many tasks for each process.
_TASKS_EACH = 8
#: An executor or a map does not say how many workers it has. It gets up to this many tasks.
_TASKS_IN_ALL = 128
#: The least work, in about nanoseconds, that is worth sending to a worker.
_TASK_WORK = 2**25
#: Shared data of more bytes than this are costly to send with every task.
_LARGE_DATA = 2**20
#: On Windows, a `ProcessPoolExecutor` takes no more processes than this.
_MOST_ON_WINDOWS = 61


class WorkerPool:
    """Whatever `workers` asked for. As a context manager, it leaves no process behind."""

    def __init__(self, workers: Workers = 1) -> None:
        #: The user's executor or map; or else None, and a number of processes.
        self._given: Executor | Callable[..., Iterable[Any]] | None = None
        self._count = 1
        self._processes: Processes | None = None

        owner: Any = getattr(workers, "__self__", None)
        is_executor_class = isinstance(workers, type) and issubclass(workers, Executor)
        if is_instance(owner, "distributed", "Client"):
            self._given = owner.get_executor()  # Dask's map gives futures, not results.
        elif isinstance(workers, Executor) or (callable(workers) and not is_executor_class):
            self._given = workers
        else:
            self._count = _process_count(workers)

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, *_: object) -> None:
        if self._processes is not None:
            self._processes.close()

    @property
    def is_serial(self) -> bool:
        return self._given is None and self._count == 1

    def most_tasks(self, shared_bytes: int = 0) -> int:
        """Return how finely to divide a job, each part of which needs the shared data."""
        is_large = shared_bytes > _LARGE_DATA
        if self._given is None:
            return self._count if is_large else self._count * _TASKS_EACH
        if not is_large:
            return _TASKS_IN_ALL
        # The larger the data, the fewer copies are sent; but every core here gets a task.
        return max(_TASKS_IN_ALL * _LARGE_DATA // shared_bytes, _cores(), _TASKS_EACH)

    def tasks_for(self, work: float, shared_bytes: int = 0, *, pieces: int = 1) -> int:
        """Return how many tasks some work is worth.

        Work that is in `pieces` already gets enough tasks to keep every worker busy.
        """
        to_keep_busy = self._count if self._given is None else _TASKS_EACH
        count = max(int(work / _TASK_WORK), min(pieces, to_keep_busy))
        return min(count, self.most_tasks(shared_bytes)) if count > 1 else 1

    def is_local(self, count: int) -> bool:
        """Tell whether this many tasks would run here, one after another."""
        return self._given is None and min(self._count, count) <= 1

    def run(self, tasks: Iterable[_Task[_R]]) -> Generator[_R, None, None]:
        """Yield the results of tasks that are not local, in order."""
        mend_scipys_normal()
        if self._given is None:
            from ._processes import Processes  # This import would slow every start.

            self._processes = self._processes or Processes(self._count)
            yield from self._processes.run(map(pack, tasks))
        elif isinstance(self._given, Executor):
            yield from _run_on_executor(self._given, _as_sent_to(self._given, tasks))
        else:
            owner = getattr(self._given, "__self__", None)
            yield from self._given(call, list(_as_sent_to(owner, tasks)))


def _process_count(workers: Any) -> int:
    is_whole = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if not is_whole or (workers < 1 and workers != -1):
        raise ValueError(
            "workers must be a positive integer, -1 for every core, a map-like "
            "callable or a concurrent.futures.Executor (for Dask, "
            f"client.get_executor()); got {show(workers)}."
        )
    if workers == 1:
        return 1
    import multiprocessing

    if multiprocessing.current_process().daemon:
        return 1  # This is a worker of the user's own pool, which may not start others.
    count = _cores() if workers == -1 else int(workers)
    return min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _as_sent_to(pool: object, tasks: Iterable[_Task[_R]]) -> Iterable[_Task[_R]]:
    """Pack the tasks for a pool whose way of pickling is known.

    Any other gets them as they are, since it may not pickle them at all.
    """
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing.pool import Pool

    if type(pool) in (ProcessPoolExecutor, Pool):
        return map(pack, tasks)
    if is_instance(pool, "distributed.cfexecutor", "ClientExecutor"):
        return map(_pack_for_dask, tasks)
    return tasks


def _pack_for_dask(task: _Task[_R]) -> _Task[_R]:
    """Pack a task with Dask's own pickler, which can also send a class from a notebook.

    Dask takes equal tasks to be one, even if the first was cancelled. So each is unique.
    """
    import cloudpickle

    return functools.partial(_call_with_id, pack(task, cloudpickle.dumps), uuid.uuid4())


def _call_with_id(task: _Task[_R], _: uuid.UUID) -> _R:
    return task()


def _run_on_executor(
    executor: Executor, tasks: Iterable[_Task[_R]]
) -> Generator[_R, None, None]:
    """Yield results in order. If the run ends early, cancel what has not begun.

    The executor's own `map` is not used, since Dask's sends all the data in one message.
    """
    futures = []
    try:
        for task in tasks:
            futures.append(executor.submit(call, task))
        for future in futures:
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def bundles(works: Sequence[float], count: int) -> list[range]:
    """Divide pieces of work into at most `count` runs of about equal work."""
    middles = np.cumsum(works) - np.divide(works, 2)
    starts = np.flatnonzero(np.diff(middles * count // sum(works), prepend=-1)).tolist()
    return list(map(range, starts, [*starts[1:], len(works)]))
