"""statsmodels' models, fitted or not, as a `Model`. A fit is what was fitted."""

import itertools
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from ..._common.errors import called
from ..._common.libraries import is_instance
from ..._common.options import is_collection
from ..._common.text import label
from ..._common.typing import Array, Integers
from ..columns.labels import factorize, lies_inside
from ..columns.slopes import RandomSlopes
from ..columns.terms import Term, Terms, Variable
from ..containers import Column, Frame, MappingFrame, adapt
from ..data.response_scale import ResponseScale
from ..data.roles import Roles
from ..data.values import dense
from .fitted_terms import FittedRows, read_terms, response_scale
from .model import Indexed, Model
from .random_terms import RandomTerm

_LINEAR = "statsmodels.regression.linear_model"
_MIXED = "statsmodels.regression.mixed_linear_model"
_ANOVA = "statsmodels.stats.anova"
#: The functions whose results need the means of the response.
_OF_MEANS = "anova", "diagnose", "variance_components"
_TAKE_WEIGHTS = "test", "variance_model", "diagnose"
_RESIDUALS = "resid_pearson", "resid"


def is_model(value: object) -> bool:
    if hasattr(type(value), "__len__"):  # A frame may have a column of such a name.
        return hasattr(type(value), "predict")
    is_anova = is_instance(value, _ANOVA, "AnovaRM", "AnovaResults")
    return is_anova or hasattr(value, "predict") or hasattr(value, "resid")


def from_fit(given: Any, roles: Roles) -> Model:
    model = getattr(given, "model", given)
    is_mixed = is_instance(model, _MIXED, "MixedLM")
    is_repeated = is_instance(model, _ANOVA, "AnovaRM")
    if not (is_mixed or is_repeated or is_instance(model, _LINEAR, "WLS")):
        raise TypeError(_why_not(given, model))
    if roles.values is not None:
        raise TypeError("A model gives the values already. Leave out values=.")
    if is_repeated:
        return _repeated_measures(model)
    if model.endog is None or model.exog is None:
        raise ValueError(
            "remove_data() has taken the data out of this fit. Fit the model again, or "
            f"pass its formula and frame: {called()}('y ~ arm', data=frame)."
        )
    weights = None if is_mixed else _weights(model)
    if _is_regularized(given):
        raise ValueError(
            "This fit is regularized, and homvar fits by ordinary least squares. For the "
            f"same model with no penalty, call {called()}(fit.model). For the spread of "
            "the penalized fit's own residuals, call homvar.test(fit.model.endog - "
            "fit.fittedvalues, by=labels)."
        )
    rows = FittedRows.of(model, held := list(_held_columns(roles)))
    if has_formula := rows.has_frame and isinstance(getattr(model, "formula", None), str):
        terms = read_terms(model, rows, roles.column_names(), has_own_columns=bool(held))
        terms = terms.replace({variable: variable.tidied() for variable in terms.factors})
    else:
        terms = _of_arrays(model, rows)
    frame = adapt(rows.frame) if rows.frame is not None else MappingFrame({})
    assert isinstance(frame, Frame)
    random, times = _random_terms(model, rows) if is_mixed else [], None
    if roles.cluster is not None:
        if slopes := RandomSlopes.joined(term.slopes for term in random):
            raise TypeError(
                f"The fit has random slopes in {slopes.in_words}, which belong to its own "
                "groups. Leave out cluster=, or write the model as a formula, such as "
                "'y ~ time + (time | site/id)'."
            )
        random = []
    elif not (is_mixed or roles.is_paired or roles.is_serial or roles.random):
        random, times = _dependence_in_errors(given, rows)
    name = label(model.endog_names)
    while any(name == variable.name for variable in terms.variables):
        name += "'"
    # A row with no weight is no part of the fit.
    y = model.endog if weights is None else np.where(weights > 0, model.endog, np.nan)
    response: dict[Hashable, Column] = {name: Indexed(rows.padded(y), rows.names)}
    title = " ".join(model.formula.split()) if has_formula else type(model).__name__
    left_side = label(model.endog_names) if has_formula else None
    return Model(
        title,
        frame,
        response,
        terms,
        random,
        is_mixed=is_mixed,
        left_side=left_side,
        response_scale=response_scale(model, rows) if has_formula else ResponseScale(),
        times=times,
        weights=None if weights is None else rows.padded(weights),
        array_names=() if has_formula else _array_names(model),
    )


def _weights(model: Any) -> Array | None:
    """Return a fit's weights, unless they are all equal, as those of OLS are."""
    weights = np.asarray(model.weights, dtype=np.float64)
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            "Some of the fit's weights are missing, infinite or negative. Leave out those "
            "rows, and fit again."
        )
    if weights.min() == weights.max():
        return None
    if called() not in _TAKE_WEIGHTS:
        remedy = f"For its residuals' spreads, call {called()}(fit.wresid, by=labels)."
        if called() in _OF_MEANS:
            remedy = "Pass the same model fitted by OLS."
        raise TypeError(
            f"homvar.{called()} takes no weighted fit. {remedy} To see whether the weights "
            "have evened the spread, call homvar.variance_model(fit)."
        )
    return weights


def _is_regularized(fit: Any) -> bool:
    kinds = "RegularizedResults", "RegularizedResultsWrapper"
    is_penalized = is_instance(fit, "statsmodels.base.elastic_net", *kinds)
    return is_penalized or getattr(fit, "regularized", False) is True


def _random_terms(model: Any, rows: FittedRows) -> list[RandomTerm]:
    """Return a mixed model's groups, and each of its variance components within them."""

    def numeric(name: str, x: Array) -> Term:
        return (Variable.of_numbers(name, name, rows.padded(x)),)

    groups = _labels_as_variable(model.groups, rows, "groups")
    slopes, inner = [], []
    if model.k_re > 0:
        names = model.data.exog_re_names or [f"x{i + 1}" for i in range(model.k_re)]
        columns = zip(names, model.exog_re.T, strict=True)
        slopes = [numeric(name, x) for name, x in columns if np.ptp(x)]
    for name, matrices in zip(model.exog_vc.names, model.exog_vc.mats, strict=True):
        blocks = list(map(dense, matrices))
        if all(np.isin(x, (0, 1)).all() and (x.sum(axis=1) == 1).all() for x in blocks):
            codes = _in_rows(model, [x.argmax(axis=1) for x in blocks])
            levels = rows.padded_factor(factorize(Column(codes)))
            inner.append(RandomTerm((groups, Variable(name, name, levels))))
        else:
            width = max(x.shape[1] for x in blocks)
            padded = [np.pad(x, ((0, 0), (0, width - x.shape[1]))) for x in blocks]
            slopes.append(numeric(name, _in_rows(model, padded).T))
    # A model may have variance components alone, with no random effect of its groups.
    if model.k_re > 0 or slopes or not inner:
        return [RandomTerm((groups,), RandomSlopes.of(slopes) if slopes else None), *inner]
    return inner


def _in_rows(model: Any, by_group: list[Any]) -> Any:
    """Put the entries for each of a mixed model's groups in the order of its rows."""
    places = np.concatenate([model.row_indices[group] for group in model.group_labels])
    return np.concatenate(by_group)[np.argsort(places)]


def _labels_as_variable(labels: Any, rows: FittedRows, unnamed: str) -> Variable:
    """Make a factor of the fitted rows' labels, named for their column if they have one."""
    name = _column_with(labels, rows) or unnamed
    factor = rows.padded_factor(factorize(Column(labels)))
    is_categorical = name != unnamed and hasattr(rows.frame.get(name), "cat")
    return Variable(name, name, factor).tidied(are_categories=is_categorical)


def _held_columns(roles: Roles) -> Iterator[Any]:
    """Yield the columns that the keywords hold themselves, and do not merely name."""
    for given in roles.columns().values():
        is_several = isinstance(given, list | tuple) and 0 < len(given) < 100
        for item in given if is_several and any(map(is_collection, given)) else [given]:
            if is_collection(item) and hasattr(item, "__len__"):
                yield from item.values() if isinstance(item, dict) else [item]


def _array_names(model: Any) -> list[str]:
    """Name the columns of a model's array. Two of them may have had one name."""
    names = list(map(label, model.exog_names))
    return [f"{n}[{i}]" if names.count(n) > 1 else n for i, n in enumerate(names)]


def _of_arrays(model: Any, rows: FittedRows) -> Terms:
    """Make a term of each column that varies."""
    names, varies = _array_names(model), np.ptp(model.exog, axis=0) > 0
    columns = itertools.compress(zip(names, model.exog.T, strict=True), varies)
    terms = [(Variable(n, n, numbers=rows.padded(x[None])),) for n, x in columns]
    return Terms(terms, bool(model.exog[0, ~varies].any()))


def _repeated_measures(model: Any) -> Model:
    frame = adapt(model.data)
    assert isinstance(frame, Frame)
    names = model.subject, *model.within
    subject, *within = (Variable(x, x, factorize(frame.column(x))).tidied() for x in names)
    crossed = (itertools.combinations(within, i + 1) for i in range(len(within)))
    title = f"{model.depvar} ~ {' * '.join(model.within)}"
    response: dict[Hashable, Column] = {model.depvar: frame.column(model.depvar)}
    terms = Terms([*itertools.chain(*crossed)])
    random = [RandomTerm((subject,))]
    return Model(title, frame, response, terms, random, True, left_side=label(model.depvar))


def _column_with(labels: Integers, rows: FittedRows) -> str | None:
    """Return the name of the frame's column that holds some labels, if one does."""
    for name, column in () if rows.frame is None else rows.frame.items():
        if str(column.iloc[rows.used[0]]) != str(labels[0]):
            continue
        if np.array_equal(column.to_numpy(object, na_value=None)[rows.used], labels):
            return label(name)
    return None


def _dependence_in_errors(
    fit: Any, rows: FittedRows
) -> tuple[list[RandomTerm], Column | None]:
    """Return the clusters, or the times, that a fit's standard errors allow for."""
    kind = str(getattr(fit, "cov_type", "")).lower()
    if kind == "hac":
        return [], Column(np.arange(rows.total))
    if kind == "hac-groupsum":
        raise ValueError(
            "The fit's errors allow for dependence both across units and over time, and "
            "homvar allows for one of them. If the units go together at each time, add "
            "cluster=fit.cov_kwds['time']. If each unit's values go together, add the "
            "units' column as cluster=."
        )
    if kind != "hac-panel" and not kind.startswith("cluster"):
        return [], None
    if (groups := fit.cov_kwds["groups"]) is None:  # Each unit starts its times afresh.
        times = np.asarray(fit.cov_kwds["time"])
        groups = np.append(0, np.cumsum(times[1:] < times[:-1]))
    columns = np.asarray(groups).reshape(len(rows.used), -1).T
    ways = [factorize(Column(labels)).codes for labels in columns]
    for labels, outer in zip(columns, ways, strict=True):
        if all(lies_inside(inner, outer) for inner in ways):
            return [RandomTerm((_labels_as_variable(labels, rows, "clusters"),))], None
    first, second = (f"cluster=np.asarray(fit.cov_kwds['groups'])[:, {i}]" for i in (0, 1))
    raise ValueError(
        "The fit's errors are clustered in two ways that cross, and homvar allows for one. "
        f"Add {first} or {second}, and trust only what both show."
    )


def _why_not(given: Any, model: Any) -> str:
    if is_instance(model, _ANOVA, "AnovaResults"):
        return "A fitted AnovaRM keeps no data. Pass the AnovaRM itself, without .fit()."
    name = type(model).__name__
    lead = f"homvar reads statsmodels' OLS, WLS, MixedLM and AnovaRM, and not {name}."
    linear = f"For a linear model, pass the data: {called()}(y, by=labels, covariates=X)."
    if is_instance(model, _LINEAR, "GLS"):
        lead, residuals = f"{lead} That assumes variances of its own.", "fit.wresid"
    elif not type(model).__module__.startswith("statsmodels"):
        lead, residuals = f"{lead} That keeps no data.", "y - model.predict(X)"
    else:
        kinds = (f"fit.{x}" for x in _RESIDUALS if np.ndim(getattr(given, x, 0)) == 1)
        if given is model or not (residuals := next(kinds, "")):
            return f"{lead} {linear}"
    # Residuals have lost their means, so a test of means must not be offered them.
    call = "homvar.test" if called() in _OF_MEANS else called()
    return f"{lead} For the spreads, call {call}({residuals}, by=labels). {linear}"
