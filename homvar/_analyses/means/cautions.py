"""Where the test of means may mislead, for its table and for its pairs alike."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..._common.notes import Caution
from ..._common.text import listed
from ..._common.typing import Array
from ..._input.columns.terms import term_name
from ..._linear.nesting import cell_codes
from .analysis import MeansModel, TermTest

#: The test is conservative for a term with at least this many degrees of freedom, in cells
#: of under this many units.
_MANY_CONTRASTS, _TINY_CELL = 4, 5
#: Skewness can mislead it in a cell of under this many units, or of under this many times
#: the squared skewness. The second rule has the form of Cochran's (1977).
_SMALL_CELL, _PER_SQUARED_SKEWNESS = 30, 7


def cautions_on_pvalues(
    model: MeansModel, pvalues: Array, alpha: float
) -> Iterator[Caution]:
    """Yield the doubt on skewness that is not corrected."""
    enough = max(_SMALL_CELL, _PER_SQUARED_SKEWNESS * model.skewness**2)
    if model.skewness and model.fewest_units < enough and not model.corrects_skewness:
        yield Caution.of(
            "the residuals are skewed, which this test does not cure",
            "In groups this small, with unequal sizes or SDs, it can then reject a true "
            "null two or three times too often, so trust only a p-value well under alpha.",
            changes_conclusion=((alpha / 50 < pvalues) & (pvalues <= alpha)).any(),
        )


def cautions_on_terms(
    model: MeansModel, tests: Sequence[TermTest], alpha: float
) -> Iterator[Caution]:
    """Yield the doubts that concern only the table."""
    observed, pvalues = model.observed, np.array([test.robust.pvalue for test in tests])
    is_wide = np.array([test.n_contrasts >= _MANY_CONTRASTS for test in tests])
    if is_wide.any() and not model.is_welch:
        cells = cell_codes(observed.terms.factors, len(observed.y))
        if min(model.fewest_units, np.bincount(cells).min()) < _TINY_CELL:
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
