"""Sharing batches among the workers, in tasks that are sized by their work."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..._common.errors import Refusal
from ..._common.typing import Sizes
from ..._input import Batch
from ...calibrators._method import Method
from ...calibrators._resampling import Resampling
from ...resampling._engine import resampling_work
from ...resampling._run import Run
from ...resampling._workers import bundles
from ..batch_result import BatchResult
from ..policy import choose_method
from ..request import Request
from ..run_batch import run_batch

#: A batch's time apart from resampling, in nanoseconds: fixed, and for each value.
_OVERHEAD, _PER_VALUE = 300_000, 40


class Workload(NamedTuple):
    """A rough estimate of a batch's time, in nanoseconds."""

    work: float
    #: Whether its resamples can be divided among the workers.
    can_share_resamples: bool = False

    @classmethod
    def of(
        cls, request: Request, features: int, group_index: Sequence[int], sizes: Sizes
    ) -> "Workload":
        fixed = _OVERHEAD + _PER_VALUE * features * sum(sizes)
        if request.design.needs_scores:
            return cls(fixed)
        method = choose_method(request.for_groups(group_index), sizes)
        if not method.is_random:
            return cls(fixed)
        count = method.n_resamples or 1_000
        stops = method.early_stop
        # A feature with equal variances stops after about ten times `early_stop` resamples.
        share = min(1, 10 * stops / count) if stops else 1
        work = resampling_work(count, sum(sizes), features * share)
        return cls(fixed + work, isinstance(method, Resampling) and not stops)


def run_batches(
    request: Request,
    batches: Iterator[Batch],
    shapes: Sequence[tuple[int, Sequence[int], Sizes]],
    run: Run,
) -> list[BatchResult | Refusal]:
    """Test batches. `shapes` has each one's number of features, groups and sizes."""
    if run.workers.is_serial:
        weights = [count * sum(sizes) + 4096 for count, _, sizes in shapes]
        return _in_turn(request, batches, weights, run)
    loads = [Workload.of(request, *shape) for shape in shapes]
    works = [load.work for load in loads]
    count = run.workers.tasks_for(sum(works), pieces=len(works))
    can_share = all(load.can_share_resamples for load in loads)
    are_few_and_long = can_share and 2 * len(works) < count
    if are_few_and_long or (len(loads) == 1 and loads[0].can_share_resamples):
        return _in_turn(request, batches, works, run)  # Each divides its resamples.
    shares = [works[span.start : span.stop] for span in bundles(works, count)]
    dealt = ((list(itertools.islice(batches, len(share))), share) for share in shares)
    tasks = (functools.partial(_in_turn, request, *own) for own in dealt)
    return [result for done in run.map(tasks, list(map(sum, shares))) for result in done]


def _in_turn(
    request: Request, batches: Iterable[Batch], works: Sequence[float], run: Run
) -> list[BatchResult | Refusal]:
    """Test batches one after another. One that is refused does not stop the others."""
    results: list[BatchResult | Refusal] = []
    in_all, previous = sum(works), None
    shared: dict[Hashable, Method[Any]] = {}
    for batch, work in zip(batches, works, strict=True):
        try:
            result = run_batch(request, batch, run.part(work / in_all))
        except Refusal as refusal:
            results.append(refusal.with_traceback(None))
            continue
        if batch.columns is not None:
            shared = shared if previous and batch.has_rows_of(previous) else {}
            result.share_methods(shared)
        results.append(result)
        previous = batch
    return results
