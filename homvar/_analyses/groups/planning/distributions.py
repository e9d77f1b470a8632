"""Named or given distributions, as a source of simulated data sets."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ...._common.typing import Sizes
from ...._input import Batch, Structure
from ...._references.parents import Parent, name_parents

#: The most data sets, and the most values, that are drawn at once. Seeds depend on them.
_SETS, _VALUES = 1024, 2**20


@attrs.frozen
class Distributions:
    """One for each group. A `Pilot` is the other source, and has the same methods."""

    parents: tuple[Parent, ...]
    structure = Structure()
    are_values, units = True, "values"

    @classmethod
    def of(cls, distribution: Any, k: int) -> "Distributions":
        return cls(Parent.for_groups(distribution, k))

    @property
    def name(self) -> str:
        return name_parents(self.parents)

    def check(self, sizes: Sizes) -> None:
        """Any sizes will do."""

    def count_values(self, sizes: Sizes) -> int:
        return sum(sizes)

    def sets_at_once(self, sizes: Sizes) -> int:
        return max(1, min(_SETS, _VALUES // sum(sizes)))

    def draw(
        self, rng: np.random.Generator, sizes: Sizes, variances: Sequence[float], sets: int
    ) -> list[Batch]:
        groups = zip(self.parents, sizes, variances, strict=True)
        blocks = [parent.draw(rng, (sets, n)) * np.sqrt(v) for parent, n, v in groups]
        return [Batch.of_arrays(blocks)]
