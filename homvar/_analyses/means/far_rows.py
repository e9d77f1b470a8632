"""Rows whose covariates lie far from the rest, which gives them a high leverage.

The fit passes close to such a row whatever its error, so the sandwich cannot see that its
SD is large. A test without the row holds at any SD, and so does the larger of the two
p-values.
"""

import numpy as np

from ..._common.arrays import dot
from ..._common.text import listed
from ..._linear.least_squares import EXACT_FIT
from .analysis import GeneralModel, MeansModel

#: A row is far if the covariates' part of its leverage exceeds the average by this much.
_HIGH = 0.5
#: Under this leverage a row stays if the others need it to show any error, as three rows
#: with a line of their own do.
_EXTREME = 0.95
#: Leaving out one far row can reveal another. At most this many are left out.
_MOST_ROWS = 3


def without_far_rows(model: MeansModel) -> list[GeneralModel]:
    """Return the fits that leave out the farthest row, then the next too, and so on."""
    refits: list[GeneralModel] = []
    while len(refits) < _MOST_ROWS and isinstance(model, GeneralModel):
        if (row := _far_row(model)) is None:
            break
        refit = GeneralModel(model.observed, model.units, [*model.left_out, row])
        before, after = model.fit.fitter.leverages, refit.fit.fitter.leverages
        if before[row] < _EXTREME and (after[before < EXACT_FIT] >= EXACT_FIT).any():
            break
        refits.append(model := refit)
    return refits


def _far_row(model: GeneralModel) -> int | None:
    terms, matrix, fitter = model.observed.terms, model.matrix, model.fit.fitter
    leverages = fitter.leverages[: len(model.residuals)]
    if len(terms.factors) == len(terms.variables) or leverages.max() <= _HIGH:
        return None
    # A row of a tiny cell has a high leverage wherever its covariates lie.
    columns = [matrix.comparison(x, 2)[1] for x in terms.terms if all(v.factor for v in x)]
    columns.append(matrix.all_against_constant()[0])
    basis = fitter.basis[: len(leverages)] @ fitter.span_of(np.concatenate(columns))
    by_factors = dot(basis, basis)
    parts = np.where(leverages < EXACT_FIT, (leverages - by_factors) / (1 - by_factors), 0)
    return int(parts.argmax()) if parts.max() > parts.mean() + _HIGH else None


def _names(refit: GeneralModel) -> str:
    return listed([refit.observed.name_rows(row) for row in refit.left_out])


def why_no_test_without(refit: GeneralModel) -> str:
    return (
        f"the test rests on {_names(refit)}, whose leverage is so high that the error "
        "there cannot be seen, and the other rows give no test. Check the covariates "
        "there, or fit a model with fewer terms"
    )


def leverage_choice(refits: list[GeneralModel]) -> list[str]:
    """Return the sentence that says which rows were left out, if any were."""
    if not refits:
        return []
    return [
        f"Each test was run with and without {_names(refits[-1])}, because of high "
        f"leverage, and the {'largest' if refits[1:] else 'larger'} p-value is given."
    ]
