"""The checks of assumptions, for the functions that draw their conclusions otherwise."""

from typing import Any

import numpy as np

from .._input import Data
from .._procedure.checks import Conclusion, run_checks
from .._procedure.request import Request
from .._results.findings import review_in_words


def check_assumptions(
    data: Data, pvalue: float | None = None, request: Request | None = None, **details: Any
) -> tuple[list[tuple[str, str]], list[str]]:
    """Return the report's lines on the design and the checks, and the notes.

    A failed check's remedy is run by `homvar.test`. It is compared with the caller's own
    `pvalue` for any difference, or else with that of the default test. `details` are
    further fields of the `Conclusion`.
    """
    pvalues = None if pvalue is None else np.array([pvalue])
    conclusion = Conclusion(pvalues=pvalues, **{"function": "homvar.test", **details})
    request = request or Request.of(None, None).for_data(data)
    return review_in_words(run_checks(request, data, conclusion), conclusion)
