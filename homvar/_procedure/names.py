"""The names of the statistics and the calibrators."""

import inspect
from collections.abc import Mapping
from typing import Any, TypeVar, cast

from .. import calibrators, statistics
from .._common.options import show, suggest
from ..calibrators import Calibrator
from ..calibrators._strategy import strategy_of
from ..statistics import Statistic

_T = TypeVar("_T")


def _complete(module: object, base: type) -> list[Any]:
    exported = (getattr(module, name) for name in vars(module)["__all__"])
    kinds = (kind for kind in exported if inspect.isclass(kind) and issubclass(kind, base))
    return [kind for kind in kinds if not inspect.isabstract(kind)]


STATISTICS: dict[str, type[Statistic]] = {
    kind().traits.name: kind for kind in _complete(statistics, Statistic)
}
CALIBRATORS: dict[str, type[Calibrator]] = {
    strategy_of(kind()).name: kind for kind in _complete(calibrators, Calibrator)
}
STRATEGIES = {name: strategy_of(kind()) for name, kind in CALIBRATORS.items()}
_ALIASES = {
    "brown_forsythe": "levene",
    "kurtosis_adjusted": "kurtosis",
    "parametric": "cat",
    "standardized": "slrt",
}


def instance(option: str, given: object, base: type, known: Mapping[str, type[_T]]) -> _T:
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
    hint = suggest(
        name, [*known, *(a for a, target in _ALIASES.items() if target in known)]
    )
    if name in STATISTICS or name in CALIBRATORS:
        hint = f" Did you mean {'stat' if name in STATISTICS else 'calibrate'}={given!r}?"
    raise ValueError(
        f"Unknown {option}={given!r}.{hint} The names are {', '.join(sorted(known))}."
    )
