"""Seeded uses of a user's objects, by which a worker can tell that they arrived whole."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._common.typing import Array, Sizes
from .._references.parents import Parent
from .._samples import Samples
from ..calibrators import Calibrator, ParametricCAT, Resampler
from ..resampling._pickling import Probe
from ..statistics import Statistic
from .request import Request


def probes(
    requests: Sequence[Request], sizes: Any, parents: Sequence[Parent] = ()
) -> list[Probe]:
    """Return a probe for each user's object. `sizes` may have a row for each feature."""
    uses: list[tuple[str, Any]] = []
    for request in requests:
        statistic = request.statistic.statistic
        calibrator = request.calibrator
        if isinstance(calibrator, ParametricCAT):
            parents = [*parents, Parent.of(calibrator.distribution)]
        if is_users(statistic):
            uses.append((type(statistic).__name__, partial(_compute, statistic)))
        if isinstance(calibrator, Calibrator) and is_users(calibrator):
            use = partial(_calibrate, calibrator, statistic)
            uses.append((type(calibrator).__name__, use))
    distinct = {id(x): x for x in parents if x.source is not None}.values()
    found = [Probe(f"The distribution {x.name!r}", partial(_draw, x)) for x in distinct]
    if not uses:
        return found
    small = tuple(np.clip(np.atleast_2d(sizes).max(axis=0)[:50], 2, 30).tolist())
    return found + [Probe(name, partial(use, small)) for name, use in uses]


def may_change(request: Request) -> bool:
    """Tell whether a request has a user's object whose state could be altered later."""
    calibrator = request.calibrator
    is_cat = isinstance(calibrator, ParametricCAT)
    if is_cat and not isinstance(getattr(calibrator, "distribution", ""), str):
        return True
    parts = [request.statistic.statistic, *([] if calibrator is None else [calibrator])]
    return any(is_users(part) and object.__getstate__(part) is not None for part in parts)


def is_users(thing: object) -> bool:
    return not type(thing).__module__.startswith("homvar.")


def _samples(sizes: Sizes) -> Samples:
    rng = np.random.default_rng(0)
    return Samples(rng.standard_t(5, (1, n)) * (1 + i % 2 / 2) for i, n in enumerate(sizes))


def _compute(statistic: Statistic, sizes: Sizes) -> Array:
    value = np.ravel(statistic.compute(_samples(sizes)))
    reference = statistic.reference(sizes)
    return value if reference is None else np.append(value, reference.sf(value))


def _calibrate(calibrator: Calibrator, statistic: Statistic, sizes: Sizes) -> Array:
    samples, rng = _samples(sizes), np.random.default_rng(0)
    if isinstance(calibrator, Resampler):
        return calibrator.resample(samples, 8, rng).variances
    return calibrator.calibrate(statistic, samples, rng)


def _draw(parent: Parent) -> Array:
    return parent.draw(np.random.default_rng(0), (1_000,))
