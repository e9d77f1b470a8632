"""Where the test of means may mislead, for its table and for its pairs alike."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._common.notes import Caution
from ..._common.text import listed
from ..._common.typing import Array
from ..._input.columns.terms import term_name
from ..._linear.least_squares import EXACT_FIT
from ..._linear.nesting import cell_codes
from .analysis import GeneralModel, MeansModel, TermTest, analyse

#: The test is conservative for a term with at least this many degrees of freedom, in cells
#: of under this many units.
_MANY_CONTRASTS, _TINY_CELL = 4, 5
#: Skewness can mislead it in a cell of under this many units, or of under this many times
#: the squared skewness. The second rule has the form of Cochran's (1977).
_SMALL_CELL, _PER_SQUARED_SKEWNESS = 30, 7
#: A row's leverage is high if it is over this, and over this many times the average.
_HIGH_LEVERAGE, _TIMES_THE_AVERAGE = 0.5, 3


def cautions_on_pvalues(
    model: MeansModel,
    pvalues: Array,
    alpha: float,
    pvalues_of: Callable[[MeansModel], Array],
) -> Iterator[Caution]:
    """Yield the doubts on some p-values. `pvalues_of` finds them again in another fit."""
    rejects = pvalues <= alpha
    skewness = _skewness(model)
    enough = max(_SMALL_CELL, _PER_SQUARED_SKEWNESS * skewness**2)
    if skewness and _fewest_units(model) < enough:
        yield Caution.of(
            "the residuals are skewed, which this test does not cure",
            "In groups this small, with unequal sizes or SDs, it can then reject a true "
            "null two or three times too often, so trust only a p-value well under alpha.",
            changes_conclusion=(rejects & (pvalues > alpha / 50)).any(),
        )
    if (row := _row_of_high_leverage(model)) is not None:
        others = model.observed.only(np.arange(len(model.residuals)) != row)
        try:
            without_it = pvalues_of(analyse(others))
        except ValueError:  # The row was all that some level or some spread consisted of.
            return
        is_comparable = len(without_it) == len(pvalues)
        yield Caution.of(
            f"the covariates of {model.observed.name_row(row)} lie far from the rest, "
            "which gives it a high leverage",
            "The test cannot see the error of such a row well, and without it the "
            "conclusion changes. Check the row, and report the result both ways.",
            changes_conclusion=is_comparable and (rejects & ~(without_it <= alpha)).any(),
        )


def cautions_on_terms(
    model: MeansModel, tests: Sequence[TermTest], alpha: float
) -> Iterator[Caution]:
    """Yield the doubts that concern only the table."""
    observed, pvalues = model.observed, np.array([test.robust.pvalue for test in tests])
    is_wide = np.array([test.n_contrasts >= _MANY_CONTRASTS for test in tests])
    if is_wide.any() and not model.is_welch:
        cells = cell_codes(observed.terms.factors, len(observed.y))
        if min(_fewest_units(model), np.bincount(cells).min()) < _TINY_CELL:
            names = [
                term_name(x) for x in itertools.compress(observed.terms.terms, is_wide)
            ]
            yield Caution.of(
                f"the test of {listed(names)} is cautious, with so many degrees of freedom "
                f"and so few {model.units.plural} in a cell",
                "It may have missed a real difference.",
                changes_conclusion=(
                    is_wide & (alpha < pvalues) & (pvalues < 4 * alpha)
                ).any(),
            )


def _fewest_units(model: MeansModel) -> int:
    """Return the number of independent units in the smallest stratum."""
    return int(np.bincount(model.strata[model.units.example_rows()]).min())


def _skewness(model: MeansModel) -> float:
    """Return the strata's mean skewness, if it is notable and beyond chance; or else 0."""
    e, n = model.residuals, np.bincount(model.strata).astype(np.float64)
    squares = np.bincount(model.strata, e * e) / n
    cubes = np.bincount(model.strata, e * e * e) / n
    skewness = n @ (cubes / np.maximum(squares, model.scale.noise**2) ** 1.5) / len(e)
    variances_if_normal = 6 * np.maximum(n - 2, 0) / (n + 1) / (n + 3)
    standard_error = np.sqrt(n**2 @ variances_if_normal) / len(e)
    return float(skewness) if abs(skewness) > max(2 * standard_error, 0.3) else 0.0


def _row_of_high_leverage(model: MeansModel) -> int | None:
    has_covariate = len(model.observed.terms.factors) < len(model.observed.terms.variables)
    if not (isinstance(model, GeneralModel) and has_covariate):
        return None
    leverages = model.fit.fitter.leverages[: len(model.residuals)]
    leverages = np.where(leverages < EXACT_FIT, leverages, 0)
    is_high = leverages.max() > max(_HIGH_LEVERAGE, _TIMES_THE_AVERAGE * leverages.mean())
    return int(leverages.argmax()) if is_high else None
