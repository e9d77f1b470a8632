"""The calls that a diagnosis recommends, written in the caller's own names."""

import re
from collections.abc import Hashable

import attrs

from .._input import Data, Structure
from .._means.transforms import LOG, RECIPROCAL, SQRT

_TRANSFORMS = {transform.name: transform for transform in (SQRT, LOG, RECIPROCAL)}


@attrs.frozen
class ModelCode:
    """Writes statsmodels code for the data. Unnamed columns get names like ``y``."""

    structure: Structure
    one_way: bool
    #: Whether the columns have names in a frame; and whether they are a formula's code.
    is_named: bool
    is_code: bool
    response: str
    by: list[Hashable]
    covariates: list[str]
    unit: Hashable

    @staticmethod
    def is_one_way(data: Data) -> bool:
        """Tell whether the values are independent, with one factor and no covariates."""
        is_crossed = "by" in data.names.titles and isinstance(data.labels[0], tuple)
        return data.structure == Structure() and not is_crossed

    @classmethod
    def of(cls, data: Data) -> "ModelCode":
        names, covariates = data.names, []
        if data.columns is not None:
            given = data.columns.covariates
            covariates = [_term(x, bool(names.model)) for x in given.numeric_titles]
            covariates += [f"C({_term(x, bool(names.model))})" for x in given.factor_titles]
        units = names.keys.get("cluster") or names.keys.get("subject") or ["cluster"]
        return cls(
            data.structure,
            cls.is_one_way(data),
            bool(names.title("values") and names.keys.get("by")),
            bool(names.model),
            names.title("values", "y"),
            list(names.keys.get("by") or ["group"]),
            covariates,
            units[-1],
        )

    def formula(self, transform: str | None = None) -> str:
        response = _term(self.response, self.is_code)
        if transform is not None:
            response = _TRANSFORMS[transform].call.format(response)
            response = f"I({response})" if transform == "reciprocal" else response
        groups = " * ".join(f"C({_term(name, self.is_code)})" for name in self.by)
        if self.structure.separate_slopes:
            return f"{response} ~ {groups} * ({' + '.join(self.covariates)})"
        return " + ".join([f"{response} ~ {groups}", *dict.fromkeys(self.covariates)])

    def means_test(self, transform: str | None = None) -> list[str]:
        """Return the lines of a comparison of means that allows for unequal variances."""
        structure, formula = self.structure, self.formula(transform)
        lines = ["import numpy as np, statsmodels.formula.api as smf"]
        model = f"model = smf.ols({formula!r}, frame)"
        if self.one_way:
            return [
                *lines,
                "from statsmodels.stats.oneway import anova_oneway",
                model,
                f"labels = frame[{self.by[0]!r}].loc[model.data.row_labels]",
                "anova_oneway(model.endog, labels.to_numpy(), use_var='unequal')",
            ]
        errors, before = "cov_type='HC3'", []
        if structure.clustered or (structure.paired and not structure.serial):
            before = [
                f"units = frame[{self.unit!r}].loc[model.data.row_labels].factorize()[0]"
            ]
            errors = "cov_type='cluster', cov_kwds={'groups': units}, use_t=True"
        elif structure.serial:
            errors = "cov_type='HAC', cov_kwds={'maxlags': round(len(frame) ** 0.5)}"
        return [
            *lines,
            model,
            *before,
            f"fit = model.fit({errors})",
            "fit.wald_test_terms(scalar=True)",
        ]


def _term(name: Hashable, is_code: bool) -> str:
    """Write a column's name, or a term of a formula, as statsmodels reads it."""
    text = str(name)
    if is_code and "(" in text:
        text = re.sub(r"`([^`]+)`", lambda found: f"Q({found[1]!r})", text)
        return re.sub(r"(?<![\w.])(log|log2|log10|exp)\(", r"np.\1(", text)
    return text if text.isidentifier() else f"Q({text!r})"
