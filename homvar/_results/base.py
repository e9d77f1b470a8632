"""The fields and methods that the results of analysing one data set have in common."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import attrs

from .._common.notes import Fact, provisos_in
from .._common.typing import Sizes
from .reporting.lines import dropped_line
from .reporting.report import Reported, to_json
from .reporting.tables import Column, as_table


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Result(Reported):
    """A table of estimates, with remarks. A subclass writes `_columns` and `_report`."""

    n_missing: int
    notes: tuple[str, ...]
    #: For paired data, the subjects that were dropped for lacking a value.
    _n_incomplete: int = 0
    #: The report's lines on the model, the design and the checks.
    _facts: Sequence[Fact] = ()

    #: The properties that `to_dict` gives beside the fields.
    _computed: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _columns(self) -> list[Column]:
        """Return the columns of both `table` and the report's table."""

    @property
    def provisos(self) -> tuple[str, ...]:
        """What the answer hangs on, such as the order of the rows, with both p-values."""
        return provisos_in(self._facts)

    def table(self) -> dict[str, Any]:
        """Return a dict of columns, for pandas or polars.

        It has a row for each group, pair, term, component or test.
        """
        return as_table(self._columns())

    def to_dict(self) -> dict[str, Any]:
        """Return a dictionary that `json.dumps` accepts, with None for NaN and infinity."""
        computed = {
            name: to_json(getattr(self, name)) for name in (*self._computed, "provisos")
        }
        return super().to_dict() | computed

    def _dropped_line(self) -> list[Fact]:
        return dropped_line(self.n_missing, self._n_incomplete)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class GroupsResult(Result):
    """A result that names the groups, and gives their numbers of values."""

    labels: tuple[Hashable, ...]
    sizes: Sizes
