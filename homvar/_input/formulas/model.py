"""`Model`: what a formula or a fit says, and the keywords that say the same."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import attrs
import numpy as np

from ..._common.errors import warn
from ..._common.options import show
from ..._common.text import label
from ..columns.covariates import MOST_ENTRIES
from ..columns.keyword_columns import is_name
from ..columns.labels import Factor
from ..columns.numbers import spells_a_number
from ..columns.terms import Term, Terms, Variable, cells_of, numeric_width, products
from ..containers import Column, Frame
from ..containers.base import Coded
from ..data.roles import Roles


class Indexed(Column):
    """Computed values, with the names of their rows."""

    def __init__(self, data: Any, index: Any, dims: Any = None) -> None:
        super().__init__(data)
        self._index, self.dims = index, dims

    def index(self, axis: int = 0) -> Any:
        return None if axis else self._index


class Extended(Frame):
    """A frame, with the columns that a model has computed."""

    def __init__(self, frame: Frame, added: dict[Hashable, Column]) -> None:
        super().__init__(frame.data, list(dict.fromkeys([*frame.names, *added])))
        self._frame, self._added = frame, added

    def column(self, name: Hashable) -> Column:
        return self._added[name] if name in self._added else self._frame.column(name)

    def index(self) -> Any:
        return self._frame.index()

    def lookup(self, name: Hashable) -> Column | None:
        return self._frame.lookup(name)


class Model(NamedTuple):
    #: The formula, or the kind of a model that has none.
    title: str
    #: The columns that the call's keywords may name.
    frame: Frame
    responses: dict[Hashable, Column]
    terms: Terms
    #: The factors whose combinations are the clusters, or the subjects.
    units: list[Variable]
    units_are_subjects: bool = False
    #: Whether it was fitted with random effects.
    is_mixed: bool = False

    def with_groups(self, roles: Roles, omits_small: bool) -> tuple[Frame, Roles]:
        """Return the keywords for a test of variances: groups, and the rest covariates."""
        groups = self.groups_for(roles.by)
        if roles.by is None:
            self._check_cells(omits_small)
        covariates, are_separate = _covariates(self.terms, groups)
        added = {x: _as_column(v) for v in self.terms.factors for x in (v.name, v.written)}
        # The columns of arrays have only made-up names, which a title should not show.
        names: list[Any] = [covariates] if covariates and self.is_arrays else [*covariates]
        if (given := roles.covariates) is not None:
            are_names = isinstance(given, list) and all(map(is_name, given))
            names += given if are_names else [given]
        chosen = [variable.name for variable in groups] if roles.by is None else roles.by
        slopes = "separate" if are_separate else roles.slopes
        keywords = {"by": chosen, "covariates": names or None, "slopes": slopes}
        return self.as_keywords(roles, covariates | added, **keywords)

    def as_keywords(
        self, roles: Roles, columns: dict[str, Column], **keywords: Any
    ) -> tuple[Frame, Roles]:
        """Add the response and the clusters to some other columns and their keywords."""
        added: dict[Hashable, Column] = {v.name: _as_column(v) for v in self.units}
        if self.units:
            keywords["subject" if self.units_are_subjects else "cluster"] = list(added)
        added.update(columns.items())
        if is_name(times := roles.times) and times in self.frame.names:
            keywords["serial"] = self.frame.column(times)  # As a factor it has no order.
        values = list(self.responses)
        keywords |= {"data": None, "values": values[0] if len(values) == 1 else values}
        return Extended(self.frame, added | self.responses), attrs.evolve(roles, **keywords)

    @property
    def is_arrays(self) -> bool:
        return "~" not in self.title

    def groups_for(self, by: Any) -> list[Variable]:
        """Return the variables that `by` names; by default, every factor."""
        if by is None:
            return self.terms.factors
        names = by if isinstance(by, list) and len(by) < 100 else [by]
        wanted = {name for name in names if isinstance(name, str)}
        # Groups that are a column's values are also that column as a factor.
        wanted |= {f"{f}({name})" for name in wanted for f in ("C", "factor")}
        return [v for v in self.terms.variables if {v.name, v.written} & wanted]

    def has_single_values(self, *, only: bool) -> bool:
        """Tell whether several factors have cells of one value: some, or `only` such."""
        factors = self.terms.factors
        if len(factors) < 2 or self.numbers_as_text():
            return False
        cells = cells_of(factors)
        assert cells is not None
        return bool((np.all if only else np.any)(_sizes(cells) < 2))

    def numbers_as_text(self, rarest: float = 1) -> str:
        """Explain a covariate stored as text. Unlike a block, it has a level so rare."""
        for variable in self.terms.factors:
            assert variable.factor is not None
            name, labels = variable.name, variable.factor.labels
            if name != variable.written or len(labels) <= 5:
                continue
            is_rare = _sizes(variable.factor).min() <= rarest
            if is_rare and sum(map(spells_a_number, labels)) >= 0.8 * len(labels):
                return (
                    f"{name} holds numbers as text, so each of them is a level of a "
                    f"factor. If you mean that, write C({name}). For a slope, convert it: "
                    f"frame[{name!r}] = pd.to_numeric(frame[{name!r}], errors='coerce')."
                )
        return ""

    def _check_cells(self, omits_small: bool) -> None:
        """Explain why the factors' combinations cannot be the groups, if they cannot."""
        factors = self.terms.factors
        if (cells := cells_of(factors)) is None:
            raise ValueError(self._why_no_groups())
        if (sizes := _sizes(cells)).min(initial=2) > 1:
            return
        if problem := self.numbers_as_text(rarest=np.inf):
            if not omits_small:
                raise ValueError(problem)
            warn(problem)
        if len(factors) > 1 and sizes.max() < 2:
            raise ValueError(
                "The groups would be the cells of "
                f"{' and '.join(v.name for v in factors)}, which have one value each. To "
                f"compare the levels of one factor, add by={factors[0].name!r} to the "
                "call; the others are then covariates."
            )

    def _why_no_groups(self) -> str:
        if self.is_arrays:
            return (
                "This model was made from arrays, so it does not say which are the groups. "
                "Call test(fit, by=labels); the model's columns are then covariates."
            )
        x = next((v.name for v in self.terms.variables if v.name in self.frame.names), "x")
        how = f"call test('{self.title.partition('~')[0].strip()} ~ C({x})', data=frame)"
        if self.units or len(self.terms.terms) > 1:  # The rest of the model must stay.
            how = f"add by={x!r}"
        return (
            f"The model {show(self.title)} has no factor, and so no groups. If {x} has a "
            f"few levels, {how}. To compare its quartiles, add by=pd.qcut(frame[{x!r}], "
            "4). To test whether the spread changes along a regression, use statsmodels: "
            "het_breuschpagan(fit.resid, fit.model.exog). homvar.anova needs no groups."
        )

    def in_words(self, roles: Roles) -> str:
        """Say what was taken as what."""

        def listed(given: Any) -> str:
            names = given if isinstance(given, list) else [given]
            names = [*names[0], *names[1:]] if isinstance(names[0], dict) else names
            is_named = len(names) < 20 and all(map(is_name, names))
            return ", ".join(map(label, names)) if is_named else "as given"

        parts = {"groups": roles.by, "covariates": roles.covariates}
        parts |= {"clusters": roles.cluster, "subjects": roles.subject}
        named = {k: x for k, x in parts.items() if not isinstance(x, Coded | None)}
        taken = "; ".join(f"{what} {listed(x)}" for what, x in named.items())
        return f"{self.title}, with {taken}" if taken else self.title


def _sizes(cells: Factor) -> Any:
    return np.bincount(cells.codes + 1)[1:]


def _as_column(variable: Variable) -> Column:
    factor = variable.factor
    assert factor is not None
    order = factor.labels if factor.is_declared else None
    return _Levels(factor.labels, factor.codes, order)


class _Levels(Coded):
    """A factor, even if its labels are numbers in no declared order."""

    def is_categorical(self) -> bool:
        return True


def _covariates(model: Terms, groups: list[Variable]) -> tuple[dict[str, Column], bool]:
    """Return the terms beyond the groups, and whether each group has its own of all."""
    inside, terms = frozenset(groups), list(map(frozenset, model.terms))
    factors = frozenset(v for v in groups if v.factor is not None)
    beyond = {term - factors for term in terms if not term <= inside}
    are_separate = bool(factors and beyond) and all(x | factors in terms for x in beyond)
    outside = (term for term in model.terms if not inside.issuperset(term))
    removed = factors if are_separate else ()
    kept = dict.fromkeys(tuple(v for v in term if v not in removed) for term in outside)
    added: dict[str, Column] = {}
    for term in kept:
        title, columns = ":".join(v.name for v in term), _term_columns(term)
        for i, column in enumerate(columns, 1):
            added[title if len(columns) == 1 else f"{title}[{i}]"] = column
    return added, are_separate


def _term_columns(term: Term) -> list[Column]:
    """Return one factor for a term of factors, and otherwise every product of columns."""
    blocks, cells = [v.numbers for v in term if v.factor is None], cells_of(term)
    if cells is not None:
        if not blocks:
            return [_Levels(cells.labels, cells.codes, None)]
        count, rows = numeric_width(term) * len(cells.labels), len(cells.codes)
        if count * rows > MOST_ENTRIES:
            raise ValueError(
                f"The term {':'.join(v.written for v in term)} has {count:,} columns of "
                f"{rows:,} rows, and the limit on their product is {MOST_ENTRIES:,}. Let "
                "the groups interact with every covariate or with none, as in "
                "'y ~ arm * (age + w)'; those models have no such limit."
            )
        known = np.where(cells.codes < 0, np.nan, 1.0)
        blocks.append(known * (cells.codes == np.arange(len(cells.labels))[:, None]))
    return list(map(Column, products(blocks)))
