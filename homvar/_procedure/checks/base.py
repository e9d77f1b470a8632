"""`Check`: an assumption's p-value for some groups, and the tests that do without it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Array, Integers, Mask, Sizes
from ..._designs import Fit, choose_design
from ..._input import Batch, Covariates, Data, Structure
from ..._input.columns.row_columns import RowColumns
from ...calibrators._method import Method
from ..request import Request
from .doubts import Assumption, Remedy


@attrs.frozen(eq=False)
class Case:
    """What a check looks at: one data set, or a few features out of many."""

    request: Request
    data: Data
    #: The rows as they were given, and the design's fit to them.
    batch: Batch
    fit: Fit
    #: The test whose conclusion is being checked, if there is just one.
    method: Method[Any] | None

    @property
    def structure(self) -> Structure:
        return self.data.structure

    def row_numbers(self) -> Integers | None:
        """Return where the first feature's values lay among the rows, if that is known."""
        if self.data.values.rows is None or self.structure.paired:
            return None
        return self.data.values.rows_of(self.batch.feature_index[0], self.batch.group_index)

    def request_with(self, **changes: bool) -> Request:
        """Return the request for data that were collected in another way."""
        design = choose_design(attrs.evolve(self.structure, **changes))
        return attrs.evolve(self.request, design=design, rival=None)

    def batch_with(self, **columns: Any) -> Batch:
        """Return the batch with other covariates or clusters."""
        given = self.batch.columns or RowColumns(Covariates.none(sum(self.batch.sizes)))
        return attrs.evolve(self.batch, columns=attrs.evolve(given, **columns))


class Retest(NamedTuple):
    """A test of groups, made again with other options or on other rows."""

    request: Request
    batch: Batch


class Findings(NamedTuple):
    #: One for each feature, with NaN for one that was not checked.
    pvalues: Array
    #: The features that have failed.
    failed: list[int]
    #: Those whose p-values are under the check's `alpha_of_cure`.
    doubted: list[int]


class Cure(NamedTuple):
    """The data as the default takes them once a check has failed."""

    data: Data
    #: What was done, as in "each group was given its own slopes".
    done: str
    #: Whether the test is made both with and without it, and the larger p-value taken.
    is_rival: bool = False


def cases_of(
    request: Request, data: Data, features: Integers, method: Method[Any] | None = None
) -> Iterator[Case]:
    """Fit the design to some features, for the checks to look at."""
    for batch in Batch.sample(data, features, may_cut=request.design.sees_raw_values):
        try:
            fit = request.design.fit(batch, request.ratio)
        except Refusal:
            continue
        yield Case(request, data, batch, fit, method)


def evenly_spaced(data: Data, most: int) -> Integers:
    """Return a sample of the features."""
    return np.arange(0, data.count, -(-data.count // most))


class Check(Assumption, ABC):
    """The test of one assumption, on groups. When it fails, its parts make a `Doubt`."""

    #: The check is made when every group has at least this many values.
    min_size: ClassVar[int] = 5
    #: For a check with little power: under this p-value it gets a note too, if its remedy
    #: overturns a rejection.
    alpha_of_doubt: ClassVar[float] = 0.0
    #: Whether it gets that note also if its remedy finds what the test did not.
    doubts_either_way: ClassVar[bool] = False
    #: For such a check, the default takes its cure under this p-value too.
    alpha_of_cure: ClassVar[float] = 0.0
    #: Whether that cure makes false findings of its own where it was not needed.
    cure_can_mislead: ClassVar[bool] = False
    #: Whether the problem can only make the test's p-value too small.
    only_rejections: ClassVar[bool] = False
    #: Whether, among many features, it looks at the discoveries instead of at a sample.
    on_discoveries: ClassVar[bool] = False
    #: Whether it matters only to a comparison, and not to each group's own interval.
    only_comparisons: ClassVar[bool] = False
    #: Whether the diagnostics list it even if its p-values are all NaN.
    is_always_listed: ClassVar[bool] = False

    def __init__(self, *, is_alone: bool = False) -> None:
        #: Whether each group's own variance is wanted, so that no other group should
        #: hide its faults.
        self.is_alone = is_alone

    def has_enough(self, sizes: Sizes) -> bool:
        return min(sizes) >= self.min_size

    def applies(self, case: Case) -> bool:
        return True

    def is_doubtful(self, case: Case, pvalue: float) -> bool:
        return pvalue < self.alpha_of_doubt

    @abstractmethod
    def pvalues(self, case: Case) -> Array:
        """Return a p-value for each feature, with NaN where the check says nothing."""

    def failures(self, case: Case, pvalues: Array) -> Mask:
        """Tell which features fail. An override may ask for more than a small p-value."""
        return pvalues < self.alpha

    def doubts(self, case: Case, pvalues: Array) -> Mask:
        """Tell which features give the default cause enough for its cure."""
        return pvalues < self.alpha_of_cure

    def findings(self, cases: Iterable[Case], count: int) -> Findings | None:
        """Check some of `count` features. It is None if the check applies to none."""
        cases = [c for c in cases if self.has_enough(c.fit.sizes) and self.applies(c)]
        pvalues, failed, doubted = np.full(count, np.nan), list[int](), list[int]()
        for case in cases:
            features, own = case.batch.feature_index, self.pvalues(case)
            pvalues[features] = own
            failed += features[self.failures(case, own)].tolist()
            if case.request.is_default:
                doubted += features[self.doubts(case, own)].tolist()
        return Findings(pvalues, failed, doubted) if cases else None

    # The methods below are called with a case of one feature, which has failed.

    @abstractmethod
    def problem(self, case: Case) -> str:
        """Say what was found, as the start of a sentence."""

    @abstractmethod
    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        """Yield the other tests, best first. The first that can be run is used."""

    def cures(self, case: Case) -> Iterator[Cure]:
        """Yield what the default may do about it, best first, for all the features."""
        yield from ()

    def refusal(self, case: Case, evidence: str) -> str:
        """Say why a finding cannot stand if no cure leaves a test, and what to do."""
        return ""

    def afterword(self, case: Case) -> str:
        """Return any further advice, in whole sentences."""
        return ""
