"""What a calibrator needs to know of how the data were collected."""

from .._common.typing import Center, Integers, Sizes
from .._samples import Store
from ..resampling._engine import NullSource
from ..resampling._indices import arrangements, count_arrangements, permutations
from ..resampling._pool import Pool


class Design:
    """Independent groups. Subclasses say how other designs differ."""

    #: What `method` adds about it.
    in_words = ""
    is_independent = True
    is_paired = False
    #: Whether reference distributions for independent values hold, near enough.
    suits_references = True
    #: How many times each value stands in the bootstrap's pool, if not once.
    copies: Integers | None = None

    def refusal(self, calibrator: str) -> str | None:
        """Say why the calibrator of this name would be wrong."""
        return None

    def fitted(self, store: Store) -> Store:
        """Return what the statistic sees of observed or resampled values."""
        return store

    def exchangeable(self, store: Store) -> Store:
        """Return fitted values as they may be pooled."""
        return store

    def comparable(self, store: Store) -> Store:
        """Return fitted values whose variances estimate those of the errors."""
        return store

    def count_permutations(self, sizes: Sizes) -> float:
        return count_arrangements(sizes)

    def permutations(
        self, store: Store, center: Center | None, complete: bool
    ) -> NullSource:
        sampler = arrangements if complete else permutations
        return Pool.of(self.exchangeable(store), sampler, center)


INDEPENDENT = Design()
