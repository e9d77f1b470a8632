"""The arguments that say what in the data is what."""

import numbers
from typing import Any

import attrs
import numpy as np

from .._common.options import check_choice, show


@attrs.frozen(kw_only=True)
class Roles:
    values: Any = None
    by: Any = None
    axis: int = 0
    each: Any = None
    subject: Any = None
    paired: bool = False
    covariates: Any = None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.axis, numbers.Integral) or isinstance(self.axis, bool):
            raise ValueError(f"axis must be an integer; got {show(self.axis)}.")
        check_choice("paired", self.paired, (False, True, np.False_, np.True_))
        if self.covariates is not None and (self.paired or self.subject is not None):
            raise ValueError(
                "covariates= does not combine with paired data. Pairing allows for all "
                "that is constant within a subject, so pass paired=True or subject= alone."
            )


@attrs.frozen(kw_only=True)
class Structure:
    """How the data were collected: all that the choice of a design depends on."""

    summaries: bool = False
    paired: bool = False
    covariates: bool = False
