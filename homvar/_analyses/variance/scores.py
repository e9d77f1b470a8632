"""The test of one term, or of one contrast, in the model for the log SD."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ..._common import special
from ..._common.arrays import dot
from ..._common.typing import Array, Integers
from ..._input.columns.terms import Term, Terms, Variable
from ..._linear.absorbing import LinearModel
from ..._linear.cells import Cells
from ..._linear.least_squares import EXACT_FIT, LeastSquares
from ..._linear.robust import NO_DEGREES_OF_FREEDOM, FTest
from ..._linear.spread import standardize
from ..._samples import Layout, Observed, Samples, store_of
from ...resampling._engine import tally
from ...resampling._indices import with_replacement
from ...resampling._pool import Pool
from ...resampling._run import Run
from ...resampling._tally import Tally, Ties
from .design import VarianceDesign
from .ratios import CalibratedTest, Coefficient, beyond_critical
from .standardize import SpreadRegression, Standardized, fit_in_turns

#: The tolerance of each resample's gamma fit, far under the Monte Carlo error.
_RESAMPLE_TOLERANCE = 1e-3
#: The bootstrap is smoothed if a cell has fewer values than this.
_SMOOTH_BELOW = 10

_EQUAL_SIZES = "the residuals are all of one size in each cell, which leaves it no error"
_MIRRORED = (
    "the model of the mean makes its levels' residuals mirror each other, as blocks of two "
    "do. If the blocks are pairs, take them out of the model and pass them as cluster="
)
_TWO_VISITS = (
    "a cluster's values lie equally far from their own mean, as two always do. Leave out "
    "within=True to compare those levels' whole variances"
)


class Hypothesis(NamedTuple):
    """That some part of the model does not act on the SD."""

    #: Gives the directions that are tested, in any factoring of the model's columns.
    directions: Callable[[LeastSquares], Array]
    #: The regression on what remains of the model if the hypothesis holds.
    rest: SpreadRegression
    #: The cells from whose medians the distances are taken.
    cells: Cells
    #: Whether what is tested is constant within each cluster, or stretch of time.
    is_between_units: bool
    #: With one degree of freedom: the column whose coefficient is the log SD ratio, once
    #: that is divided by the unit.
    column: Array | None = None
    unit: float = 1.0

    @classmethod
    def of_terms(cls, terms: Sequence[Term], design: VarianceDesign) -> "Hypothesis":
        """The terms that do not contain any of them are allowed for."""
        matrix, fitter = design.matrix, design.least_squares
        others, own = matrix.joint_comparison(terms)
        tested = Terms(terms).variables
        effect = matrix.effect_column(terms[0]) if len(terms) == 1 else None
        # A term whose lower ones are left out, as in a / b, tests more than its own column.
        if effect and fitter.added_by(others, own).shape[1] != 1:
            effect = None
        rest = Terms(matrix.terms_not_containing(*terms)).variables
        return cls(
            functools.partial(LeastSquares.added_by, others=others, own=own),
            SpreadRegression(design, fitter.span_of(others), rest),
            design.cells_for_medians(tested),
            all(map(design.units.is_constant_within, tested)),
            *(effect or ()),
        )

    @classmethod
    def of_contrast(
        cls,
        levels: Mapping[Variable, Integers],
        factors: Sequence[Variable],
        design: VarianceDesign,
    ) -> "Hypothesis":
        """That two marginal SDs are equal. `levels` has some factors' level in each."""
        fitter = design.least_squares
        contrast = np.subtract(*design.matrix.marginal_rows(levels))
        (weights,) = fitter.predictions(contrast[None])[0]
        others = np.linalg.svd(weights[None])[2][1:].T
        return cls(
            functools.partial(_direction_of, contrast),
            SpreadRegression(design, others, design.terms.variables),
            design.cells_for_medians(factors),
            all(map(design.units.is_constant_within, factors)),
            fitter.basis @ weights / (weights @ weights),
        )


def _direction_of(contrast: Array, fitter: LeastSquares) -> Array:
    weights = fitter.predictions(contrast[None])[0]
    return np.asarray(weights.T / np.linalg.norm(weights))


class ScoreTest:
    """A hypothesis with its scores: distances from the median, or squares."""

    def __init__(self, design: VarianceDesign, hypothesis: Hypothesis, power: int) -> None:
        """`power` is 1 for distances and 2 for squares."""
        self.design, self.hypothesis, self._power = design, hypothesis, power
        self._fitter = design.least_squares
        self.directions = hypothesis.directions(self._fitter)

    def calibrated(self, n_resamples: int, run: Run) -> CalibratedTest:
        """Return the test with its p-value. With no resamples, the F reference is used."""
        if reason := self._why_no_test():
            run.advance(1.0)
            return CalibratedTest(FTest(reason=reason))
        standardized = fit_in_turns(self.design, self.hypothesis.rest, self._power)
        row = self._test(standardized.values)[0]
        if row.reason or not n_resamples:
            run.advance(1.0)
            return CalibratedTest(row, None if row.reason else self)
        resamples = self._bootstrap(standardized, row.statistic, n_resamples, run)
        return CalibratedTest(row._replace(pvalue=resamples.pvalue.item()), self, resamples)

    def _why_no_test(self) -> str:
        if not self.directions.size:
            return NO_DEGREES_OF_FREEDOM
        if not self.design.residuals_mirror(self.directions):
            return ""
        return _TWO_VISITS if self.design.options.within else _MIRRORED

    @property
    def coefficient(self) -> Coefficient | None:
        if (column := self.hypothesis.column) is None:
            return None
        length = abs(float(column @ self._fitter.basis @ self.directions[:, 0]))
        return Coefficient(1 / length, float(np.ptp(column)), self.hypothesis.unit)

    def at(self, coefficient: float) -> tuple[FTest, float]:
        """Test that the hypothesis's column has some coefficient.

        The number is positive if the data point to a larger one, and negative otherwise.
        """
        assert self.hypothesis.column is not None
        offset = coefficient * self.hypothesis.column
        return self._test(
            fit_in_turns(self.design, self.hypothesis.rest, self._power, offset).values
        )

    def excess(self, coefficient: float, alpha: float, resamples: Tally | None) -> float:
        return beyond_critical(self.at(coefficient)[0], alpha, resamples)

    def _scores(self, standardized: Array) -> Array:
        if self._power == 2:
            return np.square(standardized)
        return np.abs(self.hypothesis.cells.less_medians(standardized))

    def _test(self, standardized: Array) -> tuple[FTest, float]:
        """Return the test, and the scores' effect in the first direction that is tested."""
        scores, fitter = self._scores(standardized[None]), self._fitter
        scores /= scores.mean()
        if not self.design.is_independent:
            fit = self.design.robust.fit(scores[0], 1e-9)
            directions = self.hypothesis.directions(fit.fitter)
            effect = float(fit.effects @ directions[:, 0])
            # As for groups: nested clusters pool their error, and crossed ones do not.
            if self.hypothesis.is_between_units:
                row = fit.test_between_units(directions)
            else:
                (row,) = fit.test([directions])
            statistic = row.statistic / self.design.inflation
            pvalue = float(special.fdtrc(*row.df, statistic))
            return row._replace(statistic=statistic, pvalue=pvalue), effect
        effect = float(scores[0] @ fitter.basis @ self.directions[:, 0])
        statistic = self._statistics(scores).item()
        df = float(self.directions.shape[1]), float(fitter.residual_dof)
        if math.isnan(statistic):
            return FTest(reason=_EQUAL_SIZES), effect
        if self._power == 2:
            (robust,) = self.design.robust.fit(scores[0], 1e-9).test([self.directions])
            if robust.reason:
                return robust, effect
            df = robust.df
        return FTest(statistic, df, float(special.fdtrc(*df, statistic))), effect

    def _statistics(self, scores: Array) -> Array:
        """Return F for independent values, for a batch of scores as rows."""
        fitter, n_contrasts = self._fitter, self.directions.shape[1]
        effects, all_squares = scores @ fitter.basis, dot(scores, scores)
        residual_squares = all_squares - dot(effects, effects)
        expected = n_contrasts * residual_squares / fitter.residual_dof
        if self._power == 2:
            # Squares vary more where the tails are heavier, so the sandwich is used too.
            residuals = scores - effects @ fitter.basis.T
            expected = np.maximum(expected, np.square(residuals) @ self._sandwich_weights())
        tested = effects @ self.directions
        has_error = residual_squares > 1e-10 * all_squares
        return np.where(has_error, dot(tested, tested) / expected, np.nan)

    def _sandwich_weights(self) -> Array:
        """Each squared residual's weight in the trace of the sandwich."""
        by_row, leverages = self._fitter.basis @ self.directions, self._fitter.leverages
        return np.where(leverages < EXACT_FIT, dot(by_row, by_row) / (1 - leverages), 0.0)

    # The bootstrap

    def _bootstrap(
        self, standardized: Standardized, statistic: float, n_resamples: int, run: Run
    ) -> Tally:
        """Resample the pooled standardized residuals, less their cells' medians."""
        cells = self.hypothesis.cells
        by_cell = Observed(values[None] for values in cells.split(standardized.values))
        is_smoothed = bool(cells.sizes.min() < _SMOOTH_BELOW)
        pool = Pool.of(by_cell, with_replacement, "median", is_smoothed)
        pool = attrs.evolve(pool, layout=Layout.of((self.design.n_rows,)))
        # The draws are dealt to the rows in the order of their values, so that a seed's
        # p-value does not depend on how the rows were sorted or labelled.
        design = self.design
        order = np.lexsort((design.residuals.round(9), design.y))
        resampled = functools.partial(
            self._of_resamples, standardized.mean_model, np.argsort(order)
        )
        observed, ties = np.array([statistic]), Ties(np.array([1e-9]), 1.0)
        return tally(
            pool, resampled, observed, "upper", ties, n_resamples, run.keeping_null()
        )

    def _of_resamples(
        self, model: LinearModel, draw_of_row: Integers, resamples: Samples
    ) -> Array:
        (drawn,) = store_of(resamples).stacks
        errors = drawn.reshape(len(drawn), -1).take(draw_of_row, axis=1)
        residuals = model.residuals(errors)
        residuals /= self.design.root_shares(model)
        log_fit = functools.partial(
            self.hypothesis.rest.log_fit, tolerance=_RESAMPLE_TOLERANCE
        )
        standardized = standardize(residuals, log_fit, self._power)[0]
        return self._statistics(self._scores(standardized))[:, None]
