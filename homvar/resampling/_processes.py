"""A `ProcessPoolExecutor` whose workers can be stopped in the middle of a task.

The executor itself always waits for the tasks that have begun. So each worker has a thread
that ends it when the parent says so. It does that only during a task: if a worker ended
halfway through sending a result, the executor would wait for the rest for ever.
"""

import contextlib
import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

_R = TypeVar("_R")

#: In a worker, this is held except during a task.
_between_tasks: threading.Lock


class Processes:
    """The worker processes of one call."""

    def __init__(self, count: int) -> None:
        # A task may hold much data, so only one is made ready for each that is running.
        self._most_unfinished = 2 * count
        self._stop_receiver, self._stop_sender = multiprocessing.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            count, initializer=_prepare_worker, initargs=(self._stop_receiver,)
        )

    def run(self, tasks: Iterable[Callable[[], _R]]) -> Iterator[_R]:
        """Yield the results of some tasks, in order."""
        futures: deque[Future[_R]] = deque()
        try:
            for task in tasks:
                with _postponing_ctrl_c():  # Submitting may start the processes.
                    futures.append(self._executor.submit(_call_stoppably, task))
                unfinished = [future for future in futures if not future.done()]
                if len(unfinished) >= self._most_unfinished:
                    wait(unfinished, return_when=FIRST_COMPLETED)
                while futures and futures[0].done():
                    yield futures.popleft().result()
            while futures:
                yield futures.popleft().result()
        except BrokenProcessPool as error:
            raise BrokenProcessPool(
                "A worker process died. It may have run out of memory, or the script may "
                'lack the guard `if __name__ == "__main__":`. Pass workers=1 to run here.'
            ) from error

    def close(self) -> None:
        """Abandon any tasks that are left, and wait until the processes have ended."""
        with _postponing_ctrl_c(), self._stop_receiver, self._stop_sender:
            self._stop_sender.send("stop")
            self._executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _postponing_ctrl_c() -> Iterator[None]:
    """Let a step finish before Ctrl-C takes effect, unless it is pressed a second time.

    An executor that is interrupted as it starts or ends its processes loses track of them.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield  # No KeyboardInterrupt can be raised here.
        return
    was_pressed = False

    def postpone(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        signal.signal(signal.SIGINT, handler)

    signal.signal(signal.SIGINT, postpone)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if was_pressed:
            signal.raise_signal(signal.SIGINT)


# The rest runs in the workers.


def _prepare_worker(stop_receiver: Any) -> None:
    global _between_tasks
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on.
    # The executor ends its workers by SIGTERM, for which the parent may have had a handler.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _between_tasks = threading.Lock()
    _between_tasks.acquire()
    threading.Thread(target=_exit_when_told, args=(stop_receiver,), daemon=True).start()


def _call_stoppably(task: Callable[[], _R]) -> _R:
    _between_tasks.release()
    try:
        return task()
    finally:
        _between_tasks.acquire()


def _exit_when_told(stop_receiver: Any) -> None:
    """End this worker during a task if it is told to stop, or once its parent has died."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    multiprocessing.connection.wait([stop_receiver, parent.sentinel])
    while parent.is_alive():
        if _between_tasks.acquire(timeout=0.1):
            break
    os._exit(1)
