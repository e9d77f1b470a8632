"""The checks of a test's assumptions. Some choose the default's model."""

from .choose import choose_by, choose_for_estimates, choose_model
from .remedies import Conclusion, Family
from .run import Review, check_assumptions, run_checks
