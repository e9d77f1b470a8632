"""Whether the residuals' spread follows a numeric covariate."""

from typing import NamedTuple

import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Array
from ..._input.columns.terms import Terms, Variable
from .analysis import AnyModel, OneWay, analyse

#: A trend counts under this p-value, shared among the covariates, and from this SD ratio.
_LEVEL, _LEAST_RATIO = 0.01, 1.5
#: The most bins in which the SD is shown, and about how many values each needs.
_MOST_BINS, _PER_BIN = 12, 20


class SpreadTrend(NamedTuple):
    name: str
    pvalue: float
    #: The covariate's median in each of some bins, and the residuals' SD there.
    places: Array
    sd: Array


def spread_trend(means: OneWay | AnyModel) -> SpreadTrend | None:
    """Regress the residuals' sizes on each covariate, and return the clearest trend."""
    observed, sizes = means.observed, np.abs(means.residuals)
    # Each stratum's own mean size is divided out, since the groups may differ in spread.
    typical = np.bincount(means.strata, sizes) / np.bincount(means.strata)
    relative = sizes / np.maximum(typical, 1e-300)[means.strata]
    numeric = [v for v in observed.terms.variables if len(v.numbers) == 1]
    found = []
    for variable in numeric:
        try:
            model = analyse(observed._replace(y=relative, terms=Terms([(variable,)])))
        except Refusal:  # The residuals are all of one size.
            continue
        if (pvalue := model.tests(2, _LEVEL)[0].pvalue * len(numeric)) < _LEVEL:
            places, sd = _by_bins(variable, means.residuals)
            if len(sd) > 1 and max(sd[0] / sd[-1], sd[-1] / sd[0]) > _LEAST_RATIO:
                found.append(SpreadTrend(variable.name, pvalue, places, sd * means.unit))
    return min(found, key=lambda trend: trend.pvalue, default=None)


def _by_bins(variable: Variable, residuals: Array) -> tuple[Array, Array]:
    x = variable.numbers[0]
    values, bins, counts = np.unique(x, return_inverse=True, return_counts=True)
    if len(values) > _MOST_BINS or counts.min() < 5:
        count = min(max(len(x) // _PER_BIN, 2), _MOST_BINS)
        bins = ((2 * np.cumsum(counts) - counts) * count // (2 * len(x)))[bins]
    masks = [own for own in (bins == i for i in np.unique(bins)) if own.sum() > 1]
    places = np.array([np.median(x[own]) for own in masks])
    return places, np.array([residuals[own].std(ddof=1) for own in masks])
