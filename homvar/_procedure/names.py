"""The names of the statistics and the calibrators."""

import inspect
from collections.abc import Mapping
from typing import TypeVar, cast

from .. import calibrators
from .._common.options import show, suggest
from ..calibrators import Calibrator
from ..calibrators._method import method_of
from ..statistics._names import STATISTICS

_T = TypeVar("_T")
CALIBRATORS: dict[str, type[Calibrator]] = {
    method_of(kind()).name: kind
    for kind in (getattr(calibrators, name) for name in calibrators.__all__)
    if not inspect.isabstract(kind)
}
_ALIASES = {"brown_forsythe": "levene", "kurtosis_adjusted": "kurtosis"}
_ALIASES |= {"parametric": "cat", "standardized": "slrt"}


def to_instance(
    option: str, given: object, base: type, known: Mapping[str, type[_T]]
) -> _T:
    """Return the statistic or calibrator that `option` names, or was given as."""
    if isinstance(given, base):
        return cast(_T, given)
    if inspect.isclass(given) and issubclass(given, base):
        raise TypeError(
            f"{option} must be a name or an instance; got the class {given.__name__}. "
            f"Pass {given.__name__}(), with the parentheses."
        )
    if not isinstance(given, str):
        raise TypeError(
            f"{option} must be a name or an instance of homvar.{base.__name__}; got "
            f"{show(given)}."
        )
    name = given.lower().replace("-", "_")
    name = _ALIASES.get(name, name)
    if name in known:
        return known[name]()
    aliases = (alias for alias, target in _ALIASES.items() if target in known)
    hint = suggest(name, [*known, *aliases])
    if name in ("cv", "coefficient_of_variation"):
        hint = " To compare coefficients of variation, call homvar.test_cv."
    if name in STATISTICS or name in CALIBRATORS:
        hint = f" Did you mean {'stat' if name in STATISTICS else 'calibrate'}={given!r}?"
    raise ValueError(
        f"Unknown {option}={given!r}.{hint} The names are {', '.join(sorted(known))}."
    )
