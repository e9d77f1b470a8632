"""The check for a series whose mean drifts or steps, which would count as its spread."""

from collections.abc import Iterator

import numpy as np

from ..._common import special
from ..._common.arrays import mean
from ..._common.typing import Array
from ..._designs.serial import cosines
from ..._input import Covariates
from ..._input.data.stretches import with_a_line_for_each_stretch
from ..._samples import Store
from .base import Case, Check, Cure, Retest
from .doubts import Remedy

LINES_TAKEN_OUT = "a line was fitted to each stretch of time, and taken out"
#: The remedy cuts the shortest series into about this many stretches, each with a mean.
_STRETCHES = 8
#: The F test compares the first number of slowest cosines with the second of the next.
_SLOWEST, _NEXT = 2, 8


class Drift(Check):
    name, min_size, alpha_of_doubt, alpha_of_cure = "drift", 12, 0.2, 0.05
    cure_can_mislead = True  # It takes the slow swings out of a dependent series too.
    remedy_in_words = "taking out the drift"
    consequence = "the drift counts as spread"

    def applies(self, case: Case) -> bool:
        return case.structure.serial

    def pvalues(self, case: Case) -> Array:
        return drift_pvalues(case.fit.residuals)

    def problem(self, case: Case) -> str:
        if case.data.shape:
            return "The mean of a series drifts or steps"
        group = case.batch.labels[int(np.nanargmin(_by_group(case.fit.residuals)[0]))]
        return f"The mean of group {group!r} seems to drift or step"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        batch, rows = case.batch, case.row_numbers()
        total = 0 if case.data.shape or rows is None else case.data.n_rows
        if rows is None or not total:
            rows = np.concatenate([np.arange(n) for n in batch.sizes])
        spans = [np.ptp(own) + 1 for own in np.split(rows, np.cumsum(batch.sizes)[:-1])]
        length = max(int(min(spans)) // _STRETCHES, 2)
        given = batch.columns.covariates if batch.columns else Covariates.none(len(rows))
        labels = f"(np.arange({total}) // {length}).astype(str)"
        if not total:
            labels = f"a label for each stretch of {length} values"
        is_added = batch.columns or not total
        call = f"{labels} added to covariates=" if is_added else f"covariates={labels}"
        call += " and slopes='separate'"
        if case.structure.paired:  # Pairs take no covariates.
            call = f"each stretch of {length} values less its own mean"
        request = case.request_with(covariates=True, separate_slopes=True)
        batch = case.batch_with(covariates=given.with_factor(rows // length))
        benefit = "takes out slow changes in the mean"
        yield Remedy(
            call,
            benefit,
            Retest(request, batch),
            is_quotable=bool(total),
            is_readable=False,
        )

    def cures(self, case: Case) -> Iterator[Cure]:
        yield Cure(with_a_line_for_each_stretch(case.data), LINES_TAKEN_OUT)


def drift_pvalues(residuals: Store) -> Array:
    """Test whether any of some series drifts, by Bonferroni's rule."""
    by_group = _by_group(residuals)
    least = np.fmin.reduce(by_group, axis=-1)
    return np.asarray(np.minimum(least * by_group.shape[-1], 1))


def _by_group(store: Store) -> Array:
    """Return a p-value for each series. A drift shows in its slowest cosines."""
    squares = [cosines(e, _SLOWEST + _NEXT) ** 2 for e in store.residuals]
    ratios = (mean(c[..., :_SLOWEST]) / mean(c[..., _SLOWEST:]) for c in squares)
    f = store.layout.collect(x[..., 0] for x in ratios)
    return np.asarray(special.fdtrc(_SLOWEST, _NEXT, f))
