"""What `simulate` and `sample_size` draw: the sizes, the variances and the population."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._analyses.groups.planning.distributions import Distributions
from .._analyses.groups.planning.pilot import Pilot
from .._common.options import check_count, is_collection, is_number, show
from .._common.typing import Sizes
from .._results.description import pilot_of


def source_of(distribution: Any, k: int) -> Distributions | Pilot:
    return pilot_of(distribution) or Distributions.of(distribution, k)


def check_sizes(sizes: Any) -> Sizes:
    _refuse_result("sizes", sizes)
    listed = list(sizes) if is_collection(sizes) else []
    if len(listed) < 2:
        raise ValueError(
            f"sizes must give the size of each of at least two groups, such as [10, 10]; "
            f"got {show(sizes)}."
        )
    return tuple(check_count("Each of sizes", n, 2) for n in listed)


def check_variances(variances: Any, k: int | None = None) -> tuple[float, ...]:
    _refuse_result("variances", variances)
    listed: Sequence[Any] = list(variances) if is_collection(variances) else []
    right_length = len(listed) >= 2 if k is None else len(listed) == k
    if not right_length or not all(is_number(v) and 0 < v < np.inf for v in listed):
        raise ValueError(
            f"variances must be a positive, finite number for each of {k or 'two or more'} "
            f"groups; got {show(variances)}."
        )
    return tuple(map(float, listed))


def _refuse_result(name: str, given: Any) -> None:
    """Refuse a result, since a `TestResult` would unpack as its statistic and p-value."""
    if attrs.has(type(given)) and hasattr(given, name):
        raise TypeError(
            f"{name} must be a number for each group; got a {type(given).__name__}. Pass "
            f"result.{name}."
        )
