"""Running tasks in this process, in processes of our own, or on the caller's executor."""

import functools
import numbers
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from typing import Any, TypeVar

import numpy as np

from .._common.arrays import lazy
from .._common.libraries import is_instance
from .._common.options import show
from .._common.typing import Workers
from ._pickling import Probe, call, call_packed, checked, mend_scipys_normal, pack

_R = TypeVar("_R")
_Task = Callable[[], _R]

#: The most tasks that are queued on an executor at once.
_WINDOW = 1024
#: To even out the load, a job is cut into this many tasks for each worker; or into the
#: second number in all, if the count of workers is unknown.
_TASKS_EACH, _TASKS_IN_ALL = 8, 128
#: The least work, in about nanoseconds, that is worth sending to a worker.
_TASK_WORK = 2**25
#: How often a task is sent again, when Dask has lost its data with a worker.
_RETRIES = 3
#: Data of more bytes than this are sent to each worker once, and kept out of Dask's graph.
_HEAVY = 2**20
#: Windows cannot wait on more processes than this.
_MOST_ON_WINDOWS = 61


class WorkerPool:
    """Whatever `workers` asked for. As a context manager, it leaves no process behind."""

    def __init__(self, workers: Workers = 1, probes: Sequence[Probe] = ()) -> None:
        self._count, self._probes, self._recorded = 1, probes, False
        self._given: Any = None
        self._own: Any = None
        client: Any = getattr(workers, "__self__", None)
        # Dask's map returns futures, and not results.
        if is_instance(client, "distributed", "Client"):
            workers = client.get_executor()
        is_executor_class = isinstance(workers, type) and issubclass(workers, Executor)
        if isinstance(workers, Executor) or (callable(workers) and not is_executor_class):
            self._given = workers
        elif (
            isinstance(workers, numbers.Integral)
            and not isinstance(workers, bool)
            and (workers >= 1 or workers == -1)
        ):
            self._count = _cores() if workers == -1 else int(workers)
            if sys.platform == "win32":
                self._count = min(self._count, _MOST_ON_WINDOWS)
            if self._count > 1 and _is_daemon():  # A daemon process may not start others.
                self._count = 1
        else:
            raise ValueError(
                "workers must be a positive integer, -1 for every core, a map-like "
                "callable or a concurrent.futures.Executor (for Dask, "
                f"client.get_executor()); got {show(workers)}."
            )

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self._own is not None:
            self._own.close(at_once=error is not None)

    @property
    def is_serial(self) -> bool:
        return self._given is None and self._count == 1

    @lazy
    def _known_count(self) -> int | None:
        if self._given is None:
            return self._count
        # An adaptive cluster has no workers until it has tasks.
        client = self._dask_client()
        return (sum(client.nthreads().values()) or None) if client else None

    def most_tasks(self, shared_bytes: int = 0) -> int:
        """Return how finely to divide a job, each part of which needs the shared data."""
        if shared_bytes > _HEAVY:
            return self._known_count or max(_cores(), _TASKS_EACH)
        return self._known_count * _TASKS_EACH if self._known_count else _TASKS_IN_ALL

    def tasks_for(self, work: float, shared_bytes: int = 0, *, pieces: int = 1) -> int:
        """Return how many tasks some work is worth.

        Work that is in `pieces` already gets enough tasks to keep every worker busy.
        """
        fewest = min(pieces, self._known_count or _TASKS_EACH) if pieces > 1 else 1
        count = max(int(work / _TASK_WORK), fewest)
        return min(count, self.most_tasks(shared_bytes)) if count > 1 else 1

    def is_local(self, count: int) -> bool:
        """Tell whether this many tasks would run here, one after another."""
        return self._given is None and min(self._count, count) <= 1

    def run(self, tasks: Iterable[_Task[_R]], count: int) -> Iterator[_R]:
        """Yield the results of `count` tasks that are not local, in order."""
        mend_scipys_normal()
        given = self._given
        owner = getattr(given, "__self__", given)
        if not is_instance(owner, "concurrent.futures.thread", "ThreadPoolExecutor"):
            tasks = map(self._with_probes, tasks)
        if given is None:
            from ._processes import Processes

            self._own = self._own or Processes(self._count, call_packed)
            results: Iterator[_R] = self._own.run(map(pack, tasks), count)
            return results
        if self._dask_client():
            return _in_order(self._submit_to_dask, tasks, _RETRIES)
        # A pool would die, or hang, on a task that its workers cannot load.
        if _is_plain_pool(owner):
            tasks = (functools.partial(call_packed, pack(task)) for task in tasks)
        if isinstance(given, Executor):
            return _in_order(lambda task: given.submit(call, task), tasks, 0)
        mapped: Iterable[_R] = given(call, list(tasks))
        return iter(mapped)

    def _with_probes(self, task: _Task[_R]) -> _Task[_R]:
        if not self._recorded:
            self._probes, self._recorded = [p.recorded() for p in self._probes], True
        return functools.partial(checked, task, self._probes)

    def _dask_client(self) -> Any:
        if is_instance(self._given, "distributed.cfexecutor", "ClientExecutor"):
            return self._given._client  # noqa: SLF001 (Dask has no public way to it)
        return None

    def _submit_to_dask(self, task: _Task[_R]) -> Future[_R]:
        packed: Any = pack(task, sys.modules["cloudpickle"].dumps)
        client = self._dask_client()
        if len(packed) > _HEAVY and client.nthreads():
            packed = client.scatter(packed, hash=False)
        future: Future[_R] = self._given.submit(call_packed, packed, os.urandom(16).hex())
        return future


def _is_plain_pool(owner: object) -> bool:
    """Recognize the standard library's pools of processes, which use plain pickle."""
    kind = type(owner)
    return (kind.__module__, kind.__name__) in {
        ("concurrent.futures.process", "ProcessPoolExecutor"),
        ("multiprocessing.pool", "Pool"),
    }


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _is_daemon() -> bool:
    import multiprocessing

    return multiprocessing.current_process().daemon


def bundles(works: Sequence[float], count: int) -> list[range]:
    """Divide pieces of work into at most `count` runs of about equal work."""
    middles = np.cumsum(works) - np.divide(works, 2)
    starts = np.flatnonzero(np.diff(middles * count // sum(works), prepend=-1)).tolist()
    return list(map(range, starts, [*starts[1:], len(works)]))


def _in_order(
    submit: Callable[[_Task[_R]], Future[_R]], tasks: Iterable[_Task[_R]], retries: int
) -> Iterator[_R]:
    """Yield the results of tasks in order, resubmitting any that Dask has lost."""
    pending: deque[tuple[_Task[_R], Future[_R]]] = deque()

    def first() -> _R:
        for _ in range(retries):
            if not _was_lost(pending[0][1]):
                break
            for i, (task, future) in enumerate(list(pending)):
                if future.done() and _was_lost(future):
                    pending[i] = task, submit(task)
        result = pending[0][1].result()
        pending.popleft()
        return result

    try:
        for task in tasks:
            pending.append((task, submit(task)))
            if len(pending) >= _WINDOW:
                yield first()
        while pending:
            yield first()
    finally:
        for _, future in pending:
            future.cancel()


def _was_lost(future: Future[Any]) -> bool:
    try:
        return isinstance(future.exception(), CancelledError)
    except CancelledError:
        return True
