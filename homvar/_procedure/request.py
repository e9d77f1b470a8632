"""`Request`: the options of a call, parsed."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._common.options import check_choice, check_resamples, is_number, show
from .._common.typing import Alternative, Array
from .._designs import INDEPENDENT, Design, FittedDesign, choose_design
from .._input import Data
from ..calibrators import Bootstrap, Calibrator
from ..calibrators._method import method_of
from ..statistics import Levene, Statistic
from ..statistics._names import SCORED, STATISTICS
from ..statistics._oriented import OrientedStatistic
from .names import CALIBRATORS, to_instance
from .trend_scores import trend_scores

_SIDES: dict[str, Alternative] = {"increasing": "greater", "decreasing": "less"}
#: At this many extreme resamples, a p-value is known to within about a seventh.
AUTO_STOP = 50
DEFAULT_STATISTIC = OrientedStatistic.of(Levene())


@attrs.frozen(eq=False, kw_only=True)
class Request:
    statistic: OrientedStatistic
    #: Whether `stat` was left out, so that homvar may choose it.
    is_default: bool
    #: None leaves the choice to `choose_method`.
    calibrator: Calibrator | None
    alternative: str = "two-sided"
    n_resamples: int | None = None
    #: In a screen, or under ``n_resamples="auto"``: the extreme resamples at which to stop.
    early_stop: int | None = None
    ratio: float = 1.0
    #: The `trend` argument; after `for_data`, a score for each group.
    trend: Any = None
    design: Design = INDEPENDENT
    #: How many features the data have, or 0 for one data set.
    n_features: int = 0
    #: For a screen's features whose p-values are refined: the bootstrap, with new limits.
    refinement: Bootstrap | None = None
    #: Whether a named statistic, too, is bootstrapped when covariates call for that.
    bootstraps_for_leverage: bool = False
    #: The p-values of the checks that the default has acted on or found no fault by, and a
    #: sentence on each change that they made to the model.
    settled_checks: Mapping[str, Array] = attrs.Factory(dict)
    cures: tuple[str, ...] = ()
    #: A second design to test in. The larger p-value counts.
    rival: Design | None = None

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "design", self.design.for_test(self.is_default))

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
    ) -> "Request":
        has_only_a_name = (
            isinstance(stat, str | None)
            and calibrate is None
            and n_resamples is None
            and default_resamples is None
            and trend is None
            and type(alternative) is str
            and type(ratio) is float
        )
        build: Callable[..., Request] = _remembered if has_only_a_name else cls._parsed
        return build(
            stat, calibrate, alternative, n_resamples, default_resamples, ratio, trend
        )

    @classmethod
    def _parsed(
        cls,
        stat: str | Statistic | None,
        calibrate: str | Calibrator | None,
        alternative: str,
        n_resamples: int | None,
        default_resamples: int | None,
        ratio: float,
        trend: Any,
    ) -> "Request":
        statistic = DEFAULT_STATISTIC
        if isinstance(trend, bool | np.bool_):
            trend = bool(trend) or None
        if stat is not None:
            statistic = _named(stat) if isinstance(stat, str) else _oriented(stat)
        _check_hypothesis(statistic, alternative, ratio, trend is not None)
        count, calibrator = default_resamples, None
        if n_resamples is not None:
            count = check_resamples("n_resamples", n_resamples)
        if calibrate is not None:
            calibrator = to_instance("calibrate", calibrate, Calibrator, CALIBRATORS)
            own = method_of(calibrator).own_resamples(calibrator)
            if n_resamples is not None and own not in (None, count):
                raise ValueError(
                    f"n_resamples is given twice: {own} in {type(calibrator).__name__} and "
                    f"{count} in the call. Give it once."
                )
        return cls(
            statistic=statistic,
            is_default=stat is None,
            calibrator=calibrator,
            alternative=alternative,
            n_resamples=count,
            ratio=float(ratio),
            trend=trend,
        )

    def stopping_early(self) -> "Request":
        """Return the request of a screen, or that under ``n_resamples="auto"``."""
        if (given := self.calibrator) and (own := method_of(given).own_resamples(given)):
            raise ValueError(
                f"n_resamples is given twice: {own} in {type(given).__name__} and 'auto' "
                "in the call. Give it once."
            )
        return attrs.evolve(self, early_stop=AUTO_STOP)

    def with_test(
        self, statistic: OrientedStatistic | None, calibrator: Calibrator | None
    ) -> "Request":
        """Return the request with another test. None leaves that part to the default."""
        chosen, is_default = statistic or DEFAULT_STATISTIC, statistic is None
        named = attrs.evolve(self, statistic=chosen, is_default=is_default)
        return attrs.evolve(named, calibrator=calibrator)

    def in_design_of(self, data: Data) -> "Request":
        """Return the request for the same values, taken as collected in another way."""
        return attrs.evolve(self, design=choose_design(data.structure), rival=None)

    def for_data(self, data: Data) -> "Request":
        """Return the request with the data's design, and the scores of any trend."""
        design = choose_design(data.structure)
        if self.trend is None and design is self.design and not data.shape:
            return self
        trend = None if self.trend is None else trend_scores(self.trend, data)
        count = data.count if data.shape else 0
        return attrs.evolve(self, trend=trend, design=design, n_features=count)

    def for_groups(self, group_index: Sequence[int]) -> "Request":
        """Return the request for some of the groups."""
        if self.trend is None:
            return self
        return attrs.evolve(self, trend=tuple(self.trend[i] for i in group_index))

    def statistic_in(
        self, statistic: OrientedStatistic, fitted: FittedDesign
    ) -> OrientedStatistic:
        """Return a statistic with this request's tail and trend, in a design's form."""
        if self.trend is not None:
            _check_scored(statistic)
        side: Any = _SIDES.get(self.alternative, self.alternative)
        return fitted.adapt(statistic.with_alternative(side), self.trend)

    @property
    def side(self) -> str:
        """The alternative, as one about the first of two groups against the second."""
        if self.alternative not in _SIDES:
            return self.alternative
        rises = (self.trend[0] < self.trend[1]) == (self.alternative == "increasing")
        return "less" if rises else "greater"


#: The same plain call gets the same request, so that its method can be remembered too.
_remembered = functools.lru_cache(maxsize=32)(Request._parsed)  # noqa: SLF001


def _oriented(stat: str | Statistic) -> OrientedStatistic:
    return OrientedStatistic.of(to_instance("stat", stat, Statistic, STATISTICS))


_named = functools.lru_cache(_oriented)


def _check_hypothesis(
    statistic: OrientedStatistic, alternative: str, ratio: Any, is_trend: bool
) -> None:
    if not (is_number(ratio) and 0 < ratio < math.inf):
        raise ValueError(
            f"ratio must be a positive, finite ratio of variances; got {show(ratio)}."
        )
    if not is_trend:
        if isinstance(alternative, str) and alternative in _SIDES:
            raise ValueError(
                f"alternative={alternative!r} is about ordered groups, which only "
                "homvar.test takes, with trend=True. Otherwise use 'two-sided', or for two "
                "groups 'less' or 'greater'."
            )
        check_choice("alternative", alternative, ("two-sided", "less", "greater"))
        return
    check_choice("With trend=, alternative", alternative, ("two-sided", *_SIDES))
    if ratio != 1:
        raise ValueError("ratio= does not combine with trend=. Pass one or the other.")
    _check_scored(statistic)


def _check_scored(statistic: OrientedStatistic) -> None:
    if statistic.scored is None:
        raise ValueError(
            f"trend= needs a score for each value, and {statistic.name!r} has none. These "
            f"do: {SCORED}."
        )
