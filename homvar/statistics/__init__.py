"""The statistics: formulas only, each written once for a batch of data sets."""

from ._anova import Jackknife, OBrien
from ._base import Statistic
from ._bonett import Bonett
from ._fligner import Fligner
from ._gini import Gini
from ._levene import Levene
from ._likelihood import Bartlett, LikelihoodRatio
from ._log_variance import AlamCahoy, Cahoy, Gokpinar, LiuXu, Shoemaker
from ._mean_deviation import MeanDeviation
from ._ratios import BhandaryDai, Cochran, Hartley, VarianceRatio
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
    "Shoemaker",
    "Statistic",
    "VarianceRatio",
    "Wald",
]
