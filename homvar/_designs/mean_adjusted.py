"""Covariates: the statistic sees residuals, and each resample is fitted anew."""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from .._common.arrays import dot, total
from .._common.errors import Refusal
from .._common.text import name_groups
from .._common.typing import Array, Integers
from .._input import Batch, Covariates, Names
from .._input.columns.labels import renumbered
from .._linear.absorbing import LinearModel
from .._linear.added_terms import Improvement, improvement
from .._linear.least_squares import EXACT_FIT, nested_f_test
from .._linear.leverage import correlation_within, kept_shares
from .._samples import Layout, Observed, Stacked, Store
from .base import Design, Estimates, Facts, Fit, FittedDesign, NullKind, null_scales
from .intervals import RatioInterval, for_independent_values
from .reml import Reml

#: A reference for independent values holds while the covariates take under this share of
#: each group's degrees of freedom...
_MOST_LEVERAGE = 0.08
#: ...and their uneven leverage shifts the statistic by under this much.
_MOST_SHIFT = 0.08
#: The squared coefficient of variation of a normal value's distance from its centre.
_VARIATION = math.pi / 2 - 1


_BY_REML = (
    "The covariates carry one group's noise into another's residuals, as shared blocks "
    "do. The variances and their ratios are corrected for that, by REML."
)
_AT_ZERO = (
    "The covariates carry one group's noise into another's residuals, and these data "
    "cannot tell the smallest variance from zero. Those shown are the residuals' own, "
    "corrected for leverage, so the true ratios may be larger than their intervals."
)
_UNCORRECTED = (
    "The covariates carry one group's noise into another's residuals, as shared blocks "
    "do, which can pull the variances, ratios and intervals shown here towards each "
    "other by over 10%. The p-values are unaffected. One feature alone, in a model of "
    "moderate size, gets corrected ones."
)
#: So many times is the mean fitted again with weights, where some rows are far noisier.
_ROUNDS = 2
#: No weight is further than this, in logarithms, below the largest.
_MOST_LOG_WEIGHT = 7
#: A model whose `cost` is over this is not refitted for the checks.
MOST_COST = 20_000_000
#: At most this many covariates are tried as factors, since each takes a new fit.
_MOST_TRIED = 3
#: A covariate with more distinct values than this is a measurement, and not a name.
_MOST_LEVELS = 30


class MeanModel(LinearModel):
    """A linear model of the means, whose rows are in pooled order."""

    def with_covariates(self, covariates: Covariates) -> "MeanModel":
        return MeanModel(self.groups, covariates, self.weights, separate=self.separate)

    def with_slopes(self, *, separate: bool) -> "MeanModel":
        if separate == self.separate:
            return self
        return MeanModel(self.groups, self.covariates, self.weights, separate=separate)

    def is_cheap(self, k: int) -> bool:
        return self.cost(k) <= MOST_COST

    def in_words(self) -> str:
        covariates = self.covariates
        counts = (np.count_nonzero(np.bincount(codes)) for codes in covariates.codes.T)
        parts = [f"a slope in {title}" for title in covariates.numeric_titles]
        parts += [
            f"{count:,} level{'s' if count > 1 else ''} of {title}"
            for count, title in zip(counts, covariates.factor_titles, strict=False)
        ]
        shown = parts if len(parts) <= 12 else [*parts[:10], f"{len(parts) - 10:,} more"]
        return "; ".join(shown)


def notes_on_coded_levels(model: MeanModel, store: Store) -> Iterator[str]:
    """Point out whole numbers that fit far better as the levels of a factor."""
    covariates, e = model.covariates, store.layout.join(store.stacks)
    before, suspects = dot(e, e), []
    for x, title in zip(covariates.numeric.T, covariates.numeric_titles, strict=True):
        if (x != np.rint(x)).any():
            continue
        codes = np.unique(x, return_inverse=True)[1]
        counts = np.bincount(codes)
        if not 3 <= len(counts) <= min(len(x) / 3, 2**22 / len(x), _MOST_LEVELS):
            continue
        # The levels' mean residuals show most of what a factor would add, with no new fit.
        between = np.array([np.bincount(codes, row) ** 2 @ (1 / counts) for row in e])
        rough = nested_f_test(before, before - between, len(counts) - 2, model.dof)
        if np.mean((rough < 0.05) & (between > 0.05 * before)) >= 0.25:
            suspects.append((float(np.nanmedian(rough)), title, codes))
    for _, title, codes in sorted(suspects, key=lambda x: x[0])[:_MOST_TRIED]:
        # A smooth curve is left to the check for curvature.
        curved = covariates.with_powers(3 if codes.max() > 3 else 1)
        narrow, wide = map(model.with_covariates, (curved, curved.with_factor(codes)))
        before, after = (total(m.residuals(e) ** 2) for m in (narrow, wide))
        pvalues = nested_f_test(before, after, wide.rank - narrow.rank, wide.dof)
        if np.mean((pvalues < 1e-3) & (after < 0.9 * before)) >= 0.25:
            yield (
                f"The whole numbers in {title} were given a slope, but fit far better as "
                f"{codes.max() + 1:,} levels. If they are names, as of batches, pass them "
                "as text or as a categorical."
            )


class MeanAdjusted(Design):
    allows = frozenset(NullKind) - {NullKind.STANDARDIZED, NullKind.EXACT}
    allows -= {NullKind.WITHIN_GROUPS}
    why_not_others = (
        "it holds for independent values, and residuals from covariates are not"
    )

    def fit(self, batch: Batch, ratio: float) -> Fit:
        """Fit the model, having dropped the values that it fits exactly."""
        scales = null_scales(ratio, len(batch.sizes))
        fitted = FittedCovariates(self, batch, scales)
        if not (has_residual := fitted.has_residual).all():
            counts = np.bincount(batch.group_of_rows(), has_residual)
            if exact := batch.labels_where(counts < 2):
                raise Refusal(
                    f"The covariates fit the values of {name_groups(exact)} exactly, which "
                    "leaves no residuals to compare. Use fewer covariates, or fewer levels "
                    "of a categorical one."
                )
            batch = batch.take(np.flatnonzero(has_residual))
            fitted = FittedCovariates(self, batch, scales)
        if len(batch.sizes) > 1 and fitted.residuals_mirror():
            blocks = fitted.model.covariates.factor_titles
            name = repr(blocks[0]) if len(blocks) == 1 else "the blocks"
            remedy = "Use fewer covariates, or collect more values."
            if blocks:
                remedy = (
                    "If each level holds one value of each group, the data are paired: "
                    "take it out of the covariates or the formula, and pass "
                    f"subject={name}."
                )
            raise Refusal(
                f"The covariates make the residuals of {name_groups(batch.labels)} mirror "
                f"each other, so these say nothing about their variances. {remedy}"
            )
        fit = Fit.of(Observed(batch.groups()), fitted, batch, ratio)
        return attrs.evolve(fit, n_dropped=len(has_residual) - sum(batch.sizes))


class FittedCovariates(FittedDesign):
    qualifier = " given the covariates"

    def __init__(self, design: Design, batch: Batch, scales: Array) -> None:
        """`scales` is what each group's values are multiplied by, for a null ratio."""
        super().__init__(design)
        assert batch.columns is not None
        self.structure, sizes = design.structure, batch.sizes
        self.layout = layout = Layout.of(sizes)
        ends = np.cumsum(sizes)
        rows = np.split(np.arange(ends[-1]), ends[:-1])
        pooled = np.concatenate([rows[i] for i in layout.order])
        groups = np.repeat(layout.order, layout.pooled_sizes)
        covariates, clusters = batch.columns.covariates.take(pooled), batch.columns.clusters
        #: The clusters, unless the model has taken out their means.
        self._clusters = None
        if clusters is not None and not self.structure.within:
            self._clusters = renumbered(clusters[pooled])
        separate = self.structure.separate_slopes
        #: For a weighted fit, the roots of its weights; and otherwise ones.
        self.is_weighted, self.roots = (
            batch.columns.weights is not None,
            np.ones(len(groups)),
        )
        if batch.columns.weights is not None:
            self.roots = np.sqrt(batch.columns.weights[pooled])
        weights = scales[groups] * self.roots
        self.model = MeanModel(groups, covariates, weights, separate=separate)
        #: The share of its error's variance that each residual keeps.
        self._shares = kept_shares(self.model)
        self.in_words = f"on {'weighted ' if self.is_weighted else ''}residuals"
        if not (self.is_weighted and covariates.is_empty):
            names = ", ".join(covariates.names) or "the covariates"
            self.in_words += f" from {names}{' in each group' if separate else ''}"
        #: Each group's residual degrees of freedom.
        self.dof: Array = np.bincount(self.model.groups, self._shares).astype(np.float64)
        if self.structure.separate_slopes or self.structure.within:
            self.own_dof = self.dof.round(9)

        # A residual of high leverage is a blend of errors, and so looks more normal than
        # they are. Of the errors' excess kurtosis it keeps about the square of its share,
        # so the bootstrap's pool weights it by that, in whole copies from 1 to 4.
        copies = np.rint(4 * (self._shares / self._shares.max()) ** 2).astype(np.intp)
        self.copies = None if (copies >= 3).all() else np.maximum(copies, 1)

        self.suits_references = self._leverage_is_harmless()
        #: For each row of the batch, whether the model leaves it a residual.
        by_row = np.argsort(pooled, kind="stable")
        self.has_residual = self.model.leverages[by_row] < EXACT_FIT

    def _leverage_is_harmless(self) -> bool:
        layout = self.layout
        # Each group's mean residual SD, over what it would be with no covariates.
        sums = np.bincount(self.model.groups, np.sqrt(self._shares))
        spreads = sums / np.sqrt(layout.n * layout.dof)
        gaps = spreads / (spreads @ layout.n / layout.total) - 1
        shift = layout.n @ gaps**2 / _VARIATION / math.sqrt(layout.k - 1)
        lost = 1 - (self.dof / layout.dof).min()
        return bool(lost < _MOST_LEVERAGE and shift < _MOST_SHIFT)

    @property
    def units(self) -> Integers | None:
        """The clusters, or else a series' stretches, which are nearly independent."""
        if not self.structure.serial:
            return self._clusters
        count = round(2 * math.cbrt(n := len(self.model.groups)))
        return np.arange(n) * count // n

    @property
    def n_units(self) -> int:
        units = self.units
        return len(self.model.groups) if units is None else int(units.max()) + 1

    def improvement(self, wide: MeanModel, store: Store) -> Improvement:
        """Test what a wider model explains of this one's residuals."""
        residuals = store.layout.join(store.stacks)
        return improvement(self.model, wide, residuals, self.units)

    def standardized(
        self,
        plain: Array,
        corrected: Array,
        log_spread: Callable[[Array], Array],
        far_apart: float,
    ) -> tuple[Array, Array]:
        """Return some features' residuals over their spread, and the logarithm of that.

        The residuals are given both `plain`, and `corrected` for their leverage. In an
        unweighted fit the errors of noisy rows reach the residuals of quiet ones. So a
        feature whose spreads differ by over the factor `far_apart` is fitted with weights.
        """
        corrected, logs = corrected.copy(), log_spread(corrected)
        refitted = np.flatnonzero(np.ptp(logs, axis=-1) > math.log(far_apart))
        for _ in range(_ROUNDS if len(refitted) else 0):
            for i in refitted:
                weights = np.exp(np.maximum(logs[i].min() - logs[i], -_MOST_LOG_WEIGHT))
                model = self.model.reweighted(self.model.weights * weights)
                scales = weights * np.sqrt(kept_shares(model))
                corrected[i] = model.residuals(plain[i] * weights) / scales
            logs[refitted] = log_spread(corrected[refitted])
        return corrected / np.exp(logs), logs

    def model_of_spread(self) -> MeanModel:
        """Return the unweighted model of the groups and of the covariates that were given.

        It lacks the factor that takes out the clusters' means, or a drift.
        """
        model, covariates = self.model, self.model.covariates
        if self.structure.within or covariates.own_slopes is not None:
            codes = covariates.codes[:, :-1]
            covariates = attrs.evolve(covariates, codes=codes, own_slopes=None)
        if (
            covariates is model.covariates
            and not model.separate
            and (model.weights == 1).all()
        ):
            return model
        return MeanModel(model.groups, covariates, np.ones(len(model.groups)))

    def residuals_mirror(self) -> bool:
        """Tell whether noise in the first group leaves the same trace as in the last."""
        alone = self.model.groups == np.array([[0], [self.layout.k - 1]])
        errors = np.random.default_rng(0).standard_normal(alone.shape) * alone
        groups, residuals = self.model.groups, self.model.residuals(errors)
        first, last = (np.bincount(groups, e * e) / (e @ e) for e in residuals)
        return bool(np.allclose(first, last, rtol=1e-7))

    def fit_observed(self, store: Store) -> Store:
        """Resampled errors are alike already, but observed values need any weights."""
        if self.is_weighted:
            values = self.layout.join(store.stacks) * self.roots
            offsets = store.offsets * self.roots.max()
            store = Stacked(self.layout, self.layout.split(values), offsets)
        return self.refit(store)

    def refit(self, store: Store) -> Store:
        layout = self.layout
        values = layout.join(store.stacks)
        size = np.sqrt(dot(values, values) / layout.total)[..., None]
        offsets = 16 * (size + store.offsets.max(axis=-1, keepdims=True))
        return Stacked(layout, layout.split(self.model.residuals(values)), offsets)

    def exchangeable(self, store: Store) -> Store:
        residuals, shares = self.layout.join(store.stacks), self._shares
        if (clusters := self._clusters) is not None:
            correlation = correlation_within(clusters, self.model.groups, residuals)
            shares = kept_shares(self.model, clusters, correlation)
        corrected = residuals / np.sqrt(shares)
        return Stacked(self.layout, self.layout.split(corrected), store.offsets)

    def unbiased(self, store: Store) -> Store:
        return store.scaled(np.sqrt(self.layout.dof / self.dof))

    def interval(self, fit: Fit, estimates: Estimates, is_normal: bool) -> RatioInterval:
        if estimates.reml is not None:
            return estimates.reml.interval(np.array([0]), np.array([1]))
        store = self.unbiased(fit.store)
        return for_independent_values(store, self.dof + 1, fit.ratio, is_normal)

    def estimates(self, fit: Fit, *, is_alone: bool) -> Estimates:
        """Use REML where shared blocks carry one group's noise into another's residuals."""
        plain = super().estimates(fit, is_alone=is_alone)
        model, k = self.model, self.layout.k
        if not self.structure.covariates or model.separate:
            return plain
        distortion = self._distortion(self.unbiased(fit.store).variances)
        if not (is_alone and model.is_cheap(k) and (plain.variances > 0).all()):
            is_common = (distortion > 0.1).mean() > 0.02
            return plain._replace(notes=(_UNCORRECTED,) if is_common else ())
        if distortion[0] < 0.005:
            return plain
        y = self.layout.join(fit.store.stacks)[0] / model.weights
        reml = Reml.of(y, model.groups, model.covariates, self.roots, plain.variances[0])
        if np.ptp(np.log(reml.variances / plain.variances[0])) < math.log(1.1):
            return plain
        if reml.at_zero:
            return plain._replace(notes=(_AT_ZERO,))
        return Estimates(reml.variances[None], (_BY_REML,), reml)

    def _distortion(self, scaled: Array) -> Array:
        """Return about how far the other groups' noise moves a feature's log variances."""
        model, k = self.model, self.layout.k
        if model.is_cheap(k):
            leaks = model.overlaps(model.groups) / self.dof
            pulls = np.log(scaled @ leaks / scaled)
        else:
            lost = 1 - self.dof / self.layout.dof
            pulls = lost * (scaled.max(axis=-1, keepdims=True) / scaled - 1)
        return np.asarray(np.nan_to_num(np.ptp(pulls, axis=-1), posinf=1.0))

    def facts(self, fit: Fit, names: Names, others: list[FittedDesign]) -> Facts:
        what = "the mean and the spread" if self.structure.adjust_spread else "the mean"
        where = ", with the mean fitted in each group" if self.model.separate else ""
        if not self.model.covariates.is_empty:
            yield "Covariates", f"{self.model.in_words()}; these adjust {what}{where}"
        if self.is_weighted:
            yield (
                "Weights",
                "each residual is multiplied by the root of its weight in the fit",
            )

    def notes_on_values(self, fit: Fit) -> Iterator[str]:
        if self.model.is_cheap(self.layout.k):
            # With dependent values a factor always fits better, by absorbing the
            # dependence.
            if not (self.structure.clustered or self.structure.serial):
                yield from notes_on_coded_levels(self.model, fit.residuals)
        elif self.structure.covariates and not self.structure.adjust_spread:
            yield (
                "The model is too large to be checked. It takes the covariates to act on "
                "the mean alone, and alike in every group. If they may act on the spread, "
                "use adjust_spread=True."
            )

    def notes(self, null: NullKind, calibrator: str) -> Iterator[str]:
        is_classical = null in (NullKind.REFERENCE, NullKind.KURTOSIS_ADJUSTED)
        if is_classical and not self.suits_references:
            yield (
                "The covariates' leverage is high or uneven, so the residuals differ in "
                "spread even if the errors do not, and this p-value is unsafe. Use "
                "calibrate='bootstrap', which refits the model in each resample."
            )
