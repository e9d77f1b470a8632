"""`homvar.pairwise`."""

import warnings
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Literal

import numpy as np

from .._analyses.groups.pairs import Comparisons, jointly, separately
from .._common import multiplicity
from .._common.arrays import read_only
from .._common.errors import HomvarWarning, takes_groups
from .._common.notes import Fact, Kind, choice_line, notes_of
from .._common.options import alpha_of, check_alternative, check_choice, check_probability
from .._common.text import label
from .._common.typing import Alternative, Array, NanPolicy, RNGLike, SmallGroups, Workers
from .._designs import NullKind
from .._input import Data, Policy, Roles, read_one
from .._procedure.checks import Conclusion, Family, Review, choose_model, run_checks
from .._procedure.choice_wording import DISTANCES_DIFFER
from .._procedure.pairs import Pairs, choose_pairs
from .._procedure.request import Request
from .._results.pairwise import PairwiseResult
from ..calibrators import Bootstrap, Calibrator
from ..resampling._run import Run, start
from ..statistics import Statistic

_MOST_GROUPS = 1_000


@takes_groups
def pairwise(
    groups: Any,
    stat: str | Statistic | None = None,
    calibrate: str | Calibrator | None = None,
    *,
    method: Literal["separate", "joint"] = "separate",
    control: Hashable | None = None,
    adjust: Literal["holm", "bh", "by"] = "holm",
    confidence_level: float = 0.95,
    data: Any = None,
    values: Any = None,
    by: Any = None,
    covariates: Any = None,
    adjust_spread: bool = False,
    slopes: Literal["common", "separate"] = "common",
    paired: bool = False,
    subject: Any = None,
    cluster: Any = None,
    within: bool = False,
    serial: Any = False,
    alternative: Alternative = "two-sided",
    nan_policy: NanPolicy = "omit",
    small_groups: SmallGroups = "raise",
    n_resamples: int | None = None,
    rng: RNGLike = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> PairwiseResult:
    """Compare all pairs of groups, or each group with a control.

    These are the post hoc tests for variances: they say which groups differ, and by what
    ratio.

    Parameters
    ----------
    groups, stat, calibrate, data, values, by, alternative, rng, workers, progress
        As in `homvar.test`, for one feature.
    covariates, adjust_spread, slopes, paired, subject, cluster, within, serial
        As in `homvar.test`.
    nan_policy, small_groups
        As in `homvar.test`.
    method : {"separate", "joint"}
        ``"joint"``, which is recommended, compares mean distances from the median in one
        bootstrap of all the groups. It finds more in small groups, and its intervals agree
        with its p-values.
        It takes no `stat`, `calibrate` or `adjust`, and no paired data.
        ``"separate"`` gives each pair its own `homvar.test`.
    control : label, optional
        Compare every other group with this one, which is then second in each pair.
    adjust : {"holm", "bh", "by"}
        Holm's method limits the chance of any false positive, and the other two the
        false discovery rate.
    confidence_level : float
        The chance that all the intervals hold together. Under ``"separate"`` they are
        those of `TestResult.confidence_interval`, with Bonferroni's rule. A pair that only
        `adjust` finds gets narrower ones, which can lower 95% to about 92%.
    n_resamples : int, optional
        9,999 by default. Under ``"separate"`` that rises to 99,999 as the pairs go from 100
        to 1,000, so that an adjusted p-value can still be small.

    Returns
    -------
    PairwiseResult
        With ``pairs``, ``ratios``, ``low``, ``high``, ``pvalues``, ``letters`` and
        ``plot()``.

    Raises
    ------
    ValueError
        If `control` is not a group, there are over 499,500 pairs, or the method does not
        take the design.

    See Also
    --------
    test : One test of all the groups.
    chart : Each group against the others.
    variance_model : Pairs of levels, with the model's other terms allowed for.

    Notes
    -----
    ``"joint"`` is homvar's own. It draws all the groups from their pooled residuals, and
    refers each pair's t to the largest t of each resample. That assumes that the groups
    share a shape. So where both groups of a pair have 20 values, the quasi-likelihood test
    and O'Brien's have their say too, by the rule of `homvar.test`.

    ``"separate"`` assumes what the chosen test does. Its p-values are adjusted as by Holm
    (1979), Benjamini and Hochberg (1995), or Benjamini and Yekutieli (2001).

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate. Journal of the
    Royal Statistical Society B 57, 289-300.

    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple
    testing under dependency. Annals of Statistics 29, 1165-1188.

    Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian
    Journal of Statistics 6, 65-70.

    Examples
    --------
    >>> import homvar
    >>> result = homvar.pairwise(homvar.datasets.calcium_edetate(), control="1", rng=1)
    >>> result.pairs
    (('2', '1'), ('3', '1'), ('4', '1'), ('5', '1'))
    >>> result.ratios.round(1)
    array([ 0.8,  4. , 11.1,  8.6])
    >>> steady, loose = list(range(20)), list(range(0, 100, 5))
    >>> homvar.pairwise([steady, loose, steady], method="joint", rng=1).letters
    {0: 'b', 1: 'a', 2: 'b'}
    """
    check_choice("method", method, ("separate", "joint"))
    check_choice("adjust", adjust, multiplicity.METHODS)
    level = check_probability("confidence_level", confidence_level)
    request = Request.of(stat, calibrate, check_alternative(alternative), n_resamples)
    policy = Policy(nan_policy, small_groups, request.statistic.traits.min_size)
    dataset = read_one(groups, Roles.of_call(locals()), policy)
    remedy = ", or with all the rest, by homvar.chart"
    places = choose_pairs(dataset.labels, control, _MOST_GROUPS, remedy)
    pairs = Pairs.in_one_family(dataset.labels, places)
    if method == "joint":
        _check_joint(request.for_data(dataset), adjust)
    elif len(places) > 100:
        enough = 100 * min(len(places), 1_000) - 1
        request = Request.of(stat, calibrate, alternative, n_resamples, enough)
    request, dataset = choose_model(request.for_data(dataset), dataset)
    is_joint = method == "joint"

    def compare(request: Request, data: Data, run: Run) -> Comparisons:
        if is_joint and _can_pool(request):  # Dated rows may have proved to be series.
            return jointly(request, data, pairs, level, run)
        return separately(request, data, pairs, adjust, level, run)

    with start(rng, workers, progress) as run:
        comparisons = compare(request, dataset, run)
    review = _check(
        request,
        dataset,
        comparisons,
        pairs,
        alpha_of(level),
        compare,
        run.seed if comparisons.is_random else None,
    )
    return PairwiseResult(
        pairs=tuple(zip(pairs.first, pairs.second, strict=True)),
        ratios=read_only(comparisons.ratios),
        low=read_only(comparisons.low),
        high=read_only(comparisons.high),
        pvalues=read_only(comparisons.pvalues),
        unadjusted_pvalues=read_only(comparisons.unadjusted_pvalues),
        method=comparisons.method,
        interval_method=comparisons.interval_method,
        adjust="joint" if is_joint and _can_pool(request) else adjust,
        alternative=alternative,
        confidence_level=level,
        n_resamples=comparisons.n_resamples,
        n_missing=dataset.n_dropped,
        seed=run.seed if comparisons.is_random else None,
        notes=(
            *notes_of(Kind.INPUT, dataset.notes),
            *notes_of(Kind.METHOD, comparisons.notes),
            *review.notes,
        ),
        facts=[*_on_distances(comparisons, pairs), *comparisons.facts, *review.facts],
        compared=pairs,
        n_incomplete=dataset.n_dropped_subjects,
        test_in_a_sentence=comparisons.in_a_sentence,
    )


def _can_pool(request: Request) -> bool:
    return NullKind.POOLED in request.design.allows


def _check(
    request: Request,
    data: Data,
    comparisons: Comparisons,
    pairs: Pairs,
    alpha: float,
    compare: Callable[[Request, Data, Run], Comparisons],
    seed: int | None,
) -> Review:
    """Make the checks, and judge each remedy by what it does to the pairs."""

    def rerun(request: Request, data: Data, run: Run) -> Array:
        with warnings.catch_warnings(action="ignore", category=HomvarWarning):
            return compare(*choose_model(request, data), run).pvalues

    names = [
        f"{label(a)} against {label(b)}"
        for a, b in zip(pairs.first, pairs.second, strict=True)
    ]
    conclusion = Conclusion(
        pvalues=np.array([np.nanmin(comparisons.pvalues)]),
        alpha=alpha,
        method=None if request.is_default else comparisons.first_test,
        family=Family(names, comparisons.pvalues, rerun),
        seed=seed,
    )
    review = run_checks(request, data, conclusion)
    review.facts[:0] = choice_line(request.cures)
    return review


def _on_distances(comparisons: Comparisons, pairs: Pairs) -> Iterator[Fact]:
    differ = comparisons.only_distances_differ
    if differ is not None and (count := np.count_nonzero(differ)):
        place = int(differ.argmax())
        first = f"{label(pairs.first[place])} and {label(pairs.second[place])}"
        which = first if count == 1 else f"{count:,} pairs, such as {first}"
        yield "Distances", f"for {which}, {DISTANCES_DIFFER}"


def _check_joint(request: Request, adjust: str) -> None:
    calibrator = request.calibrator or Bootstrap()
    count = calibrator.n_resamples if isinstance(calibrator, Bootstrap) else None
    is_usual = calibrator == Bootstrap(n_resamples=count)
    given = {
        "stat=": not request.is_default,
        "calibrate=": not is_usual,
        "adjust=": adjust != "holm",
        request.design.data_in_words: not _can_pool(request),
    }
    if wrong := [name for name, is_given in given.items() if is_given]:
        raise ValueError(
            "method='joint' has its own statistic, bootstrap and adjustment, for "
            f"independent groups. For {' and '.join(wrong)}, use method='separate'."
        )
