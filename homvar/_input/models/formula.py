"""A formula for the mean, as ``values``, ``by``, ``covariates`` and ``cluster``."""

import itertools
import math
import re
from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from ..._common.options import show
from ..._common.text import label
from ..adapters import Column, Frame, MappingFrame, adapt
from ..adapters.base import Coded
from ..keyword_columns import is_name
from ..labels import cross, factorize
from ..numbers import to_numbers
from ..roles import Roles
from ..times import days_from_first, times_of
from .variables import Variable, column_of, evaluate, load_formulaic

#: A random effect, as lme4 writes it. formulaic has no such term.
_RANDOM = re.compile(r"\+?\s*(?<![\w)])\([^()|]*\|\|?([^()|]*)\)")
TWO_RANDOM_FACTORS = (
    "The model has more than one random factor, and the clusters must be one set of "
    "independent units. If the factors are nested, give the outermost alone, as in "
    "test('y ~ arm + (1 | outer)', data=frame). If they cross, make one of them a "
    "covariate: test('y ~ arm + C(item) + (1 | subject)', data=frame), with by='arm'."
)

Term = list[Variable]


class Extended(Frame):
    """A frame, with the columns that a formula has computed."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame.data, list(frame.names))
        self._frame, self._added = frame, dict[Hashable, Column]()

    def add(self, name: str, column: Column) -> str:
        self._added[name] = column
        self.names += [] if name in self.names else [name]
        return name

    def column(self, name: Hashable) -> Column:
        return self._added[name] if name in self._added else self._frame.column(name)

    def index(self) -> Any:
        return self._frame.index()

    def lookup(self, name: Hashable) -> Column | None:
        return self._frame.lookup(name)


def from_formula(
    formula: str, data: Any, roles: Roles, response: Variable | None = None
) -> tuple[Frame, Roles, str]:
    """`response` stands for the left side, if a model has evaluated that already."""
    source = adapt(data)
    source = MappingFrame(source) if isinstance(source, Mapping) else source
    if not isinstance(source, Frame):
        raise TypeError(
            f"A formula needs a data frame: call test({formula!r}, data=frame)."
        )
    if roles.values is not None:
        raise TypeError("A formula's left side gives the values. Leave out values=.")
    frame, (left, right, cluster) = Extended(source), _parse(formula)
    if cluster and roles.cluster is not None:
        raise TypeError("The formula gives the clusters already. Leave out cluster=.")
    for name in cluster:
        column_of(source, name)
    responses = [response] if response else [evaluate(factor, source) for factor in left]
    values = [frame.add(y.name, y.columns[0]) for y in responses]
    factors = {factor.expr: factor for term in right for factor in term}
    variables = {text: evaluate(factor, source) for text, factor in factors.items()}
    terms = [[variables[factor.expr] for factor in term] for term in right]
    by, groups = _groups(formula, frame, terms, roles.by)
    covariates, are_separate = _covariates(frame, terms, groups)
    if roles.covariates is not None:
        given = roles.covariates
        covariates += (
            given if isinstance(given, list) and all(map(is_name, given)) else [given]
        )
    roles = attrs.evolve(
        roles,
        data=None,
        values=values[0] if len(values) == 1 else values,
        by=by,
        covariates=covariates or None,
        slopes="separate" if are_separate else roles.slopes,
        cluster=cluster or roles.cluster,
    )
    return frame, roles, f"{' '.join(formula.split())}, with {in_words(roles)}"


def in_words(roles: Roles) -> str:
    def listed(given: Any) -> str:
        names = given if isinstance(given, list) else [given]
        is_named = len(names) < 20 and all(map(is_name, names))
        return ", ".join(map(label, names)) if is_named else "as given"

    parts = {"groups": roles.by, "covariates": roles.covariates, "clusters": roles.cluster}
    return "; ".join(f"{what} {listed(x)}" for what, x in parts.items() if x is not None)


def _parse(formula: str) -> tuple[list[Any], list[list[Any]], list[str]]:
    """Return the left side's factors, each right-hand term's, and the clusters' columns."""
    random = {text.strip() for text in _RANDOM.findall(formula)}
    if len(random) > 1 or any("/" in text for text in random):
        raise ValueError(TWO_RANDOM_FACTORS)
    fixed, formulaic = _RANDOM.sub("+ 1", formula), load_formulaic()
    if not fixed.partition("~")[0].strip() or "~" not in fixed:
        terms = formula.rpartition("~")[2].strip()
        raise ValueError(
            f"The formula {formula!r} has no left side, which names the values. Call "
            f"test('y ~ {terms}', data=frame), with their column in place of y."
        )
    try:
        parsed = formulaic.Formula(fixed)
        left, right = (
            [[f for f in term.factors if f.eval_method.value != "literal"] for term in side]
            for side in (parsed.lhs, parsed.rhs)
        )
    except (formulaic.errors.FormulaicError, AttributeError, SyntaxError) as error:
        raise ValueError(
            f"The formula {formula!r} cannot be read: {str(error).splitlines()[0]} Write "
            "it like 'y ~ arm + age + (1 | mouse)', with odd names between backticks."
        ) from None
    cluster = [name.strip(" `") for text in random for name in text.split(":")]
    return [f for term in left for f in term], [term for term in right if term], cluster


def _groups(
    formula: str, frame: Extended, terms: list[Term], by: Any
) -> tuple[Any, set[str]]:
    """Return ``by``, and the names of the variables that it stands for."""
    factors = {v.name: v for term in terms for v in term if v.is_categorical}
    for name, variable in factors.items():
        frame.add(name, variable.columns[0])
    if by is not None:
        names = by if isinstance(by, list) and len(by) <= len(frame.names) else [by]
        return by, {name for name in names if isinstance(name, str)}
    if not factors:
        y, x = formula.partition("~")[0].strip(), terms[0][0].name if terms else "x"
        raise ValueError(
            f"The model {show(formula)} has no factor, and so no groups. If {x} has a few "
            f"levels, call test('{y} ~ C({x})', data=frame). To compare its quartiles, add "
            f"by=pd.qcut(frame['{x}'], 4). To test whether the spread changes along a "
            "regression, use statsmodels: het_breuschpagan(fit.resid, fit.model.exog)."
        )
    names = list(factors)
    if len(names) == 1:
        return names[0], set(names)
    cells = cross([factorize(v.columns[0]) for v in factors.values()]).codes
    if np.bincount(cells[cells >= 0], minlength=1).max() < 2:
        raise ValueError(
            f"The groups would be the cells of {' and '.join(names)}, which have one value "
            f"each. To compare the levels of one factor, call test({formula!r}, "
            f"data=frame, by={names[0]!r}); the others are then covariates."
        )
    return names, set(names)


def _covariates(
    frame: Extended, terms: list[Term], groups: set[str]
) -> tuple[list[Any], bool]:
    """Return the covariates' names, and whether each group has its own effects of all."""
    names = [frozenset(v.name for v in term) for term in terms]
    beyond = {own - groups for own in names} - {frozenset()}
    are_separate = bool(groups and beyond) and all(own | groups in names for own in beyond)
    added: dict[str, None] = {}
    for term, own in zip(terms, names, strict=True):
        if own <= groups:
            continue
        kept = [v for v in term if not (are_separate and v.name in groups)]
        title, columns = ":".join(v.name for v in kept), _term_columns(kept)
        for i, column in enumerate(columns, 1):
            name = title if len(columns) == 1 else f"{title}[{i}]"
            added[frame.add(name, column)] = None
    return list(added), are_separate


def _term_columns(term: Term) -> list[Column]:
    """Return one factor for a term of factors, and otherwise every product of columns."""
    numeric = [v.columns for v in term if not v.is_categorical]
    factors = [factorize(v.columns[0]) for v in term if v.is_categorical]
    if not factors and len(numeric) == 1:
        return numeric[0]
    parts = [list(map(_numbers, columns)) for columns in numeric]
    if factors:
        cells = cross(factors)
        if not numeric:
            return [Coded(cells.labels, cells.codes, [])]
        known = np.where(cells.codes < 0, np.nan, 1.0)
        parts.append([known * (cells.codes == i) for i in range(len(cells.labels))])
    return [Column(math.prod(columns)) for columns in itertools.product(*parts)]


def _numbers(column: Column) -> Any:
    times = times_of(column)
    return to_numbers(column, "a term").values if times is None else days_from_first(times)
