"""A check: a p-value for an assumption, and the test that does without the assumption."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from .._common.typing import Array, Mask
from .._samples import Samples, Store
from ..statistics import Levene, QuasiLikelihood, Statistic
from ..statistics._oriented import OrientedStatistic


@attrs.frozen(eq=False, kw_only=True)
class Check:
    """Its note: <finding> (p), and <reliance>. <keyword>, which <relief>, gives p."""

    name: str
    pvalues: Callable[[Store], Array]
    #: Whether that takes the residuals of the model for the means, as they are.
    on_residuals: bool = False
    #: It is made from this group size on, and fails under this p-value.
    min_size: int
    level: float = 0.01
    #: Under this one it is reported too, if the other test decides otherwise.
    doubt: float = 0.0
    doubts_only_rejections: bool = False
    #: Whether each failure stands a more cautious test, if its own is fragile.
    stands: Callable[[Store], Mask] | None = None
    finding: str
    reliance: str
    keyword: str
    relief: str
    afterword: str = ""
    #: What the keyword asks for: a statistic, or changes to the `Structure`.
    statistic: OrientedStatistic | None = None
    changes: Mapping[str, Any] = attrs.Factory(dict)
    #: Whether a feature's groups, as given, explain a failure away.
    excuses: Callable[[list[Array]], bool] | None = None


_SQUARED = Levene(center="mean", transform="square")
#: The statistics that compare variances whatever the shapes, and how to ask for each.
QUASI = OrientedStatistic.of(QuasiLikelihood()), "stat='quasi'"
SQUARES = (
    attrs.evolve(
        OrientedStatistic.of(_SQUARED), traits=attrs.evolve(_SQUARED.traits, name="squares")
    ),
    "stat=homvar.Levene(center='mean', transform='square')",
)


def shape_check(test: Statistic, instead: tuple[OrientedStatistic, str]) -> Check:
    return Check(
        name="shape",
        pvalues=functools.partial(upper_tail, test),
        level=0.0,
        doubt=0.05,
        min_size=20,
        finding="The groups differ in shape",
        reliance="this test stands for the variances only when they do not",
        keyword=instead[1],
        relief="needs no common shape",
        statistic=instead[0],
    )


def upper_tail(test: Statistic, store: Store) -> Array:
    reference = test.reference(store.sizes)
    assert reference is not None
    return np.asarray(reference.sf(test.compute(Samples(store))))
