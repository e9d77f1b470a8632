"""The p-values of a test on many simulated data sets, which run as its features."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._common.options import check_count, is_collection, is_number, show
from .._common.typing import Array, Sizes
from .._references.parents import Parent
from .._samples import Observed
from ..calibrators._method import Method
from ..resampling._run import Run
from ..resampling._seeds import child_seed, stream
from .defaults import decide, first_method
from .refusals import size_refusal
from .request import Request

SIMULATED_RESAMPLES = 999

#: The most data sets, and the most values, that one task draws.
_TASK_SETS, _TASK_VALUES = 1024, 2**20
_MOST_VALUES = 10**8


@attrs.frozen
class Study:
    request: Request
    sizes: Sizes
    variances: tuple[float, ...]
    parents: tuple[Parent, ...]

    def pvalues(self, count: int, run: Run) -> Array:
        """Simulate data sets. A seed gives the same ones whatever the test is."""
        if sum(self.sizes) > _MOST_VALUES:
            raise ValueError(
                f"A simulated data set is held in memory, so its limit is {_MOST_VALUES:,} "
                f"values; got {sum(self.sizes):,}. Simulate smaller groups: a test's level "
                "settles long before this size."
            )
        if reason := size_refusal(self.request, self.sizes, range(len(self.sizes))):
            raise ValueError(reason)
        step = max(1, min(_TASK_SETS, _TASK_VALUES // sum(self.sizes)))
        spans = [range(i, min(i + step, count)) for i in range(0, count, step)]
        tasks = (functools.partial(self._task, span) for span in spans)
        return np.concatenate(run.map(tasks, list(map(len, spans))))

    def _task(self, span: range, run: Run) -> Array:
        rng = stream(run.seed, span.start)
        groups = [
            parent.draw(rng, (len(span), n)) * np.sqrt(variance)
            for parent, n, variance in zip(
                self.parents, self.sizes, self.variances, strict=True
            )
        ]
        method = first_method(self.request, self.sizes)
        step, pvalues = _sharing(method), []
        for i in range(0, len(span), step):
            block = Observed(x[i : i + step] for x in groups)
            block.rescale()
            seed = child_seed(run.seed, span.start, i)
            pvalues.append(decide(self.request, method, block, Run(seed)).pvalue)
            run.advance(block.shape[0] / len(span))
        return np.concatenate(pvalues)


def _sharing(method: Method[Any]) -> int:
    """Return how many data sets may share their resamples.

    When m data sets share B resamples, the variance of a rate grows by a factor of up to
    about 1 + m / B.
    """
    if not method.is_random:
        return _TASK_SETS
    return max(16, (method.n_resamples + 1) // 12)


def check_sizes(sizes: Any) -> Sizes:
    listed = list(sizes) if is_collection(sizes) else []
    if len(listed) < 2:
        raise ValueError(
            f"sizes must give the size of each of at least two groups, such as [10, 10]; "
            f"got {show(sizes)}."
        )
    return tuple(check_count("Each of sizes", n, 2) for n in listed)


def check_variances(variances: Any, k: int | None = None) -> tuple[float, ...]:
    listed: Sequence[Any] = list(variances) if is_collection(variances) else []
    right_length = len(listed) >= 2 if k is None else len(listed) == k
    if not right_length or not all(is_number(v) and 0 < v < np.inf for v in listed):
        raise ValueError(
            f"variances must be a positive, finite number for each of {k or 'two or more'} "
            f"groups; got {show(variances)}."
        )
    return tuple(map(float, listed))
