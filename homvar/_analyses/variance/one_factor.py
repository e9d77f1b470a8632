"""A model whose variance has one factor is a comparison of groups.

So it is tested as `homvar.test` tests groups, with the other terms of the mean as
covariates. The same rows and the same seed then give the same p-value.
"""

import math
from typing import Any

import attrs
import numpy as np

from ..._common.errors import Refusal, unless_refused
from ..._designs import Fit
from ..._designs.base import SQUARES
from ..._input import Batch
from ..._linear.nesting import labels_of
from ..._linear.robust import NO_DEGREES_OF_FREEDOM, FTest
from ..._procedure.batch_result import BatchResult
from ..._procedure.checks import choose_by, choose_model
from ..._procedure.checks.covariates import Slopes
from ..._procedure.policy import by_the_rule
from ..._procedure.request import DEFAULT_STATISTIC, Request
from ..._procedure.run_batch import run_batch
from ..._references.classical import degrees_of_freedom
from ..._samples import Samples
from ...calibrators._method import Outcome
from ...resampling._run import Run
from ...resampling._tally import Tally
from .as_groups import as_groups, cured_like_groups
from .design import VarianceDesign
from .ratios import CalibratedTest, Coefficient, beyond_critical


class OneFactor:
    """The model's rows as groups, and its options as those of a test."""

    def __init__(self, design: VarianceDesign) -> None:
        options, given = design.options, as_groups(design)
        request = Request.of(None, options.calibrate, n_resamples=options.n_resamples)
        request = request.for_data(given)
        if options.transform is None:
            self.request, self.data = choose_model(request, given)
        else:
            # The model of the mean has the factors' interaction, whatever the scores are.
            checks = [Slopes()] if design.gives_cells_own_means else []
            request, self.data = choose_by(request, given, checks)
            statistic = SQUARES if options.transform == "square" else DEFAULT_STATISTIC
            self.request = request.with_test(statistic, request.calibrator)
        self._levels = labels_of(design.terms.factors[0])
        self.has_other_factors = len(design.fixed_terms.factors) > 1
        #: The model's rows and terms, with what the checks have added to the groups' model.
        self.observed = design.observed
        if self.data is not given:
            self.observed = cured_like_groups(design, self.data)

    def test(self, run: Run, first_level: int = 0) -> CalibratedTest:
        """Compare the groups. For two, the ratio has the SD of `first_level` on top."""
        if len(self._levels) < 2:
            return CalibratedTest(FTest(reason=NO_DEGREES_OF_FREEDOM))
        batch = Batch.whole(self.data)
        is_reversed = self._levels[first_level] != self.data.labels[0]
        try:
            result = run_batch(self.request, batch, run.keeping_null(), alone=True)
        except Refusal as refusal:
            reason = str(refusal).rstrip(".")
            return CalibratedTest(FTest(reason=reason[0].lower() + reason[1:]))

        def calibrated(result: BatchResult) -> CalibratedTest:
            test = GroupTest(self.request, batch, result, -1 if is_reversed else 1)
            outcome, other = result.outcomes[-1], result.in_other_design
            row = FTest(outcome.statistic.item(), test.df, outcome.pvalue.item())
            resamples = outcome.null if isinstance(outcome.null, Tally) else None
            return CalibratedTest(
                row, test, resamples, calibrated(other) if other else None
            )

        return calibrated(result)


@attrs.frozen(eq=False)
class GroupTest:
    """The test that some groups got, ready to be made again at any ratio of two SDs."""

    request: Request
    batch: Batch
    result: BatchResult
    #: -1 if the ratio that is sought is the second group's SD over the first's.
    sign: int

    @property
    def fit(self) -> Fit:
        assert self.result.fit is not None
        return self.result.fit

    @property
    def df(self) -> Any:
        statistic = self.result.outcomes[-1].method.statistic
        return degrees_of_freedom(statistic.reference(self.fit.sizes))

    @property
    def coefficient(self) -> Coefficient | None:
        """The logarithm of the ratio of two groups' SDs."""
        if len(self.batch.sizes) != 2:
            return None
        return Coefficient(error=math.sqrt(sum(1 / n for n in self.fit.sizes)))

    def at(self, coefficient: float) -> tuple[FTest, float]:
        """If the default has tested the variances themselves, it is their ratio."""
        if (samples := self._samples_at(coefficient)) is None:
            return FTest(), math.nan
        of_variances = (x for x in self.result.tests[1:] if x is not None)
        outcome = next(of_variances, self.result.outcomes[-1])
        first, second = outcome.method.statistic.statistic.compared_spreads(samples)[0]
        return self._row(outcome, samples), self.sign * (first - second)

    def excess(self, coefficient: float, alpha: float, resamples: Tally | None) -> float:
        """Where the default has made several tests, its rule combines them as it did."""
        if (samples := self._samples_at(coefficient)) is None:
            return math.nan

        def of_one(outcome: Outcome | None) -> float:
            if outcome is None:
                return math.nan
            own = outcome.null if isinstance(outcome.null, Tally) else None
            return beyond_critical(self._row(outcome, samples), alpha, own)

        if self.result.rules is None:
            return of_one(self.result.outcomes[-1])
        shortfalls = -np.array([[of_one(outcome)] for outcome in self.result.tests])
        return -by_the_rule(self.result.rules, shortfalls).item()

    def _samples_at(self, coefficient: float) -> Samples | None:
        ratio = math.exp(2 * self.sign * coefficient)
        fit = unless_refused(self.fit.fitted.design.fit, self.batch, ratio)
        if fit is None or fit.sizes != self.fit.sizes:  # The ratio swamps the covariates.
            return None
        return Samples(fit.store)

    def _row(self, outcome: Outcome, samples: Samples) -> FTest:
        statistic = outcome.method.statistic
        df: Any = degrees_of_freedom(statistic.reference(self.fit.sizes))
        return FTest(statistic.compute(samples).item(), df)
