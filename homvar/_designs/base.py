"""`Design`: what follows from the way the data were collected."""

import enum
import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from .._common.typing import Array, Center, Integers, Labels, Sizes
from .._input import Batch, Structure
from .._input.values import dense
from .._samples import Observed, Samples, Store, Summarized, Uneven, ValuesNeeded
from ..resampling._engine import NullSource
from ..resampling._indices import arrangements, count_arrangements, permutations
from ..resampling._pool import Pool
from ..statistics._oriented import OrientedStatistic
from ..statistics._quasi import ShapeCheck
from ..statistics._scores import Trend
from .checks import QUASI, SQUARES, Check, shape_check
from .intervals import RatioInterval, for_independent_values
from .reml import Reml

Scores = tuple[float, ...] | None


class NullKind(enum.Enum):
    """Where a calibrator's null distribution comes from."""

    REFERENCE = enum.auto()
    KURTOSIS_ADJUSTED = enum.auto()
    STANDARDIZED = enum.auto()
    EXACT = enum.auto()
    POOLED = enum.auto()
    WITHIN_GROUPS = enum.auto()
    PERMUTED = enum.auto()
    SIMULATED = enum.auto()
    USERS_OWN = enum.auto()


class Refusal(ValueError):
    """Data of some sizes, or with some columns, cannot be tested as asked."""


@attrs.frozen(eq=False)
class Fit:
    """What the statistic sees of a batch, and the design as it is for those rows."""

    store: Store
    design: "Design"
    #: The commonest sizes.
    sizes: Sizes
    #: What each feature was divided by, to keep its powers within range.
    units: Array | None = None
    #: The null ratio of variances, which the first group has been divided by.
    ratio: float = 1.0
    #: The fit of the model for the means, if the design has made more of its residuals.
    inner: "Fit | None" = None

    @property
    def residuals(self) -> Store:
        return (self.inner or self).store

    @classmethod
    def of(
        cls,
        given: Observed | Uneven | Summarized,
        design: "Design",
        sizes: Sizes,
        ratio: float,
    ) -> "Fit":
        units = given.rescale()
        store = given if ratio == 1 else given.scaled(null_scales(ratio, 2))
        return cls(design.refit(store), design, sizes, units, ratio)


class Estimates(NamedTuple):
    """By feature, in the units of the fit but with no null ratio taken out."""

    variances: Array
    interval: RatioInterval | None
    notes: tuple[str, ...] = ()
    #: What they come from, if the plain ones would mislead.
    reml: Reml | None = None


def null_scales(ratio: float, k: int) -> Array:
    """Return what to multiply the groups by, for the null to be equal variances."""
    return np.array([ratio**-0.5] + [1.0] * (k - 1))


class Design:
    """The defaults are right for independent groups, but allow no kind of null."""

    allows: ClassVar[frozenset[NullKind]] = frozenset()
    #: Why another kind would be wrong.
    objection: ClassVar[str] = ""
    #: What an error calls such data.
    data_in_words = ""
    #: Whether the statistic sees independent values as they were given. Features may then
    #: share a batch whatever their rows.
    is_plain: ClassVar[bool] = False
    #: Whether it takes only statistics that have a score for each value.
    needs_scores: ClassVar[bool] = False
    #: What the test's name adds about it, and what a statement about the values does.
    in_words = given = ""
    #: Whether reference distributions hold, near enough.
    suits_references = True
    #: How many times each value stands in the bootstrap's pool, if not once.
    copies: Integers | None = None

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    # The fit

    def fit(self, batch: Batch, ratio: float) -> Fit:
        if batch.uneven_sizes is None:
            return Fit.of(Observed(batch.groups()), self, batch.sizes, ratio)
        return Fit.of(Uneven(list(map(dense, batch.blocks))), self, batch.sizes, ratio)

    def refit(self, store: Store) -> Store:
        """Return what the statistic sees of observed or resampled values."""
        return store

    # The statistic, with its error term

    def form(self, statistic: OrientedStatistic, trend: Scores) -> OrientedStatistic:
        """Return what stands for a statistic here."""
        if trend is None:
            return statistic
        assert statistic.scored is not None
        return statistic.replaced_by(Trend(statistic.scored, trend), "for a trend")

    def refusal(self, statistic: OrientedStatistic, sizes: Sizes) -> str | None:
        """Say why no calibrator can serve this statistic."""
        return None

    # The null

    def objection_to(self, null: NullKind, statistic: OrientedStatistic) -> str | None:
        return None if null in self.allows else self.objection

    def exchangeable(self, store: Store) -> Store:
        """Return fitted values as they may be pooled."""
        return store

    def count_permutations(self, sizes: Sizes) -> tuple[float, str]:
        """Return how many there are, and what to call them."""
        return count_arrangements(sizes), "permutations"

    def permutations(
        self, store: Store, center: Center | None, complete: bool
    ) -> NullSource:
        sampler = arrangements if complete else permutations
        return Pool.of(self.exchangeable(store), sampler, center)

    def units(self, sizes: Sizes) -> Array:
        """Return about how many independent units each group has."""
        return np.array(sizes, dtype=np.float64)

    # The checks

    def shape_check(self, trend: Scores) -> Check:
        return shape_check(ShapeCheck(), QUASI if trend is None else SQUARES)

    def checks(self) -> Iterator[Check]:
        """Yield the checks of its other assumptions."""
        yield from ()

    # The estimates

    def comparable(self, store: Store) -> Store:
        """Return fitted values whose variances estimate those of the errors."""
        return store

    def estimates(self, fit: Fit, is_normal: bool, *, closely: bool) -> Estimates:
        """`closely` allows work on each feature that would be too slow among many."""
        variances = self.comparable(fit.store).variances
        if fit.ratio != 1:
            variances = variances * [fit.ratio, 1]
        return Estimates(
            variances, self.interval(fit, is_normal) if len(fit.sizes) == 2 else None
        )

    def moments(self, store: Store) -> tuple[Array | float, Array | float]:
        """Return the kurtosis and the skewness."""
        return store.kurtosis, store.skewness

    def is_variance_ratio(self, statistic: OrientedStatistic, sizes: Sizes) -> bool:
        if not statistic.traits.ratio:
            return False
        try:
            summaries = Summarized(np.array(sizes, float), np.array([[3.0, 2.0]]))
            return math.isclose(statistic.compute(Samples(summaries))[0], 9 / 4)
        except ValuesNeeded:
            return False

    def interval(self, fit: Fit, is_normal: bool) -> RatioInterval:
        """Return the interval for a ratio of variances: the F test's, or a robust one."""
        return for_independent_values(fit.store, fit.store.counts.n, fit.ratio, is_normal)

    # The notes

    def notes(self, null: NullKind, calibrator: str) -> Iterator[str]:
        yield from ()

    def notes_on(self, fit: Fit) -> Iterator[str]:
        """Yield what a few features' values show of the design's limits."""
        yield from ()

    def facts(self, store: Store, labels: Labels) -> Iterator[tuple[str, str]]:
        """Yield what the report says of the design, given a few features."""
        yield from ()

    def dropped_note(self, count: str) -> str:
        return (
            "Values dropped because the model fits them exactly, leaving no residual: "
            f"{count}."
        )
