"""`homvar.variance_components`."""

import itertools
from collections.abc import Hashable
from typing import Any, Literal

import numpy as np

from .._analyses.components.analysis import (
    Components,
    Sums,
    components_of_groups,
    notes_on_components,
)
from .._analyses.components.crossing import refuse_doubtful_crossing
from .._common.arrays import read_only
from .._common.errors import takes_groups
from .._common.notes import Kind, Note
from .._common.options import check_choice, check_probability
from .._common.text import listed, name_groups
from .._common.typing import NanPolicy
from .._input.columns.keyword_columns import is_name
from .._input.containers import adapt
from .._input.containers.base import Frame
from .._input.data.groups import Policy
from .._input.data.roles import Roles
from .._input.formulas import read_model
from .._input.observations import Dependence, Observations, read_observations_apart
from .._linear.robust import FTest
from .._linear.units import Units
from .._linear.wording import model_line, notes_on_untested
from .._results.components_by_group import ComponentsByGroup, notes_on_groups
from .._results.reporting.terms import stack_tests
from .._results.variance_components import VarianceComponentsResult

_METHOD = "Henderson's method III (analysis of variance), with modified large-sample limits"


@takes_groups
def variance_components(
    groups: Any,
    *,
    data: Any = None,
    values: Any = None,
    random: Any = None,
    covariates: Any = None,
    by: Any = None,
    method: Literal["robust", "normal"] = "robust",
    confidence_level: float = 0.95,
    nan_policy: NanPolicy = "omit",
) -> Any:
    r"""Divide the variance among nested or crossed random factors.

    It gives the repeatability and intermediate precision of a method, the parts of a gauge
    R&R study, or how much of a product's variation comes from lots and from wafers. The
    layout need not be balanced.

    Parameters
    ----------
    groups : formula, fitted model, data frame or array_like
        A formula such as ``"y ~ 1 + (1 | lot/wafer)"``, whose other terms are fixed; a
        MixedLM of statsmodels; or, with `random`, a long frame or an array of values.
    data : data frame, optional
        The columns that a formula refers to. A formula is run as Python code, so never
        pass one from a source that you do not trust.
    values : column name, optional
        The measurements in a frame.
    random : list, optional
        The random factors. Each is a column's name, an array of labels, or a tuple of those
        for their combinations, as in ``["part", "operator", ("part", "operator")]``.
        Whether one lies inside another is read from the data. Where the data leave that in
        doubt, as when each day has runs 1 and 2, an error gives the call for each reading.
    covariates : column names, or array_like, optional
        Fixed terms, which are taken out first. Text and categorical columns are factors.
    by : column name, list of them, or array_like, optional
        Groups that each get an analysis of their own, such as sites, treatments or
        concentrations.
    method : {"robust", "normal"}
        By default the limits and the tests allow for heavy tails. ``"normal"`` gives those
        of the laboratory standards, which assume normal data. The estimates are the same.
    confidence_level : float
        The confidence level of each interval.
    nan_policy : {"omit", "raise"}
        Drop the rows that have a missing value, or refuse them.

    Returns
    -------
    VarianceComponentsResult or ComponentsByGroup
        With ``names``, ``sd``, ``low``, ``high``, ``share``, ``pvalue``, ``combined()``,
        ``gauge()`` and ``plot()``. With `by`, one of those for each group, and ``pairs()``
        to compare them.

    Raises
    ------
    ValueError
        If the data cannot tell two components apart, the model has a random slope or no
        intercept, or the factors that cross the largest have over 1,000 levels.

    See Also
    --------
    describe : Each group's repeatability and total SD.
    variance_model : Which fixed terms make the variance larger or smaller.

    Notes
    -----
    The estimates are those of Henderson's (1953) third method. Each factor's mean square
    :math:`S_j` is that of what it adds to the fixed terms, which always include a constant,
    and to the factors that do not lie inside it. The variances solve

    .. math:: S_j = \sum_k \sigma_k^2 \operatorname{tr}(Z_k' A_j Z_k) / \nu_j

    where :math:`A_j` projects on those :math:`\nu_j` dimensions and :math:`Z_k` indicates
    the levels of factor k. On balanced data this is the textbook analysis of variance, and
    it agrees with REML unless an estimate is negative.

    The limits are the modified large-sample ones of Ting and others (1990), and the tests
    have Satterthwaite's (1946) degrees of freedom. To allow for heavy tails, a mean square
    counts for :math:`2 \nu_j / (2 + g_j)` degrees of freedom, where :math:`g_j` is the
    excess kurtosis of its effects, or 0 if that is negative; the residual's counts for
    fewer still if some levels are noisier than others; and none is cut below 4. A factor's
    also counts for fewer if its levels are very unequal in size. Those adjustments are
    homvar's own.

    References
    ----------
    Henderson (1953). Estimation of variance and covariance components. Biometrics 9,
    226-252.

    Satterthwaite (1946). An approximate distribution of estimates of variance components.
    Biometrics Bulletin 2, 110-114.

    Ting, Burdick, Graybill, Jeyaratnam and Lu (1990). Confidence intervals on linear
    combinations of variance components that are unrestricted in sign. Journal of
    Statistical Computation and Simulation 35, 135-143.

    Examples
    --------
    >>> import homvar
    >>> parts = homvar.variance_components(
    ...     homvar.datasets.resistivity(),
    ...     values="resistivity",
    ...     random=["wafer", "probe", ("wafer", "probe")],
    ... )
    >>> gauge = parts.gauge("wafer", tolerance=4)
    >>> gauge.names[:3]
    ('repeatability', 'reproducibility', 'gauge R&R')
    >>> gauge.tolerance_share[:3].round(3)
    array([0.082, 0.033, 0.088])
    """
    check_choice("method", method, ("robust", "normal"))
    level = check_probability("confidence_level", confidence_level)
    roles = Roles(
        data=data, values=values, by=by, covariates=covariates, random=_listed(random)
    )
    if (model := read_model(groups, roles)) is None:
        if random is None:
            raise TypeError(
                "Say which are the random factors: pass random=['part', 'operator'], or a "
                "formula such as 'y ~ 1 + (1 | lot/wafer)' with data=frame."
            )
    elif random is not None and model.random:
        raise TypeError("The model gives the random factors already. Leave out random=.")
    observed = read_observations_apart(model or groups, roles, Policy(nan_policy))
    is_normal = method == "normal"
    if by is None:
        components = Components(observed, is_normal=is_normal)
        if random is not None:
            refuse_doubtful_crossing(components)
        return _result(components, components.each_and_total(1 - level), level)
    analyses, left_out = components_of_groups(observed, is_normal=is_normal)
    if random is not None:
        for components in analyses.values():
            refuse_doubtful_crossing(components, len(analyses))
    return _result_by_group(observed, analyses, left_out, level)


def _result(components: Components, sums: Sums, level: float) -> VarianceComponentsResult:
    observed, count = components.observed, len(components.names)
    tests = [components.test(j) for j in range(count - 1)]
    tests.append(FTest())  # The residual has no test.
    on_tests = notes_on_untested(components.names, [test.reason for test in tests])
    sizes = [f"{x.n_levels:,} of {x.name}" for x in observed.random]
    facts = model_line(observed, Units(Dependence.NONE, len(observed.y)))
    facts.append(("Levels", f"{listed(sizes)}, with {len(observed.y):,} values"))
    return VarianceComponentsResult(
        names=components.names,
        variances=read_only(np.square(sums.sd[:-1])),
        sd=sums.sd[:-1],
        low=sums.low[:-1],
        high=sums.high[:-1],
        share=sums.share[:-1],
        share_low=sums.share_low[:-1],
        share_high=sums.share_high[:-1],
        **stack_tests(tests),
        method=_METHOD,
        confidence_level=level,
        n_missing=observed.n_missing,
        notes=(*observed.notes, *on_tests, *notes_on_components(components)),
        components=components,
        with_total=sums,
        facts=facts,
    )


def _result_by_group(
    observed: Observations,
    analyses: dict[Hashable, Components],
    left_out: list[Note],
    level: float,
) -> ComponentsByGroup:
    assert observed.groups is not None
    groups = list(analyses.values())
    sums = [group.each_and_total(1 - level) for group in groups]
    results = {
        name: _result(group, own, level)
        for name, group, own in zip(analyses, groups, sums, strict=True)
    }
    figures = dict(zip(Sums._fields, read_only(np.stack(sums, axis=1)), strict=True))
    del figures["df"]
    means, log_unit = np.array([x.mean for x in groups]), observed.response_scale.log_unit
    lacks_cv, on_cv = np.isnan(figures["cv"][:, -1]), []
    if lacks_cv.any() and not lacks_cv.all():
        lacking = name_groups(itertools.compress(analyses, lacks_cv))
        on_cv = [
            Note(Kind.NO_TEST, f"With values below zero, there is no CV for {lacking}.")
        ]
    return ComponentsByGroup(
        labels=tuple(analyses),
        sizes=tuple(len(group.y) for group in groups),
        means=read_only(means if log_unit is None else np.exp(means * log_unit)),
        names=(*groups[0].names, "total"),
        **figures,
        method=_METHOD,
        confidence_level=level,
        n_missing=observed.n_missing,
        notes=(*observed.notes, *left_out, *on_cv, *notes_on_groups(results)),
        facts=model_line(observed, Units(Dependence.NONE, len(observed.y))),
        results=results,
        components=groups,
        by=observed.groups.name,
        left_out=tuple(left_out),
    )


def _listed(random: Any) -> list[Any]:
    """Return one entry for each factor, each as ``cluster=`` would take it."""
    if random is None:
        return []
    if isinstance(frame := adapt(random), Frame):
        return [random[name] for name in frame.names]
    if not isinstance(random, list | tuple):
        return [random]
    if not random:
        raise ValueError("random= must hold at least one factor; got none.")
    are_labels = all(map(is_name, random)) and len(set(random)) < len(random) > 3
    if are_labels:
        return [random]
    return [list(factor) if isinstance(factor, tuple) else factor for factor in random]
