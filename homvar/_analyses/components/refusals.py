"""The layouts whose variance cannot be divided, each with what to do about it."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Array
from ..._input.columns.covariates import Covariates
from ..._input.columns.labels import lies_inside
from ..._input.columns.terms import Terms
from ..._input.observations import Observations
from ..._linear.robust import is_constant

#: The limits on the levels of crossed factors beside the largest one, which each need a
#: column; and on those columns times the rows.
MOST_CROSSED_LEVELS, MOST_CROSSED_ENTRIES = 1_000, 30_000_000


def refuse_inseparable(observed: Observations) -> None:
    if not observed.random:
        raise Refusal(
            "There is no random factor to divide the variance among. Write a formula such "
            "as 'y ~ 1 + (1 | lot/wafer)', or pass random=['part', 'operator']."
        )
    if len(observed.y) < 3:
        raise Refusal("There are under three values, too few to divide their variance.")
    if is_constant(observed.y):
        raise Refusal("The response is constant, so there is no variance to divide.")
    for factor in observed.random:
        if factor.slopes is not None:
            raise Refusal(
                f"The model has a random slope in {factor.slopes.in_words} for "
                f"{factor.name}, and "
                "homvar.variance_components takes only random intercepts. Write "
                f"(1 | {factor.name}). For random slopes, fit a mixed model, as with "
                "statsmodels' MixedLM."
            )
        if factor.n_levels == 1:
            raise Refusal(
                f"{factor.name} has only one level, so its variance cannot be estimated. "
                "Leave it out."
            )
        if factor.n_levels == len(observed.y):
            raise Refusal(
                f"Each level of {factor.name} has only one value, so its variance cannot "
                "be told from the residual's. Leave it out, and the residual will include "
                "it."
            )
    for first, second in itertools.combinations(observed.random, 2):
        have_one_count = first.n_levels == second.n_levels
        if have_one_count and lies_inside(first.codes, second.codes):
            raise Refusal(
                f"{first.name} and {second.name} have the same levels, so their variances "
                "cannot be told apart. Leave one of them out, and the other will include "
                "it."
            )


def refuse_without_intercept(terms: Terms, fixed: Covariates) -> None:
    """The mean squares are about a constant, so the fixed terms must span one."""
    if terms.has_intercept or fixed.codes.shape[1]:
        return
    ones = np.ones(len(fixed.numeric))
    if not np.allclose(fixed.numeric @ np.linalg.lstsq(fixed.numeric, ones, None)[0], ones):
        raise Refusal(
            "The model has no intercept, and homvar.variance_components always fits one. "
            "Leave out the 0 + or - 1, or add a constant column to a fit's arrays. If the "
            "mean must pass through the origin, fit a mixed model, as with statsmodels' "
            "MixedLM."
        )


def refuse_too_large(n_columns: int, n_rows: int) -> None:
    if n_columns > MOST_CROSSED_LEVELS or n_columns * n_rows > MOST_CROSSED_ENTRIES:
        raise Refusal(
            f"Beside the largest factor, those that cross it and the fixed terms need "
            f"{n_columns:,} columns of {n_rows:,} rows. The limits are "
            f"{MOST_CROSSED_LEVELS:,} columns and {MOST_CROSSED_ENTRIES:,} entries. "
            "Analyse a random sample of the levels, or fit a mixed model with lme4. "
            "Nested factors have no such limit."
        )


def refuse_without_dof(names: Sequence[str], dof: Array) -> None:
    if dof[-1] < 1:
        raise Refusal(
            "The factors and the fixed terms fit the values exactly, which leaves no "
            "residual. Leave out the innermost factor, and the residual will include it."
        )
    if confounded := list(itertools.compress(names, dof < 1)):
        raise Refusal(
            f"The fixed terms and the other factors tell all the levels of {confounded[0]} "
            "apart, so its variance cannot be estimated. A factor cannot be both fixed and "
            "random: leave it out of one or the other."
        )
