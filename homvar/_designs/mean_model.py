"""The model for the means under covariates, and the checks of what it assumes."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from .._common import special
from .._common.arrays import dot
from .._common.typing import Array, Integers, Mask
from .._input import Covariates, Structure
from .._samples import Samples, Stacked, Store, store_of
from .checks import Check
from .linear_model import LinearModel, within_groups

#: A model that takes more numbers than this is fitted once only.
_CHEAP = 20_000_000
_LEVEL = 0.01
#: One wild value moves all the residuals of its level. That inflates the F of their scores
#: by up to about this, times the model's rank over its residual degrees of freedom.
_SHARING = 10


class MeanModel(LinearModel):
    """A linear model that keeps its rows, which are in pooled order."""

    def __init__(
        self,
        groups: Integers,
        covariates: Covariates,
        weights: Array,
        *,
        separate: bool = False,
    ) -> None:
        self.groups = groups
        self.covariates = covariates
        self.weights = weights
        self.separate = separate
        self.terms = within_groups(covariates, groups) if separate else covariates
        super().__init__(groups, self.terms, weights)

    def with_slopes(self, *, separate: bool) -> "MeanModel":
        if separate == self.separate:
            return self
        return MeanModel(self.groups, self.covariates, self.weights, separate=separate)

    def is_cheap(self, k: int) -> bool:
        return self.cost(k) <= _CHEAP

    def in_words(self) -> str:
        covariates = self.covariates
        counts = (np.count_nonzero(np.bincount(codes)) for codes in covariates.codes.T)
        parts = [f"a slope in {title}" for title in covariates.numeric_titles]
        parts += [
            f"{count:,} level{'s' if count > 1 else ''} of {title}"
            for count, title in zip(counts, covariates.factor_titles, strict=False)
        ]
        return "; ".join(
            parts if len(parts) <= 12 else [*parts[:10], f"{len(parts) - 10:,} more"]
        )


def model_checks(model: MeanModel, structure: Structure) -> Iterator[Check]:
    k = int(model.groups.max()) + 1
    if not structure.separate_slopes and model.cost(k) * k <= _CHEAP:
        yield Check(
            name="slopes",
            pvalues=functools.partial(_slopes, model),
            stands=functools.partial(_slopes_differ, model),
            min_size=5,
            on_residuals=True,
            finding="The covariates' effects on the mean differ between the groups",
            reliance="what common slopes leave over counts as spread",
            keyword="slopes='separate'",
            relief="fits each group its own",
            changes={"separate_slopes": True},
        )
    if not structure.adjust_spread:
        yield Check(
            name="spread",
            pvalues=functools.partial(_spread, model),
            stands=functools.partial(_spreads_differ, model),
            doubt=0.2,
            doubts_only_rejections=True,
            min_size=5,
            on_residuals=True,
            finding="The spread seems to change with the covariates",
            reliance="removing only their effect on the mean may credit that to the groups",
            keyword="adjust_spread=True",
            relief="allows for it",
            changes={"adjust_spread": True},
        )


def _between_models(
    narrow: Array, wide: Array, added: int, dof: int, inflation: float = 1.0
) -> Array:
    """Return the p-value of the F test, from two models' residual sums of squares."""
    if added < 1 or dof < 1:
        return np.full(np.shape(wide), np.nan)
    f = np.maximum(narrow - wide, 0) / added / (wide / dof) / inflation
    return np.asarray(special.fdtrc(added, dof, f))


def _slopes(model: MeanModel, store: Store) -> Array:
    e, wide = store.layout.join(store.stacks), model.with_slopes(separate=True)
    rest = wide.residuals(e)
    return _between_models(dot(e, e), dot(rest, rest), wide.rank - model.rank, wide.dof)


def _slopes_differ(model: MeanModel, store: Store) -> Mask:
    """Weight the groups, since the plain F test assumes that their variances are equal."""
    groups, wide = model.groups, model.with_slopes(separate=True)
    dof, found = np.bincount(groups, 1 - wide.leverages), []
    for e in store.layout.join(store.stacks):
        variances = np.bincount(groups, wide.residuals(e) ** 2) / dof
        if dof.min() < 0.5 or not variances.min() > 1e-12 * variances.max():
            found.append(True)
            continue
        weights = variances[groups] ** -0.5
        rest = LinearModel(groups, model.covariates, model.weights * weights).residuals(
            e * weights
        )
        found.append(
            bool(
                _between_models(rest @ rest, dof.sum(), wide.rank - model.rank, wide.dof)
                < _LEVEL
            )
        )
    return np.array(found)


def _spread(model: MeanModel, store: Store) -> Array:
    return _on_scores(model, Samples(store).distances(), 1.0)


def _spreads_differ(model: MeanModel, store: Store) -> Mask:
    """Allow for leverage, for unequal variances, and for residuals that share a level."""
    layout = store.layout
    levelled = layout.join(store.stacks) / np.sqrt(1 - model.leverages)
    scores = Samples(Stacked(layout, layout.split(levelled))).distances()
    relative = scores.map(np.divide, np.where(scores.means > 0, scores.means, 1))
    return _on_scores(model, relative, 1 + _SHARING * model.rank / model.dof) < _LEVEL


def _on_scores(model: MeanModel, scores: Samples, inflation: float) -> Array:
    common, store = model.with_slopes(separate=False), store_of(scores)
    rest = common.residuals(store.layout.join(store.stacks))
    return _between_models(
        store.within, dot(rest, rest), common.rank - len(scores), common.dof, inflation
    )


def levels_notes(model: MeanModel, store: Store) -> Iterator[str]:
    """Point out whole numbers that fit far better as the levels of a factor."""
    covariates, e = model.covariates, store.layout.join(store.stacks)
    for x, title in zip(covariates.numeric.T, covariates.numeric_titles, strict=True):
        if (x != np.rint(x)).any():
            continue
        levels, codes = np.unique(x, return_inverse=True)
        if not 3 <= len(levels) <= min(len(x) / 3, 2**22 / len(x)):
            continue
        as_factor = attrs.evolve(
            covariates, codes=np.column_stack([covariates.codes, codes])
        )
        wide = MeanModel(model.groups, as_factor, model.weights, separate=model.separate)
        rest = wide.residuals(e)
        before, after = dot(e, e), dot(rest, rest)
        pvalues = _between_models(before, after, wide.rank - model.rank, wide.dof)
        if np.mean((pvalues < 1e-3) & (after < 0.9 * before)) >= 0.25:
            yield (
                f"The whole numbers in {title} were given a slope, but fit far better as "
                f"{len(levels):,} levels. If they are names, as of batches, pass them as "
                "text or as a categorical."
            )
