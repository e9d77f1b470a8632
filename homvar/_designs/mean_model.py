"""The model for the means under covariates, and the F test between two such models."""

from collections.abc import Iterator

import numpy as np

from .._common.arrays import dot, total
from .._common.typing import Array
from .._input import Covariates
from .._linear.absorbing import LinearModel
from .._linear.least_squares import nested_f_test
from .._samples import Store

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


def improvement_pvalue(model: MeanModel, wide: MeanModel, store: Store) -> Array:
    """Return the p-value for what a wider model explains of another's residuals."""
    e = store.layout.join(store.stacks)
    rest = wide.residuals(e)
    return nested_f_test(dot(e, e), dot(rest, rest), wide.rank - model.rank, wide.dof)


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
