"""Estimating, testing and combining variance components, and where they may mislead."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._common import special
from ..._common.errors import Refusal
from ..._common.notes import Kind, Note
from ..._common.text import listed
from ..._common.typing import Array
from ..._input.columns.covariates import Covariates
from ..._input.columns.labels import lies_inside
from ..._input.columns.terms import Terms
from ..._input.observations import Observations
from ..._linear.absorbing import covariates_of
from ..._linear.henderson import MomentEquations
from ..._linear.mean_squares import MeanSquares, satterthwaite_dof
from ..._linear.robust import FTest, Scale, is_constant

#: The limits on the levels of crossed factors beside the largest one, which each need a
#: column; and on those columns times the rows.
MOST_CROSSED_LEVELS, MOST_CROSSED_ENTRIES = 1_000, 30_000_000
#: A factor with fewer levels than this has a variance that is barely estimated.
_FEW_LEVELS = 5


class Combination(NamedTuple):
    """The SD of a sum of components, in the response's unit."""

    sd: float
    low: float
    high: float
    share: float
    df: float


class Components:
    """The components of one data set. Each array has the residual last."""

    def __init__(self, observed: Observations, *, is_normal: bool) -> None:
        self.observed, factors = observed, observed.random
        self.is_normal = is_normal
        _refuse_inseparable(observed)
        residual = "residual"
        while residual in (factor.name for factor in factors):
            residual += "'"
        self.names = (*(factor.name for factor in factors), residual)
        fixed = covariates_of(observed.terms, len(observed.y))
        self.equations = equations = MomentEquations(fixed, [x.codes for x in factors])
        _refuse_too_large(equations.most_dense_columns(), len(observed.y))
        _refuse_without_dof(self.names, equations.dof[0])
        _refuse_without_intercept(observed.terms, fixed)
        self.scale = Scale.of(observed.y)
        self.y = self.scale.apply(observed.y)
        noise = np.array([self.scale.noise])
        self.squares = MeanSquares(equations, self.y, noise, is_normal=is_normal)
        if not self.squares.values.any():
            raise Refusal(
                "The fixed terms fit the values exactly, which leaves no variance to "
                "divide."
            )

    def combine(self, members: Sequence[int], alpha: float) -> Combination:
        """Return the sum of some components, of which a negative one counts as zero."""
        own = self.squares.sum_of(members)

        def as_sd(variance: Array) -> float:
            return math.sqrt(variance.item()) * self.scale.unit

        df = satterthwaite_dof(own.terms, own.dof).item()
        return Combination(
            sd=as_sd(own.variance),
            low=as_sd(own.limit(alpha / 2, is_upper=False)),
            high=as_sd(own.limit(alpha / 2, is_upper=True)),
            share=own.variance.item() / np.maximum(self.squares.solutions, 0).sum().item(),
            df=df if own.terms.sum() > 0 else math.nan,
        )

    def cv(self, sd: float) -> float:
        """Return the CV that an SD amounts to; NaN for amounts that go below zero."""
        observed, (centre, unit, _) = self.observed, self.scale
        mean = self.y.mean() * unit + centre + observed.origin
        has_true_zero = observed.y.min() + observed.origin >= 0
        return float(observed.response_scale.cv(sd, mean if has_true_zero else math.nan))

    def test(self, component: int) -> FTest:
        """Test that a component is zero.

        Its mean square is divided by the combination of the others that would then have
        the same expectation.
        """
        terms, dof = self.squares.error_terms(component), self.squares.dof
        if not terms.sum() > 0:
            return FTest(reason="the mean squares that make up its error are zero or less")
        statistic = self.squares.values[0, component] / terms.sum()
        df = float(dof[0, component]), satterthwaite_dof(terms, dof).item()
        return FTest(statistic, df, float(special.fdtrc(*df, statistic)))


def _refuse_inseparable(observed: Observations) -> None:
    if not observed.random:
        raise Refusal(
            "There is no random factor to divide the variance among. Write a formula such "
            "as 'y ~ 1 + (1 | lot/wafer)', or pass random=['part', 'operator']."
        )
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


def _refuse_without_intercept(terms: Terms, fixed: Covariates) -> None:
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


def _refuse_too_large(n_columns: int, n_rows: int) -> None:
    if n_columns > MOST_CROSSED_LEVELS or n_columns * n_rows > MOST_CROSSED_ENTRIES:
        raise Refusal(
            f"Beside the largest factor, those that cross it and the fixed terms need "
            f"{n_columns:,} columns of {n_rows:,} rows. The limits are "
            f"{MOST_CROSSED_LEVELS:,} columns and {MOST_CROSSED_ENTRIES:,} entries. "
            "Analyse a random sample of the levels, or fit a mixed model with lme4. "
            "Nested factors have no such limit."
        )


def _refuse_without_dof(names: Sequence[str], dof: Array) -> None:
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


def notes_on_components(components: Components) -> Iterator[Note]:
    if components.squares.is_too_coarse[0]:
        yield Note(
            Kind.INTERVAL,
            "The repeated readings are all equal, so the gauge is too coarse to show its "
            "repeatability. That SD has no upper limit, nor has any sum that includes it. "
            "Record the readings with more digits.",
        )
    is_negative = components.squares.solutions[0] < 0
    if negative := list(itertools.compress(components.names, is_negative)):
        yield Note(
            Kind.ESTIMATE,
            f"For {listed(negative)}, the estimate is negative, and is reported as zero. "
            "That often happens by chance when a component is small beside those within "
            "it. The upper limit shows how large it could still be.",
        )
    few = [
        f"{factor.name} has only {count}"
        for factor in components.observed.random
        if (count := factor.n_levels) < _FEW_LEVELS
    ]
    if few:
        yield Note(
            Kind.ESTIMATE,
            f"A variance from under {_FEW_LEVELS} levels is very uncertain, and "
            f"{listed(few)}. Read the limits, and not only the estimate. If those are the "
            "only levels of interest, make the factor a fixed term.",
        )
