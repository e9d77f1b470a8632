"""Evaluating a formula's variables as R would: in floating point, with rows by name."""

import ast
import copy
import functools
from typing import Any

import numpy as np

from ..._common.errors import warn
from ..._common.typing import Integers
from ..columns.terms import Variable
from ..containers import Column, adapt
from .code import Code, function_name, is_percent_operator
from .functions import SEE_GAPS, Categories, as_float, functions
from .scope import Scope, as_variable
from .syntax import Atom

_LOGARITHMS = {"log", "log2", "log10", "log1p"}


def variable_of(atom: Atom, scope: Scope, *, is_factor: bool = False) -> Variable:
    if not atom.is_name:
        code = Code.parse(atom.text, scope)
        column, is_declared = evaluate(code, scope)
        name = code.column_name() or code.name
        return as_variable(name, atom.text, column, is_factor or is_declared)
    column = scope.column(atom.text)
    found = as_variable(atom.text, atom.text, column, is_factor)
    places = scope.places(column, atom.text)
    return found if places is None else found.take(places)


def evaluate(code: Code, scope: Scope) -> tuple[Column, bool]:
    """Return a value for each row, and whether the code declares those a factor."""
    import pandas as pd

    program = _Program(code, scope)
    rows = program.complete_rows()
    names, is_all = program.names.copy(), len(rows) == len(scope)
    names |= {key: x if is_all else x.iloc[rows] for key, x in program.series.items()}
    try:
        value = eval(program.compiled, names)
        value, is_factor = as_values(value)
        if np.ndim(value) == 0 or len(value) != len(rows):
            raise ValueError("it must give one value for each row")
    except NameError as error:
        raise scope.unknown(error.name) from None
    except Exception as error:  # The code is the user's, and may raise anything.
        raise ValueError(
            f"{code.text} in the formula cannot be evaluated: {error}. Compute it as a "
            "column first."
        ) from error
    if not program.sees_gaps:
        report_undefined(code, value)
    if np.ndim(value) == 2:
        table = np.full((len(scope), value.shape[1]), np.nan)
        table[rows] = value
        return Column(table), False
    series = pd.Series(getattr(value, "array", value), index=rows)
    is_from_integers = all(x.dtype.kind != "f" for x in program.series.values())
    if is_factor and is_from_integers and series.dtype.kind == "f":
        series = series.astype("Int64") if (series % 1 == 0).all() else series
    if len(rows) < len(scope):  # Integers and booleans must survive the gaps.
        nullable = {"i": "Int64", "u": "UInt64", "b": "boolean"}.get(series.dtype.kind)
        series = series.astype(nullable or series.dtype).reindex(range(len(scope)))
    column = adapt(series.array)
    assert isinstance(column, Column)
    return column, is_factor


def as_values(value: Any) -> tuple[Any, bool]:
    """Unwrap what a transform returned. The flag tells whether it is a factor."""
    import pandas as pd

    if isinstance(value, Categories):
        if value.levels is None:
            return value.values, True
        values = pd.Series(value.values).astype(object)
        return pd.Categorical(values.where(values.isin(value.levels)), value.levels), True
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, dict):  # A basis of splines.
        columns = [x for key, x in value.items() if not str(key).startswith("__")]
        value = np.column_stack(columns)
    if np.ndim(value) == 2:
        value = np.asarray(value, dtype=np.float64)
        value = value[:, 0] if value.shape[1] == 1 else value
    return value, False


def report_undefined(code: Code, value: Any) -> None:
    """Refuse infinite results, and warn of missing ones, on rows that had all they need."""
    import pandas as pd

    missing = np.asarray(pd.isna(value))
    is_float = getattr(value, "dtype", None) == np.float64
    infinite = np.isinf(np.asarray(value)) if is_float else np.zeros_like(missing)
    if not (count := int((missing | infinite).reshape(len(value), -1).any(axis=1).sum())):
        return
    called = set(map(function_name, ast.walk(code.tree)))
    if "ifelse" in called and "NA" in code.text:
        return
    problem = f"{code.text} has no finite value in {count:,} row{'s' * (count > 1)}"
    if called & _LOGARITHMS:
        problem += ", since a logarithm needs values above zero"
    remedy = "Leave out those rows, or use a transform that takes all the values."
    if infinite.any():
        raise ValueError(f"{problem}. {remedy}")
    warn(f"{problem}. They are being dropped, which can change the spread. {remedy}")


class _Program(ast.NodeTransformer):
    """Code that is ready to run, with its columns and the other names that it uses."""

    def __init__(self, code: Code, scope: Scope) -> None:
        self._scope = scope
        used = {k: x[0] for k, x in code.columns.items() if k in code.used(code.tree)}
        self.series = {k: self._aligned(scope.column(x), x) for k, x in used.items()}
        self.names: dict[str, Any] = {"_float": as_float, "_call": _call, "_np": np}
        #: The columns whose missing values the code deals with itself.
        self.sees_gaps: set[str] = set()
        self.compiled = _compiled(self.visit(copy.deepcopy(code.tree)))

    def _aligned(self, column: Column, name: str) -> Any:
        import pandas as pd

        values = getattr(column.data, "array", None)
        if not isinstance(values, pd.api.extensions.ExtensionArray):
            values = column.array()
            if np.ma.isMA(values):
                values = np.ma.filled(as_float(values), np.nan)
        series = pd.Series(values)
        if (places := self._scope.places(column, name)) is not None:
            series = series.iloc[places].reset_index(drop=True)
        if series.dtype.kind == "f" or (series.dtype.kind in "iu" and series.hasnans):
            return series.astype(np.float64)
        return series.astype(np.int64) if series.dtype.kind in "iu" else series

    def complete_rows(self) -> Integers:
        """Return the rows to run on, since a spline or a mean cannot skip a gap."""
        complete = np.ones(len(self._scope), dtype=bool)
        for key in self.series.keys() - self.sees_gaps:
            complete &= self.series[key].notna().to_numpy()
        return np.flatnonzero(complete)

    def _used(self, node: ast.AST) -> set[str]:
        names = (x.id for x in ast.walk(node) if isinstance(x, ast.Name))
        return self.series.keys() & names

    def _look_up(self, name: str, *, is_called: bool) -> None:
        """Prefer the caller's meaning. As in R, a call passes over what is no function."""
        theirs, ours = self._scope.outside.get(name), functions().get(name)
        is_unfit = not callable(theirs) or getattr(theirs, "__module__", "") == "math"
        if ours is not None and (theirs is None or name == "C" or (is_called and is_unfit)):
            self.names[name] = ours
        elif name in self._scope.outside:
            self.names[name] = theirs

    def _as_column(self, node: ast.expr) -> ast.expr:
        """Treat a part of the code that gives one of the caller's columns as a column."""
        if self._used(node):
            return node
        try:
            value = eval(_compiled(node), self.names)
        except Exception:  # It is tried again with the whole, and explained then.
            return node
        if (column := self._scope.as_column(value)) is None:
            return node
        key = f"_outside{len(self.series)}_"
        self.series[key] = self._aligned(column, ast.unparse(node))
        return ast.Name(key, ast.Load())

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self.series or not isinstance(node.ctx, ast.Load):
            return node
        self._look_up(node.id, is_called=False)
        return self._as_column(node)

    def visit_Attribute(self, node: ast.Attribute | ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        return self._as_column(node)

    visit_Subscript = visit_Attribute

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = function_name(node)
        if isinstance(node.func, ast.Name):
            self._look_up(name, is_called=True)
        else:
            node.func = self.visit(node.func)
        if name == "C":  # Contrasts change no result, and may have names that we lack.
            node.args[1:2] = [ast.Constant(None)] * len(node.args[1:2])
            node.keywords = [given for given in node.keywords if given.arg == "levels"]
        found = _calling("_call", node.func, *map(self.visit, node.args))
        found.keywords = list(map(self.visit, node.keywords))
        if name in SEE_GAPS:
            self.sees_gaps |= self._used(found)
        return found

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if is_percent_operator(node) and isinstance(node.op, ast.MatMult):  # R's %in%.
            assert isinstance(node.right, ast.UnaryOp)
            return _calling("_np.isin", *map(self.visit, (node.left, node.right.operand)))
        left, right = (_calling("_float", self.visit(x)) for x in (node.left, node.right))
        return ast.BinOp(left, node.op, right)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        name = "_np.logical_and" if isinstance(node.op, ast.And) else "_np.logical_or"
        values: list[ast.expr] = list(map(self.visit, node.values))
        return functools.reduce(lambda a, b: _calling(name, a, b), values)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.Not | ast.Invert):
            return _calling("_np.logical_not", self.visit(node.operand))
        return ast.UnaryOp(node.op, _calling("_float", self.visit(node.operand)))


def _calling(function: str, *args: ast.expr) -> ast.Call:
    return ast.Call(ast.parse(function, mode="eval").body, list(args), [])


def _compiled(node: ast.expr) -> Any:
    return compile(ast.fix_missing_locations(ast.Expression(node)), "<formula>", "eval")


def _call(function: Any, /, *args: Any, **options: Any) -> Any:
    """Call a function, and give NumPy's arithmetic ones floating point."""
    is_arithmetic = isinstance(function, np.ufunc) and "d" in "".join(function.types)
    return function(*(map(as_float, args) if is_arithmetic else args), **options)
