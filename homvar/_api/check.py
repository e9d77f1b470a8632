"""`homvar.check_statistic`."""

import pickle
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._common.errors import quiet
from .._common.options import check_count
from .._common.typing import Array
from .._procedure.procedure import Procedure
from .._samples.samples import Samples
from ..calibrators._hypothesis import Hypothesis
from ..statistics import Statistic

_BATCH = (3, 4)


@quiet
def check_statistic(statistic: Statistic, *, sizes: Sequence[int] | None = None) -> None:
    """Try a statistic on random data, and report all that is wrong with it.

    It must return finite values with the batch's shape, give a batch what it gives a
    loop, ignore a shift of each group and a common scale, leave its input unchanged,
    and survive pickling. A reference must have ``sf``, ``cdf`` and ``isf`` that agree.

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
    statistic = Procedure.of(statistic, None).statistic
    designs = [(11, 14, 17), (11, 14), (14, 14)]
    if sizes is not None:
        designs = [tuple(check_count("Each of sizes", n, 2) for n in sizes)]
    faults: list[str] = []
    for design in designs:
        rng = np.random.default_rng(0)
        groups = [
            rng.standard_normal((*_BATCH, n)) * (1 + i / 2) for i, n in enumerate(design)
        ]
        try:
            if reason := statistic._size_refusal(design, range(len(design))):
                raise ValueError(reason)
            values = _compute(statistic, groups)
        except Exception as error:
            read_only = "read-only" in str(error)
            faults = faults or [_MUTATES if read_only else f"batch: {_describe(error)}"]
        else:
            faults = list(_faults(statistic, groups, values))
            break
    if faults:
        lines = "".join(f"\n- {fault}" for fault in faults)
        raise AssertionError(f"{type(statistic).__name__} is not ready:{lines}")


_MUTATES = (
    "input: compute modifies its input, which must be left unchanged. Work on a copy."
)


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _compute(statistic: Statistic, groups: Sequence[Array]) -> Array:
    return Hypothesis(statistic).compute(Samples(groups))


def _faults(statistic: Statistic, groups: list[Array], values: Array) -> Iterator[str]:
    if not np.isfinite(values).all():
        yield "finite: compute returns NaN or infinity for ordinary normal data."
        return

    def loop() -> Array:
        each = [
            _compute(statistic, [x[i][None] for x in groups]) for i in np.ndindex(_BATCH)
        ]
        return np.reshape(each, _BATCH)

    variants: dict[str, Callable[[], Array]] = {
        "repeat: the same data give different values. Use no random numbers or state.": (
            lambda: _compute(statistic, groups)
        ),
        "batch: a batch gives other values than a loop over its data sets. Reduce over "
        "the last axis only, with axis=-1.": loop,
        "shift: the value changes when a constant is added to a group, so centred "
        "resamples say nothing about it. Subtract each group's centre.": (
            lambda: _compute(statistic, [x + 7.0 * (i + 1) for i, x in enumerate(groups)])
        ),
        "scale: the value changes when all groups are multiplied by one number. Divide by "
        "a pooled spread.": lambda: _compute(statistic, [3.7 * x for x in groups]),
        "pickle: it does not survive pickling, which worker processes need. Define the "
        "class at the top level of a module, and store no lambdas in it.": (
            lambda: _compute(pickle.loads(pickle.dumps(statistic)), groups)
        ),
    }
    for fault, variant in variants.items():
        try:
            if not np.allclose(
                variant(), values, rtol=1e-7, atol=1e-9 * np.abs(values).max()
            ):
                yield fault
        except Exception as error:
            yield f"{fault} ({_describe(error)})"
    samples = Samples(groups)
    statistic.compute(samples)
    if not all(map(np.array_equal, samples, groups)):
        yield _MUTATES
    yield from _reference_faults(statistic, samples.sizes)


def _reference_faults(statistic: Statistic, sizes: tuple[int, ...]) -> Iterator[str]:
    try:
        if (reference := statistic.reference(sizes)) is not None:
            q = np.array([0.01, 0.05, 0.3])
            x = reference.isf(q)
            if not (
                np.allclose(reference.sf(x), q) and np.allclose(reference.cdf(x), 1 - q)
            ):
                yield "reference: its sf, cdf and isf do not agree with one another."
    except Exception as error:
        yield f"reference: it needs sf, cdf and isf that take arrays ({_describe(error)})."
