"""The SD, the mean and the limits for one new value, at any setting of the variables."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from ..._common import special
from ..._common.arrays import dot
from ..._common.errors import Refusal
from ..._common.notes import Kind, Note
from ..._common.text import counted
from ..._common.typing import Array, Mask
from ..._input.columns.terms import Terms, Variable
from ..._input.containers import Frame
from ..._input.formulas.recipes import Uncodable
from ..._linear.least_squares import LeastSquares
from ..._linear.model_matrix import ModelMatrix, SizeLimit
from .fit import VarianceFit
from .sd_limits import SdLimits, by_distinct_dof, summed_by_unit

#: A row is far outside the data if a covariate lies beyond its range by this share of that
#: range, or its leverage is this many times the largest of the data's own.
_BEYOND_THE_RANGE, _TIMES_THE_LEVERAGE = 0.25, 2.0
#: The residuals' own quantiles are used if this many residuals lie beyond each.
_LEAST_IN_A_TAIL = 2

_Coded = Mapping[Variable, Variable] | None


@attrs.frozen(eq=False, kw_only=True)
class Predictions:
    """Each array has an entry for each row, in the response's unit."""

    sd: Array
    sd_low: Array
    sd_high: Array
    mean: Array
    low: Array
    high: Array
    is_outside: Mask
    #: Whether the limits for a new value are from the residuals' own quantiles.
    uses_quantiles: bool
    notes: tuple[Note, ...]


class _Means(NamedTuple):
    values: Array
    variances: Array
    is_outside: Mask


def predict(
    fit: VarianceFit, rows: Frame | None, row_weights: Array | float, alpha: float
) -> Predictions:
    """Predict for some new rows, or for those of the fit.

    `row_weights` are what those rows would have in a weighted fit, and otherwise 1.
    """
    design, notes = fit.design, list[str]()
    coded = None if rows is None else design.observed.code(design.terms, rows)
    fitter, limits = design.least_squares, SdLimits(fit, alpha)
    weights = fitter.estimable(design.matrix.columns(coded).T) if coded else fitter.basis
    if np.ndim(row_weights) and np.shape(row_weights) != (len(weights),):
        raise ValueError(
            f"weights must be one number, or one for each of the {len(weights):,} rows; "
            f"got shape {np.shape(row_weights)}."
        )
    raw, dof = np.exp(weights @ fit.effects / 2), limits.dof(weights)
    sd = (
        fit.unless_failed(raw) * (design.sd_unit / design.scale.unit) / np.sqrt(row_weights)
    )
    is_outside = _is_outside(fitter.basis, weights, coded)
    if count := int(np.isnan(raw).sum()):
        notes.append(
            f"There is no prediction for {counted(count, 'row')} with a missing value, or "
            "with a combination that the data say nothing about."
        )
    if coded and (count := int(np.sum(np.isnan(sd) & ~np.isnan(raw) & is_outside))):
        notes.append(
            f"There is no SD for {counted(count, 'row')}, where the model would give one "
            "far beyond what the data show."
        )
    means = _Means(sd * np.nan, sd * np.nan, is_outside)
    if not design.options.within and fit.has_settled:
        try:
            means = _means(fit, rows, notes)
        except (Refusal, Uncodable) as reason:
            notes.append(f"There is no mean, and so no limits for a new value. {reason}")
    uses_quantiles = (design.n_rows + 1) * alpha / 2 >= _LEAST_IN_A_TAIL
    quantiles = -special.ndtri(alpha / 2) * np.array([-1, 1])
    if uses_quantiles:  # A new value is as likely to fall in any gap between these.
        quantiles = np.quantile(
            fit.standardized, [alpha / 2, 1 - alpha / 2], method="weibull"
        )
    # The SD is itself estimated, which widens the limits as t widens z.
    widening = by_distinct_dof(
        lambda w: special.stdtrit(w, alpha / 2), limits.normal_dof(weights)
    )
    spread = np.sqrt(sd**2 + means.variances) * widening / special.ndtri(alpha / 2)
    sd_low, sd_high = limits.around(sd, dof)
    origin, unit = design.scale.origin + design.observed.origin, design.scale.unit
    return Predictions(
        sd=sd * unit,
        sd_low=sd_low * unit,
        sd_high=sd_high * unit,
        mean=origin + means.values * unit,
        low=origin + (means.values + quantiles[0] * spread) * unit,
        high=origin + (means.values + quantiles[1] * spread) * unit,
        is_outside=is_outside | means.is_outside,
        uses_quantiles=uses_quantiles,
        notes=tuple(Note(Kind.NO_TEST, note) for note in notes),
    )


def _means(fit: VarianceFit, rows: Frame | None, notes: list[str]) -> _Means:
    """A cell that the data lack has no mean of its own, so the model as given serves."""
    design = fit.design
    means = _means_by(design.fixed_terms, fit, rows)
    if not (design.gives_cells_own_means and np.isnan(means.values).any()):
        return means
    others = _means_by(Terms(design.fixed_terms.terms[:-1]), fit, rows)
    is_filled = np.isnan(means.values) & ~np.isnan(others.values)
    if is_filled.any():
        notes.append(
            f"The data lack the cell of {counted(is_filled.sum(), 'row')}, so the mean "
            "there is that of the model with no interaction added."
        )
    return _Means(*(np.where(is_filled, *pair) for pair in zip(others, means, strict=True)))


def _means_by(terms: Terms, fit: VarianceFit, rows: Frame | None) -> _Means:
    """Fit some terms with the fit's weights, and return their means and those variances."""
    design, roots = fit.design, fit.weights
    coded = None if rows is None else design.observed.code(terms, rows)
    matrix = ModelMatrix(
        Terms(terms.terms), design.n_rows, SizeLimit("predicting the mean")
    )
    fitter = LeastSquares(matrix.columns() * roots)
    weights = fitter.estimable(matrix.columns(coded).T)
    # Independent rows' errors are known from the fit, and clusters' only by their scatter.
    errors = fit.sd if design.is_independent else fit.residuals
    errors = errors * roots / design.root_weights
    errors = summed_by_unit(fitter.basis * errors[:, None], design.units.codes)
    own = fitter.basis / roots[:, None]
    return _Means(
        values=weights @ (design.y * roots @ fitter.basis),
        variances=dot(weights @ (errors.T @ errors), weights),
        is_outside=_is_outside(own, weights, coded),
    )


def _is_outside(own: Array, new: Array, coded: _Coded) -> Mask:
    """`own` and `new` are the model's rows and the `coded` ones, in a fit's basis."""
    if coded is None:
        return np.zeros(len(new), dtype=bool)
    is_outside = dot(new, new) > _TIMES_THE_LEVERAGE * dot(own, own).max()
    for variable, given in coded.items():
        if len(x := variable.numbers) == 1 and variable.argument is None:
            reach = (0.5 + _BEYOND_THE_RANGE) * np.ptp(x)
            is_outside |= np.abs(given.numbers[0] - (x.min() / 2 + x.max() / 2)) > reach
    return np.asarray(is_outside)
