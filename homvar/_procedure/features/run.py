"""Testing all the features of some data, in batches that are shared among the workers."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common.arrays import keep_freed_memory
from ..._common.errors import Refusal
from ..._common.typing import Integers, Sizes
from ..._input import Batch, Data
from ...calibrators._method import Method
from ...calibrators._resampling import Resampling
from ...resampling._engine import resampling_work
from ...resampling._run import Run
from ...resampling._workers import bundles
from ..batch_result import BatchResult
from ..policy import choose_method
from ..refusals import require_group_count
from ..request import Request
from ..run_batch import run_batch
from .batch_plans import BatchPlan, plan_batches

#: A batch is not split for the workers into pieces of fewer features than this.
_FEW_FEATURES = 128
#: A batch's time apart from resampling, in nanoseconds: fixed, and for each value.
_OVERHEAD, _PER_VALUE = 300_000, 40


def run_features(
    request: Request, data: Data, run: Run, features: Integers | None = None
) -> list[BatchResult]:
    """Test every feature that can be tested, or some; raise if all of them are refused."""
    require_group_count(request, len(data.labels))
    keep_freed_memory()
    if not data.shape and data.propagated is None:
        return [run_batch(request, Batch.whole(data), run.keeping_null(), alone=True)]
    features = np.arange(data.count) if features is None else features
    plans = list(plan_batches(request, data, features))
    pieces = (_split_for_workers(request, plan, len(plans), run) for plan in plans)
    plans = [piece for own in pieces for piece in own]
    shapes = [(len(plan.feature_index), plan.group_index, plan.sizes) for plan in plans]
    batch_results = run_batches(
        request, (Batch.of(data, *plan) for plan in plans), shapes, run
    )
    results = [result for result in batch_results if isinstance(result, BatchResult)]
    if batch_results and not results:
        raise Refusal(str(batch_results[0]))
    return results


def _split_for_workers(
    request: Request, plan: BatchPlan, n_plans: int, run: Run
) -> list[BatchPlan]:
    """Split a batch that is much work, if there are too few batches for the workers."""
    if run.workers.is_serial or plan.is_uneven or n_plans >= run.workers.most_tasks():
        return [plan]
    load = Workload.of(request, len(plan.feature_index), plan.group_index, plan.sizes)
    wanted = min(run.workers.tasks_for(load.work), -(-run.workers.most_tasks() // n_plans))
    # Every piece draws the resamples anew, which pays only if it has many features.
    fewest = _FEW_FEATURES if load.can_share_resamples else 2
    count = min(wanted, len(plan.feature_index) // fewest)
    if count < 2 or (load.can_share_resamples and 2 * count < wanted):
        return [plan]
    pieces = np.array_split(plan.feature_index, count)
    return [plan._replace(feature_index=features) for features in pieces]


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
