"""What a formula's code may call: R's common functions, beside formulaic's transforms."""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..columns.labels import cross, factorize
from ..containers import Column
from .syntax import load_formulaic

#: These deal with missing values themselves, or look at the neighbouring rows.
SEE_GAPS = {"is_na", "isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
SEE_GAPS |= {"nan_to_num", "fillna", "ffill", "bfill", "interpolate", "combine_first"}
SEE_GAPS |= {"lag", "shift", "diff", "pct_change", "rolling"}
_CONSTANTS: dict[str, Any] = {"TRUE": True, "FALSE": False, "T": True, "F": False}
_CONSTANTS |= {"NA": np.nan, "pi": np.pi, "Inf": np.inf}


class Categories(NamedTuple):
    """Values that are to be a factor, and any order of its levels."""

    values: Any
    levels: Any = None


def as_float(value: Any) -> Any:
    """Make a column of integers or booleans floating point, so that nothing overflows."""
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    return value.astype(np.float64) if kind in "iub" else value


def _factor(x: Any, levels: Any = None, *, ordered: bool = False) -> Categories:
    return x if isinstance(x, Categories) and levels is None else Categories(x, levels)


def _relevel(x: Any, ref: Any) -> Categories:
    values = _factor(x).values
    return Categories(values, list(dict.fromkeys([ref, *values])))


def _interaction(*factors: Any) -> Categories:
    cells = cross([factorize(Column(list(_factor(x).values))) for x in factors])
    return Categories(np.fromiter([*cells.labels, None], object)[cells.codes])


def _as_numeric(x: Any) -> Any:
    """As in R, a factor gives the numbers of its levels, and not their labels."""
    if isinstance(x, Categories):
        import pandas as pd

        x = pd.Series(pd.Categorical(*x))
    return x.cat.codes + 1.0 if hasattr(x, "cat") else x.astype(np.float64)


def _log(x: Any, base: float = np.e) -> Any:
    return np.log(as_float(x)) / np.log(base)


def _natural_spline(x: Any, df: int = 1) -> Any:
    """Return a basis with R's knots for ``ns``, in truncated powers."""
    x = np.asarray(x, dtype=np.float64)
    x = (x - x.min()) / np.ptp(x)
    knots = np.quantile(x, np.linspace(0, 1, df + 1))[:-1, None]
    cubes = np.maximum(x - knots, 0) ** 3 / (1 - knots)
    return np.column_stack([x, *(cubes[:-1] - cubes[-1])])


@functools.cache
def functions() -> dict[str, Any]:
    """Return them by name, with an underscore for each of R's dots."""
    import pandas as pd

    same = "sqrt abs exp expm1 log1p log2 log10 sin cos tan floor trunc sign round"
    # These take any number of arguments, where NumPy's second is an axis.
    summaries = {"sum": np.sum, "min": np.min, "max": np.max}
    return {
        **load_formulaic().transforms.TRANSFORMS,
        **{name: getattr(np, name) for name in f"{same} mean median".split()},
        **{name: lambda *x, f=f: f(np.hstack(x)) for name, f in summaries.items()},
        "pmin": lambda *x: functools.reduce(np.minimum, map(as_float, x)),
        "pmax": lambda *x: functools.reduce(np.maximum, map(as_float, x)),
        **dict.fromkeys(("factor", "as_factor", "ordered"), _factor),
        **{f"a{x}": getattr(np, f"arc{x}") for x in ("sin", "cos", "tan", "tanh")},
        **_CONSTANTS,
        "ceiling": np.ceil,
        "ifelse": np.where,
        "is_na": pd.isna,
        "log": _log,
        "cut": lambda x, breaks, *, right=True: pd.cut(x, breaks, right),
        "C": lambda x, contrasts=None, levels=None: _factor(x, levels),
        "relevel": _relevel,
        "interaction": _interaction,
        "as_numeric": _as_numeric,
        "ns": _natural_spline,
        "c": lambda *items: list(items),
        "sd": lambda x: np.std(x, ddof=1),
        "var": lambda x: np.var(x, ddof=1),
        "rank": lambda x: pd.Series(x).rank(),
    }
