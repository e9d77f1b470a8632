"""Choosing the scores and the reference, and testing every term."""

from typing import Literal, NamedTuple

import numpy as np

from ..._common import special
from ..._common.arrays import lazy
from ..._common.errors import Refusal
from ..._common.typing import Array
from ..._input.observations import Observations
from ..._linear.robust import FTest
from ..._samples import Observed
from ..._samples.ties import has_mass_at_median
from ...resampling._budget import affordable_resamples
from ...resampling._run import Run
from .design import LEAST_CELL, VarianceDesign
from .scores import CalibratedTest, Hypothesis, ScoreTest
from .standardize import SpreadRegression, Standardized, standardize

Transform = Literal["abs", "square"]
Calibration = Literal["bootstrap", "asymptotic"]

#: With at least this many rows for each column of the model, the F reference holds.
LARGE_SAMPLE = 50
#: The shapes may differ if their check has a p-value under this.
MAY_DIFFER = 0.2
#: A smaller cell than this has half of its values at its median too easily to count.
_LEAST_FOR_A_MASS = 20


class Options(NamedTuple):
    """What the call asked for. None leaves a choice to homvar."""

    transform: Transform | None = None
    calibrate: Calibration | None = None
    n_resamples: int | None = None
    within: bool = False


class VarianceAnalysis:
    """A design, with the method that was chosen for it."""

    def __init__(self, observed: Observations, options: Options) -> None:
        self.design = design = VarianceDesign(observed, within=options.within)
        self.options, is_independent = options, design.units.codes is None
        if options.calibrate == "bootstrap" and not is_independent:
            raise Refusal(
                "calibrate='bootstrap' would treat the values as independent, and these "
                f"come in {design.units.plural}. Leave it out, or use "
                "calibrate='asymptotic'."
            )
        self.is_large = design.n_rows >= LARGE_SAMPLE * design.mean_model.rank
        self.transform: Transform = options.transform or "abs"
        if options.transform is None and self.is_large:
            shapes_may_differ = self.has_mass_at_a_median or self.shape_pvalue < MAY_DIFFER
            self.transform = "square" if shapes_may_differ else "abs"
        by_default: Calibration = "bootstrap"
        if self.is_large or not is_independent:
            by_default = "asymptotic"
        self.calibrate, self.n_resamples = options.calibrate or by_default, 0
        if self.calibrate == "bootstrap":
            self.n_resamples = options.n_resamples or affordable_resamples(design.n_rows)

    @property
    def power(self) -> int:
        return 1 if self.transform == "abs" else 2

    def test_terms(self, run: Run) -> list[CalibratedTest]:
        design, share = self.design, 1 / len(self.design.terms.terms)
        return [
            CalibratedTest(FTest(reason=reason))
            if reason
            else self.test(Hypothesis.of_term(design, term), run.part(share))
            for term, reason in zip(design.terms.terms, design.reasons, strict=True)
        ]

    def test(self, hypothesis: Hypothesis, run: Run) -> CalibratedTest:
        return CalibratedTest.of(
            ScoreTest(self.design, hypothesis, self.power), self.n_resamples, run
        )

    @lazy
    def _on_all_terms(self) -> SpreadRegression:
        return SpreadRegression.on_all_terms(self.design)

    @lazy
    def full_fit(self) -> Standardized:
        """The fit of all the terms to the residuals' sizes, which the checks look at."""
        return standardize(self.design, self._on_all_terms, 1)

    @lazy
    def fit_of_squares(self) -> Standardized:
        """The fit of all the terms to the squared residuals, whose spread is the SD."""
        return standardize(self.design, self._on_all_terms, 2)

    def fitted_sd(self) -> Array:
        """Return the fitted SD of each row that was used, in the response's unit."""
        return np.exp(self.fit_of_squares.log_spread) * self.design.scale.unit

    @lazy
    def has_mass_at_a_median(self) -> bool:
        design = self.design
        groups = design.cells_of(design.terms.factors).split(design.y)
        large = [x[None] for x in groups if len(x) >= _LEAST_FOR_A_MASS] or [design.y[None]]
        return bool(has_mass_at_median(Observed(large))[0])

    @lazy
    def shape_pvalue(self) -> float:
        """Test whether the terms act on the errors' shape, once their scale is taken out.

        The score is a squared residual less its distance from the median, in proportions
        that cancel a small change of scale.
        """
        design, values = self.design, self.full_fit.values[None]
        cells = design.cells_of(design.terms.factors)
        if cells.sizes.min() < LEAST_CELL:
            cells = design.cells_of(())
        distances = np.abs(cells.less_medians(values))
        spread = np.exp(self._on_all_terms.log_fit(distances, 1e-6))
        squares = np.square(values / spread)[0]
        scores = squares / (2 * squares.mean()) - (distances / spread)[0]
        fitter = design.robust.unweighted
        if design.units.codes is not None:
            fit = design.robust.fit(scores, 1e-9)
            return fit.test([fit.fitter.added_by(*design.matrix.all_against_constant())])[
                0
            ].pvalue
        scores -= scores.mean()
        explained = np.sum((scores @ fitter.basis) ** 2)
        error = (scores @ scores - explained) / fitter.residual_dof
        statistic = explained / np.float64(fitter.rank - 1) / error
        return float(special.fdtrc(fitter.rank - 1, fitter.residual_dof, statistic))
