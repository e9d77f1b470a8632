"""Designs other than independent groups: how each is fitted, and how it is resampled."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._common.arrays import total
from .._common.errors import name_groups
from .._common.options import is_collection, is_number, show
from .._common.typing import Array, Center, Labels, Mask, Sizes
from .._input import Covariates, Data
from .._samples import Layout, Stacked, Store
from ..calibrators._design import Design
from ..resampling._engine import NullSource
from ..resampling._subjects import WithinSubjects, count_shuffles
from .linear_model import LinearModel

#: A value with more leverage than this is fitted exactly.
_EXACT_FIT = 1 - 1e-8
#: References for independent values hold while the covariates take under this share of each
#: group's degrees of freedom, and their leverage shifts the statistic by under this much.
_MOST_LEVERAGE, _MOST_SHIFT = 0.08, 0.08
#: The squared coefficient of variation of a normal value's distance from its centre.
_VARIATION = math.pi / 2 - 1


class Refusal(ValueError):
    """Data of some sizes or covariates cannot be tested as asked."""


class Paired(Design):
    """Every subject has a value in each group."""

    is_independent, is_paired = False, True

    def __init__(self, has_reference: bool) -> None:
        self._has_reference = has_reference

    def refusal(self, calibrator: str) -> str | None:
        if calibrator in ("bootstrap", "cat", "kurtosis", "slrt"):
            return "it would treat paired values as independent"
        if calibrator in ("asymptotic", "exact") and not self._has_reference:
            return "its reference distribution is for independent groups, not paired ones"
        return None

    def count_permutations(self, sizes: Sizes) -> float:
        return count_shuffles(sizes)

    def permutations(
        self, store: Store, center: Center | None, complete: bool
    ) -> NullSource:
        return WithinSubjects.of(store, center, complete)


class Adjusted(Design):
    """The statistic sees the residuals of a linear model, which each resample is fitted to.

    `covariates` has the rows of each group in turn, and `scales` is what each group's
    values were multiplied by.
    """

    is_independent = False

    def __init__(self, sizes: Sizes, covariates: Covariates, scales: Array) -> None:
        self.layout = layout = Layout.of(sizes)
        ends = np.cumsum(sizes)
        pooled = np.concatenate(
            [np.arange(ends[i] - sizes[i], ends[i]) for i in layout.order]
        )
        self._groups = np.repeat(layout.order, layout.pooled_sizes)
        self._model = LinearModel(
            self._groups, covariates.take(pooled), scales[self._groups]
        )
        self._shares = np.maximum(1 - self._model.leverages, 0)
        self.in_words = (
            f"on residuals from {', '.join(covariates.names) or 'the covariates'}"
        )
        #: For each row of `covariates`, whether the model leaves it a residual.
        self.has_residual: Mask = (self._model.leverages < _EXACT_FIT)[np.argsort(pooled)]
        #: Each group's residual degrees of freedom.
        self.dof: Array = np.bincount(self._groups, self._shares).astype(np.float64)

        # A residual of high leverage is a blend of errors, and so looks more normal than
        # they are. Of the errors' excess kurtosis it keeps about the square of its share.
        copies = np.rint(4 * (self._shares / self._shares.max()) ** 2).astype(np.intp)
        self.copies = None if (copies >= 3).all() else np.maximum(copies, 1)

        kept = self.dof / layout.dof
        spreads = np.bincount(self._groups, np.sqrt(self._shares)) / np.sqrt(
            layout.n * layout.dof
        )
        gaps = spreads / (spreads @ layout.n / layout.total) - 1
        shift = layout.n @ gaps**2 / _VARIATION / math.sqrt(layout.k - 1)
        self.suits_references = bool(
            1 - kept.min() < _MOST_LEVERAGE and shift < _MOST_SHIFT
        )

    @classmethod
    def of(
        cls, groups: list[Array], covariates: Covariates, scales: Array, labels: Labels
    ) -> tuple["Adjusted", list[Array]]:
        """Return the design and the groups, less the values that it fits exactly."""
        sizes = tuple(x.shape[-1] for x in groups)
        design = cls(sizes, covariates, scales)
        if not design.has_residual.all():
            masks = np.split(design.has_residual, np.cumsum(sizes)[:-1])
            if bare := [g for g, mask in zip(labels, masks, strict=True) if mask.sum() < 2]:
                raise Refusal(
                    f"The covariates fit the values of {name_groups(bare)} exactly, which "
                    "leaves no residuals to compare. Use fewer covariates, or fewer levels "
                    "of a categorical one."
                )
            groups = [x[..., mask] for x, mask in zip(groups, masks, strict=True)]
            kept = covariates.take(np.flatnonzero(design.has_residual))
            design = cls(tuple(x.shape[-1] for x in groups), kept, scales)
        if design.is_blind():
            raise Refusal(
                f"The covariates make the residuals of {name_groups(labels)} mirror each "
                "other, so these say nothing about their variances. If each level holds "
                "one value of each group, the data are paired: pass it as subject=."
            )
        return design, groups

    def is_blind(self) -> bool:
        """Tell whether errors in the first group leave the same trace as in the last."""
        alone = self._groups == np.array([[0], [self.layout.k - 1]])
        errors = np.random.default_rng(0).standard_normal(alone.shape) * alone
        first, last = (
            np.bincount(self._groups, e * e) / (e @ e)
            for e in self._model.residuals(errors)
        )
        return bool(np.allclose(first, last, rtol=1e-7))

    def refusal(self, calibrator: str) -> str | None:
        if calibrator in ("exact", "slrt"):
            return "it holds for independent values, and residuals from covariates are not"
        return None

    def fitted(self, store: Store) -> Store:
        layout = self.layout
        values = layout.join(store.stacks)
        size = np.sqrt(total(values * values) / layout.total)[..., None]
        offsets = 16 * (size + store.offsets.max(axis=-1, keepdims=True))
        return Stacked(layout, layout.split(self._model.residuals(values)), offsets)

    def exchangeable(self, store: Store) -> Store:
        values = self.layout.join(store.stacks) / np.sqrt(self._shares)
        return Stacked(self.layout, self.layout.split(values), store.offsets)

    def comparable(self, store: Store) -> Store:
        return store.scaled(np.sqrt(self.layout.dof / self.dof))


def trend_scores(trend: Any, data: Data) -> tuple[float, ...]:
    """Return a score for each of the data's groups."""
    labels, scores = data.all_labels, trend
    if hasattr(trend, "keys"):
        scores = dict(trend)
    elif trend is True and all(is_number(label) for label in labels):
        scores = {label: label for label in labels}
    elif trend is True or is_collection(trend):
        listed = list(range(1, len(labels) + 1) if trend is True else trend)
        if len(listed) != len(labels):
            raise ValueError(
                f"trend needs a score for each of the {len(labels)} groups; got "
                f"{len(listed)}."
            )
        if not (data.is_ordered or _rise(labels)):
            raise ValueError(
                f"The labels {show(list(labels))} have no order but that of the rows. Give "
                f"each its score, as in trend={_example(labels)} with the numbers in your "
                "order, or make the column a categorical that declares the order."
            )
        scores = dict(zip(labels, listed, strict=True))
    if not isinstance(scores, Mapping):
        raise TypeError(
            "trend must be True, a score for each group, or a mapping from label to score; "
            f"got {show(trend)}."
        )
    if wrong := [g for g in data.labels if not _is_finite(scores.get(g))]:
        raise ValueError(
            "trend needs a finite number for each group, and has none for "
            f"{name_groups(wrong)}. Pass a mapping such as {_example(labels)}."
        )
    if len({scores[label] for label in data.labels}) < 2:
        raise ValueError(f"The scores of a trend must differ; got {show(trend)}.")
    return tuple(float(scores[label]) for label in data.labels)


def _is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


def _rise(labels: Any) -> bool:
    return all(map(is_number, labels)) and list(labels) == sorted(labels)


def _example(labels: Labels) -> str:
    scores: dict[Hashable, int] = {label: i for i, label in enumerate(labels, 1)}
    return repr(scores) if len(scores) <= 12 else show(scores)
