"""Reference distributions, built on `scipy.special` so that importing stays fast."""

from ._classical import (
    ChiSquared,
    Exponential,
    FisherF,
    LargestShare,
    Reference,
    SignedRoot,
    chi_squared_df,
    degrees_of_freedom,
)
from ._log_ratio import LogMeanRatio
from ._max_f import MaximumF

__all__ = [
    "ChiSquared",
    "Exponential",
    "FisherF",
    "LargestShare",
    "LogMeanRatio",
    "MaximumF",
    "Reference",
    "SignedRoot",
    "chi_squared_df",
    "degrees_of_freedom",
]
