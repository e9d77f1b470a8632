"""R's comparisons and logic, in which a result may be true, false or missing.

A result with no missing entry is an ordinary array of booleans. Any other is one of pandas'
nullable ones, whose ``&`` and ``|`` follow the same rules as R's.
"""

import operator
from typing import Any

import numpy as np

from ..._common.options import is_number


def compare(name: str, left: Any, right: Any) -> Any:
    """Apply the comparison of that name in `operator`. As in R, text makes both text."""
    import pandas as pd

    if _is_text(left) != _is_text(right) and (_is_numeric(left) or _is_numeric(right)):
        if name not in ("eq", "ne"):
            raise ValueError("it orders a number against text. Remove the quotes")
        left, right = _as_text(left), _as_text(right)
    result = getattr(operator, name)(left, right)
    is_missing = np.asarray(pd.isna(left)) | np.asarray(pd.isna(right))
    if np.ndim(result) != 1 or not is_missing.any():
        return result
    return _like(result, _logical(result).mask(np.broadcast_to(is_missing, len(result))))


def is_in(values: Any, chosen: Any) -> Any:
    """R's ``%in%``, which is never missing."""
    import pandas as pd

    chosen = list(chosen) if np.ndim(chosen) else [chosen]
    if _is_text(values) or any(isinstance(item, str) for item in chosen):
        values, chosen = _as_text(values), [_as_text(item) for item in chosen]
    return pd.Series(values).isin(chosen).to_numpy(bool)


def both(left: Any, right: Any) -> Any:
    if not _has_gap(left) and not _has_gap(right):
        return np.logical_and(left, right)
    return _like(left if np.ndim(left) else right, _logical(left) & _logical(right))


def either(left: Any, right: Any) -> Any:
    if not _has_gap(left) and not _has_gap(right):
        return np.logical_or(left, right)
    return _like(left if np.ndim(left) else right, _logical(left) | _logical(right))


def negate(values: Any) -> Any:
    return _like(values, ~_logical(values)) if _has_gap(values) else np.logical_not(values)


def if_else(condition: Any, yes: Any, no: Any) -> Any:
    """R's ``ifelse``, which is missing where its condition is."""
    import pandas as pd

    def is_logical(branch: Any) -> bool:
        return bool(pd.api.types.infer_dtype(np.ravel(branch)) == "boolean")

    has_gap = _has_gap(condition)
    if _has_gap(yes) or _has_gap(no) or has_gap:
        branches = [x for x in (yes, no) if not np.all(pd.isna(x))]
        if any(map(_is_text, branches)) or all(map(is_logical, branches)):
            yes, no = (np.asarray(x, dtype=object) for x in (yes, no))
    if not has_gap:
        return np.where(condition, yes, no)
    condition = _logical(condition)
    chosen = np.where(condition.fillna(False).to_numpy(bool), yes, no)
    return np.where(condition.isna(), np.nan, chosen)


def _has_gap(values: Any) -> bool:
    import pandas as pd

    return bool(np.any(pd.isna(values)))


def _logical(values: Any) -> Any:
    """Return nullable booleans, with rows by position."""
    import pandas as pd

    if not np.ndim(values):
        return pd.NA if pd.isna(values) else bool(values)
    series = pd.Series(values).reset_index(drop=True)
    is_missing = series.isna().to_numpy()
    is_true = series.to_numpy(object, na_value=False).astype(bool)
    return pd.Series(pd.arrays.BooleanArray(is_true, is_missing))


def _like(model: Any, result: Any) -> Any:
    """Give a result the row names of the column that it came from."""
    return result.set_axis(model.index) if hasattr(model, "set_axis") else result


def _is_text(values: Any) -> bool:
    import pandas as pd

    if not np.ndim(values):
        return isinstance(values, str)
    labels = getattr(getattr(values, "dtype", None), "categories", values)
    return np.ndim(labels) == 1 and pd.api.types.infer_dtype(labels) == "string"


def _is_numeric(values: Any) -> bool:
    labels = getattr(getattr(values, "dtype", None), "categories", values)
    return (
        is_number(values) or getattr(getattr(labels, "dtype", None), "kind", "O") in "iuf"
    )


def _as_text(values: Any) -> Any:
    """Write numbers as R does, to 15 digits. Anything else is left as it is."""
    import pandas as pd

    def written(value: Any) -> Any:
        return f"{value:.15g}" if is_number(value) and value == value else value

    return (
        pd.Series(values).astype(object).map(written)
        if np.ndim(values)
        else written(values)
    )
