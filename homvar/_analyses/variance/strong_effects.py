"""The default's second way to show an effect, for one too strong for the test of squares.

Where the SD grows steeply, the few largest squares make both that test's effect and its
error, so its F stays small however clear the case. The fit's own Wald test has no such
ceiling, and needs no common shape either, but it is less safe. So it counts only if the
test of distances agrees, and at a fifth of alpha. The rule is homvar's own.
"""

import math

import numpy as np

from ..._common import special
from ..._common.arrays import lazy
from ..._common.typing import Array
from ..._linear.robust import FTest
from ...resampling._run import Run
from ...resampling._tally import Tally
from .fit import VarianceFit
from .ratios import CalibratedTest, Coefficient, beyond_critical
from .scores import ScoreTest
from .sd_limits import SdLimits

#: What the p-value of the second way is multiplied by.
PENALTY = 5


class WithWaldTest:
    """A test of squares, together with the second way."""

    def __init__(self, squares: ScoreTest, fit: VarianceFit) -> None:
        self._squares, self._fit = squares, fit
        self._distances = ScoreTest(fit.design, squares.hypothesis, power=1)
        self._effects = fit.effects @ squares.directions
        self._df = float(len(self._effects)), float(fit.residual_dof)

    def calibrated(self, of_squares: CalibratedTest) -> CalibratedTest:
        """Return the test by whichever way gives the smaller p-value."""
        tested, least = of_squares._replace(test=self), of_squares.row.pvalue / PENALTY
        # Normal errors would give the largest Wald statistic, which is quick to find.
        if not self._row(float(np.mean(self._effects**2)) / 2).pvalue < least:
            return tested
        if not (wald := self._wald(self._effects)).pvalue < least:
            return tested
        if not (distances := self._distances.calibrated(0, Run(0)).row).pvalue < least:
            return tested
        row = max(wald, distances, key=lambda row: row.pvalue)
        return tested._replace(
            row=row._replace(pvalue=PENALTY * row.pvalue), is_by_wald=True
        )

    @lazy
    def _covariances(self) -> list[Array]:
        tested = self._squares.directions
        return [tested.T @ x @ tested for x in SdLimits(self._fit, 0.05).covariances()]

    def _wald(self, effects: Array) -> FTest:
        forms = (effects @ np.linalg.lstsq(x, effects, None)[0] for x in self._covariances)
        return self._row(float(min(forms)) / len(effects))

    def _row(self, statistic: float) -> FTest:
        return FTest(statistic, self._df, float(special.fdtrc(*self._df, statistic)))

    @property
    def coefficient(self) -> Coefficient | None:
        return self._squares.coefficient

    def at(self, coefficient: float) -> tuple[FTest, float]:
        return self._squares.at(coefficient)

    def excess(self, coefficient: float, alpha: float, resamples: Tally | None) -> float:
        own, sought = self._squares.excess(coefficient, alpha, resamples), self.coefficient
        assert sought is not None
        # The effects are those of the log variance, along a direction of length 1.
        wald = self._wald(self._effects - 2 * coefficient / sought.error)
        if (by_wald := beyond_critical(wald, alpha / PENALTY, None)) <= own or math.isnan(
            own
        ):
            return own
        by_distances = self._distances.excess(coefficient, alpha / PENALTY, None)
        return max(own, min(by_distances, by_wald))
