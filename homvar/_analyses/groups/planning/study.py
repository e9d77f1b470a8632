"""The p-values of a test on many simulated data sets, which run as its features."""

import functools
import itertools
from typing import Any, NamedTuple

import attrs
import numpy as np

from ...._common.errors import Refusal
from ...._common.typing import Array, Sizes
from ...._designs import choose_design
from ...._input import Batch
from ...._procedure.checks.base import Case
from ...._procedure.checks.dependence import Dependence
from ...._procedure.refusals import require_group_count, valid_method
from ...._procedure.request import Request
from ...._procedure.run_batch import fit_and_choose, run_test
from ....calibrators._method import Method
from ....resampling._engine import resampling_work
from ....resampling._run import Run
from ....resampling._seeds import child_seed, stream
from ....resampling._workers import bundles
from .distributions import Distributions
from .pilot import Pilot

SIMULATED_RESAMPLES = 999

_MOST_VALUES, _BYTES_PER_VALUE = 10**8, 80
#: The work of drawing and testing a value, in about nanoseconds.
_PER_VALUE = 50
#: With fewer data sets in a task, drawing their resamples would take most of its time.
_FEWEST_SETS = 32


class _TooLarge(ValueError, MemoryError):
    """A size that is within homvar's limit, but not the machine's."""


class _Block(NamedTuple):
    """Simulated data sets that share their resamples."""

    #: The data sets that are drawn at once, and this block's places among them.
    span: range
    sets: range
    #: With the span's start, it gives the seed of the resamples.
    key: int

    def divided(self, count: int) -> list["_Block"]:
        """Return pieces for several workers. Each draws the same resamples anew."""
        step = max(_FEWEST_SETS, -(-len(self.sets) // count))
        starts = range(0, len(self.sets), step)
        return [self._replace(sets=self.sets[i : i + step]) for i in starts]


@attrs.frozen
class Study:
    """A test, and the sizes, variances and source of the data to simulate it on."""

    request: Request
    sizes: Sizes
    variances: tuple[float, ...]
    source: Distributions | Pilot

    @property
    def _request(self) -> Request:
        return attrs.evolve(self.request, design=choose_design(self.source.structure))

    def method(self) -> Method[Any]:
        """Return the test that each data set gets first, or refuse these sizes."""
        self.source.check(self.sizes)
        if (n := self.source.count_values(self.sizes)) > _MOST_VALUES:
            raise ValueError(
                f"A simulated data set is held in memory, so its limit is {_MOST_VALUES:,} "
                f"values; got {n:,}. Simulate smaller groups: a test's false-positive rate "
                "settles long before this size."
            )
        if self.source.are_values:
            return valid_method(self.request, self.sizes)
        require_group_count(self.request, len(self.sizes))
        (typical,) = self.source.draw(stream(0), self.sizes, self.variances, 1)
        _require_two_values(typical)
        return fit_and_choose(self._request, typical)[1]

    def pvalues(self, count: int, run: Run) -> Array:
        """Simulate data sets. A seed gives the same ones whatever the test is."""
        self.source.check(self.sizes)
        n = self.source.count_values(self.sizes)
        drawn = self.source.sets_at_once(self.sizes)
        method, per_block = None, drawn
        if isinstance(self.source, Distributions):
            method = self.method()
            per_block = _sets_per_block(method) if method.is_random else drawn
        spans = (range(i, min(i + drawn, count)) for i in range(0, count, drawn))
        starts = ((span, i) for span in spans for i in range(0, len(span), per_block))
        blocks = [_Block(x, range(i, min(i + per_block, len(x))), i) for x, i in starts]
        work: float = count * n * _PER_VALUE
        if method and method.is_random:
            each = resampling_work(method.n_resamples, n, count / len(blocks))
            work += len(blocks) * each
        wanted = run.workers.tasks_for(work, pieces=-(-count // drawn))
        if wanted > len(blocks) and not run.workers.is_serial and method and method.name:
            parts = -(-wanted // len(blocks))
            blocks = [piece for block in blocks for piece in block.divided(parts)]
        sets = [len(block.sets) for block in blocks]
        shares = bundles(sets, wanted)
        tasks = (functools.partial(self._task, blocks[s.start : s.stop]) for s in shares)
        try:
            weights = [sum(sets[s.start : s.stop]) for s in shares]
            return np.concatenate(run.map(tasks, weights))
        except MemoryError:
            raise _TooLarge(
                f"A simulated data set is held in memory, and one of {n:,} values needs "
                f"up to {n * _BYTES_PER_VALUE / 1e9:.1f} GB, which is over the limit of "
                "this process. Simulate smaller groups: a test's false-positive rate "
                "settles long before this size."
            ) from None

    def _task(self, blocks: list[_Block], run: Run) -> Array:
        request, pvalues = self._request, []
        for span, own in itertools.groupby(blocks, key=lambda block: block.span):
            rng = stream(run.seed, span.start)
            drawn = self.source.draw(rng, self.sizes, self.variances, len(span))
            for _, sets, key in own:
                seed = child_seed(run.seed, span.start, key)
                # Only a pilot draws several batches, and its one block holds them all.
                for whole in drawn:
                    groups = [x[sets.start : sets.stop] for x in whole.blocks]
                    batch = Batch.of_arrays(groups, whole.columns)
                    pvalues.append(_test(request, batch, seed))
                run.advance(1 / len(blocks))
        return np.concatenate(pvalues)


def _test(request: Request, batch: Batch, seed: int) -> Array:
    """Return the p-values, or NaN if a pilot's units by chance allow no test."""
    try:
        _require_two_values(batch)
        fit, result = run_test(request, batch, Run(seed))
        case = Case(
            request, batch.as_data(request.design.structure), batch, fit, result.method
        )
        check = Dependence()
        if not (request.is_default and check.applies(case)):
            return result.pvalue
        # Each data set would choose its own error, as in `choose_model`.
        cured = run_test(case.request_with(separate_errors=True), batch, Run(seed))[1]
        is_cured = check.pvalues(case) < check.alpha_of_cure
        return np.where(is_cured, cured.pvalue, result.pvalue)
    except Refusal:
        return np.full(len(batch.feature_index), np.nan)


def _require_two_values(batch: Batch) -> None:
    if min(batch.sizes) < 2:
        raise Refusal("A simulated group has under two values. Plan more units.")


def _sets_per_block(method: Method[Any]) -> int:
    """Return how many data sets may share their resamples.

    When m data sets share B resamples, the variance of a rate grows by a factor of up to
    about 1 + m / B.
    """
    return max(16, (method.n_resamples + 1) // 12)
