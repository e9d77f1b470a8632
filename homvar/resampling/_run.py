"""`Run`: the seed, the workers and the progress bar of one call."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import attrs

from .._common.typing import RNGLike, Workers
from ._progress import Progress
from ._seeds import resolve_seed
from ._workers import WorkerPool

_R = TypeVar("_R")


@attrs.frozen
class Run:
    seed: int
    #: Whether to keep the null distribution.
    keeps_null: bool = False
    workers: WorkerPool = attrs.field(default=WorkerPool())
    progress: Progress | None = None
    #: The share of the progress bar that this run fills.
    share: float = 1.0

    def advance(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress.advance(fraction * self.share)

    def part(self, fraction: float) -> "Run":
        """Return the same run, for work that is this fraction of its progress bar."""
        share = self.share * fraction
        return Run(self.seed, self.keeps_null, self.workers, self.progress, share)

    def keeping_null(self) -> "Run":
        return Run(self.seed, True, self.workers, self.progress, self.share)

    def map(
        self, tasks: Iterable[Callable[["Run"], _R]], weights: Sequence[float]
    ) -> list[_R]:
        """Do each task with a run of its own. `weights` are their shares of the work."""
        whole = sum(weights)
        if self.workers.is_local(len(weights)):
            pairs = zip(tasks, weights, strict=True)
            return [task(self.part(weight / whole)) for task, weight in pairs]
        remote = Run(self.seed, self.keeps_null)
        calls = (functools.partial(task, remote) for task in tasks)
        results = []
        with contextlib.closing(self.workers.run(calls)) as done:
            for result, weight in zip(done, weights, strict=True):
                results.append(result)
                self.advance(weight / whole)
        return results


@contextlib.contextmanager
def start(rng: RNGLike, workers: Workers, progress: bool | None) -> Iterator[Run]:
    """Check the three options, and clean up after the run however it ends."""
    with Progress(progress) as bar, WorkerPool(workers) as pool:
        yield Run(resolve_seed(rng), workers=pool, progress=bar)
