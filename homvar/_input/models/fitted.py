"""statsmodels' OLS and MixedLM, fitted or not, read through the model's attributes."""

from typing import Any

import attrs
import numpy as np

from ..._common.libraries import is_instance
from ..._common.options import is_collection
from ..adapters import Column
from ..roles import Roles
from .formula import TWO_RANDOM_FACTORS, from_formula, in_words
from .variables import Variable

_LINEAR = "statsmodels.regression.linear_model"
_MIXED = "statsmodels.regression.mixed_linear_model"


def is_model(value: object) -> bool:
    if hasattr(type(value), "__len__"):  # A frame may have a column of such a name.
        return hasattr(type(value), "predict")
    return hasattr(value, "predict") or hasattr(value, "resid")


def from_model(given: Any, roles: Roles) -> tuple[Any, Roles, str]:
    model = getattr(given, "model", given)
    is_mixed = is_instance(model, _MIXED, "MixedLM")
    if not (is_mixed or is_instance(model, _LINEAR, "OLS")):
        raise TypeError(_why_not(model))
    if roles.values is not None:
        raise TypeError("A model gives the values already. Leave out values=.")
    if is_mixed and model.k_vc:
        raise ValueError(TWO_RANDOM_FACTORS)
    frame = getattr(model.data, "frame", None)
    count = len(model.endog) + len(getattr(model.data, "missing_row_idx", None) or ())
    lengths = {len(x) for x in roles.columns().values() if is_collection(x)}
    used = np.delete(np.arange(count), getattr(model.data, "missing_row_idx", None) or [])
    # The dropped rows stay, as missing values, unless the caller's columns lack them too.
    keeps_all = len(used) not in lengths and (
        count in lengths if frame is None else len(frame) == count
    )

    def aligned(values: Any) -> Any:
        if not keeps_all or len(used) == count:
            return values
        padded = np.full(count, np.nan, float if values.dtype.kind == "f" else object)
        padded[used] = values
        return padded

    if is_mixed and roles.cluster is None:
        roles = attrs.evolve(roles, cluster=_clusters(aligned(model.groups), frame))
    if frame is not None and isinstance(getattr(model, "formula", None), str):
        frame = frame if keeps_all or len(frame) == len(used) else frame.iloc[used]
        response = Variable(model.endog_names, [Column(aligned(model.endog))], False)
        return from_formula(model.formula, frame, roles, response)
    if roles.by is None:
        raise ValueError(
            "This model was made from arrays, so it does not say which are the groups. "
            "Call test(fit, by=labels); the model's columns are then covariates."
        )
    varies = np.ptp(model.exog, axis=0) > 0
    columns = {
        n: aligned(x)
        for n, x, v in zip(model.exog_names, model.exog.T, varies, strict=True)
        if v
    }
    values = aligned(model.endog)
    if not keeps_all or len(used) == count:
        own = model.data.orig_endog  # Its index lets labels be matched by name.
        values = own if np.ndim(own) == 1 and len(own) == len(used) else values
    extra = [] if roles.covariates is None else [roles.covariates]
    covariates = [columns, *extra] if extra else columns
    roles = attrs.evolve(roles, covariates=covariates if columns else roles.covariates)
    taken = in_words(attrs.evolve(roles, covariates=list(columns) or None))
    return values, roles, f"{type(model).__name__}, with {taken}"


def _clusters(labels: Any, frame: Any) -> Any:
    """Return the name of the column that holds a mixed model's groups, or the labels."""
    for name in getattr(frame, "columns", ()):
        if np.array_equal(frame[name].to_numpy(object, na_value=None), labels):
            return name
    return labels


def _why_not(model: Any) -> str:
    name = type(model).__name__
    if is_instance(model, _LINEAR, "WLS", "GLS"):
        return (
            f"A {name} model has assumed variances of its own. To see whether they fit, "
            "test its weighted residuals: test(fit.wresid, by=labels). To test the data, "
            "pass the OLS model."
        )
    if type(model).__module__.startswith("statsmodels"):
        return (
            f"homvar reads OLS and MixedLM, whose errors should have one variance. In a "
            f"{name} the variance may follow the mean by design. Test its Pearson "
            "residuals: test(fit.resid_pearson, by=labels)."
        )
    return (
        f"A {name} is a fitted model that keeps no data. Pass those: test(y, by=labels, "
        "covariates=X) for a linear model, or else test(y - model.predict(X), by=labels)."
    )
