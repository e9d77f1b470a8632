"""The checks of a test's assumptions. They change no p-value, and drop no value."""

from .remedies import Conclusion
from .run import Review, check_assumptions, run_checks
