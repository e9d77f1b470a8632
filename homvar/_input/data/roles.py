"""`Roles`: the keywords that say which column plays which part in the data."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ..._common.options import check_choice, show
from ..._common.typing import Array
from ..columns.keyword_columns import is_name
from ..columns.slopes import RandomSlopes
from ..containers.polars import refuse_expression


@attrs.frozen(kw_only=True)
class Roles:
    """The keywords of `homvar.test` about the data, as given; their clashes are refused."""

    #: The frame that a formula refers to.
    data: Any = None
    values: Any = None
    by: Any = None
    axis: int = 0
    each: Any = None
    subject: Any = None
    paired: bool = False
    covariates: Any = None
    cluster: Any = None
    within: bool = False
    serial: Any = False
    adjust_spread: bool = False
    slopes: str = "common"
    #: The random factors, each given as ``cluster=`` would be. For a test of spread they
    #: are nested, with the outermost first.
    random: Sequence[Any] = ()
    #: A model's random slopes, for any of those factors.
    random_slopes: RandomSlopes | None = None
    #: A weighted fit's weights.
    row_weights: Array | None = None

    def __attrs_post_init__(self) -> None:
        if type(self.axis) is not int and not isinstance(self.axis, np.integer):
            raise ValueError(f"axis must be an integer; got {show(self.axis)}.")
        for name in ("paired", "within", "adjust_spread"):
            if (flag := getattr(self, name)) is not False:
                check_choice(name, flag, (False, True, np.False_, np.True_))
        columns = self.by, self.each, self.subject, self.covariates, self.cluster
        for given in (self.values, *columns, self.times):
            if given is None:
                continue
            is_short_list = isinstance(given, list | tuple) and len(given) < 100
            for item in given if is_short_list else [given]:
                refuse_expression(item)
        check_choice("slopes", self.slopes, ("common", "separate"))
        if self.covariates is not None and self.is_paired:
            raise ValueError(
                "covariates= does not combine with paired data. Pairing allows for all "
                "that is constant within a subject, so pass paired=True or subject= alone. "
                "For a covariate that changes within subjects, give them as cluster= "
                "instead."
            )
        if self.row_weights is not None and self.is_paired:
            raise ValueError(
                "A weighted fit does not combine with paired data. Pass the subjects as "
                "cluster= instead."
            )
        if self.cluster is not None and self.is_paired:
            raise ValueError(
                "cluster= does not combine with paired data. Clusters may cross the "
                "groups, so pass cluster= alone, with the largest units that are "
                "independent."
            )
        if self.cluster is not None and self.is_serial:
            raise ValueError(
                "cluster= does not combine with serial=. It allows for any dependence "
                "inside a cluster, so for many series pass cluster= alone, with one for "
                "each series."
            )
        if self.adjust_spread and (self.cluster is not None or self.is_serial):
            raise ValueError(
                "adjust_spread=True needs independent values, so it does not combine "
                "with cluster= or serial=. Those work with covariates= alone, which "
                "adjusts the mean; or test each level of a factor apart, with each=."
            )

    @classmethod
    def of_call(cls, arguments: Mapping[str, Any]) -> "Roles":
        """Pick the roles out of a public function's ``locals()``."""
        given = {
            name: arguments[name]
            for name, default in _DEFAULTS
            if arguments.get(name, default) is not default
        }
        return cls(**given) if given else _NONE_GIVEN

    @property
    def is_paired(self) -> bool:
        return bool(self.paired) or self.subject is not None

    @property
    def times(self) -> Any:
        """The column of times given as ``serial=``; None if that is True or False."""
        return None if isinstance(self.serial, bool | np.bool_) else self.serial

    @property
    def is_serial(self) -> bool:
        return self.times is not None or bool(self.serial)

    def columns(self) -> dict[str, Any]:
        """Return the options that name or hold columns, of those that were given."""
        if self is _NONE_GIVEN:
            return {}
        names = ("by", "each", "subject", "covariates", "cluster")
        given = {name: getattr(self, name) for name in names} | {"serial": self.times}
        return {name: value for name, value in given.items() if value is not None}

    def column_names(self) -> list[Hashable]:
        """Return whatever in those options could be the name of a column."""
        given = self.columns().values()
        listed = (x if isinstance(x, list | tuple) else [x] for x in given)
        return [name for names in listed for name in names if is_name(name)]

    def structure(self, has_covariates: bool) -> "Structure":
        if self is _NONE_GIVEN:
            return INDEPENDENT_VALUES
        if self.within and self.cluster is None:
            raise ValueError(
                "within=True compares the spread inside clusters, so it needs cluster= "
                "with the part, subject or animal that each value belongs to."
            )
        if not has_covariates and (self.adjust_spread or self.slopes == "separate"):
            option = "adjust_spread=True" if self.adjust_spread else "slopes='separate'"
            raise ValueError(
                f"{option} is about covariates. Pass covariates= too, or leave it out."
            )
        flags = {x: bool(getattr(self, x)) for x in ("within", "adjust_spread")}
        flags |= {"paired": self.is_paired, "serial": self.is_serial}
        flags |= {"covariates": has_covariates, "clustered": self.cluster is not None}
        return Structure(**flags, separate_slopes=self.slopes == "separate")


_DEFAULTS = tuple((field.name, field.default) for field in attrs.fields(Roles))
_NONE_GIVEN = Roles()


@attrs.frozen(kw_only=True)
class Structure:
    """How the data were collected: all that the choice of a design depends on."""

    summaries: bool = False
    paired: bool = False
    covariates: bool = False
    clustered: bool = False
    within: bool = False
    serial: bool = False
    adjust_spread: bool = False
    separate_slopes: bool = False
    #: The last two have no keyword, and only a failed check sets them. The first says that
    #: the clusters are stretches of time, and the second that each group has its own error.
    in_stretches: bool = False
    separate_errors: bool = False


INDEPENDENT_VALUES = Structure()
