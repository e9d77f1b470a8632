"""The checks on order: undeclared dependence, and groups that take turns."""

import math
from collections.abc import Iterator

import numpy as np

from ..._common.text import name_groups
from ..._common.typing import Array, Integers, Sizes
from ..._input import Batch
from ..._input.data.stretches import with_stretches_as_clusters
from ..._samples import Layout, Samples, Stacked
from .autocorrelation import for_groups, for_subjects
from .base import Case, Check, Cure, Retest
from .doubts import Remedy

TAKEN_AS_SERIES = "the dated rows were taken as time series, as by serial=True"
IF_NOT_A_SERIES = (
    "If the rows come in animals, lots or other clusters, pass those as cluster=. "
    "Independent units that are merely sorted by another column need no remedy."
)


class Order(Check):
    """Whether values that were declared independent resemble their neighbours."""

    name, min_size = "order", 20
    remedy_in_words = "allowing for the order of the rows"
    consequence = "taking them as independent can make p-values far too small"
    hangs_on = "whether the rows are in time order"
    both_pvalues = "{own} if not, and {other} if so"

    def has_enough(self, sizes: Sizes) -> bool:
        """A small third group does not switch the check off."""
        return super().has_enough(tuple(sorted(sizes)[-1 if self.is_alone else -2 :]))

    def applies(self, case: Case) -> bool:
        return not (case.structure.clustered or case.structure.serial)

    def pvalues(self, case: Case) -> Array:
        test = for_subjects if case.structure.paired else for_groups
        pvalues = test(case.fit.store)
        if len(failed := np.flatnonzero(pvalues < self.alpha)):
            groups = [x for x in case.batch.groups() if x.shape[-1] >= self.min_size]
            pvalues[[i for i in failed if is_arranged([x[i] for x in groups])]] = np.nan
        return pvalues

    def problem(self, case: Case) -> str:
        return f"Neighbouring {'subjects' if case.structure.paired else 'values'} are alike"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        instead = " in place of adjust_spread=True" if case.structure.adjust_spread else ""
        yield from _stretches_as_clusters(case, instead)
        request = case.request_with(serial=True, adjust_spread=False)
        batch = case.batch
        if case.data.in_date_order is not None and not case.data.shape:
            batch = Batch.whole(case.data.by_date())
        yield Remedy(
            f"serial=True{instead}", "allows for time order", Retest(request, batch)
        )

    def afterword(self, case: Case) -> str:
        if case.structure.paired:
            return (
                "If the subjects come in clusters, pass those as cluster= instead. "
                "Independent ones that are merely sorted need no remedy."
            )
        return IF_NOT_A_SERIES


class DatedOrder(Order):
    """The same check on rows that have dates, which settle that they are series."""

    def applies(self, case: Case) -> bool:
        has_dates = case.data.has_dates and not case.structure.adjust_spread
        return has_dates and super().applies(case)

    def cures(self, case: Case) -> Iterator[Cure]:
        data = case.data.by_date().collected_as(serial=True)
        yield Cure(data, TAKEN_AS_SERIES)

    def refusal(self, case: Case, evidence: str) -> str:
        shortest = case.batch.labels_where(
            np.equal(case.batch.sizes, min(case.batch.sizes))
        )
        return (
            f"The dated rows are time series (order check, {evidence}), and there are too "
            f"few in {name_groups(shortest)} to allow for that. Leave that series out."
        )


class Turns(Check):
    """Whether series that alternate in time, such as the days of a week, move together."""

    name, min_size = "turns", 20
    remedy_in_words = "comparing the groups within stretches of time"
    consequence = "serial= takes each group as a series of its own, which loses most power"

    def applies(self, case: Case) -> bool:
        return case.structure.serial and _rows_in_turns(case) is not None

    def pvalues(self, case: Case) -> Array:
        rows, residuals = _rows_in_turns(case), Samples(case.fit.store).residuals()
        if rows is None or case.fit.sizes != case.batch.sizes:
            return np.full(residuals.batch_shape, np.nan)
        scaled = residuals.map(np.divide, np.sqrt(residuals.variances))
        merged = np.concatenate(list(scaled), axis=-1)[:, None, np.argsort(rows)]
        return for_groups(Stacked(Layout.of((len(rows),)), [merged]))

    def problem(self, case: Case) -> str:
        return "The groups take turns in time and move together"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        return _stretches_as_clusters(case, " in place of serial=")

    def cures(self, case: Case) -> Iterator[Cure]:
        count = _count_stretches(case.batch)
        done = f"they were compared within {count:,} stretches of time"
        yield Cure(with_stretches_as_clusters(case.data, count), done)


def _count_stretches(batch: Batch) -> int:
    return max(len(batch.sizes) + 4, round(2 * math.cbrt(sum(batch.sizes))))


def _rows_in_turns(case: Case) -> Integers | None:
    """Return the values' row numbers, if the group changes often along the rows."""
    if (rows := case.row_numbers()) is None:
        return None
    if case.request.is_default and case.data.times is not None:
        rows = case.data.times_of(rows)
        if rows.max() + 1 < len(rows):  # Series that share their times do not take turns.
            return None
    groups = case.batch.group_of_rows()[np.argsort(rows, kind="stable")]
    changes = np.count_nonzero(np.diff(groups))
    return rows if changes >= max(20, len(rows) / 10) else None


def _stretches_as_clusters(case: Case, instead: str) -> Iterator[Remedy[Retest]]:
    """Take stretches of rows as crossed clusters, so that what neighbours share cancels."""
    if (rows := _rows_in_turns(case)) is None:
        return
    count = _count_stretches(case.batch)
    total = 0 if case.data.shape else case.data.n_rows
    if total:
        call = f"cluster=np.arange({total}) * {count} // {total}"
        clusters = rows * count // total
    else:
        call = f"a cluster= label for each of {count} equal stretches of time"
        clusters = np.argsort(np.argsort(rows)) * count // len(rows)
    request = case.request_with(clustered=True, serial=False, adjust_spread=False)
    batch = case.batch_with(clusters=clusters)
    benefit = "compares the groups within stretches of rows"
    yield Remedy(
        call + instead,
        benefit,
        Retest(request, batch),
        is_quotable=bool(total),
        is_readable=False,
    )


def is_arranged(groups: list[Array]) -> bool:
    """Recognize a group that is sorted, or that is an expanded table of frequencies."""
    for x in groups:
        steps = np.diff(x)
        if not (changes := np.count_nonzero(steps)):
            continue
        if (steps >= 0).all() or (steps <= 0).all():
            return True
        if changes < len(x) / 2 and changes + 1 == len(np.unique(x)):
            return True
    return False
