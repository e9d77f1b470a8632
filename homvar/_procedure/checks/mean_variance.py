"""The check, in a screen, for discoveries that are only differences in the mean."""

from collections.abc import Iterator

import attrs
import numpy as np

from ..._common import special
from ..._common.typing import Array
from ..._samples import Samples
from ..transforms import LOG, LOG1P, SQRT
from .base import Case, Check, Retest
from .doubts import Remedy

#: The fewest features that a correlation is taken over.
_FEWEST = 5


class MeanVariance(Check):
    """The correlation of log variance with log mean, each less its feature's average."""

    name, min_size, only_rejections, on_discoveries = "mean", 2, True, True
    remedy_in_words = "transforming the values"
    consequence = "a difference in the mean alone then shows as one in the variance"

    def pvalues(self, case: Case) -> Array:
        least = np.min([x.min(axis=-1) for x in case.batch.groups()], axis=0)
        logs = np.log([case.fit.observed.means, Samples(case.fit.residuals).variances])
        usable = np.isfinite(logs).all(axis=(0, 2)) & (least >= 0)
        if np.count_nonzero(usable) < _FEWEST:
            return np.full(len(usable), np.nan)
        x, y = (v - v.mean(axis=-1, keepdims=True) for v in logs[:, usable])
        r = np.sum(x * y) / np.sqrt(np.sum(x * x) * np.sum(y * y))
        dof = x.size - len(x) - 1
        pvalue = special.stdtr(dof, -r * np.sqrt(dof / max(1 - r * r, 1e-16)))
        return np.where(usable, pvalue, np.nan)

    def problem(self, case: Case) -> str:
        return "Among the top features the spread follows the mean"

    def remedies(self, case: Case) -> Iterator[Remedy[Retest]]:
        means, variances = case.fit.observed.means[0], case.fit.observed.variances[0]
        groups = case.batch.groups()
        has_zero = any(x.min() == 0 for x in groups)
        # Counts have a variance near their mean, and far more once their rates vary.
        are_counts = all((x == np.rint(x)).all() for x in groups)
        transform = LOG1P if has_zero or are_counts else LOG
        if are_counts and np.median(variances / means) < 2:
            transform = SQRT
        batch = attrs.evolve(case.batch, blocks=list(map(transform.function, groups)))
        call = f"{transform.call.format('values')} in place of the values"
        yield Remedy(call, "stabilizes such a spread", Retest(case.request, batch))
