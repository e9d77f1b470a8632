"""`homvar.pairwise`."""

import functools
import itertools
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from .._common.arrays import read_only
from .._common.errors import takes_groups
from .._common.options import check_choice, check_probability, show, suggest
from .._common.typing import (
    Alternative,
    Array,
    Labels,
    NanPolicy,
    RandomSource,
    Sizes,
    Workers,
)
from .._input import read_one
from .._procedure.analysis import Finding, find
from .._procedure.procedure import Procedure
from .._results import multiplicity as _multiplicity
from .._results.intervals import ratio_limits, ratio_method
from .._results.notes import cautions
from .._results.report import (
    RELATIONS,
    Report,
    Reported,
    dropped,
    label,
    number,
    percent,
    probability,
)
from ..calibrators import Calibrator
from ..resampling._run import Run, start
from ..statistics import Statistic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Pair = tuple[int, int]
_VALUES_AT_ONCE = 2**20


@attrs.frozen(kw_only=True, eq=False, repr=False)
class PairwiseResult(Reported):
    """Comparisons of pairs of groups. Each array has one entry for each pair.

    Attributes
    ----------
    pairs : tuple
        The two labels of each pair.
    ratios : ndarray
        The first group's variance over the second's.
    low, high : ndarray
        Limits for the ratios that hold together, by Bonferroni's rule.
    pvalues, unadjusted_pvalues : ndarray
        After and before the adjustment for multiplicity.
    method, interval_method, adjust, alternative, confidence_level
        How they were found.
    n_resamples, n_missing, seed, notes
    """

    pairs: tuple[tuple[Hashable, Hashable], ...]
    ratios: Array
    low: Array
    high: Array
    pvalues: Array
    unadjusted_pvalues: Array
    method: str
    interval_method: str
    adjust: str
    alternative: Alternative
    confidence_level: float
    n_resamples: int
    n_missing: int
    seed: int | None
    notes: tuple[str, ...]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ratios with their intervals (the 40 of least p), and return the Axes."""
        from .._results.plots.groups import ratios

        return ratios(self, ax)

    def __repr__(self) -> str:
        return f"PairwiseResult(pairs={len(self.pairs)}, method={self.method!r})"

    def _report(self) -> Report:
        relation = RELATIONS[self.alternative]
        facts = [
            ("Test", self.method),
            (
                "Alternative",
                f"the first group's variance {relation} the second's",
            ),
            (
                "Adjustment",
                f"{_multiplicity.METHODS[self.adjust]}, for {len(self.pairs):,} pairs",
            ),
            (
                "Intervals",
                f"{percent(self.confidence_level)} simultaneous ({self.interval_method})",
            ),
        ]
        if self.n_resamples:
            facts.append(
                ("Resamples", f"{self.n_resamples:,} for each pair (seed {self.seed})")
            )
        table = [["first", "second", "ratio", "low", "high", "adjusted p"]]
        for i in np.lexsort((self.unadjusted_pvalues, self.pvalues)):
            figures = (number(x[i]) for x in (self.ratios, self.low, self.high))
            table.append(
                [*map(label, self.pairs[i]), *figures, probability(self.pvalues[i])]
            )
        facts += dropped(self.n_missing)
        return Report(
            "Pairwise comparisons of variances", facts, table, self.notes, text_columns=2
        )


@takes_groups
def pairwise(
    groups: Any,
    stat: str | Statistic | None = None,
    calibrate: str | Calibrator | None = None,
    *,
    control: Hashable | None = None,
    adjust: Literal["holm", "bh", "by"] = "holm",
    confidence_level: float = 0.95,
    values: Any = None,
    by: Any = None,
    alternative: Alternative = "two-sided",
    nan_policy: NanPolicy = "omit",
    n_resamples: int | None = None,
    rng: RandomSource = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> PairwiseResult:
    """Compare all pairs of groups, or each group with a control.

    Parameters
    ----------
    groups, stat, calibrate, values, by, alternative, nan_policy, rng, workers, progress
        As in `homvar.test`, for one feature. Each pair gets that test.
    control : label, optional
        Compare every other group with this one, which is then second in each pair.
    adjust : {"holm", "bh", "by"}
        Holm's method limits the chance of any false positive, and the other two the
        false discovery rate.
    confidence_level : float
        The level at which all the intervals hold together. They are those of
        `TestResult.confidence_interval`.
    n_resamples : int, optional
        9,999 by default, rising to 99,999 as the pairs go from 100 to 1,000, so that an
        adjusted p-value can still be small.

    Returns
    -------
    PairwiseResult
        With ``pairs``, ``ratios``, ``low``, ``high``, ``pvalues`` and ``plot()``.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.pairwise(homvar.datasets.calcium_edetate(), control="1", rng=1)
    >>> result.pairs
    (('2', '1'), ('3', '1'), ('4', '1'), ('5', '1'))
    >>> result.ratios.round(1)
    array([ 0.8,  4. , 11.1,  8.6])
    """
    check_choice("adjust", adjust, _multiplicity.METHODS)
    level = check_probability("confidence_level", confidence_level)
    data = read_one("pairwise", groups, values, by, nan_policy)
    ((sizes, rows),) = data.patterns()
    pairs = _pairs(data.labels, control)
    enough = 100 * min(max(len(pairs), 100), 1_000) - 1
    procedure = Procedure.of(stat, calibrate, alternative, n_resamples, enough)
    with start(rng, workers, progress) as run:
        findings = _test_pairs(procedure, data.take(rows), data.labels, pairs, run)

    back = np.argsort(np.concatenate([finding.rows for finding in findings]))

    def gather(parts: Sequence[Array]) -> Array:
        return read_only(np.concatenate(parts)[back])

    nulls = [finding.calibration.null for finding in findings if finding.calibration]
    pvalues, ratios = (
        gather([null.pvalue for null in nulls]),
        gather([f.ratio for f in findings]),
    )
    designs = [finding.sizes for finding in findings]
    n, peakedness = (
        np.array(sizes)[np.array(pairs)],
        gather([f.peakedness for f in findings]),
    )
    method = ratio_method(procedure.is_f_test(designs[0]), n, ratios, peakedness)
    low, high = ratio_limits(method, 1 - (1 - level) / len(pairs), alternative)
    adjusted = _multiplicity.adjust(pvalues, adjust)
    notes = cautions(procedure, findings)
    if np.isnan(low).any():
        notes.append("A robust interval needs five values, not all equal, in both groups.")
    if (((low > 1) | (high < 1)) != (adjusted <= 1 - level))[low == low].any():
        notes.append(
            "The intervals and the p-values come from different methods, and disagree "
            "for some pairs. Decide by the p-values, and read the intervals for size."
        )
    return PairwiseResult(
        pairs=tuple((data.labels[i], data.labels[j]) for i, j in pairs),
        ratios=ratios,
        low=read_only(low),
        high=read_only(high),
        pvalues=read_only(adjusted),
        unadjusted_pvalues=pvalues,
        method=procedure.in_words(*designs),
        interval_method=method.name,
        adjust=adjust,
        alternative=alternative,
        confidence_level=level,
        n_resamples=int(max(np.max(null.n_resamples) for null in nulls)),
        n_missing=data.n_dropped,
        seed=run.seed if any(map(procedure.is_random, designs)) else None,
        notes=tuple(notes),
    )


def _pairs(labels: Labels, control: Hashable | None) -> list[_Pair]:
    if control is None:
        return list(itertools.combinations(range(len(labels)), 2))
    if not isinstance(control, Hashable) or control not in labels:
        hint = suggest(control, [name for name in labels if isinstance(name, str)])
        raise ValueError(
            f"control must be one of the labels, {show(list(labels))}; got "
            f"{show(control)}.{hint}"
        )
    place = labels.index(control)
    return [(i, place) for i in range(len(labels)) if i != place]


def _test_pairs(
    procedure: Procedure, groups: list[Array], labels: Labels, pairs: list[_Pair], run: Run
) -> list[Finding]:
    """Test the pairs that have the same sizes together, as features."""
    designs: dict[Sizes, list[int]] = {}
    for place, pair in enumerate(pairs):
        designs.setdefault(tuple(groups[i].size for i in pair), []).append(place)
    tasks, weights = [], []
    for sizes, places in designs.items():
        procedure.check(sizes, [labels[i] for i in pairs[places[0]]])
        step = max(1, _VALUES_AT_ONCE // sum(sizes))
        for chunk in (places[i : i + step] for i in range(0, len(places), step)):
            members = [[groups[pairs[place][side]] for place in chunk] for side in (0, 1)]
            tasks.append(functools.partial(_test_chunk, procedure, chunk, members))
            weights.append(len(chunk))
    findings = run.map(tasks, weights)
    for finding in findings:
        for place in finding.rows[np.isnan(finding.pvalue)]:
            # On its own, an undefined pair raises the error that names its groups.
            pair = pairs[place]
            find(
                procedure,
                finding.rows[:1],
                [groups[i] for i in pair],
                [labels[i] for i in pair],
                Run(run.seed),
            )
    return findings


def _test_chunk(
    procedure: Procedure, places: list[int], members: list[list[Array]], run: Run
) -> Finding:
    return find(
        procedure, np.array(places), [np.concatenate(side) for side in members], None, run
    )
