"""A test's name as a paper would give it, in the middle of a sentence."""

from .._common.text import counted, listed, number
from .._designs.base import NullKind
from .._designs.error_term import Contrast
from .._input.data.groups import Data
from ..calibrators._method import Outcome, Reason
from ..statistics._base import Statistic
from ..statistics._fligner import Fligner
from ..statistics._gini import Gini
from ..statistics._levene import Levene
from ..statistics._likelihood import LikelihoodRatio
from ..statistics._log_variance import AlamCahoy, LiuXu
from ..statistics._oriented import OrientedStatistic
from ..statistics._ratios import BhandaryDai, PitmanMorgan, VarianceRatio
from ..statistics._scores import Hotelling, Trend
from ..statistics._wald import AllinghamRayner, Wald
from .probes import is_users
from .request import Request

#: The tests whose names take an article. The other built-in ones are possessives, such as
#: "Bartlett's test".
_WITH_AN_ARTICLE: dict[type, str] = {
    AlamCahoy: "Alam-Cahoy test",
    AllinghamRayner: "Allingham-Rayner test",
    BhandaryDai: "Bhandary-Dai test",
    Fligner: "Fligner-Killeen test",
    Gini: "Gini difference ratio test",
    LikelihoodRatio: "likelihood ratio test",
    LiuXu: "Liu-Xu test",
    PitmanMorgan: "Pitman-Morgan test",
    VarianceRatio: "F test",
    Wald: "Wald test",
}
#: With more covariates than this, a sentence only counts them.
_MOST_NAMED = 6


def what_was_compared(data: Data) -> str:
    """Return the subject of the sentence, such as "within-litter variances"."""
    if not data.structure.within:
        return "variances"
    unit = data.names.title("inner") or data.names.title("cluster")
    return f"within-{unit if unit.isidentifier() else 'cluster'} variances"


def named_for_a_paper(request: Request, data: Data, outcome: Outcome) -> str:
    """Return the test with its design, such as "a cluster-robust Brown-Forsythe test"."""
    method, structure = outcome.method, data.structure
    statistic = method.statistic.statistic
    while isinstance(statistic, Contrast | Hotelling | Trend):
        statistic = statistic.statistic
    name, takes_article = _plain_name(statistic)
    if structure.serial and not method.uses_own_variances:
        text = f"an autocorrelation-robust {'' if takes_article else 'form of '}{name}"
    elif structure.clustered and not method.uses_own_variances:
        text = f"a cluster-robust {'' if takes_article else 'form of '}{name}"
    else:
        text = f"the {name}" if takes_article else name
    if request.trend is not None:
        text += " for a trend"
    if structure.paired:
        text += " on paired data"
    if method.null is not NullKind.REFERENCE:
        text += f" ({method.in_words()})"
    if structure.covariates and data.columns is not None:
        names = data.columns.covariates.titles
        is_named = data.columns.covariates.names and len(names) <= _MOST_NAMED
        text += (
            ", adjusted for "
            f"{listed(names) if is_named else counted(len(names), 'covariate')}"
        )
        if structure.adjust_spread:
            text += " in both the mean and the spread"
    if outcome.reason is Reason.SHAPES_DIFFER:
        text += ", since the groups may differ in shape"
    if request.ratio != 1:
        text += f", against a ratio of {number(request.ratio, 6)}"
    return text


def _plain_name(statistic: Statistic) -> tuple[str, bool]:
    """Return a statistic's name, and whether that takes an article."""
    kind, title = type(statistic), OrientedStatistic.of(statistic).title
    if kind is Levene and isinstance(statistic, Levene):
        if statistic == Levene():
            return "Brown-Forsythe test", True
        return title, statistic.correction is not None
    if kind in _WITH_AN_ARTICLE:
        return _WITH_AN_ARTICLE[kind], True
    if is_users(statistic):
        return f'test "{title}"', True
    return title, False
