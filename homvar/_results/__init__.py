"""`TestResult`, and the reports that every result shares."""

from .assemble import assemble
from .test import TestResult

__all__ = ["TestResult", "assemble"]
