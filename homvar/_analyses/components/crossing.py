"""Random factors that were given by keyword, and that cross only if their labels are right.

Runs 1 and 2 of each day look crossed with the days, though no two days share a run. Read
that way, the runs' variance would pass for repeatability.
"""

import functools
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Integers
from ..._input.columns.labels import combine, lies_inside
from ..._input.data.rows import RandomFactor
from ..._linear.absorbing import count_dense_columns, unweighted_model
from ..._linear.least_squares import nested_f_test
from .analysis import Components
from .refusals import MOST_CROSSED_ENTRIES

#: The cells differ, beyond what their two factors explain, under this p-value.
_ALPHA = 0.01


def refuse_doubtful_crossing(components: Components, n_groups: int = 1) -> None:
    """Refuse two factors whose replicated cells have no term, if those may matter."""
    factors = components.observed.random
    single = [factor for factor in factors if len(factor.keys) <= 1]
    lacking = [
        (first, second)
        for first, second in itertools.combinations(single, 2)
        if _lacks_a_term(combine(first.codes, second.codes), factors)
    ]
    for first, second in lacking:
        if first.is_numbered or second.is_numbered:
            why = "the labels only count"
        elif (
            _cells_pvalue(components, combine(first.codes, second.codes))
            < _ALPHA / n_groups
        ):
            why = "their combinations differ"
        else:
            continue
        if first.is_numbered and not second.is_numbered:
            first, second = second, first
            factors = _swapped(factors, first, second)
        crossed = [[x] for x in components.observed.random] + [list(x) for x in lacking]
        raise Refusal(
            f"{first.name} and {second.name} could be nested or crossed, and {why}. If "
            f"each {first.name} has its own levels of {second.name}, pass "
            f"random={_as_code(_nested(factors, lacking))}. If they all share them, pass "
            f"random={_as_code(crossed)}; or for no interaction write a formula, with "
            f"{' + '.join(f'(1 | {x.name})' for x in components.observed.random)}."
        )


def _lacks_a_term(cells: Integers, factors: Sequence[RandomFactor]) -> bool:
    is_replicated = cells.max() + 1 < len(cells)
    return bool(is_replicated) and not any(lies_inside(x.codes, cells) for x in factors)


def _cells_pvalue(components: Components, cells: Integers) -> float:
    """Make the F test of the cells, beyond all the terms that the model has."""
    equations = components.equations
    covariates = equations.all_terms.with_factor(cells)
    if count_dense_columns(covariates) * len(cells) > MOST_CROSSED_ENTRIES:
        return 1
    wide, residuals = unweighted_model(covariates), equations.parts(components.y)[-1]
    rest, added = wide.residuals(residuals), equations.dof[0, -1] - wide.dof
    explained = np.sum((residuals - rest) ** 2)
    if explained <= added * (8 * components.scale.noise) ** 2:
        return 1
    error = rest @ rest
    return float(nested_f_test(error + explained, error, added, wide.dof))


def _swapped(
    factors: Sequence[RandomFactor], one: RandomFactor, other: RandomFactor
) -> list[RandomFactor]:
    return [other if x is one else one if x is other else x for x in factors]


def _nested(
    factors: Sequence[RandomFactor], lacking: Sequence[Sequence[RandomFactor]]
) -> list[list[RandomFactor]]:
    """Put each factor inside the earlier ones that it would otherwise cross."""
    terms = []
    for i, factor in enumerate(factors):
        partners = {
            x.name for pair in lacking if any(x is factor for x in pair) for x in pair
        }
        term = [x for x in factors[:i] if x.name in partners] + [factor]
        cells = functools.reduce(combine, (x.codes for x in term))
        if cells.max() + 1 < len(cells):  # Otherwise it is the residual.
            terms.append(term)
    return terms


def _as_code(terms: Iterable[Sequence[RandomFactor]]) -> str:
    """Write some combinations of factors as ``random=`` takes them."""
    items = []
    for term in terms:
        names = [name for factor in term for name in _spelled(factor)]
        items.append(names[0] if len(names) == 1 else f"({', '.join(names)})")
    return f"[{', '.join(items)}]"


def _spelled(factor: RandomFactor) -> list[str]:
    """Return the names of a factor's columns in quotes, or else a variable's name."""
    return list(map(repr, factor.keys)) or [factor.name.replace(" ", "_")]
