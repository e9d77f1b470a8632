"""Evaluating the variables of a formula, such as ``log(y)``, through formulaic."""

import inspect
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..._common.options import suggest
from ..adapters import Column, Frame, adapt
from ..labels import factorize
from ..numbers import NotNumbers, to_numbers
from ..times import times_of


def load_formulaic() -> Any:
    try:
        import formulaic
    except ImportError as error:
        raise ImportError(
            "Formulas need formulaic. Install it with `pip install formulaic`, or install "
            'homvar[formula] from its clone with `pip install ".[formula]"`.'
        ) from error
    return formulaic


class Variable(NamedTuple):
    """One factor of a term: categorical, or numeric with one column or several."""

    name: str
    columns: list[Column]
    is_categorical: bool


class _Categorical(NamedTuple):
    """What ``C(x)`` gives here. Its contrasts would change no residual."""

    values: Any


def evaluate(factor: Any, frame: Frame) -> Variable:
    expression = factor.expr
    if factor.eval_method.value == "lookup":
        return _variable(expression, column_of(frame, expression))
    plain = re.fullmatch(r"C\(\s*(?:`([^`]+)`|(\w+))\s*(,.*)?\)", expression)
    if plain:
        name = plain[1] or plain[2]
        return Variable(name, [column_of(frame, name)], True)
    rows, count, value = _run(expression, frame)
    is_categorical = isinstance(value, _Categorical)
    value = getattr(value, "values" if is_categorical else "__wrapped__", value)
    if isinstance(value, dict):  # A basis of splines.
        value = np.column_stack(
            [x for key, x in value.items() if not str(key).startswith("__")]
        )
    import pandas as pd

    if np.ndim(value) == 2:
        table = pd.DataFrame(np.asarray(value, dtype=float), index=rows).reindex(
            range(count)
        )
        return Variable(expression, [Column(table[c].to_numpy()) for c in table], False)
    series = pd.Series(getattr(value, "array", value), index=rows)
    is_categorical = is_categorical or series.dtype.kind == "b"
    column = adapt(series.reindex(range(count)).array)
    assert isinstance(column, Column)
    found = _variable(expression, column)
    return found._replace(is_categorical=True) if is_categorical else found


def _run(expression: str, frame: Frame) -> tuple[Any, int, Any]:
    """Evaluate code on the rows that have its columns, since a spline cannot skip NaN."""
    import pandas as pd

    used = {
        name: _as_pandas(frame.column(name))
        for name in frame.names
        if isinstance(name, str)
        and re.search(rf"(?<!\w){re.escape(name)}(?![\w(])", expression)
    }
    table = pd.DataFrame(used, index=range(len(frame.column(frame.names[0]))))
    complete, kept = table.dropna(), []

    def keep(value: Any) -> Any:
        kept.append(value)
        return np.zeros(len(complete))

    context = _callers_names() | {"C": lambda x, *_, **__: _Categorical(x), "_keep": keep}
    formulaic = load_formulaic()
    try:
        formulaic.Formula(f"0 + _keep({expression})").get_model_matrix(
            complete, context=context
        )
    except formulaic.errors.FormulaicError as error:
        unknown = re.search(
            r"name '(\w+)' is not defined|`(\w+)` is not present", str(error)
        )
        if unknown:
            raise _unknown(frame, unknown[1] or unknown[2]) from None
        raise ValueError(
            f"{expression} in the formula cannot be evaluated: {error}"
        ) from error
    return complete.index, len(table), kept[0]


def _as_pandas(column: Column) -> Any:
    if type(column.data).__module__.startswith("pandas"):
        return getattr(column.data, "array", column.data)
    values = column.array()
    return (
        np.ma.filled(values.astype(float), np.nan)
        if np.ma.isMaskedArray(values)
        else values
    )


def _callers_names() -> dict[str, Any]:
    """Return the names that the caller can see, so that a formula may use its functions."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("homvar."):
        frame = frame.f_back
    return {} if frame is None else {**frame.f_globals, **frame.f_locals}


def _variable(name: str, column: Column) -> Variable:
    if column.is_categorical():
        return Variable(name, [column], True)
    if times_of(column) is not None:
        return Variable(name, [column], False)
    try:
        values = to_numbers(column, name).values
    except NotNumbers:
        return Variable(name, [column], True)
    is_binary = np.isin(values[~np.isnan(values)], (0, 1)).all()
    is_boolean = is_binary and all(isinstance(x, bool) for x in factorize(column).labels)
    return Variable(name, [column], bool(is_boolean))


def column_of(frame: Frame, name: Hashable) -> Column:
    found = frame.column(name) if name in frame.names else frame.lookup(name)
    if found is None:
        raise _unknown(frame, name)
    return found


def _unknown(frame: Frame, name: Hashable) -> ValueError:
    hint = suggest(name, [known for known in frame.names if isinstance(known, str)])
    return ValueError(f"The formula has {name!r}, which is no column of the data.{hint}")
