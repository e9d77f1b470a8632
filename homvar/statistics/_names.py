"""The built-in statistics, by name."""

import inspect

from .. import statistics
from ._base import Statistic
from ._scores import ScoreStatistic

_CLASSES = (x for x in map(vars(statistics).get, statistics.__all__) if inspect.isclass(x))
_KINDS = (x for x in _CLASSES if issubclass(x, Statistic) and not inspect.isabstract(x))
STATISTICS: dict[str, type[Statistic]] = {kind().traits.name: kind for kind in _KINDS}
_SCORED = (repr(x) for x, kind in STATISTICS.items() if issubclass(kind, ScoreStatistic))
#: Those that have a score for each value, for an error to list.
SCORED = f"{', '.join(_SCORED)}, and any homvar.ScoreStatistic"
