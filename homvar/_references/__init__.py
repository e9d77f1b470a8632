"""Reference distributions, built on `scipy.special` so that importing stays fast."""

from .classical import (
    ChiSquared,
    Exponential,
    FisherF,
    LargestShare,
    Reference,
    SignedRoot,
    chi_squared_df,
    degrees_of_freedom,
    lower_quantile,
)
from .log_ratio import LogMeanRatio
from .max_f import MaximumF
from .tail_area import TailArea
