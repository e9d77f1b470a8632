"""Tests of a linear model that assume neither equal variances nor independent values.

The model is fitted by least squares, and its error is the sandwich. With clusters it is
first weighted for the correlation within them, which is generalized least squares. That
gains power when the clusters are unlike, and removes the bias of drop-out that depends on
the values already seen. The sandwich still guards against the weights being wrong.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._common import special
from .._common.arrays import EPSILON, dot, lazy
from .._common.typing import Array, Integers, Mask
from .absorbing import covariates_of
from .least_squares import EXACT_FIT, LeastSquares
from .model_matrix import ModelMatrix
from .sandwich import Sandwich, SandwichErrors, Stratum, split_into_strata
from .units import Units
from .weights import RandomIntercepts, Weights

#: Single values with no residual may carry up to this share of a term's variance. It is
#: then left out, which raises a false-positive rate of .05 to about .056. No cluster may
#: carry any.
_MOST_UNSEEN = 0.05

NO_RESIDUALS = "the model fits the values exactly, which leaves no error"
NO_DEGREES_OF_FREEDOM = "the other terms leave no degrees of freedom for it"


class Scale(NamedTuple):
    """What brings a response to about -1 to 1, so that no result depends on its unit."""

    origin: float
    unit: float
    #: On that scale, about how large a residual of rounding error alone can be.
    noise: float

    @classmethod
    def of(cls, y: Array, *, may_centre: bool = True) -> "Scale":
        origin = float(y.min() / 2 + y.max() / 2) if may_centre else 0.0
        unit = float(np.abs(y - origin).max())
        return cls(origin, unit, 16 * EPSILON * float(np.abs(y).max()) / unit + 1e-13)

    def apply(self, y: Array) -> Array:
        return (y - self.origin) / self.unit


def is_constant(y: Array) -> bool:
    """Tell whether some values differ by no more than rounding error."""
    return bool(np.ptp(y) <= 4 * EPSILON * np.abs(y).max())


class FTest(NamedTuple):
    """One row of a table of terms. If there is no test, `reason` says why."""

    statistic: float = np.nan
    df: tuple[float, float] = (np.nan, np.nan)
    pvalue: float = np.nan
    reason: str = ""
    #: If the reason is a value that the model fits exactly, the row of that value.
    exact_row: int | None = None


class RobustModel:
    """A model's columns and its units, ready for any response."""

    def __init__(
        self, matrix: ModelMatrix, units: Units, left_out: Sequence[int] = ()
    ) -> None:
        """Each row in `left_out` gets a parameter of its own, so no estimate uses it."""
        self.matrix, self.units, self._left_out = matrix, units, left_out

    @lazy
    def strata(self) -> Integers:
        return self.units.strata(self.matrix.model)

    @lazy
    def unweighted(self) -> LeastSquares:
        return LeastSquares(self.matrix.columns())

    @lazy
    def _unweighted_strata(self) -> list[Stratum]:
        return split_into_strata(self.unweighted.basis, self.units.codes, self.strata)

    @lazy
    def _intercepts(self) -> RandomIntercepts:
        fixed = covariates_of(self.matrix.model, self.units.n_rows)
        return RandomIntercepts(fixed, [factor.codes for factor in self.units.factors])

    def fit(self, y: Array, noise: float, weights: Weights | None = None) -> "RobustFit":
        """Fit a response. By default, clusters are weighted for random intercepts.

        `noise` is about how large a residual of rounding error alone can be.
        """
        n_blocks = self.units.n_blocks
        if weights is None and self.units.are_clusters:
            weights = self._intercepts.weights(y)
        if weights is not None and not (n_blocks or weights.have_effect):
            weights = None
        if weights is None and not self._left_out:
            return RobustFit(self, self.unweighted, self._unweighted_strata, y, y, noise)

        def weigh(columns: Array) -> Array:
            if weights is None:
                return columns
            return weights.weigh_in_blocks(columns, n_blocks)

        columns, (weighted,) = weigh(self.matrix.columns()), weigh(y[None])
        # What is removed before the fit adds to the leverage too.
        removed = []
        if weights is not None and n_blocks:
            removed.append(weights.block_directions(n_blocks))
        if self._left_out:
            indicators = np.equal.outer(self._left_out, np.arange(len(y))) * 1.0
            own = np.linalg.qr(weigh(indicators).T)[0]
            columns, weighted = (x - x @ own @ own.T for x in (columns, weighted))
            removed.append(own)
        fitter = LeastSquares(columns)
        basis = np.hstack([fitter.basis, *removed]) if removed else fitter.basis
        if self.units.codes is None:
            strata = split_into_strata(basis, None, self.strata)
        else:
            strata = split_into_strata(basis, *self.units.with_blocks(self.matrix.model))
        return RobustFit(self, fitter, strata, y, weighted, noise)


class RobustFit:
    """One response, fitted. `least_squares.py` explains effects and directions."""

    def __init__(
        self,
        model: RobustModel,
        fitter: LeastSquares,
        strata: list[Stratum],
        y: Array,
        weighted_y: Array,
        noise: float,
    ) -> None:
        self.fitter, self.strata, self.noise = fitter, strata, noise
        self._matrix, self._units = model.matrix, model.units
        self._y, self._is_weighted = y, weighted_y is not y
        self.effects: Array = weighted_y @ fitter.basis
        self.residuals: Array = weighted_y - fitter.basis @ self.effects
        self.has_error = bool(
            len(y) > fitter.rank and np.abs(self.residuals).max() > 8 * noise
        )
        #: R, such that RR' is what estimating the weights adds to the effects' covariance.
        self.error_of_weights = np.empty((fitter.rank, 0))

    @lazy
    def raw_residuals(self) -> Array:
        """The response less its fitted values, with no weighting."""
        if not self._is_weighted:
            return self.residuals
        return self._y - self.fitter.coefficients(self.effects) @ self._matrix.columns()

    @lazy
    def _sandwich(self) -> Sandwich:
        has_clusters = self._units.codes is not None
        return Sandwich(self.strata, self.residuals, has_clusters=has_clusters)

    def test(self, hypotheses: Sequence[Array]) -> list[FTest]:
        """Test that the effects are zero along each of several sets of directions."""
        tests = [
            FTest(reason=NO_RESIDUALS if x.size else NO_DEGREES_OF_FREEDOM)
            for x in hypotheses
        ]
        if not self.has_error:
            return tests
        widths = [directions.shape[1] for directions in hypotheses]
        together = [[i for i, width in enumerate(widths) if width == 1]]
        together += [[i] for i, width in enumerate(widths) if width > 1]
        for places in filter(None, together):
            stacked = np.stack([hypotheses[i] for i in places], axis=-1)
            errors = self._sandwich.errors(stacked)
            squares = np.sum(np.tensordot(self.effects, stacked, 1) ** 2, axis=0)
            added = np.sum(np.tensordot(self.error_of_weights.T, stacked, 1) ** 2, (0, 1))
            statistics = squares / (errors.variance + added)
            df = np.column_stack([errors.numerator_dof, errors.denominator_dof])
            pvalues = special.fdtrc(*df.T, statistics)
            for j, i in enumerate(places):
                tests[i] = FTest(statistics[j], tuple(df[j]), pvalues[j])
                if self._rests_on_unseen(errors)[j]:
                    tests[i] = self._without_test(hypotheses[i])
                elif not errors.variance[j] > self.noise**2:
                    tests[i] = FTest(reason="the residuals leave it no error")
        return tests

    def test_between_units(self, directions: Array) -> FTest:
        """Test effects that lie between the units, against an error pooled over them all.

        That error is the one of the grand mean. It has more degrees of freedom than a
        sandwich of the cells' own, and holds if the units' means vary alike in every cell.
        """
        (own,) = self.test([directions])
        if own.reason:
            return own
        grand_mean = self.fitter.span_of(self._matrix.all_against_constant()[0])
        errors = self._sandwich.errors(grand_mean[..., None])
        df = float(directions.shape[1]), errors.denominator_dof.item()
        statistic = np.mean((self.effects @ directions) ** 2) / errors.variance.item()
        return FTest(statistic, df, float(special.fdtrc(*df, statistic)))

    def standard_errors(self, weights: Array, pairs: Integers) -> tuple[Array, Array]:
        """Return the standard errors of some differences, and their degrees of freedom.

        Each row of `weights` gives a weighted sum of the effects, and each row of `pairs`
        picks two of those. A difference that has no standard error gets NaN.
        """
        differences = weights[pairs[:, 0]]
        differences -= weights[pairs[:, 1]]
        lengths = np.sqrt(dot(differences, differences))
        standard_errors, dof = np.full((2, len(pairs)), np.nan)
        if self.has_error and (usable := lengths > 1e-12).any():
            errors = self._sandwich.errors_of_differences(
                weights, pairs[usable], lengths[usable]
            )
            is_valid = ~self._rests_on_unseen(errors) & (errors.variance > self.noise**2)
            added = np.sum((differences[usable] @ self.error_of_weights) ** 2, axis=1)
            scaled = np.sqrt(lengths[usable] ** 2 * errors.variance + added)
            standard_errors[usable] = np.where(is_valid, scaled, np.nan)
            dof[usable] = np.where(is_valid, errors.denominator_dof, np.nan)
        return standard_errors, dof

    def _rests_on_unseen(self, errors: SandwichErrors) -> Mask:
        return errors.unseen_share > (_MOST_UNSEEN if self._units.codes is None else 1e-6)

    def _without_test(self, directions: Array) -> FTest:
        """Say on which unit with no residual some directions rest."""
        if self._units.codes is not None:
            return FTest(
                reason="the test rests on a group with only one of the "
                f"{self._units.plural}, so their scatter cannot be seen. Each group needs "
                "at least two"
            )
        rows = np.flatnonzero(self.fitter.leverages >= EXACT_FIT)
        shares = np.sum((self.fitter.basis[rows] @ directions) ** 2, axis=1)
        return FTest(
            reason="the test rests on a cell with one value, whose spread cannot be seen. "
            "small_groups='omit' leaves out such cells",
            exact_row=int(rows[shares.argmax()]),
        )
