"""`homvar.sample_size`."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from .._analyses.groups.planning.pilot import Pilot
from .._analyses.groups.planning.study import SIMULATED_RESAMPLES, Study
from .._common import special
from .._common.errors import Refusal, public
from .._common.options import check_count, check_probability, check_resamples
from .._common.typing import Alternative, RNGLike, Workers
from .._procedure import wording
from .._procedure.policy import choose_method
from .._procedure.refusals import valid_method
from .._procedure.request import Request
from .._references import TailArea
from .._results.simulation import SampleSizeResult
from ..calibrators import Calibrator
from ..resampling._run import Run, start
from ..resampling._seeds import child_seed, stream
from ..statistics import Statistic
from .population import check_variances, source_of

#: The range of a plan comes from this many resamples of its pilot.
_PILOTS = 39
_Power = Callable[[int], float]


@public
def sample_size(
    variances: Sequence[float],
    stat: str | Statistic | None = None,
    calibrate: str | Calibrator | None = None,
    *,
    power: float = 0.8,
    distribution: Any = "normal",
    n_simulations: int = 10_000,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    n_resamples: int | None = None,
    max_n: int = 10_000,
    rng: RNGLike = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> SampleSizeResult:
    """Find the size of each group at which a test reaches a power.

    Use it to plan a study, from a guess at the variances or from a pilot.

    Parameters
    ----------
    variances : sequence of float
        The variance of each group under the alternative that you want to detect.
    power : float
        The power to reach.
    max_n : int
        The largest size to try.
    stat, calibrate, distribution, n_simulations, alpha, alternative, n_resamples
        As in `homvar.simulate`, so `distribution` may be a list, or a described pilot.
    rng, workers, progress
        As in `homvar.simulate`.

    Returns
    -------
    SampleSizeResult
        With ``n``, the ``power`` attained, and in ``level`` the false-positive rate at
        that size.

    Raises
    ------
    ValueError
        If the variances are all equal, or no size up to `max_n` reaches the power.

    See Also
    --------
    simulate : The power at given sizes.
    describe : A summary of a pilot study, which can serve as the distribution.

    Notes
    -----
    The F test's power on normal data is exact. Any other is simulated, so `n` can be off by
    the few percent over which the power changes less than its Monte Carlo error. The answer
    rests on `distribution`: heavy tails need many more values than normal data do.

    Examples
    --------
    >>> import homvar
    >>> plan = homvar.sample_size([1, 4], "f")
    >>> plan.n, round(plan.power, 3)
    (19, 0.816)
    """
    request = Request.of(stat, calibrate, alternative, n_resamples, SIMULATED_RESAMPLES)
    variances = check_variances(variances)
    source = source_of(distribution, len(variances))
    parents, pilot = source.parents, source if isinstance(source, Pilot) else None
    target, alpha = check_probability("power", power), check_probability("alpha", alpha)
    count, k = check_resamples("n_simulations", n_simulations), len(variances)
    _check_reachable(variances, alternative, target, alpha)
    smallest, largest = _size_range(request, k, check_count("max_n", max_n, 2))
    if pilot:  # Refuse at once a test that the pilot's design does not take.
        Study(request, (max(30, 2 * k),) * k, variances, pilot).method()
    is_normal = pilot is None and all(parent.is_normal for parent in parents)
    exact = is_normal and choose_method(request, (smallest,) * k).is_normal_ratio

    def rate(n: int, variances: tuple[float, ...], run: Run, count: int = count) -> float:
        if exact:
            return _f_power(request, n, variances[0] / variances[1], alpha)
        simulated = Study(request, (n,) * k, variances, source)
        pvalues = simulated.pvalues(count, run.part(1 / 8))
        return float(np.mean(pvalues <= alpha))

    with start(rng, workers, progress) as run:
        power_at = functools.cache(lambda n: rate(n, variances, run))
        guess = _normal_guess(variances, target, alpha)
        if pilot:  # A unit of many values is worth about the root of their number.
            guess /= math.sqrt(max(map(sum, pilot.strata)))
        for _ in range(3 if pilot and len(pilot.strata) > 1 else 0):
            # Clusters of unlike sizes are slow to simulate, so short runs come close first.
            n = min(max(math.ceil(guess), smallest), largest)
            rough = rate(n, variances, run.part(0), max(count // 25, 1))
            guess = n * _effect(target, alpha) / _effect(rough, alpha)
        n = _search(power_at, target, alpha, guess, range(smallest, largest + 1))
        level, n_range = rate(n, (1.0,) * k, run), None
        study = Study(request, (n,) * k, variances, source)
        if pilot:
            n_range = _range(study, pilot, power_at(n), alpha, count, run.part(1 / 8))
    return SampleSizeResult(
        n=n,
        power=power_at(n),
        level=level,
        n_simulations=0 if exact else count,
        target=target,
        method=wording.simulated_method(request, study.method()),
        alternative=alternative,
        variances=variances,
        distribution=source.name,
        n_range=n_range,
        units="" if source.are_values else source.units,
        alpha=alpha,
        seed=None if exact else run.seed,
    )


def _check_reachable(
    variances: tuple[float, ...], alternative: Alternative, target: float, alpha: float
) -> None:
    if len(set(variances)) == 1:
        raise ValueError(
            f"variances must differ for a test to have power; got {variances}. Give the "
            "smallest difference that matters."
        )
    away = "less" if variances[0] > variances[1] else "greater"
    if len(variances) == 2 and alternative == away:
        raise ValueError(
            f"alternative={alternative!r} points away from variances={variances}, so no "
            "size has power. It is about the first variance against the second."
        )
    if target <= alpha:
        raise ValueError(f"power must be greater than alpha={alpha}; got {target}.")


def _size_range(request: Request, k: int, max_n: int) -> tuple[int, int]:
    """Return the least and the greatest size at which the test applies."""

    def applies(n: int) -> bool:
        try:
            valid_method(request, (n,) * k)
        except Refusal:
            return False
        return True

    smallest = next((n for n in range(2, min(max_n, 30) + 1) if applies(n)), max_n)
    valid_method(request, (smallest,) * k)  # This raises the reason, if no size will do.
    low, high = smallest, max_n + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if applies(middle) else (low, middle)
    return smallest, low


def _f_power(request: Request, n: int, ratio: float, alpha: float) -> float:
    statistic = choose_method(request, (n, n)).statistic
    reference = statistic.reference((n, n)) or statistic.exact_reference_for((n, n))
    assert reference is not None
    low, high = TailArea.of(statistic.tail, np.ones(1), reference).critical(alpha)
    return float(reference.cdf(low / ratio) + reference.sf(high / ratio))


def _normal_guess(variances: tuple[float, ...], target: float, alpha: float) -> float:
    """Return the size at which Bartlett's test has roughly this power on normal data."""
    dof = len(variances) - 1
    shift = special.chndtrinc(special.chdtri(dof, alpha), dof, 1 - target)
    return float(2 + 2 * shift / (len(variances) * np.var(np.log(variances))))


def _effect(power: float, alpha: float) -> float:
    """Return a power on a scale on which it grows about in proportion to n."""
    shift = special.ndtri(min(max(power, alpha), 0.9999)) - special.ndtri(alpha / 2)
    return float(shift) ** 2


def _range(
    study: Study, pilot: Pilot, power: float, alpha: float, count: int, run: Run
) -> tuple[int, int]:
    """Return the least and the greatest size that resamples of the pilot call for."""
    n, sizes = study.sizes[0], []
    for i in range(_PILOTS):
        other = attrs.evolve(study, source=pilot.resampled(stream(run.seed, 1, i)))
        own = attrs.evolve(run.part(1 / _PILOTS), seed=child_seed(run.seed, 1, i))
        found = float(np.mean(other.pvalues(max(count // 20, 200), own) <= alpha))
        sizes.append(n * _effect(power, alpha) / _effect(found, alpha))
    return max(math.floor(min(n, *sizes)), 2), math.ceil(max(n, *sizes))


def _search(
    power_at: _Power, target: float, alpha: float, guess: float, sizes: range
) -> int:
    """Return an n that reaches the target where n - 1 does not."""
    smallest, largest = sizes[0], sizes[-1]
    short, enough = smallest - 1, largest + 1
    for step in range(largest):
        n = min(max(math.ceil(min(guess, largest)), short + 1), enough - 1)
        if power_at(n) >= target:
            enough = n
        else:
            short = n
        if enough - short == 1:
            break
        guess = n * _effect(target, alpha) / _effect(power_at(n), alpha)
        if step >= 4:  # Noise, or a power that levels off, has defeated the model.
            guess = (short + enough) / 2 if enough <= largest else 2 * short
            guess = max(guess, enough - 2 ** (step - 3)) if short < smallest else guess
    if enough > largest:
        raise ValueError(
            f"The power is only {power_at(largest):.3f} at {largest:,} values in each "
            f"group, short of {target}. Raise max_n if the test allows, or n_resamples if "
            "alpha is small; or plan for a larger difference."
        )
    return enough
