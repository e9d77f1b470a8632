"""Estimating, testing and combining variance components, and where they may mislead."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common import special
from ..._common.arrays import read_only
from ..._common.errors import Refusal
from ..._common.notes import Kind, Note
from ..._common.options import show, suggest
from ..._common.text import listed, name_groups
from ..._common.typing import Array
from ..._input.data.response_scale import cv_limits_with_mean
from ..._input.observations import Observations
from ..._linear.absorbing import covariates_of
from ..._linear.henderson import MomentEquations
from ..._linear.mean_squares import MeanSquares, satterthwaite_dof
from ..._linear.robust import FTest, Scale
from . import refusals
from .shares import share_limits

#: A factor with fewer levels than this has a variance that is barely estimated.
_FEW_LEVELS = 5


class Sums(NamedTuple):
    """Some sums of components, with an entry in each array for each sum."""

    #: In the response's unit.
    sd: Array
    low: Array
    high: Array
    share: Array
    share_low: Array
    share_high: Array
    cv: Array
    cv_low: Array
    cv_high: Array
    #: Satterthwaite's degrees of freedom.
    df: Array


class Components:
    """The components of one data set. Each array has the residual last."""

    def __init__(self, observed: Observations, *, is_normal: bool) -> None:
        self.observed, factors = observed, observed.random
        self.is_normal = is_normal
        refusals.refuse_inseparable(observed)
        residual = "residual"
        while residual in (factor.name for factor in factors):
            residual += "'"
        self.names = (*(factor.name for factor in factors), residual)
        fixed = covariates_of(observed.terms, len(observed.y))
        self.equations = equations = MomentEquations(fixed, [x.codes for x in factors])
        refusals.refuse_too_large(equations.most_dense_columns(), len(observed.y))
        refusals.refuse_without_dof(self.names, equations.dof[0])
        refusals.refuse_without_intercept(observed.terms, fixed)
        self.scale = Scale.of(observed.y)
        self.y = self.scale.apply(observed.y)
        noise = np.array([self.scale.noise])
        self.squares = MeanSquares(equations, self.y, noise, is_normal=is_normal)
        if not self.squares.values.any():
            raise Refusal(
                "The fixed terms fit the values exactly, which leaves no variance to "
                "divide."
            )

    @property
    def on_tails(self) -> str:
        """What the limits and the tests do, in words."""
        return "assume normal data" if self.is_normal else "allow for heavy tails"

    @property
    def mean(self) -> float:
        centre, unit, _ = self.scale
        return float(self.y.mean() * unit + centre + self.observed.origin)

    def places_of(self, names: Any, keyword: str) -> list[int]:
        """Find one component or a list of them. None and "total" stand for all."""
        is_total = isinstance(names, str) and names == "total" not in self.names
        if names is None or is_total:
            return list(range(len(self.names)))
        if not (wanted := [names] if isinstance(names, str) else list(names)):
            raise ValueError(
                f"{keyword} must hold some of {show(list(self.names))}; got none."
            )
        return sorted({self._place_of(name, keyword) for name in wanted})

    def _place_of(self, name: Any, keyword: str) -> int:
        """An interaction may be a tuple, and in any order.

        A factor that is only found inside others, as cask in batch:cask, needs no more than
        its own name.
        """
        if name in self.names:
            return self.names.index(name)
        wanted = set(map(str, name) if isinstance(name, tuple) else str(name).split(":"))
        factors = [set(own.split(":")) for own in self.names]
        if wanted in factors:
            return factors.index(wanted)
        for place, own in enumerate(factors):
            if own - wanted == set().union(*(x for x in factors if x < own)) != own:
                return place
        raise ValueError(
            f"{keyword} must be among the components, {show(list(self.names))}; got "
            f"{show(name)}.{suggest(name, self.names)}"
        )

    def sums(
        self,
        members: Sequence[Sequence[int]],
        alpha: float,
        of: Sequence[int] | None = None,
    ) -> Sums:
        """Add up each list of components. The shares are of the sum `of`, or of all."""
        squares, unit, tail = self.squares, self.scale.unit, alpha / 2
        of = range(len(self.names)) if of is None else of
        each = [squares.sum_of(own) for own in members]
        variances = np.concatenate([own.variance for own in each])
        limits = [[own.limit(tail, side).item() for own in each] for side in (False, True)]
        sd = np.sqrt(np.vstack([variances, limits])) * unit
        terms = np.concatenate([own.terms[:, -1] for own in each])
        df = satterthwaite_dof(terms, squares.dof)
        share = variances / squares.variances[0, list(of)].sum()
        share_low, share_high = share_limits(squares, members, of, tail)
        cv, cv_low, cv_high = self._cv(sd, tail)
        return Sums(
            sd=read_only(sd[0]),
            low=read_only(sd[1]),
            high=read_only(sd[2]),
            share=read_only(share),
            share_low=read_only(np.minimum(share_low, share)),
            share_high=read_only(np.maximum(share_high, share)),
            cv=read_only(cv),
            cv_low=read_only(cv_low),
            cv_high=read_only(cv_high),
            df=np.where((terms.sum(axis=1) > 0) & (variances > 0), df, np.nan),
        )

    def each_and_total(self, alpha: float) -> Sums:
        count = len(self.names)
        return self.sums([*([i] for i in range(count)), range(count)], alpha)

    def _cv(self, sd: Array, tail: float) -> Array:
        """Turn rows of SDs and their two limits into CVs; NaN if a value is below zero."""
        observed, mean = self.observed, self.mean
        if not observed.response_scale.is_amount:
            return np.asarray(observed.response_scale.cv(sd, mean))
        if observed.y.min() + observed.origin < 0:
            return np.full_like(sd, np.nan)
        margin = self.squares.margin_of_mean(tail) * self.scale.unit
        return np.array([sd[0] / mean, *cv_limits_with_mean(sd / mean, margin / mean)])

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


def components_of_groups(
    observed: Observations, *, is_normal: bool
) -> tuple[dict[Hashable, Components], list[Note]]:
    """Analyse each group that can be, and give a note on the others."""
    analyses, refused = {}, dict[str, list[Hashable]]()
    for name, own in observed.by_group():
        try:
            analyses[name] = Components(own, is_normal=is_normal)
        except Refusal as refusal:
            refused.setdefault(str(refusal), []).append(name)
    reasons = [
        f"There is no analysis of {name_groups(names)}, which alone would get this "
        f'error: "{reason}"'
        for reason, names in refused.items()
    ]
    assert observed.groups is not None
    seen = {*analyses, *itertools.chain(*refused.values())}
    if empty := [name for name in observed.groups.given_labels if name not in seen]:
        reasons.append(f"There is no analysis of {name_groups(empty)}: no row is complete.")
    if not analyses:
        raise Refusal(reasons[0])
    return analyses, [Note(Kind.NO_TEST, reason) for reason in reasons]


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
