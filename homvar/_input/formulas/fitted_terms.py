"""The rows and the terms of a fit that was made from a formula.

A fit keeps its own response and columns, but only a reference to its frame, which may have
changed since. So numbers come from the fit, and what must be read from the frame, such as
a factor's labels, is checked against the fit's columns.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple, NoReturn

import attrs
import numpy as np

from ..._common.errors import unless_refused
from ..._common.libraries import is_instance
from ..._common.options import is_collection
from ..._common.typing import Array, Integers
from ..columns.labels import Factor, as_python
from ..columns.terms import Recipe, Term, Terms, Variable, cells_of, numeric_width, products
from ..containers import Column, Frame, MappingFrame, adapt
from ..data.response_scale import ResponseScale
from .code import Code
from .expressions import HAVE_A_DOMAIN, Undefined, evaluate, recipe_of
from .functions import Categories
from .program import as_values
from .scope import Scope, as_variable
from .syntax import Atom, right_side


class FittedRows(NamedTuple):
    """The rows that a model was given. Those that it dropped stay, as missing values."""

    total: int
    used: Integers
    names: Any
    #: Its frame with the rows in that order; None if it has none, or has lost some.
    frame: Any
    has_frame: bool

    @classmethod
    def of(cls, model: Any, columns: list[Any]) -> "FittedRows":
        """The caller's `columns` may have all the rows, or only those that were used."""
        n, labels = len(model.endog), model.data.row_labels
        dropped = getattr(model.data, "missing_row_idx", None) or []
        total, given = n + len(dropped), getattr(model.data, "frame", None)
        used = np.delete(np.arange(total), dropped)
        named = [x for x in columns if is_instance(x, "pandas", "Series", "DataFrame")]
        unnamed = (x for x in columns if labels is None or all(x is not y for y in named))
        lengths = {x.shape[0] if hasattr(x, "shape") else len(x) for x in unnamed}

        def is_as_given(table: Any) -> bool:
            return len(table) == total and table.index[used].equals(labels)

        frame = None if given is None else _in_pandas(given, total)
        if frame is not None and not is_as_given(frame):
            if len(frame) in lengths:
                raise ValueError(
                    "The frame's rows have moved since the fit, so labels with no index "
                    "could be in either order. If they are in its present order, pass "
                    "pd.Series(labels, frame.index).loc[fit.model.data.row_labels]. If "
                    "they are in the order that was fitted, pass "
                    "pd.Series(labels, fit.model.data.row_labels)."
                )
            frame = _in_fitted_order(frame, labels, used, total)
        whole = next(filter(is_as_given, named), None) if frame is None else frame
        if n < total and n not in lengths and all(len(x) >= total for x in named):
            if whole is not None and len(whole) == total:
                return cls(total, used, whole.index, frame, given is not None)
            if frame is None and total in lengths:
                return cls(total, used, None, None, given is not None)
        if frame is not None and len(frame) > n:
            frame = frame.iloc[used]
        return cls(n, np.arange(n), labels, frame, given is not None)

    def padded(self, values: Any, fill: float = np.nan) -> Any:
        """Spread the fit's values, which lie along the last axis, over all the rows."""
        if len(self.used) == self.total:
            return values
        padded = np.full((*values.shape[:-1], self.total), fill)
        padded[..., self.used] = values
        return padded

    def padded_factor(self, factor: Factor) -> Factor:
        return factor._replace(codes=self.padded(factor.codes, -1))


def _in_pandas(data: Any, count: int) -> Any:
    import pandas as pd

    if isinstance(data, Mapping):
        columns = ((name, x) for name, x in data.items() if is_collection(x))
        data = {name: x for name, x in columns if np.shape(x) == (count,)}
    if is_instance(data, "polars", "LazyFrame"):
        data = data.collect()
    if isinstance(data, pd.DataFrame):
        return data
    return data.to_pandas() if hasattr(data, "to_pandas") else pd.DataFrame(data)


def _in_fitted_order(frame: Any, labels: Any, used: Integers, count: int) -> Any:
    """Find the fit's rows by name; and those that it dropped, if their order is clear."""
    if not frame.index.is_unique or (places := frame.index.get_indexer(labels)).min() < 0:
        return None
    if len(frame) == count and labels.is_monotonic_increasing:
        with contextlib.suppress(TypeError):
            if (ordered := frame.sort_index()).index[used].equals(labels):
                return ordered
    return frame.iloc[places]


class _Factor(NamedTuple):
    """A variable as patsy or formulaic recorded it."""

    #: Its levels, or None if it is numeric.
    levels: list[Any] | None
    #: What evaluates it on a frame, with the names and the state that it was fitted with.
    evaluate: Callable[[Any], Any] | None = None


def _recorded(model: Any) -> tuple[dict[tuple[str, ...], list[str]], dict[str, _Factor]]:
    """Return the names of each term's columns, and the variables, by their code."""
    spec = getattr(model.data, "model_spec", None) or model.data.design_info
    names = list(spec.column_names)
    if hasattr(spec, "factor_infos"):  # That of patsy.
        slices = spec.term_slices.items()
        terms = {tuple(f.name() for f in t.factors): names[own] for t, own in slices}
        return terms, {
            f.name(): _Factor(
                info.categories and list(info.categories),
                lambda frame, f=f, info=info: f.eval(info.state, frame),  # type: ignore[misc]
            )
            for f, info in spec.factor_infos.items()
        }
    states = spec.encoder_state
    terms = {
        tuple(f.expr for f in term.factors if f.expr in states): [names[i] for i in places]
        for term, places in spec.term_indices.items()
    }
    return terms, {code: _Factor(s.get("categories")) for code, (_, s) in states.items()}


def read_terms(
    model: Any, rows: FittedRows, named: list[Hashable], *, has_own_columns: bool
) -> Terms:
    """Return the fit's terms.

    `named` are the columns that the call's keywords name, and `has_own_columns` says
    whether they hold any themselves.
    """
    reader = _Reader(model, rows)
    in_order = _in_written_order(model.formula, [x for x in reader.names if x])
    terms = {codes: tuple(map(reader.variable, codes)) for codes in in_order}
    for codes, term in terms.items():
        if codes not in reader.is_own and not reader.agrees(codes, term):
            _refuse(f"{':'.join(codes)} is not what it was")
    found = Terms(list(terms.values()), () in reader.names)
    if _count_columns(found.as_fitted()) > model.exog.shape[1]:  # As drop_cols= leaves it.
        found = Terms(list(reader.as_fitted(terms)), () in reader.names)
    found = found.with_distinct_names()
    known = {name for v in found.factors for name in (v.name, v.written)}
    others = [name for name in named if name not in known]
    if others and (rows.frame is None or any(name in rows.frame for name in others)):
        reader.confirm_rows()
    elif has_own_columns:
        reader.refuse_sorted_rows()
    if len(rows.used) < rows.total:
        reader.refuse_undefined_rows()
    return found


def response_scale(model: Any, rows: FittedRows) -> ResponseScale:
    frame = MappingFrame({}) if rows.frame is None else adapt(rows.frame)
    assert isinstance(frame, Frame)
    if model.endog_names in frame.names:
        return ResponseScale()
    code = unless_refused(Code.parse, model.endog_names, Scope(frame))
    return ResponseScale() if code is None else code.response_scale()


def _refuse(change: str) -> NoReturn:
    raise ValueError(
        f"The data have changed since the fit: {change}. Fit the model again, on a copy of "
        "the frame if you will go on to change it."
    )


class _Reader:
    def __init__(self, model: Any, rows: FittedRows) -> None:
        import pandas as pd

        self._model, self._rows = model, rows
        self._places = {name: i for i, name in enumerate(model.data.xnames)}
        names, self._factors = _recorded(model)
        kept = {term: [x for x in own if x in self._places] for term, own in names.items()}
        #: The names of each term's columns. The intercept is the empty term.
        self.names = {term: own for term, own in kept.items() if own}
        self._is_whole = {term: own == self.names.get(term) for term, own in names.items()}
        frame = adapt(pd.DataFrame() if rows.frame is None else rows.frame)
        assert isinstance(frame, Frame)
        self._scope, self._variables = Scope(frame), dict[str, Variable]()
        self._scope.take_rows_of(Column(range(rows.total)))
        self._scope.rows.index = rows.names
        #: The variables that were read from the fit's own columns, as terms.
        self.is_own: set[tuple[str, ...]] = set()

    def columns(self, term: tuple[str, ...]) -> Array:
        return np.asarray(self._model.exog.T[[self._places[x] for x in self.names[term]]])

    def _code(self, text: str) -> Code:
        is_column = text in self._scope.names  # formulaic drops the backticks.
        return Code.parse(f"`{text}`" if is_column else text, self._scope)

    def _name(self, text: str) -> str:
        with contextlib.suppress(ValueError):
            code = self._code(text)
            return code.column_name() or code.name
        return text

    def variable(self, text: str) -> Variable:
        if text not in self._variables:
            is_code = text not in self._scope.names
            recipe = self._recipe(text) if is_code else None
            self._variables[text] = attrs.evolve(
                self._read(text), is_code=is_code, recipe=recipe
            )
        return self._variables[text]

    def _recipe(self, text: str) -> Recipe:
        with contextlib.suppress(ValueError):  # Only the fit's own library can read it.
            return recipe_of(self._code(text), self._scope)
        return Recipe(code=text)

    def _read(self, text: str) -> Variable:
        levels, name = self._factors[text].levels, self._name(text)
        is_whole = (text,) in self.names and self._is_whole[text,]
        if levels is None and is_whole:
            self.is_own.add((text,))
            return Variable(name, text, numbers=self._rows.padded(self.columns((text,))))
        found = self._from_frame(text)
        if levels is not None and is_whole and (own := self._decoded(text, levels)):
            self.is_own.add((text,))
            if found is None or not _same_labels(found.factor, own, self._rows.used):
                is_declared = found and found.factor and found.factor.is_declared
                own = own._replace(is_declared=bool(is_declared)).renumbered()
                return Variable(name, text, self._rows.padded_factor(own))
        if found is None:
            has_rows = self._rows.frame is not None
            _refuse(f"{text} is gone" if has_rows else "some of its rows are gone")
        if found.factor and not {*map(as_python, levels or ())} >= {
            found.factor.labels[i] for i in np.unique(found.factor.codes[self._rows.used])
        }:
            _refuse(f"{text} has other levels")
        own_contrasts = None
        if levels is not None and is_whole and len(self.names[text,]) < len(levels) - 1:
            own_contrasts = self._rows.padded(self.columns((text,)))
        return Variable(name, text, found.factor, found.numbers, own_contrasts)

    def _has_own_contrasts(self, text: str) -> bool:
        """Tell whether a factor is coded by a matrix, whose columns are merely numbered."""
        try:
            return self._code(text).contrast_matrix() is not None
        except ValueError:
            return False

    def _from_frame(self, text: str) -> Variable | None:
        """Evaluate a variable again, or return None if that is no longer possible."""
        if self._rows.frame is None:
            return None
        levels, run = self._factors.get(text, _Factor(None))
        try:
            if run is None:
                column = unless_refused(
                    lambda: evaluate(self._code(text), self._scope, as_fitted=True)[0]
                )
            else:
                value = run(self._rows.frame)
                if type(value).__name__ == "_CategoricalBox":
                    value = Categories(value.data, value.levels and list(value.levels))
                found = adapt(as_values(value)[0])
                column = found if isinstance(found, Column) else None
        except Exception:  # The code is the user's, and may raise anything.
            return None
        if column is None or len(column) != self._rows.total:
            return None
        return as_variable(text, text, column, levels is not None)

    def _decoded(self, text: str, levels: list[Any]) -> Factor | None:
        """Read a factor back from its indicators, if the usual coding was used."""
        names = self.names[text,]
        marks = itertools.product(enumerate(levels), ("", "T."))
        spelled = {f"{text}[{mark}{level}]": i for (i, level), mark in marks}
        if any(name not in spelled for name in names) or self._has_own_contrasts(text):
            return None
        places = np.array([spelled[name] for name in names])
        reference = np.delete(np.arange(len(levels)), places)[:1].sum()
        codes = reference + (places - reference) @ self.columns((text,))
        return Factor(list(map(as_python, levels)), np.rint(codes).astype(np.intp), False)

    def agrees(self, codes: tuple[str, ...], term: Term) -> bool:
        """Tell whether a term, as it was read, gives the fit's columns and their names."""
        columns = self.columns(codes)
        term = tuple(variable.take(self._rows.used) for variable in term)
        if not all(variable.is_known().all() for variable in term):
            return False
        # A column that is named for a level is not zero on all of that level's rows.
        sizes = np.abs(columns) if len(term) > 1 else columns
        for text, factor in ((v.written, v.factor) for v in term if v.factor):
            if self._has_own_contrasts(text):
                continue
            marks = itertools.product(enumerate(factor.labels), ("", "T.", "S."))
            levels = {f"{text}[{mark}{label}]": i for (i, label), mark in marks}
            for name, size in zip(self.names[codes], sizes, strict=True):
                for level in (levels[x] for x in name.split(":") if x in levels):
                    if size.any() and not (size[factor.codes == level] > 0).any():
                        return False
        return _spans(term, columns)

    def as_fitted(self, terms: dict[tuple[str, ...], Term]) -> Iterator[Term]:
        """Keep the whole main effects, and make plain columns of what is left of others."""
        for codes, term in terms.items():
            if len(codes) == 1 and self._is_whole[codes] and () in self.names:
                yield term
            else:
                name = ":".join(codes)
                numbers = self._rows.padded(self.columns(codes))
                yield (Variable(name, name, numbers=numbers),)

    def confirm_rows(self) -> None:
        """Refuse a frame whose rows are not the fit's, as its response and factors show."""
        if self._rows.frame is None:
            _refuse("some of its rows are gone, or their index no longer tells them apart")
        used, y = self._rows.used, self._model.endog_names
        now = self._from_frame(y)
        fitted = self._model.endog
        if now and (now.factor or not np.allclose(now.numbers[0, used], fitted, 1e-5, 0)):
            _refuse(f"{y} is not what it was, so other columns may not be either")
        for text, own in self._variables.items():
            if own.factor is None or (now := self._from_frame(text)) is None:
                continue
            if not _same_labels(now.factor, own.factor.take(used), used):
                _refuse(f"{text} is not what it was")

    def refuse_sorted_rows(self) -> None:
        """Refuse a frame that has the fit's response in another order under one index."""
        if (now := self._from_frame(self._model.endog_names)) is None or now.factor:
            return
        values, fitted = now.numbers[0], self._model.endog
        is_in_step = np.allclose(values[self._rows.used], fitted, 1e-5, 0)
        if not is_in_step and np.isin(fitted, values).all():
            _refuse("the rows are in another order, which their index does not show")

    def refuse_undefined_rows(self) -> None:
        """Refuse a fit that dropped some rows for a transform, and not for a gap."""
        for text in (self._model.endog_names, *self._variables):
            try:
                code = self._code(text)
                if self._rows.frame is not None and code.functions() & HAVE_A_DOMAIN:
                    evaluate(code, self._scope, as_fitted=True)
            except Undefined:
                raise
            except ValueError:  # The code uses names that only the fit knew.
                continue


def _same_labels(now: Factor | None, fitted: Factor, used: Integers) -> bool:
    if now is None:
        return False
    places = {label: i for i, label in enumerate(fitted.labels)}
    table = np.array([*(places.get(label, -1) for label in now.labels), -1])
    return np.array_equal(table[now.codes[used]], fitted.codes)


def _in_written_order(formula: str, terms: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Order the terms as a formula's would be. patsy puts the factors first."""
    try:
        written = right_side(formula).terms
    except (ValueError, ImportError):
        written = []
    spelled = (frozenset("".join(a.text.split()) for a in term) for term in written)
    places = {term: i for i, term in enumerate(spelled)}

    def place(term: tuple[str, ...]) -> tuple[int, int]:
        keys = frozenset(Atom(code, False).key.text for code in term)
        return len(term), places.get(keys, len(places))

    return sorted(terms, key=place)


def _spans(term: Term, columns: Array) -> bool:
    """Tell whether some columns are combinations of a term's."""
    cells, ones = cells_of(term), np.ones((1, columns.shape[1]))
    codes = np.zeros(ones.size, np.intp) if cells is None else cells.codes
    x = products([ones, *(v.numbers for v in term if v.factor is None)])
    x = x / np.maximum(np.abs(x).max(axis=1, keepdims=True), 1e-300)
    # One mixture of the columns stands for all. It is regressed on x in each cell.
    z = np.cos(np.arange(len(columns))) @ columns
    gram = np.array([[np.bincount(codes, a * b) for a in x] for b in x]).T
    moments = np.array([np.bincount(codes, a * z) for a in x]).T
    slopes = (np.linalg.pinv(gram, hermitian=True) @ moments[..., None])[..., 0]
    rest = z - (slopes[codes].T * x).sum(axis=0)
    return bool(np.abs(rest).max() <= 1e-5 * np.abs(z).max())


def _count_columns(model: Terms) -> int:
    """Return how many columns a full coding of the terms has."""
    parts: dict[frozenset[Variable], int] = {frozenset(): 1} if model.has_intercept else {}
    for term in model.terms:
        sizes = {v: len(v.factor.labels) - 1 for v in term if v.factor is not None}
        for count in range(len(sizes) + 1):
            for some in itertools.combinations(sizes, count):
                part = frozenset(v for v in term if v in some or v not in sizes)
                parts[part] = numeric_width(term) * math.prod([sizes[v] for v in some])
    return sum(parts.values())
