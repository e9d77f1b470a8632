"""`TestResult`, and the reports that every result shares."""

from ._assemble import assemble
from ._test_result import TestResult

__all__ = ["TestResult", "assemble"]
