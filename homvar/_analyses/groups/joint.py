"""All pairs of groups against one bootstrap of their largest studentized difference.

Each group has the log of its mean distance from its median. A pair's t is the difference of
two such logs over its standard error, which pools the variation of all the groups.
"""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from ..._common.arrays import total
from ..._common.errors import Refusal
from ..._common.text import name_groups
from ..._common.typing import Array, Integers
from ..._designs import Fit, FittedDesign
from ..._procedure.refusals import constant_groups
from ..._procedure.request import DEFAULT_STATISTIC
from ..._samples import Samples, store_of
from ...calibrators import Bootstrap
from ...calibrators._bootstrap import BootstrapMethod
from ...resampling._engine import fold
from ...resampling._run import Run

#: A resample this near to the data's t counts as equal to it.
_TIE = 1e-9
_TERMS_AT_ONCE = 2**16


class Joint(NamedTuple):
    """For each pair: the log ratio of variances, its standard error, and the p-values."""

    log_ratios: Array
    errors: Array
    pvalues: Array
    unadjusted_pvalues: Array
    #: The t beyond which a p-value is at most alpha.
    critical: float
    calibration: str


@attrs.frozen(eq=False)
class _PairStatistics:
    """The t of each pair, whose groups are at the places `first` and `second`."""

    first: Integers
    second: Integers
    alternative: str
    fitted: FittedDesign

    def terms(self, samples: Samples) -> tuple[Array, Array]:
        """Return each group's log mean distance, and the distances' pooled squared CV."""
        distances = Samples(self.fitted.unbiased(store_of(samples))).distances()
        means = np.where(samples.sums_of_squares > 0, distances.means, 0.0)
        variation = total(distances.sums_of_squares / (means * means)) / total(samples.dof)
        return np.log(means * (samples.n / samples.dof)), variation

    def oriented(self, t: Array) -> Array:
        """Turn t, in place, so that large values favour the alternative."""
        if self.alternative == "two-sided":
            return np.abs(t, out=t)
        return t if self.alternative == "greater" else np.negative(t, out=t)

    def resampled(
        self, thresholds: Array, weights: Array, resamples: Samples
    ) -> tuple[Array, Integers]:
        """Return each resample's largest t, and each pair's count under its threshold."""
        logs, variation = self.terms(Samples(self.fitted.refit(store_of(resamples))))
        scaled = np.ascontiguousarray((logs[:, 0] / np.sqrt(variation)).T)
        largest, counts = np.full(len(logs), -np.inf), np.empty(len(weights), np.int64)
        step = max(1, _TERMS_AT_ONCE // len(logs))
        for part in (slice(i, i + step) for i in range(0, len(weights), step)):
            t = scaled.take(self.first[part], axis=0)
            t -= scaled.take(self.second[part], axis=0)
            t *= weights[part, None]
            np.maximum(largest, self.oriented(t).max(axis=0), out=largest)
            is_under = (t < thresholds[part, None]).view(np.uint8)
            counts[part] = is_under.sum(axis=1, dtype=np.int32)
        return np.where(np.isnan(largest), np.inf, largest), counts


def _merge(parts: list[tuple[Array, Integers]]) -> tuple[Array, Integers]:
    largest, counts = zip(*parts, strict=True)
    return np.concatenate(largest), np.sum(counts, axis=0)


def compare_jointly(
    fit: Fit, pairs: Integers, alternative: str, alpha: float, count: int, run: Run
) -> Joint:
    samples, labels, (first, second) = Samples(fit.store), fit.batch.labels, pairs.T
    family = _PairStatistics(first, second, alternative, fit.fitted)
    logs, variation = family.terms(samples)
    if flat := constant_groups(labels, samples.variances[0]):
        raise Refusal(
            "method='joint' needs every group to vary, and the values in "
            f"{name_groups(flat)} are constant, to within rounding error. Leave those out, "
            "or use method='separate'."
        )
    if not variation[0] > 0:
        raise Refusal(
            f"method='joint' is undefined: within each of {name_groups(labels)}, all "
            "values are equally far from the median. Use method='separate' with "
            "stat='bartlett'."
        )
    weights = 1 / np.sqrt(1 / samples.dof[first] + 1 / samples.dof[second])
    differences, errors = logs[0, first] - logs[0, second], np.sqrt(variation) / weights
    t = family.oriented(differences / errors)
    summarize = functools.partial(family.resampled, t - _TIE, weights)

    for options in (Bootstrap(), Bootstrap(smooth=True)):
        method = BootstrapMethod(options, DEFAULT_STATISTIC, fit.fitted, fit.sizes)
        null, below = fold(method.pool(samples), summarize, _merge, count, run)
        # Ties can leave resampled groups constant, and smoothing then takes over.
        if np.isinf(null).mean() <= alpha / 5:
            break
    null = np.sort(null) + _TIE
    # The p-value for each count of extreme resamples. Taking the critical value from this
    # too makes the intervals agree with the p-values.
    rule = np.arange(1, count + 2) / (count + 1)
    allowed = int(np.searchsorted(rule, alpha, side="right"))
    return Joint(
        log_ratios=2 * differences,
        errors=2 * errors,
        pvalues=rule[count - np.searchsorted(null, t)],
        unadjusted_pvalues=rule[count - below],
        critical=float(null[-allowed]) if allowed else np.inf,
        calibration=method.in_words(),
    )
