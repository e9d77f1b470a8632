"""Simulation studies, and the two tools that are built on them."""

from ._compare import compare
from ._sample_size import sample_size
from ._simulate import simulate

__all__ = ["compare", "sample_size", "simulate"]
