"""The checks of assumptions, for the functions that run no single test of their own."""

from typing import Any

import numpy as np

from .._input import Data
from .._procedure.checks import Conclusion, Review, run_checks
from .._procedure.request import Request


def check_assumptions(data: Data, pvalue: float | None = None, **conclusion: Any) -> Review:
    """Make the checks, and judge each remedy by `homvar.test`.

    A remedy's p-value is compared with the caller's `pvalue` for any difference among the
    groups, or else with the default test's. Other keywords are fields of `Conclusion`.
    """
    pvalues = None if pvalue is None else np.array([pvalue])
    if "test" not in conclusion:
        conclusion["function"] = "homvar.test"
    request = Request.of(None, None).for_data(data)
    return run_checks(request, data, Conclusion(pvalues=pvalues, **conclusion))
