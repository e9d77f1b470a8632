"""The settings of one call that change how work is done, and how it is shared out."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import attrs

from .._common.typing import RandomSource, Workers
from ._progress import Progress
from ._seeds import resolve_seed
from ._workers import Crew

_R = TypeVar("_R")


@attrs.frozen
class Run:
    seed: int
    #: Whether to keep the null distribution.
    keep: bool = False
    crew: Crew = attrs.Factory(Crew)
    progress: Progress | None = None
    #: The share of the progress bar that this run fills.
    share: float = 1.0

    def advance(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress.advance(fraction * self.share)

    def part(self, fraction: float) -> "Run":
        return attrs.evolve(self, share=self.share * fraction)

    def map(
        self, tasks: Sequence[Callable[["Run"], _R]], weights: Sequence[float]
    ) -> list[_R]:
        """Do each task with a run of its own. `weights` are their shares of the work."""
        whole = sum(weights)
        if self.crew.is_local(len(tasks)):
            pairs = zip(tasks, weights, strict=True)
            return [task(self.part(weight / whole)) for task, weight in pairs]
        remote = Run(self.seed, self.keep)
        calls = (functools.partial(task, remote) for task in tasks)
        results = []
        for result, weight in zip(self.crew.run(calls, len(tasks)), weights, strict=True):
            results.append(result)
            self.advance(weight / whole)
        return results


@contextlib.contextmanager
def start(rng: RandomSource, workers: Workers, progress: bool | None) -> Iterator[Run]:
    """Check the three options, and clean up after the run however it ends."""
    with Progress(progress) as bar, Crew(workers) as crew:
        yield Run(resolve_seed(rng), crew=crew, progress=bar)
