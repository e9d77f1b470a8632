"""The built-in statistics, by name."""

import inspect

from .. import statistics
from ._base import Statistic
from ._scores import ScoreStatistic

STATISTICS: dict[str, type[Statistic]] = {
    kind().traits.name: kind
    for kind in (getattr(statistics, name) for name in statistics.__all__)
    if inspect.isclass(kind)
    and issubclass(kind, Statistic)
    and not inspect.isabstract(kind)
}
_SCORED = (repr(x) for x, kind in STATISTICS.items() if issubclass(kind, ScoreStatistic))
#: Those that have a score for each value, for an error to list.
SCORED = f"{', '.join(_SCORED)}, and any homvar.ScoreStatistic"
