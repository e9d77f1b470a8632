"""The checks of a test's assumptions. None changes a p-value, and none drops a value."""

from .remedies import Conclusion
from .run import Review, run_checks
