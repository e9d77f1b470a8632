"""What to ask after the p-value: which groups differ, and by how much."""

from ._chart import chart
from ._equivalence import equivalence
from ._pairwise import pairwise

__all__ = ["chart", "equivalence", "pairwise"]
