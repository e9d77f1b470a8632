"""The work behind a calibrator: from a batch of data to its p-values.

A public calibrator, such as `Bootstrap`, holds only options, so that no attribute of a
user's subclass can collide with its work. That is done by its `Method`, in three steps:

    method = method_of(calibrator)(calibrator, statistic, fitted, sizes)
    method.refusal()  # None, or why it does not suit this statistic and design
    method.run(store, run)  # an `Outcome`, with a p-value for each feature

A subclass registers itself with `method_for`, and writes `calibrate`.
"""

import enum
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

import attrs
import numpy as np

from .._common.arrays import is_all, lazy
from .._common.typing import Array, Integers, Mask, Sizes
from .._designs import FittedDesign, NullKind
from .._references import Reference, TailArea
from .._samples import Samples, Store, store_of
from ..resampling._run import Run
from ..resampling._tally import Tally
from ..statistics._oriented import OrientedStatistic

DEFAULT_RESAMPLES = 9_999
#: The level that notes and the default's choices are made for.
ALPHA = 0.05
#: Fewer undefined resamples than this share are not worth a remark.
NOTABLE_SHARE = 0.01
_C = TypeVar("_C")


class Method(ABC, Generic[_C]):
    """A calibrator's `options`, bound to a statistic, a fitted design and group sizes."""

    #: What `calibrate=` calls it; empty for a user's own calibrator.
    name: ClassVar[str] = ""
    #: Where its null distribution comes from. Each design allows only some kinds.
    null: NullKind
    #: Whether it draws resamples, and whether it adds noise to them.
    is_random, is_smoothed = True, False
    assumes_normality = False
    #: Whether it sees only the groups' residual variances, on their degrees of freedom.
    uses_own_variances = False
    #: Whether one batch may mix group sizes.
    takes_uneven: ClassVar[bool] = False
    #: If it is set, a feature stops at this many resamples as extreme as its data.
    early_stop: int | None = None

    def __init__(
        self,
        options: _C,
        statistic: OrientedStatistic,
        fitted: FittedDesign,
        sizes: Sizes,
        n_resamples: int | None = None,
    ) -> None:
        self.options, self.statistic = options, statistic
        self.fitted, self.design, self.sizes = fitted, fitted.design, sizes
        self.n_resamples = self.own_resamples(options) or n_resamples or DEFAULT_RESAMPLES
        self.resolve_options()

    @staticmethod
    def own_resamples(options: object) -> int | None:
        """Return the number of resamples that a calibrator itself was given."""
        return None

    def with_statistic(self, statistic: OrientedStatistic) -> "Method[_C]":
        """Return this method with another statistic in place of its own."""
        same = self.fitted, self.sizes, self.n_resamples
        return type(self)(self.options, statistic, *same).stopping_at(self.early_stop)

    def stopping_at(self, count: int | None) -> "Method[_C]":
        """Set `early_stop`, in a method that resamples and was given none."""
        return self

    def resolve_options(self) -> None:
        """Settle any "auto" option, now that the statistic and the sizes are known."""

    def refusal(self) -> str | None:
        """Say why this calibrator does not suit the design or the statistic, if so."""
        return self.design.refusal_of(self.null, self.statistic) or self.unmet_need()

    def unmet_need(self) -> str | None:
        """Say what this calibrator needs that the statistic or the sizes lack, if any."""
        return None

    def resamples_uneven(self, sizes: Integers) -> Mask:
        """Tell which features (rows of `sizes`) can share a batch of unlike group sizes."""
        return np.zeros(len(sizes), dtype=bool)

    @property
    def is_normal_ratio(self) -> bool:
        """Whether this is a ratio of variances with its normal-theory p-value."""
        classical = self.assumes_normality and not self.is_random
        return classical and self.design.is_variance_ratio(self.statistic, self.sizes)

    def run(
        self, store: Store, run: Run, among: Integers | None = None
    ) -> "Outcome | None":
        """Test the features whose statistic is defined, of all or `among` some, if any."""
        index_in_batch = np.arange(store.shape[0]) if among is None else among
        samples = Samples(store.subset(index_in_batch))
        statistic, traits = self.statistic, self.statistic.traits
        value, varies = statistic.compute(samples), samples.sums_of_squares > 0
        defined = np.isfinite(value)
        if not is_all(varies):
            defined &= varies.all(axis=-1) if traits.needs_spread else varies.any(axis=-1)
        if traits.ratio:
            defined &= value > 0
        elif statistic.signed:
            defined &= value >= 0
        if not is_all(defined):
            if not defined.any():
                return None
            index_in_batch, value = index_in_batch[defined], value[defined]
            samples = Samples(store.pick(index_in_batch))
        outcome = self.calibrate(samples, value, run)
        outcome.index_in_batch, outcome.raw_statistic = index_in_batch, value
        return outcome

    @abstractmethod
    def calibrate(self, samples: Samples, value: Array, run: Run) -> "Outcome":
        """Find the p-values of `value`, which is each feature's statistic, and finite."""

    def evaluate(self, resamples: Samples) -> Array:
        """Fit the design's means to each resample, and return the statistic to compare."""
        return self.statistic.evaluate(Samples(self.fitted.refit(store_of(resamples))))

    def refer(
        self, samples: Samples, value: Array, reference: Reference | None
    ) -> "Outcome":
        """Read the p-value of a statistic from its two-sided reference distribution."""
        assert reference is not None
        statistic = self.statistic
        observed = statistic.orient(samples, value)
        null = TailArea.of(statistic.tail, observed, statistic.orient_reference(reference))
        return Outcome(self, observed, null)

    @property
    def calibrator_name(self) -> str:
        return self.name or type(self.options).__name__

    @property
    def title(self) -> str:
        """The statistic's name in a report, with its variant and its design."""
        title = f"{self.statistic.title} {self.fitted.in_words}".rstrip()
        return f"{title}, signed root" if self.statistic.signed else title

    @lazy
    def title_and_calibration(self) -> str:
        return f"{self.title}, {self.in_words()}"

    def in_words(self) -> str:
        """Say, for a report, how the p-value was found."""
        return f"{type(self.options).__name__} p-value"

    def why_no_pvalue(self) -> str:
        return f"{type(self.options).__name__}.calibrate returned NaN for these data."

    def why_undefined(self, feature: Store) -> str:
        """Say why a resample of this feature can have a constant group, if known."""
        return ""


class Reason(enum.Enum):
    """Why a method's p-value counts."""

    FIRST_CHOICE = enum.auto()
    UNDEFINED_RESAMPLES = enum.auto()
    #: The default's rule has taken it, from a test that needs no common shape.
    TESTS_VARIANCES = enum.auto()


@attrs.define(eq=False)
class Outcome:
    """One method's answer, for those features of a batch on which it is defined."""

    method: Method[Any]
    #: The statistic as tested (a signed root, if one-sided), and its counts or tail area.
    statistic: Array
    null: Tally | TailArea
    notes: tuple[str, ...] = ()
    reason: Reason = Reason.FIRST_CHOICE
    #: The second approximation that its small p-values were checked against, if any.
    confirmed_by: str = ""
    #: Set by `Method.run`: the features tested, and their statistic before any signed root.
    index_in_batch: Integers = attrs.field(init=False)
    raw_statistic: Array = attrs.field(init=False)

    @property
    def pvalue(self) -> Array:
        return self.null.pvalue

    def undefined_share(self) -> Array:
        """Return how much undefined resamples, counted as extreme, add to each p-value."""
        null = self.null
        if not isinstance(null, Tally) or null.dropped_undefined:
            return np.zeros(len(self.index_in_batch))
        # Half of the infinite roots fall in the tail that does not count.
        counted = null.n_degenerate / (2 if self.method.statistic.signed else 1)
        sides = 2 if null.tail == "both" else 1
        return np.asarray(sides * np.minimum(counted, null.extreme) / null.n_resamples)

    def blocked(self) -> Mask:
        """Tell where undefined resamples alone keep the p-value above 5%."""
        share, pvalue = self.undefined_share(), self.pvalue
        without = (pvalue - share) / (1 - np.minimum(share, 0.99))
        return np.asarray((share > NOTABLE_SHARE) & (pvalue > ALPHA) & (without <= ALPHA))


_METHODS: dict[type, type[Method[Any]]] = {}
_M = TypeVar("_M", bound=type[Method[Any]])


def method_for(calibrator: type) -> Callable[[_M], _M]:
    """Register the decorated `Method` for a calibrator and its subclasses."""

    def register(method: _M) -> _M:
        _METHODS[calibrator] = method
        return method

    return register


def method_of(calibrator: object) -> type[Method[Any]]:
    """Return the `Method` registered for a calibrator's class, or for its nearest base."""
    return next(_METHODS[kind] for kind in type(calibrator).__mro__ if kind in _METHODS)
