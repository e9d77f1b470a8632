"""Making a design's checks, and running the tests that the failed ones point to."""

from .._samples import Store
from ..calibrators import Asymptotic
from ..calibrators._asymptotic import AsymptoticMethod
from ..calibrators._method import ALPHA
from ..resampling._run import Run
from .batch_result import BatchResult, Finding
from .request import Request


def check_shape(request: Request, result: BatchResult, store: Store) -> None:
    """Check one data set. Shapes that differ are a finding if they decide the matter."""
    method, design = result.method, result.method.design
    if not method.statistic.traits.same_shape:
        return
    check = design.shape_check(request.trend)
    if min(method.sizes) < check.min_size:
        return
    if check.name not in result.checks:
        result.checks[check.name] = check.pvalues(store)
    if not (
        (pvalue := result.checks[check.name].item()) < check.level
        and design.suits_references
    ):
        return
    assert check.statistic is not None
    statistic = request.formed(check.statistic, design)
    other = AsymptoticMethod(Asymptotic(), statistic, design, method.sizes).run(
        store, Run(0)
    )
    if other and (other.pvalue[0] <= ALPHA) != (result.pvalue[0] <= ALPHA):
        result.findings = [*result.findings, Finding(check, pvalue, other.pvalue.item())]
