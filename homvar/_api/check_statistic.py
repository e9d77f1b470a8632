"""`homvar.check_statistic`."""

import copy
import itertools
import math
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._common.errors import ignoring_float_errors
from .._common.options import check_count
from .._common.typing import Array, Sizes
from .._procedure.names import to_instance
from .._samples import Samples, Uneven
from ..statistics import Statistic
from ..statistics._names import STATISTICS
from ..statistics._oriented import OrientedStatistic

_BATCH = (3, 4)
#: A reference is tried on `_RUNS` normal data sets, with groups of `_LARGE` or more.
_RUNS, _LARGE = 4_000, 150
_MUTATES = "input: compute modifies its input, which must stay unchanged. Work on a copy."


@ignoring_float_errors
def check_statistic(statistic: Statistic, *, sizes: Sequence[int] | None = None) -> None:
    """Try a statistic on random data, and report all that is wrong with it.

    Run it on a statistic of your own before you rely on it.

    Parameters
    ----------
    statistic : Statistic
        An instance.
    sizes : sequence of int, optional
        The group sizes to try. By default, the first of three unequal groups, two
        unequal groups and two equal groups that the statistic accepts.

    Raises
    ------
    AssertionError
        With a line for each fault.

    See Also
    --------
    Statistic, ScoreStatistic : The classes to derive a statistic from.

    Notes
    -----
    It must return finite values with the batch's shape, give a batch what it gives a
    loop, ignore a shift of each group and a common scale, leave its input unchanged,
    survive pickling, and rise when each group in turn is made wider (or, for a ratio, rise
    with the first and fall with the second). A reference must have ``sf``, ``cdf`` and
    ``isf`` that agree, and must fit simulated normal data in large groups.

    Examples
    --------
    >>> import homvar
    >>> class LargestVariance(homvar.Statistic):
    ...     def compute(self, samples):
    ...         return samples.variances.max(axis=-1)
    >>> homvar.check_statistic(LargestVariance())
    Traceback (most recent call last):
    AssertionError: LargestVariance is not ready:
    - scale: the value changes when all groups are multiplied by one number...
    """
    statistic = to_instance("stat", statistic, Statistic, STATISTICS)
    oriented = OrientedStatistic.of(statistic)
    designs = [(11, 14, 17), (11, 14), (14, 14)]
    if sizes is not None:
        designs = [tuple(check_count("Each of sizes", n, 2) for n in sizes)]
    faults: list[str] = []
    for design in designs:
        rng = np.random.default_rng(0)
        drawn = (rng.standard_normal((*_BATCH, n)) for n in design)
        groups = [x * (1 + i / 2) for i, x in enumerate(drawn)]
        try:
            if reason := oriented.refusal(design, range(len(design))):
                raise ValueError(reason)
            values = _compute(oriented, groups)
        except Exception as error:
            writes = _writes_to_its_input(statistic, groups)
            faults = faults or [_MUTATES if writes else f"batch: {_describe(error)}"]
        else:
            later = (check(oriented, design) for check in (_width_faults, _fit_faults))
            faults = list(_faults(oriented, groups, values))
            faults = faults or [*itertools.chain(*later), *_uneven_faults(oriented, design)]
            break
    if faults:
        lines = "".join(f"\n- {fault}" for fault in faults)
        raise AssertionError(f"{type(statistic).__name__} is not ready:{lines}")


class _WritableCopies:
    """Stands in for `Samples`, whose own arrays cannot be written to."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, group: int) -> Array:
        return copy.deepcopy(self._samples[group])

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._samples, name)
        if callable(member):
            return lambda *args, **keywords: copy.deepcopy(member(*args, **keywords))
        return copy.deepcopy(member)


def _writes_to_its_input(statistic: Statistic, groups: Sequence[Array]) -> bool:
    """Tell whether a statistic runs only on arrays that it may change."""

    def runs(samples: Any) -> bool:
        try:
            statistic.compute(samples)
        except Exception:
            return False
        return True

    return not runs(Samples(groups)) and runs(_WritableCopies(Samples(groups)))


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _compute(oriented: OrientedStatistic, groups: Sequence[Array]) -> Array:
    return oriented.compute(Samples(groups))


def _faults(
    oriented: OrientedStatistic, groups: list[Array], values: Array
) -> Iterator[str]:
    if not np.isfinite(values).all():
        yield "finite: compute returns NaN or infinity for ordinary normal data."
        return

    def loop() -> Array:
        sets = ([x[i][None] for x in groups] for i in np.ndindex(_BATCH))
        each = [_compute(oriented, one) for one in sets]
        return np.reshape(each, _BATCH)

    def unpickled() -> Array:
        restored = pickle.loads(pickle.dumps(oriented.statistic))
        return _compute(OrientedStatistic.of(restored), groups)

    shifted = [x + 7.0 * (i + 1) for i, x in enumerate(groups)]
    variants: dict[str, Callable[[], Array]] = {
        "repeat: the same data give different values. Use no random numbers or "
        "state.": lambda: _compute(oriented, groups),
        "batch: a batch gives other values than a loop over its data sets. Reduce over "
        "the last axis only, with axis=-1.": loop,
        "shift: the value changes when a constant is added to a group, so centred "
        "resamples say nothing about it. Subtract each group's "
        "centre.": lambda: _compute(oriented, shifted),
        "scale: the value changes when all groups are multiplied by one number. Divide by "
        "a pooled spread.": lambda: _compute(oriented, [3.7 * x for x in groups]),
        "pickle: it does not survive pickling, which worker processes need. Define the "
        "class at the top level of a module, and store no lambdas in it.": unpickled,
    }
    for fault, variant in variants.items():
        try:
            if not np.allclose(variant(), values, 1e-7, 1e-9 * np.abs(values).max()):
                yield fault
        except Exception as error:
            yield f"{fault} ({_describe(error)})"
    samples = Samples(groups)
    oriented.statistic.compute(samples)
    if not all(map(np.array_equal, samples, groups)):
        yield _MUTATES
    yield from _reference_faults(oriented.statistic, samples.sizes)


def _reference_faults(statistic: Statistic, sizes: tuple[int, ...]) -> Iterator[str]:
    try:
        if (reference := statistic.reference(sizes)) is not None:
            q = np.array([0.01, 0.05, 0.3])
            x = reference.isf(q)
            if not np.allclose([reference.sf(x), reference.cdf(x)], [q, 1 - q]):
                yield "reference: its sf, cdf and isf do not agree with one another."
    except Exception as error:
        yield f"reference: it needs sf, cdf and isf that take arrays ({_describe(error)})."


def _normal(sizes: Sizes, count: int, seed: int = 1) -> list[Array]:
    rng = np.random.default_rng(seed)
    return [rng.standard_normal((count, n)) for n in sizes]


def _width_faults(oriented: OrientedStatistic, sizes: Sizes) -> Iterator[str]:
    groups, ratio = _normal(sizes, 200), oriented.traits.ratio
    equal = _compute(oriented, groups)
    for i in range(min(len(sizes), 10)):
        wider = _compute(oriented, [5 * x if j == i else x for j, x in enumerate(groups)])
        rises, falls = np.mean(wider > equal), np.mean(wider < equal)
        if (falls <= rises) if ratio and i else (rises <= falls):
            way = "fall" if ratio and i else "rise"
            yield (
                f"wider: the value does not {way} when group {i} is made wider, so the "
                "test cannot find that. Large values must speak against equal variances; "
                "a ratio of the first group to the second needs Traits(ratio=True)."
            )
            return


def _fit_faults(oriented: OrientedStatistic, sizes: Sizes) -> Iterator[str]:
    factors = range(-(-_LARGE // min(sizes)), 0, -1)
    larger = (tuple(n * factor for n in sizes) for factor in factors)
    large = next(s for s in larger if not oriented.refusal(s, range(len(s))))
    if (reference := oriented.statistic.reference(large)) is None:
        return
    step = min(_RUNS, max(1, 2**20 // sum(large)))
    batches = (_normal(large, step, seed) for seed in range(_RUNS // step))
    values = np.concatenate([_compute(oriented, groups) for groups in batches])
    sides = (reference.sf, reference.cdf) if oriented.traits.ratio else (reference.sf,)
    tails = [side(values) for side in sides]
    for alpha in (0.05, 0.2):
        # Beyond chance, and beyond what a large-sample approximation is allowed.
        margin = 4 * math.sqrt(alpha * (1 - alpha) / len(values)) + alpha / 5
        for rate in (np.mean(tail <= alpha) for tail in tails):
            if abs(rate - alpha) > margin:
                yield (
                    f"reference: it puts {rate:.1%} of normal data sets with sizes "
                    f"{large[:5]} in its {alpha:.0%} tail. Correct it, or have reference "
                    "return None."
                )
                return


def _uneven_faults(oriented: OrientedStatistic, sizes: Sizes) -> Iterator[str]:
    if not oriented.traits.uneven or min(sizes) <= oriented.traits.min_size:
        return
    groups = _normal(sizes, 2)
    expected = [_compute(oriented, [x[:1] for x in groups])]
    expected.append(_compute(oriented, [x[1:, :-1] for x in groups]))
    for x in groups:
        x[1, -1] = np.nan
    fault = "uneven: data sets of unlike sizes in one batch give other values than alone."
    try:
        samples = Samples(Uneven(groups))
        oriented.statistic.reference(samples.sizes)
        if not np.allclose(oriented.compute(samples), np.concatenate(expected)):
            yield f"{fault} Take the sizes from samples.n, and mind the NaN padding."
    except Exception as error:
        yield f"{fault} ({_describe(error)})"
