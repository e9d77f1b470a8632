"""`homvar.equivalence`."""

import math
from collections.abc import Hashable
from typing import Any

import attrs

from .._common.errors import takes_groups
from .._common.options import check_probability, is_number, show
from .._common.typing import Alternative, NanPolicy, RandomSource, Sizes, Workers
from .._input import read_one
from .._input.numbers import is_collection
from .._procedure.analysis import find
from .._procedure.procedure import Procedure
from .._results.intervals import Interval, ratio_limits, ratio_method
from .._results.notes import cautions
from .._results.report import Report, Reported, dropped, label, number, p_equals, percent
from .._samples.samples import Samples
from ..calibrators import Calibrator
from ..resampling._run import start
from ..statistics import Statistic


@attrs.frozen(kw_only=True, eq=False, repr=False)
class EquivalenceResult(Reported):
    """Evidence that a ratio of two variances lies within a margin.

    Attributes
    ----------
    pvalue : float
        The larger of `pvalues`. A small one is evidence of equivalence.
    pvalues : tuple
        For the ratio being above the lower margin, and below the upper one.
    equivalent : bool
        Whether `pvalue` is at most `alpha`.
    ratio : float
        The first group's variance over the second's.
    interval : tuple
        The 1 - 2 alpha interval for the ratio.
    margin, alpha, method, interval_method, labels, sizes, n_missing, seed, notes
    """

    pvalue: float
    pvalues: tuple[float, float]
    equivalent: bool
    ratio: float
    interval: Interval
    margin: Interval
    alpha: float
    method: str
    interval_method: str
    labels: tuple[Hashable, ...]
    sizes: Sizes
    n_missing: int
    seed: int | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"EquivalenceResult(pvalue={self.pvalue:.6g}, ratio={self.ratio:.6g})"

    def _report(self) -> Report:
        first, second = map(label, self.labels)
        within = f"between {number(self.margin.low)} and {number(self.margin.high)}"
        ratio = number(self.ratio)
        if not math.isnan(self.interval.low):
            ratio += (
                f", {percent(1 - 2 * self.alpha)} interval {number(self.interval.low)} to "
            )
            ratio += f"{number(self.interval.high)} ({self.interval_method})"
        verdict = f"the ratio is shown to lie {within}"
        if not self.equivalent:
            verdict = "equivalence is not shown, which is not evidence of a difference"
        facts = [
            (
                "Test",
                self.method + (f" (seed {self.seed})" if self.seed is not None else ""),
            ),
            (
                "Alternative",
                f"the variance of group {first} over that of group {second} lies {within}",
            ),
            ("Variance ratio", ratio),
            ("Result", f"{p_equals(self.pvalue)}; at alpha = {self.alpha:g}, {verdict}"),
            *dropped(self.n_missing),
        ]
        return Report(
            "Equivalence of two variances, by two one-sided tests", facts, notes=self.notes
        )


@takes_groups
def equivalence(
    groups: Any,
    stat: str | Statistic = "bonett",
    calibrate: str | Calibrator | None = None,
    *,
    margin: float | tuple[float, float],
    alpha: float = 0.05,
    values: Any = None,
    by: Any = None,
    nan_policy: NanPolicy = "omit",
    n_resamples: int | None = None,
    rng: RandomSource = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> EquivalenceResult:
    """Seek positive evidence that two variances are within a given ratio.

    A large p-value from `homvar.test` does not show that variances are alike. This does,
    by rejecting both that their ratio is under the margin and that it is over it.

    Parameters
    ----------
    groups, stat, calibrate, values, by, nan_policy, n_resamples, rng, workers, progress
        As in `homvar.test`, for two groups and one feature. With the default, Bonett's
        robust test, or with ``"f"``, equivalence is shown exactly when the interval
        lies within the margin.
    margin : float or (float, float)
        The largest ratio of variances (not of standard deviations) that counts as
        equivalent, either way round; or the least and greatest for first over second.
    alpha : float
        The level of each one-sided test, and so of the whole; under 0.5.

    Returns
    -------
    EquivalenceResult
        With ``pvalue``, ``equivalent``, ``ratio`` and ``interval``.

    Examples
    --------
    >>> import homvar
    >>> homvar.equivalence([range(100), range(105)], margin=2).equivalent
    True
    """
    limits, alpha = _check_margin(margin), check_probability("alpha", alpha)
    if alpha >= 0.5:
        raise ValueError(f"alpha must be under 0.5 for two one-sided tests; got {alpha}.")
    data = read_one("equivalence", groups, values, by, nan_policy)
    if len(data.labels) != 2:
        raise ValueError(
            f"homvar.equivalence compares two groups; got {len(data.labels)}. Pass one "
            "pair at a time."
        )
    ((sizes, rows),) = data.patterns()
    samples = Samples(data.take(rows))
    samples._rescale()
    first, second = samples._layout.unstack(samples._stacks)
    sides: tuple[Alternative, Alternative] = ("greater", "less")
    findings = []
    with start(rng, workers, progress) as run:
        for limit, side in zip(limits, sides, strict=True):
            procedure = Procedure.of(stat, calibrate, side, n_resamples)
            procedure.check(sizes, data.labels)
            # Scaling the first group turns "the ratio is this limit" into "it is 1".
            scaled = [first / math.sqrt(limit), second]
            findings.append(find(procedure, rows, scaled, data.labels, run.part(0.5)))
    above, below = (finding.pvalue.item() for finding in findings)
    ratio = findings[0].ratio * limits.low
    method = ratio_method(procedure.is_f_test(sizes), sizes, ratio, findings[0].peakedness)
    low, high = ratio_limits(method, 1 - 2 * alpha, "two-sided")
    return EquivalenceResult(
        pvalue=max(above, below),
        pvalues=(above, below),
        equivalent=max(above, below) <= alpha,
        ratio=ratio.item(),
        interval=Interval(low.item(), high.item()),
        margin=limits,
        alpha=alpha,
        method=procedure.in_words(sizes),
        interval_method=method.name,
        labels=data.labels,
        sizes=sizes,
        n_missing=data.n_dropped,
        seed=run.seed if procedure.is_random(sizes) else None,
        notes=tuple(cautions(procedure, [min(findings, key=lambda f: f.kurtosis.item())])),
    )


def _check_margin(margin: Any) -> Interval:
    if is_number(margin) and 1 < margin < math.inf:
        return Interval(1 / float(margin), float(margin))
    pair = list(margin) if is_collection(margin) else []
    if len(pair) == 2 and all(map(is_number, pair)) and 0 < pair[0] < pair[1] < math.inf:
        return Interval(*map(float, pair))
    raise ValueError(
        "margin must be a ratio of variances greater than 1, such as 2, or a pair "
        f"(low, high) with 0 < low < high; got {show(margin)}."
    )
