"""Numbers that were stored as text, and so would become the levels of a factor."""

import re
from collections.abc import Sequence
from typing import Any

from ..._common.options import is_number
from ..._common.text import in_a_formula
from .labels import Factor
from .numbers import spells_a_number

#: A column with no more distinct values than this is taken to be a factor.
_FEW_LEVELS = 5
#: The share of the distinct values that must look like numbers. The rest may be "?".
_MOSTLY = 0.8

#: A number with a leading zero, such as 007, is a name.
_CODE = re.compile(r"0\d")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})*(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?")
_NUMBER = r"-?\d(?:[\d.,]*\d)?"
_WITH_UNIT = re.compile(rf"([$€£]?)\s*({_NUMBER})\s*([^\d\s.,][^\d]*)?")


def numbers_as_text(
    name: str, factor: Factor, rarest: float = 1, as_levels: str = ""
) -> str:
    """Explain a factor that looks like a numeric covariate, or else return "".

    Unlike a block, such a factor has a level with no more than `rarest` rows. `as_levels`
    says how to declare that it is a factor, if not by the formula.
    """
    labels = factor.labels
    if factor.is_declared or len(labels) <= _FEW_LEVELS or factor.sizes().min() > rarest:
        return ""
    if any(isinstance(x, str) and _CODE.match(x) for x in labels):
        return ""
    if (conversion := _conversion(labels, f"frame[{name!r}]")) is None:
        return ""
    return (
        f"{name} holds numbers as text, which could be a covariate or the levels of a "
        f"factor. For levels, {as_levels or f'write C({in_a_formula(name)})'}. For a "
        f"slope, convert it: frame[{name!r}] = pd.to_numeric({conversion}, "
        "errors='coerce')."
    )


def refuse_text_covariate(name: str, factor: Factor) -> None:
    """Refuse one that was given as ``covariates=``."""
    as_levels = f"declare them: frame[{name!r}] = frame[{name!r}].astype('category')"
    if problem := numbers_as_text(name, factor, as_levels=as_levels):
        raise ValueError(problem)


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
    matches = [x for x in map(_WITH_UNIT.fullmatch, texts) if x]
    units = {(x[1], x[3]) for x in matches}
    # With two units, such as g and kg, taking the numbers alone would be wrong.
    if len(units) == 1 and units != {("", None)} and len(matches) >= enough:
        bare = f"{column}.str.extract(r'({_NUMBER})')[0]"
        return _conversion([x[2] for x in matches], bare)
    return None
