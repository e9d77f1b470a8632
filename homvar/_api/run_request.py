"""One call of `homvar.test`, once its input is read: test, check, assemble."""

from .._common.deferred import Deferred
from .._common.typing import RandomSource, Workers
from .._input import Data
from .._procedure.checks import Conclusion, run_checks
from .._procedure.defaults import features_to_refine
from .._procedure.features import run_features
from .._procedure.probes import probes
from .._procedure.request import Request
from .._procedure.run_batch import add_details
from .._results.assemble import Columns, assemble, assemble_details
from .._results.variance_test import TestResult
from .._results.variance_test_fields import Details
from ..resampling._run import start


def run_request(
    request: Request,
    data: Data,
    rng: RandomSource,
    workers: Workers = 1,
    progress: bool | None = None,
) -> TestResult:
    """Small data are copied, and checked only if their diagnostics are read.

    A user's own statistic or calibrator might have changed by then, so it never waits.
    """
    users_objects = probes([request], data.sizes)
    can_wait = not users_objects and data.is_small()
    if can_wait:
        data.copy_values()
    with start(rng, workers, progress, users_objects) as run:
        batches = run_features(request, data, run)
        refined = [
            batch
            for again, features in features_to_refine(request, batches)
            for batch in run_features(again, data, run.part(0), features)
        ]
    columns, seed, has_seed = Columns(data, batches, refined), run.seed, type(rng) is int

    def check() -> Details:
        fitted = batches[0].fitted if batches else None
        if fitted is not None:
            add_details(batches[0], fitted[1])
        conclusion = Conclusion(
            pvalues=columns.pvalues,
            method=batches[0].method if batches else None,
            fitted=fitted,
            designs=[batch.method.fitted for batch in batches],
            # A result that needed no seed has notes that need none either.
            seed=seed if has_seed or columns.is_random else 0,
            has_seed=has_seed,
        )
        review = run_checks(request, data, conclusion)
        return assemble_details(request, columns, review, conclusion)

    details = Deferred(check) if can_wait else Deferred[Details](None, check())
    return assemble(request, columns, details, seed)
