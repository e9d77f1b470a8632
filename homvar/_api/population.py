"""What a simulation draws from: a distribution for each group, or a pilot."""

from typing import Any

import attrs

from .._common.typing import Sizes
from .._procedure.defaults import choose_method
from .._procedure.pilot import Pilot, PilotStudy
from .._procedure.request import Request
from .._procedure.study import Study
from .._references.parents import Parent, name_parents
from .._results import wording
from .._results.description import pilot_of


@attrs.frozen
class Population:
    parents: tuple[Parent, ...]
    pilot: Pilot | None

    @classmethod
    def of(cls, distribution: Any, k: int) -> "Population":
        pilot = pilot_of(distribution)
        return cls(() if pilot else Parent.for_groups(distribution, k), pilot)

    @property
    def name(self) -> str:
        return self.pilot.name if self.pilot else name_parents(self.parents)

    @property
    def units(self) -> str:
        """What a size counts, if not values."""
        return self.pilot.units if self.pilot and self.pilot.units != "values" else ""

    def study(
        self, request: Request, sizes: Sizes, variances: tuple[float, ...]
    ) -> Study | PilotStudy:
        if self.pilot:
            return PilotStudy(request, sizes, variances, self.pilot)
        return Study(request, sizes, variances, self.parents)

    def method_in_words(self, request: Request, sizes: Sizes) -> str:
        """With a pilot, this also refuses a test that its design does not take."""
        if self.pilot:
            method = PilotStudy(request, sizes, (1.0,) * len(sizes), self.pilot).method()
        else:
            method = choose_method(request, sizes)
        return wording.simulated_method(request, method)
