"""Testing all the features of some data, batch by batch."""

import numpy as np

from ..._common.arrays import keep_freed_memory
from ..._common.errors import Refusal
from ..._common.typing import Integers
from ..._input import Batch, Data
from ...resampling._run import Run
from ..batch_result import BatchResult
from ..refusals import require_group_count
from ..request import Request
from ..run_batch import run_batch
from .batch_plans import BatchPlan, plan_batches
from .tasks import Workload, run_batches

#: A batch is not split for the workers into pieces of fewer features than this.
_FEW_FEATURES = 128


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
