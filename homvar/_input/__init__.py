"""The one way in: from whatever the caller has to checked, labelled float64 groups."""

from .data import Data
from .forms import read, read_one

__all__ = ["Data", "read", "read_one"]
