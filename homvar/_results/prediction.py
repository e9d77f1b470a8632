"""The result of `VarianceModelResult.predict`."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._analyses.variance.design import VarianceDesign
from .._analyses.variance.failed_fit import notes_on_fit
from .._analyses.variance.fit import VarianceFit
from .._analyses.variance.predictions import predict
from .._analyses.variance.wording import subject_of
from .._common.arrays import read_only
from .._common.notes import Fact
from .._common.options import alpha_of, show
from .._common.text import counted, label, number, percent
from .._common.typing import Array, Mask
from .._input import containers
from .._input.columns.alignment import match_rows
from .._input.columns.table import take_or_missing
from .._input.containers import Frame
from .._input.formulas.recipes import columns_needed, read_new_rows
from .._input.observations import Observations
from .reporting.report import MAX_ROWS, Report, Reported
from .reporting.tables import Column, as_rows, as_table

_ARRAYS = "sd", "sd_low", "sd_high", "mean", "low", "high", "is_outside"
#: With more variables than this, the report only numbers the rows.
_MOST_SETTINGS = 5


@attrs.frozen(kw_only=True, eq=False, repr=False)
class VariancePrediction(Reported):
    """The SD and the mean at some settings, from `VarianceModelResult.predict`.

    Each array has an entry for each row, with NaN where there is no prediction.

    Attributes
    ----------
    sd, sd_low, sd_high : ndarray
        The SD of one value, and its confidence limits.
    mean : ndarray
        That of the weighted fit; NaN with ``within=True``.
    low, high : ndarray
        The limits for one new value; NaN with ``within=True``.
    is_outside : ndarray of bool
        Whether the row lies far outside the data, where the model's form is untried.
    confidence_level : float
        That of each pair of limits.
    notes : tuple of str
        Why a figure is missing.

    See Also
    --------
    VarianceModelResult.predict : Where this result comes from.

    Examples
    --------
    >>> import homvar
    >>> bars = homvar.datasets.ceramic_strength()
    >>> model = homvar.variance_model("strength ~ speed * batch", bars)
    >>> model.predict(bars).sd.shape
    (480,)
    """

    sd: Array
    sd_low: Array
    sd_high: Array
    mean: Array
    low: Array
    high: Array
    is_outside: Mask
    confidence_level: float
    notes: tuple[str, ...]
    #: Such as "SD of y".
    _subject: str
    _facts: Sequence[Fact]
    #: The printed columns that tell the first rows apart.
    _settings: Sequence[Column]

    def _columns(self) -> list[Column]:
        return [
            Column("sd", self.sd, "SD"),
            Column("sd_low", self.sd_low, "SD low"),
            Column("sd_high", self.sd_high, "SD high"),
            Column("mean", self.mean, "mean", is_optional=True),
            Column("low", self.low, "low", is_optional=True),
            Column("high", self.high, "high", is_optional=True),
            Column(
                "is_outside",
                self.is_outside,
                "outside" if self.is_outside.any() else "",
                write=lambda is_outside: "yes" if is_outside else "",
            ),
        ]

    def table(self) -> dict[str, Any]:
        """Return a dict of columns, with a row for each that was given."""
        return as_table(self._columns())

    def __repr__(self) -> str:
        return f"VariancePrediction(rows={len(self.sd)})"

    def _report(self) -> Report:
        level, n_rows = percent(self.confidence_level), len(self.sd)
        facts = [("SD", f"with its {level} confidence limits"), *self._facts]
        if count := int(np.count_nonzero(self.is_outside)):
            facts.append(
                (
                    "Outside",
                    f"{counted(count, 'row')} far from the data, where the limits do not "
                    "allow for the model's form being wrong",
                )
            )
        shown = range(min(n_rows, MAX_ROWS + 1))
        parts = as_rows(self._settings, shown), as_rows(self._columns(), shown)
        return Report(
            f"The predicted {self._subject}",
            facts,
            [left + right for left, right in zip(*parts, strict=True)],
            self.notes,
            n_pairs=n_rows,
            n_label_columns=len(self._settings),
        )


def prediction_result(
    fit: VarianceFit, rows: Any, weights: Any, level: float
) -> VariancePrediction:
    """Predict for some new rows. With none, it is for each row of the model's input."""
    design, observed = fit.design, fit.design.observed
    frame = None if rows is None else read_new_rows(rows, observed.array_names)
    predicted = predict(fit, frame, _weights(observed, frame, weights), alpha_of(level))
    arrays = {name: getattr(predicted, name) for name in _ARRAYS}
    if frame is None:
        arrays = {name: observed.by_input_row(x) for name, x in arrays.items()}
    facts = []
    if not np.isnan(predicted.low).all():
        source = "the quantiles of the residuals"
        if not predicted.uses_quantiles:
            source = "a normal curve, since the residuals are too few to show their own"
        where = " of a new cluster" if design.units.are_clusters else ""
        facts.append(
            ("Low, high", f"{percent(level)} limits for one new value{where}, by {source}")
        )
    return VariancePrediction(
        **{name: read_only(x) for name, x in arrays.items()},
        confidence_level=level,
        notes=(*notes_on_fit(fit), *predicted.notes),
        subject=subject_of(design, weighted=False),
        facts=facts,
        settings=_settings(design, frame),
    )


def _weights(observed: Observations, frame: Frame | None, given: Any) -> Array | float:
    """Return the weights of the rows to predict for. They are 1 unless the fit has some."""
    if given is None and frame is None and observed.weights is not None:
        return observed.weights
    if observed.weights is None or frame is None:
        if given is not None:
            raise TypeError("weights= is for new rows of a weighted fit. Leave it out.")
        return 1.0
    if given is None:
        raise TypeError(
            "The model was made from a weighted fit, so a new row's SD depends on its "
            "weight. Pass weights=, computed as for that fit."
        )
    weights, column = np.asarray(given, dtype=np.float64), containers.adapt(given)
    if weights.ndim == 1 and isinstance(column, containers.Column):
        places = match_rows(frame.index(), column.index(), "weights", "weights")
        weights = weights if places is None else take_or_missing(weights, places)
    if (weights <= 0).any() or np.isinf(weights).any():
        raise ValueError(f"weights must be positive and finite; got {show(given)}.")
    return weights


def _settings(design: VarianceDesign, frame: Frame | None) -> list[Column]:
    """Return the first rows' values of the variables if those are few, or their numbers."""

    def written(value: Any) -> str:
        return number(value, 6) if isinstance(value, float) else label(value)

    needed = columns_needed([*design.terms.variables, *design.fixed_terms.variables])
    needed = [name for name in needed if frame is not None and name in frame.names]
    if frame is None or not 0 < len(needed) <= _MOST_SETTINGS:
        return [Column("", list(range(MAX_ROWS + 1)), "row", write=str)]
    return [
        Column("", list(frame.column(x).piece(0, MAX_ROWS + 1)), label(x), write=written)
        for x in needed
    ]
