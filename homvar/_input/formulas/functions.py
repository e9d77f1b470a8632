"""What a formula's code may call: R's common functions, beside formulaic's transforms."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..columns.labels import cross, factorize
from ..columns.numbers import is_missing, to_numbers
from ..containers import Column
from .logic import if_else
from .syntax import load_formulaic

#: These deal with missing values themselves, or look at the neighbouring rows.
SEE_GAPS = {"is_na", "isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
SEE_GAPS |= {"nan_to_num", "fillna", "ffill", "bfill", "interpolate", "combine_first"}
SEE_GAPS |= {"lag", "shift", "diff", "pct_change", "rolling"}
#: These may give a value where one that they use is missing.
MAY_FILL_GAPS = {"ifelse", "replace"}
#: These give a missing value where they are told to.
MAKE_GAPS = {
    "C",
    "factor",
    "ordered",
    "cut",
    "where",
    "mask",
    "map",
    "replace",
    "to_numeric",
}
_CONSTANTS: dict[str, Any] = {"TRUE": True, "FALSE": False, "T": True, "F": False}
_CONSTANTS |= {"NA": np.nan, "pi": np.pi, "Inf": np.inf}


class Categories(NamedTuple):
    """Values that are to be a factor, and any order of its levels."""

    values: Any
    levels: Any = None

    def resolved(self) -> Any:
        """Return the values, with any that is not among the levels made missing."""
        import pandas as pd

        if self.levels is None:
            return _merged_as_in_r(self.values)
        values = pd.Series(self.values).astype(object)
        return pd.Categorical(
            values.where(values.isin(self.levels)), self.levels, ordered=True
        )


def _merged_as_in_r(values: Any) -> Any:
    """Make one level of numbers that agree to 15 digits, as 0.1 + 0.2 and 0.3 do."""
    if getattr(values, "dtype", None) != np.float64:
        return values
    distinct, places = np.unique(np.asarray(values), return_inverse=True)
    rounded = np.array([x if x % 1 == 0 else float(f"{x:.15g}") for x in distinct.tolist()])
    return values if len(np.unique(rounded)) == len(distinct) else rounded[places]


def as_float(value: Any) -> Any:
    """Make a column of integers or booleans floating point, so that nothing overflows."""
    if is_huge(value):
        to_numbers(value, "a column")  # It refuses any whose spread would be rounded away.
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    return value.astype(np.float64) if kind in "iub" else value


def is_huge(value: Any) -> bool:
    """Tell whether a column has integers beyond those that floating point holds exactly."""
    is_column = np.ndim(value) == 1 and hasattr(value, "dtype") and len(value) > 0
    return bool(is_column and value.dtype.kind in "iu" and abs(value * 1.0).max() >= 2**53)


def subtract(left: Any, right: Any) -> Any:
    """Subtract huge integers before they are rounded, as for times in nanoseconds."""
    if is_huge(left) or is_huge(right):
        left, right = (x.astype(object) if np.ndim(x) else x for x in (left, right))
        return (left - right).astype(np.float64)
    return as_float(left) - as_float(right)


def _factor(x: Any, levels: Any = None, *, ordered: bool = False) -> Categories:
    if not isinstance(x, Categories):
        return Categories(x, levels)
    return x if levels is None else Categories(x.resolved(), levels)


def _relevel(x: Any, ref: Any) -> Categories:
    values = _factor(x).resolved()
    others = _factor(x).levels or [value for value in values if not is_missing(value)]
    return Categories(values, list(dict.fromkeys([ref, *others])))


def _interaction(*factors: Any) -> Categories:
    cells = cross([factorize(Column(list(_factor(x).resolved()))) for x in factors])
    return Categories(np.fromiter([*cells.labels, None], object)[cells.codes])


def _as_numeric(x: Any) -> Any:
    """As in R, a factor gives the numbers of its levels, and not their labels."""
    if isinstance(x, Categories):
        import pandas as pd

        x = pd.Series(pd.Categorical(x.resolved()))
    if hasattr(x, "cat"):
        return (x.cat.codes + 1.0).where(x.notna())
    return x.astype(np.float64)


def _of_known(summary: Callable[[Any], Any]) -> Callable[..., Any]:
    """Make a summary take any number of arguments, and skip missing values."""

    def of_known(*columns: Any) -> Any:
        values = np.hstack([as_float(x) for x in columns])
        return summary(values[values == values])

    return of_known


def _skipping_gaps(transform: Callable[..., Any]) -> Callable[..., Any]:
    """Make one of formulaic's transforms work on the values that a column has."""

    @functools.wraps(transform)
    def skipping_gaps(x: Any, *args: Any, **options: Any) -> Any:
        if np.ndim(x) != 1 or (is_known := np.asarray(x == x)).all():
            return transform(x, *args, **options)
        result = np.full(len(x), np.nan)
        result[is_known] = transform(x[is_known], *args, **options)
        return result

    return skipping_gaps


def _log(x: Any, base: float = np.e) -> Any:
    return np.log(as_float(x)) / np.log(base)


def _natural_spline(x: Any, df: int = 1, *, _state: dict[str, Any]) -> Any:
    """Return a basis with R's knots for ``ns``, in truncated powers."""
    x = np.asarray(x, dtype=np.float64)
    knots = _state.setdefault("knots", np.quantile(x, np.linspace(0, 1, df + 1)))
    x, knots = ((z - knots[0]) / np.ptp(knots) for z in (x, knots[:-1, None]))
    cubes = (np.maximum(x - knots, 0) ** 3 - np.maximum(x - 1, 0) ** 3) / (1 - knots)
    return np.column_stack([x, *(cubes[:-1] - cubes[-1])])


def _cut(x: Any, breaks: Any, *, right: bool = True, _state: dict[str, Any]) -> Any:
    import pandas as pd

    bins, _state["breaks"] = pd.cut(x, _state.get("breaks", breaks), right, retbins=True)
    return bins


@functools.cache
def functions() -> dict[str, Any]:
    """Return them by name, with an underscore for each of R's dots."""
    import pandas as pd

    same = "sqrt abs exp expm1 log1p log2 log10 sin cos tan floor trunc sign round"
    summaries: dict[str, Any] = {"sum": np.sum, "min": np.min, "max": np.max}
    transforms = load_formulaic().transforms.TRANSFORMS
    stateful = load_formulaic().utils.stateful_transforms.stateful_transform
    return {
        **transforms,
        **{name: _skipping_gaps(transforms[name]) for name in ("scale", "center")},
        **{name: getattr(np, name) for name in same.split()},
        **{name: _of_known(summary) for name, summary in summaries.items()},
        "mean": lambda x: _of_known(np.mean)(x),
        "median": lambda x: _of_known(np.median)(x),
        "var": lambda x: _of_known(functools.partial(np.var, ddof=1))(x),
        "sd": lambda x: _of_known(functools.partial(np.std, ddof=1))(x),
        "pmin": lambda *x: functools.reduce(np.minimum, map(as_float, x)),
        "pmax": lambda *x: functools.reduce(np.maximum, map(as_float, x)),
        **dict.fromkeys(("factor", "as_factor", "ordered"), _factor),
        **{f"a{x}": getattr(np, f"arc{x}") for x in ("sin", "cos", "tan", "tanh")},
        **_CONSTANTS,
        "ceiling": np.ceil,
        "ifelse": if_else,
        "is_na": pd.isna,
        "log": _log,
        "cut": stateful(_cut),
        "C": lambda x, contrasts=None, levels=None: _factor(x, levels),
        "relevel": _relevel,
        "interaction": _interaction,
        "as_numeric": _as_numeric,
        "ns": stateful(_natural_spline),
        "c": lambda *items: list(items),
        "rank": lambda x: pd.Series(x).rank(),
    }
