"""From options and defaults to a statistic and a calibrator that go together."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._common.options import check_choice, check_resamples, is_number, show
from .._common.typing import Alternative, Array, Labels, Sizes
from .._input import Data
from ..calibrators import Bootstrap, Calibrator
from ..calibrators._bootstrap import StandInBootstrap
from ..calibrators._design import INDEPENDENT, Design
from ..calibrators._hypothesis import Hypothesis
from ..calibrators._strategy import Strategy, strategy_of
from ..resampling._stand_in import large_size, numbers_drawn
from ..statistics import Levene, QuasiLikelihood, ScoreStatistic, Statistic
from ..statistics._oriented import OrientedStatistic
from ..statistics._scores import Trend
from .designs import Paired, trend_scores
from .names import CALIBRATORS, STATISTICS, STRATEGIES, instance
from .plan import Plan

#: The default is bootstrapped while a group is smaller than this, and guarded from then on.
LARGE_GROUP = 50
#: Beyond so many values, the default takes the most of these resamples that stay within so
#: many random numbers, or else the fewest.
_LARGE_TOTAL, _RESAMPLES, _BUDGET = 20_000, (9_999, 4_999, 1_999, 999), 10**8
#: Smoothing lightens the pool's tails, which shifts the statistic by more than its standard
#: error allows among so many groups. On over `_LARGE_TOTAL` values they are not smoothed.
MANY_GROUPS = 500

_TRENDS: dict[str, Alternative] = {"increasing": "greater", "decreasing": "less"}
_DEFAULT = OrientedStatistic.of(Levene())
_QUASI = OrientedStatistic.of(QuasiLikelihood())
_SQUARED = Levene(center="mean", transform="square")
_SQUARES = attrs.evolve(
    OrientedStatistic.of(_SQUARED), traits=attrs.evolve(_SQUARED.traits, name="squares")
)


@attrs.frozen(eq=False, kw_only=True)
class Procedure:
    """A test, but for the choices that depend on the data."""

    profile: OrientedStatistic
    #: Whether `stat` was left out, so that homvar may choose it.
    is_default: bool
    #: None leaves the choice to the statistic.
    chosen: Strategy[Any] | None
    alternative: str = "two-sided"
    n_resamples: int | None = None
    ratio: float = 1.0
    #: As given; and once `suited_to` some data, a score for each group.
    trend: Any = None
    is_paired: bool = False
    from_summaries: bool = False
    #: Whether a named statistic, too, is bootstrapped when covariates call for that.
    heeds_leverage: bool = False

    @classmethod
    def of(
        cls,
        stat: str | Statistic | None,
        calibrate: str | Calibrator | None,
        alternative: str = "two-sided",
        n_resamples: int | None = None,
        default_resamples: int | None = None,
        *,
        ratio: float = 1.0,
        trend: Any = None,
    ) -> "Procedure":
        profile = _DEFAULT
        if isinstance(trend, bool | np.bool_):
            trend = bool(trend) or None
        if isinstance(stat, str):
            profile = _named_profile(stat)
        elif stat is not None:
            profile = _profile(stat)
        _check_hypothesis(profile, alternative, ratio, trend is not None)
        count, chosen = default_resamples, None
        if n_resamples is not None:
            count = check_resamples("n_resamples", n_resamples)
        if calibrate is not None:
            chosen = strategy_of(instance("calibrate", calibrate, Calibrator, CALIBRATORS))
            chosen = chosen.with_resamples(count, insist=n_resamples is not None)
        return cls(
            profile=profile,
            is_default=stat is None,
            chosen=chosen,
            alternative=alternative,
            n_resamples=count,
            ratio=float(ratio),
            trend=trend,
        )

    def suited_to(self, data: Data) -> "Procedure":
        """Return the procedure for the data's design."""
        if self.trend is None and not (data.is_paired or data.is_summary):
            return self
        trend = None if self.trend is None else trend_scores(self.trend, data)
        return attrs.evolve(
            self, trend=trend, is_paired=data.is_paired, from_summaries=data.is_summary
        )

    def count_refusal(self, k: int) -> str | None:
        """Say why so many groups cannot be tested so."""
        if k != 2 and self.ratio != 1:
            return (
                f"ratio= is the first group's variance over the second's, so it needs two "
                f"groups; got {k}. Pass one pair at a time."
            )
        if k != 2 and self.alternative in ("less", "greater"):
            return (
                f"alternative={self.alternative!r} compares the first group with the "
                f"second, so it needs two groups; got {k}. Use alternative='two-sided', or "
                "for ordered groups trend=True with 'increasing' or 'decreasing'."
            )
        return self.profile.count_refusal(k)

    def refusal(self, sizes: Sizes, labels: Labels) -> str | None:
        """Say why independent groups of these sizes cannot be tested so."""
        return self.count_refusal(len(sizes)) or self.plan(sizes).refusal(labels)

    def check(self, sizes: Sizes, labels: Labels) -> None:
        if reason := self.refusal(sizes, labels):
            raise ValueError(reason)

    def scales(self, k: int) -> Array:
        """Return what to multiply the groups by, for the null to be equal variances."""
        return np.array([self.ratio**-0.5] + [1.0] * (k - 1))

    def only(self, members: Sequence[int]) -> "Procedure":
        """Return the procedure for some of the groups."""
        if self.trend is None:
            return self
        return attrs.evolve(self, trend=tuple(self.trend[i] for i in members))

    def plan(self, sizes: Sizes, design: Design = INDEPENDENT) -> Plan:
        hypothesis = self._hypothesis(self.profile.at(sizes), design)
        return Plan(
            hypothesis, self.chosen or self._default_strategy(hypothesis, sizes), sizes
        )

    def shape_free(self, plan: Plan, *, classical: bool = False) -> Plan:
        """Return the test that stands in for a plan's when the groups differ in shape."""
        profile = _QUASI if self.trend is None and not self.is_paired else _SQUARES
        strategy = STRATEGIES["asymptotic"] if classical else plan.strategy
        return Plan(self._hypothesis(profile, plan.hypothesis.design), strategy, plan.sizes)

    def smoothed(self, plan: Plan) -> Plan | None:
        """Return the test that a default calibrator gives way to, if there is one."""
        if self.chosen is not None or self.is_paired or self.from_summaries:
            return None
        kind = type(
            plan.strategy if plan.strategy.name == "bootstrap" else STRATEGIES["bootstrap"]
        )
        strategy = kind(Bootstrap(smooth=True), plan.strategy.n_resamples)
        other = attrs.evolve(plan, strategy=strategy)
        return None if other.way == plan.way else other

    def _hypothesis(self, profile: OrientedStatistic, design: Design) -> Hypothesis:
        if self.trend is not None:
            assert isinstance(profile.statistic, ScoreStatistic)
            trend = Trend(profile.statistic, self.trend)
            profile = profile.replaced_by(trend, "for a trend")
        if self.is_paired:
            paired = profile.paired_statistic()
            design = Paired(has_reference=paired is not None)
            if paired is not None:
                profile = profile.replaced_by(paired, "for paired data")
        side: Any = _TRENDS.get(self.alternative, self.alternative)
        return Hypothesis(profile, side, design)

    def _default_strategy(self, hypothesis: Hypothesis, sizes: Sizes) -> Strategy[Any]:
        design, classical = hypothesis.design, STRATEGIES["asymptotic"]
        if self.is_default and not design.is_paired:
            if min(sizes) >= LARGE_GROUP and design.suits_references:
                return classical
            return self._default_bootstrap(design, sizes)
        usable = not design.refusal("asymptotic") and (
            design.suits_references or not self.heeds_leverage
        )
        if usable and hypothesis.statistic.reference(sizes) is not None:
            return classical
        name = "permutation" if design.is_paired else hypothesis.traits.calibrator
        return STRATEGIES["cat" if self.from_summaries else name].with_resamples(
            self.n_resamples
        )

    def _default_bootstrap(self, design: Design, sizes: Sizes) -> Strategy[Any]:
        if (drawn := sum(sizes)) <= _LARGE_TOTAL:
            return STRATEGIES["bootstrap"].with_resamples(self.n_resamples)
        options = Bootstrap(smooth=False if len(sizes) >= MANY_GROUPS else "auto")
        strategy = strategy_of(options)
        if design.is_independent and max(sizes) >= large_size(sizes):
            strategy, drawn = StandInBootstrap(options), numbers_drawn(sizes)
        count = next((b for b in _RESAMPLES if b * drawn <= _BUDGET), _RESAMPLES[-1])
        return strategy.with_resamples(self.n_resamples or count)


def _profile(stat: str | Statistic) -> OrientedStatistic:
    return OrientedStatistic.of(instance("stat", stat, Statistic, STATISTICS))


_named_profile = functools.lru_cache(_profile)


def _check_hypothesis(
    profile: OrientedStatistic, alternative: str, ratio: Any, is_trend: bool
) -> None:
    if not (is_number(ratio) and 0 < ratio < math.inf):
        raise ValueError(
            f"ratio must be a positive, finite ratio of variances; got {show(ratio)}."
        )
    if not is_trend:
        if isinstance(alternative, str) and alternative in _TRENDS:
            raise ValueError(
                f"alternative={alternative!r} is about ordered groups. Pass trend=True "
                "too, or for two groups 'less' or 'greater'."
            )
        check_choice("alternative", alternative, ("two-sided", "less", "greater"))
        return
    check_choice("With trend=, alternative", alternative, ("two-sided", *_TRENDS))
    if ratio != 1:
        raise ValueError("ratio= does not combine with trend=. Pass one or the other.")
    if profile.scored is None:
        scored = [
            repr(n) for n, kind in STATISTICS.items() if issubclass(kind, ScoreStatistic)
        ]
        raise ValueError(
            f"trend= needs a score for each value, and {profile.name!r} has none. These "
            f"do: {', '.join(scored)}, and any homvar.ScoreStatistic."
        )
