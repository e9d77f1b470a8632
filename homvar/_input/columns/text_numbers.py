"""Numbers that were stored as text, and so would become the levels of a factor."""

import collections
import re
from collections.abc import Sequence
from typing import Any

from ..._common.errors import warn
from ..._common.options import is_number
from ..._common.text import in_a_formula
from .labels import Factor
from .numbers import spells_a_number

#: A column with no more distinct values than this is taken to be a factor.
_FEW_LEVELS = 5
#: The share of the distinct values that must look like numbers. The rest may be "?".
_MOSTLY = 0.8

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})*(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?")
_NUMBER = r"-?\d+(?:\.\d+)?"
_WITH_UNIT = re.compile(rf"([$€£]?)\s*{_NUMBER}\s*([^\d\s.,][^\d]*)?")


def numbers_as_text(name: str, factor: Factor, rarest: float = 1) -> str:
    """Explain a factor that looks like a numeric covariate, or else return "".

    Unlike a block, such a factor has a level with no more than `rarest` rows.
    """
    if len(factor.labels) <= _FEW_LEVELS or factor.sizes().min() > rarest:
        return ""
    if (conversion := _conversion(factor.labels, f"frame[{name!r}]")) is None:
        return ""
    return (
        f"{name} holds numbers as text, so each of them is a level of a factor. If you "
        f"mean that, write C({in_a_formula(name)}). For a slope, convert it: "
        f"frame[{name!r}] = pd.to_numeric({conversion}, errors='coerce')."
    )


def warn_of_text_covariate(name: str, factor: Factor) -> None:
    """Warn of one given by keyword. There, whole numbers as text are how to name blocks."""
    if all(isinstance(x, str) and x.isdigit() for x in factor.labels):
        return
    if problem := numbers_as_text(name, factor):
        warn(f"{problem} With covariates=, a categorical column stands for C().")


def _conversion(labels: Sequence[Any], column: str) -> str | None:
    """Return the code that makes a column fit for ``pd.to_numeric``, if it is numbers."""
    texts = [x.strip() for x in labels if isinstance(x, str)]
    enough = _MOSTLY * len(labels)
    if not texts:
        return None
    has_commas = any("," in x and _DECIMAL_COMMA.fullmatch(x) for x in texts)
    if sum(is_number(x) or spells_a_number(x) for x in labels) >= enough and not has_commas:
        return column
    if sum(bool(_THOUSANDS.fullmatch(x)) for x in texts) >= enough and all(
        _THOUSANDS.fullmatch(x) for x in texts if "," in x
    ):
        return f"{column}.str.replace(',', '')"
    if sum(bool(_DECIMAL_COMMA.fullmatch(x)) for x in texts) >= enough:
        return f"{column}.str.replace(',', '.')"
    units = collections.Counter(x.groups() for x in map(_WITH_UNIT.fullmatch, texts) if x)
    # With two units, such as g and kg, taking the numbers alone would be wrong.
    if len(units) == 1 and units.total() >= enough:
        return f"{column}.str.extract(r'({_NUMBER})')[0]"
    return None
