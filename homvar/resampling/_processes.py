"""Worker processes that can be ended at any moment.

Each has a pipe of its own, and the parent has no helper thread. So a worker that is killed
while it sends a result leaves no lock held and nobody waiting for the rest.
"""

import contextlib
import multiprocessing
import pickle
import signal
import threading
import traceback
import weakref
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import wait
from typing import Any

#: Each worker's process, by our end of its pipe.
_Workers = dict[Any, Any]


class Processes:
    """Up to `limit` processes that apply `function` to bytes, started when needed."""

    def __init__(self, limit: int, function: Callable[[bytes], Any]) -> None:
        self._limit, self._function = limit, function
        self._workers: _Workers = {}
        weakref.finalize(self, _kill, self._workers)

    def run(self, tasks: Iterable[bytes], count: int) -> Iterator[Any]:
        """Yield the results of `count` tasks, in order."""
        while len(self._workers) < min(self._limit, count):
            self._start()
        waiting, idle = enumerate(tasks), list(self._workers)
        busy: dict[Any, int] = {}
        done: dict[int, Any] = {}
        for place in range(count):
            while place not in done:
                while idle and (task := next(waiting, None)):
                    pipe = idle.pop()
                    busy[pipe] = task[0]
                    with _explaining_a_death():
                        pipe.send_bytes(task[1])
                for pipe in wait(list(busy)):
                    done[busy.pop(pipe)] = _receive(pipe)
                    idle.append(pipe)
            yield done.pop(place)

    def close(self, *, at_once: bool) -> None:
        try:
            if not at_once:  # Let them flush what they printed.
                for pipe in self._workers:
                    with contextlib.suppress(OSError):
                        pipe.send_bytes(b"")
                for process in self._workers.values():
                    process.join(2)
        finally:
            _kill(self._workers)

    def _start(self) -> None:
        with _uninterrupted():
            ours, theirs = multiprocessing.Pipe()
            args = theirs, ours, self._function
            process = multiprocessing.Process(target=_serve, args=args, daemon=True)
            process.start()
            self._workers[ours] = process
            theirs.close()


def _kill(workers: _Workers) -> None:
    with _uninterrupted():
        for process in workers.values():
            process.kill()
        while workers:
            pipe, process = workers.popitem()
            process.join()
            pipe.close()


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back, so that no process is started or ended by half."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    held = []
    previous = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if held:
            signal.raise_signal(signal.SIGINT)


@contextlib.contextmanager
def _explaining_a_death() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        from concurrent.futures.process import BrokenProcessPool

        raise BrokenProcessPool(
            "A worker process died. It may have run out of memory, or the script may lack "
            'the guard `if __name__ == "__main__":`. Pass workers=1 to run here.'
        ) from error


def _receive(pipe: Any) -> Any:
    with _explaining_a_death():
        message = pipe.recv_bytes()
    result, trace = pickle.loads(message)
    if trace is not None:
        raise result from RuntimeError(f"In a worker process:\n{trace}")
    return result


def _serve(pipe: Any, parents_end: Any, function: Callable[[bytes], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends its workers.
    parents_end.close()
    multiprocessing.current_process().daemon = False  # A task may start processes too.
    with contextlib.suppress(EOFError, OSError):
        while task := pipe.recv_bytes():
            pipe.send_bytes(_answer(function, task))


def _answer(function: Callable[[bytes], Any], task: bytes) -> bytes:
    try:
        return pickle.dumps((function(task), None), pickle.HIGHEST_PROTOCOL)
    except BaseException as error:
        trace = traceback.format_exc()
        try:
            message = pickle.dumps((error, trace))
            pickle.loads(message)
        except Exception:
            return pickle.dumps((RuntimeError(f"{type(error).__name__}: {error}"), trace))
        return message
