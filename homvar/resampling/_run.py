"""The settings of one call that change how work is done, and how it is shared out."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import attrs

from .._common.typing import RandomSource, Workers
from ._progress import Progress
from ._seeds import resolve_seed
from ._transit import Probe
from ._workers import WorkerPool

_R = TypeVar("_R")


@attrs.frozen
class Run:
    seed: int
    #: Whether to keep the null distribution.
    keep: bool = False
    workers: WorkerPool = attrs.field(default=WorkerPool())
    progress: Progress | None = None
    #: The share of the progress bar that this run fills.
    share: float = 1.0

    def advance(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress.advance(fraction * self.share)

    def part(self, fraction: float) -> "Run":
        return Run(self.seed, self.keep, self.workers, self.progress, self.share * fraction)

    def keeping(self, keep: bool = True) -> "Run":
        return Run(self.seed, keep, self.workers, self.progress, self.share)

    def map(
        self, tasks: Iterable[Callable[["Run"], _R]], weights: Sequence[float]
    ) -> list[_R]:
        """Do each task with a run of its own. `weights` are their shares of the work."""
        whole = sum(weights)
        if self.workers.is_local(len(weights)):
            pairs = zip(tasks, weights, strict=True)
            return [task(self.part(weight / whole)) for task, weight in pairs]
        remote = Run(self.seed, self.keep)
        calls = (functools.partial(task, remote) for task in tasks)
        results = []
        for result, weight in zip(
            self.workers.run(calls, len(weights)), weights, strict=True
        ):
            results.append(result)
            self.advance(weight / whole)
        return results


@contextlib.contextmanager
def start(
    rng: RandomSource, workers: Workers, progress: bool | None, probes: Sequence[Probe] = ()
) -> Iterator[Run]:
    """Check the three options, and clean up after the run however it ends."""
    with Progress(progress) as bar, WorkerPool(workers, probes) as pool:
        yield Run(resolve_seed(rng), workers=pool, progress=bar)
