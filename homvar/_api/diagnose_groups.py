"""The part of `homvar.diagnose` that compares groups, and looks for a transform."""

import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._analyses.means.analysis import TermTest, analyse
from .._common.errors import Refusal, unless_refused
from .._common.typing import Array, RNGLike, Sizes, Workers
from .._input import Batch, Data, Policy, Roles, Structure
from .._input.columns.labels import Factor
from .._input.columns.terms import Terms, Variable
from .._input.formulas.model import Model
from .._input.observations import Dependence, Observations
from .._input.reading import Reading, as_one, for_one, read_for_groups
from .._linear.robust import FTest
from .._procedure.batch_result import BatchResult
from .._procedure.checks import choose_model
from .._procedure.request import Request
from .._procedure.run_batch import run_test
from .._procedure.transforms import Transform, TransformTrial, nearest_transform
from .._references.max_f import MaximumF
from .._results.reporting.pictures import Picture
from .._results.variance_test.result import TestResult
from .._samples import Samples
from ..calibrators._method import ALPHA
from ..resampling._run import Run
from .run_request import run_keeping_batches, run_request

#: No transform is tried for a slope of log SD on log mean outside this range.
_SLOPES = 0.25, 3.0
#: Nor is one offered that leaves the largest SD over this many times the smallest, unless
#: chance alone would often do so.
_MOST_RATIO_AFTER = 2.5


class GroupComparison(NamedTuple):
    """The test of the groups' variances, with what it was made from."""

    reading: Reading
    data: Data
    request: Request
    test: TestResult
    batch: BatchResult
    #: Why the groups are not the model's cells, if they are not.
    grouping: str = ""


def compare_groups(
    groups: Any,
    roles: Roles,
    policy: Policy,
    n_resamples: int | None,
    rng: RNGLike,
    workers: Workers,
    progress: bool | None,
) -> GroupComparison:
    """Test the groups. If a model's cells cannot be tested, its first factor gives them."""

    def test_by(by: Any) -> GroupComparison:
        reading = read_for_groups(groups, attrs.evolve(roles, by=by), for_one(policy))
        data = as_one(reading.grouped(policy))
        request = Request.of(None, None, n_resamples=n_resamples).for_data(data)
        test, (batch,) = run_keeping_batches(request, data, rng, workers, progress)
        return GroupComparison(reading, data, request, test, batch)

    if (
        not isinstance(groups, Model)
        or roles.by is not None
        or len(groups.terms.factors) < 2
    ):
        return test_by(roles.by)
    why = "since the cells are too small to compare their spreads."
    if not groups.has_single_values(only=policy.small_groups == "omit"):
        try:
            return test_by(None)
        except Refusal as refusal:
            why = f"since the cells' spreads could not be compared. {refusal}"
    first, second = (factor.name for factor in groups.terms.factors[:2])
    return test_by(first)._replace(
        grouping=f"the levels of {first}, {why} For another factor's levels, pass "
        f"by={second!r}"
    )


FIELDS_WITHOUT_GROUPS: dict[str, Any] = {
    "test": None,
    "transform": None,
    "picture": None,
    "spelling": "",
}
FIELDS_WITHOUT_GROUPS |= dict.fromkeys(
    (
        "sd_ratio",
        "anova_level",
        "anova_pvalue",
        "welch_pvalue",
        "slope",
        "transformed_pvalue",
    ),
    math.nan,
)


def fields_on_groups(spreads: GroupComparison, alpha: float) -> dict[str, Any]:
    """Return the fields of the result that are about the groups."""
    data, test, fit = spreads.data, spreads.test, spreads.batch.fit
    assert fit is not None
    picture = Picture.of(fit, spreads.batch.estimates, data.names)
    slope, trial = _slope(test.means, picture.sd), None
    if spreads.reading.roles.row_weights is not None:  # The weights are the user's cure.
        slope = math.nan
    if test.pvalue <= alpha and _SLOPES[0] <= slope <= _SLOPES[1]:
        trial = _try_transform(nearest_transform(slope), spreads)
    trial = trial if trial is not None and trial.pvalue > alpha else None
    offered = trial if trial is not None and _is_even(trial.sd_ratio, test.sizes) else None
    one_way, spelling = _one_way_test(data, alpha), ""
    if offered is not None and picture.variable.isidentifier():
        spelling = offered.transform.call.format(picture.variable)
    return {
        "test": test,
        "sd_ratio": float(picture.sd.max() / picture.sd.min()),
        "anova_level": float(one_way.pooled_level),
        "anova_pvalue": float(one_way.pooled_pvalue),
        "welch_pvalue": float(one_way.robust.pvalue),
        "slope": slope,
        "transform": None if offered is None else offered.transform.name,
        "transformed_pvalue": math.nan if offered is None else offered.pvalue,
        "within": _within_clusters(data, test),
        "spelling": spelling,
        "trial": trial,
        "picture": picture,
        "grouping": spreads.grouping,
        "distances_are_contrary": _distances_are_contrary(spreads, picture.sd),
    }


def _distances_are_contrary(spreads: GroupComparison, sd: Array) -> bool:
    """Tell whether, of two groups, the test finds more spread in that of the smaller SD."""
    batch = spreads.batch
    if len(sd) != 2 or batch.fit is None:
        return False
    statistic = batch.outcomes[-1].method.statistic.statistic
    first, second = statistic.compared_spreads(Samples(batch.fit.store))[0]
    return bool((first - second) * (sd[0] - sd[1]) < 0)


def _is_even(sd_ratio: float, sizes: Sizes) -> bool:
    """Judge the largest SD over the smallest by Hartley's distribution for normal data."""
    dof = 1 / np.mean(1 / (np.array(sizes) - 1))
    by_chance = MaximumF(len(sizes), dof).sf(np.array([sd_ratio**2])).item()
    return bool(sd_ratio <= _MOST_RATIO_AFTER or by_chance > ALPHA)


def _one_way_test(data: Data, alpha: float) -> TermTest:
    """Compare the groups' means, if the values are independent and have one factor."""
    if data.structure != Structure() or len(data.names.by) > 1:
        return TermTest(FTest())
    y, groups = (
        np.concatenate(data.single_groups(), axis=1)[0],
        Batch.whole(data).group_of_rows(),
    )
    factor = Variable("group", "group", Factor(data.labels, groups, True))
    observed = Observations(
        y=y,
        terms=Terms([(factor,)]),
        dependence=Dependence.NONE,
        positions=np.arange(len(y)),
        n_rows=len(y),
        response="",
    )
    model = analyse(observed)
    (test,) = model.tests(2, alpha)
    return test if model.is_welch else test._replace(robust=FTest())


def _within_clusters(data: Data, test: TestResult) -> TestResult | None:
    """Test the spread inside the clusters, if there are any and they have one."""
    if not data.structure.clustered or data.structure.within:
        return test if data.structure.within else None
    inside = attrs.evolve(data, structure=attrs.evolve(data.structure, within=True))
    request = Request.of(None, None).for_data(inside)
    return unless_refused(run_request, request, inside, 0, 1, None)


def _slope(means: Array, sd: Array) -> float:
    """Return the least-squares slope of log SD on log mean."""
    x, y = np.log(means), np.log(sd)
    if not np.isfinite([x, y]).all() or np.ptp(x) < 1e-12:
        return math.nan
    x = x - x.mean()
    return float(x @ y / (x @ x))


def _try_transform(transform: Transform, spreads: GroupComparison) -> TransformTrial | None:
    """Test the transformed values, if they allow it."""
    data = spreads.data
    least = min(x.min() for x in data.single_groups())
    if least < 0 or (least == 0 and not transform.takes_zero):
        return None
    try:
        request, data = choose_model(spreads.request, data.transformed(transform.function))
        fit, result = run_test(request, Batch.whole(data), Run(spreads.test.seed or 0))
    except Refusal:
        return None
    sd = np.sqrt(fit.fitted.estimates(fit, is_alone=False).variances[0])
    return TransformTrial(transform, float(result.pvalue[0]), float(sd.max() / sd.min()))
