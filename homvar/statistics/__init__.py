"""The statistics: formulas only, each written once for a batch of data sets."""

from ._anova import Jackknife, OBrien
from ._base import Statistic
from ._bonett import Bonett
from ._fligner import Fligner
from ._gini import Gini
from ._levene import Levene
from ._likelihood import Bartlett, LikelihoodRatio
from ._log_means import log_mean_ratio
from ._log_variance import AlamCahoy, Cahoy, Gokpinar, LiuXu, Shoemaker
from ._mean_deviation import MeanDeviation
from ._quasi import QuasiLikelihood
from ._ratios import BhandaryDai, Cochran, Hartley, VarianceRatio
from ._scores import ScoreStatistic
from ._traits import Traits
from ._wald import AllinghamRayner, Wald

__all__ = [
    "AlamCahoy",
    "AllinghamRayner",
    "Bartlett",
    "BhandaryDai",
    "Bonett",
    "Cahoy",
    "Cochran",
    "Fligner",
    "Gini",
    "Gokpinar",
    "Hartley",
    "Jackknife",
    "Levene",
    "LikelihoodRatio",
    "LiuXu",
    "MeanDeviation",
    "OBrien",
    "QuasiLikelihood",
    "ScoreStatistic",
    "Shoemaker",
    "Statistic",
    "Traits",
    "VarianceRatio",
    "Wald",
    "log_mean_ratio",
]
