"""How many resamples a default bootstrap takes on many values."""

_RESAMPLES, _BUDGET = (9_999, 4_999, 1_999, 999), 10**8


def affordable_resamples(numbers_in_each: int) -> int:
    """Return the largest count whose random numbers fit the budget, or else the least."""
    return next((x for x in _RESAMPLES if x * numbers_in_each <= _BUDGET), _RESAMPLES[-1])
