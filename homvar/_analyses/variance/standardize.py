"""The residuals that a test scores: those left once the untested terms are divided out."""

import functools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..._common.arrays import mean
from ..._common.typing import Array
from ..._input.columns.labels import example_rows
from ..._input.columns.terms import Variable
from ..._linear.absorbing import LinearModel
from ..._linear.spread import log_gamma_fit, standardize
from .design import VarianceDesign

#: The mean and the SD are fitted in turn this many times, unless the log SDs have already
#: stopped moving by more than the tolerance.
_ROUNDS, _TOLERANCE = 5, 1e-6


class SpreadRegression:
    """The gamma regression on part of the model for the log SD."""

    def __init__(
        self, design: VarianceDesign, directions: Array, variables: Collection[Variable]
    ) -> None:
        """`directions` span that part, whose columns are built from the `variables`."""
        basis, self._cells = design.least_squares.basis, None
        self._basis, self._projector = basis, directions @ directions.T
        if all(variable.factor for variable in variables):
            # The rows of a cell are then alike, so their average stands for them all.
            self._cells = design.cells_of(variables)
            self._basis = basis[example_rows(self._cells.codes)]
        self.rank = directions.shape[1]

    @classmethod
    def on_all_terms(cls, design: VarianceDesign) -> "SpreadRegression":
        return cls(design, np.eye(design.least_squares.rank), design.terms.variables)

    def _project(self, values: Array) -> Array:
        sums = values if self._cells is None else values * self._cells.sizes
        return np.asarray(sums @ self._basis @ self._projector @ self._basis.T)

    def log_fit(self, sizes: Array, tolerance: float, start: Array | None = None) -> Array:
        """Return the log of the fitted mean of some sizes, for a batch of them as rows."""
        if (cells := self._cells) is None:
            return log_gamma_fit(self._project, sizes, start=start, tolerance=tolerance)
        means = cells.means(sizes)
        if self.rank == len(cells.sizes):  # Each cell is fitted by its own mean.
            logs = np.log(np.maximum(means, 1e-8 * mean(means)))
        else:
            shares = cells.sizes / len(cells.codes)
            logs = log_gamma_fit(self._project, means, shares=shares, tolerance=tolerance)
        return logs.take(cells.codes, axis=1)


class Standardized(NamedTuple):
    #: The residuals over their fitted spread.
    values: Array
    #: The last weighted fit of the mean.
    mean_model: LinearModel


def fit_in_turns(
    design: VarianceDesign,
    regression: SpreadRegression,
    power: int,
    offset: Array | float = 0.0,
) -> Standardized:
    """Fit the mean and the spread in turn, each weighted or scaled by the other.

    The spread is fitted to the residuals' sizes to a `power`, 1 or 2. An `offset` is a
    fixed part of its logarithm.
    """
    model, residuals, fitted = design.mean_model, design.residuals, None
    needs_weights = not design.is_cell_means and (
        regression.rank > 1 or np.ndim(offset) > 0
    )
    tolerance = _TOLERANCE / design.contraction
    for rounds_left in reversed(range(_ROUNDS if needs_weights else 1)):
        log_fit = functools.partial(regression.log_fit, tolerance=_TOLERANCE, start=fitted)
        values, logs = standardize(residuals[None] * np.exp(-offset), log_fit, power)
        previous, fitted, log_spread = fitted, power * logs, logs[0] + offset
        if not rounds_left or (
            previous is not None and np.abs(fitted - previous).max() < tolerance
        ):
            break
        # The mean size of normal errors is sqrt(2 / pi) of their SD.
        variances = np.exp(2 * log_spread) * (math.pi / 2 if power == 1 else 1)
        mean_square = float(np.mean(residuals**2))
        weights = design.weights_for(variances, mean_square, regression.rank - 1)
        model = design.mean_model.reweighted(weights)
        residuals = design.corrected_residuals(model)
    return Standardized(values[0], model)
