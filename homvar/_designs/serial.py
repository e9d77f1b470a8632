"""Series in time. The error is that of the scores' lowest frequencies.

This is the equal-weighted cosine estimator (Müller, 2007). The number of cosines and the
pooling over the groups are homvar's own.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._common import special
from .._common.arrays import dot, total
from .._common.errors import Refusal
from .._common.text import name_groups
from .._common.typing import Array, Sizes
from .._input import Names
from .._linear.drift_lines import inflation_by_lines, kept_by_lines
from .._references import FisherF
from .._samples import Samples, Stacked, Store, store_of
from .base import Facts, Fit, FittedDesign
from .error_term import PooledError, SandwichError, above_noise, centered
from .mean_adjusted import FittedCovariates
from .scored import FittedScores, ScoredDesign, counts_by_group, squared_residuals

#: Series get a note if each cosine stands for fewer independent values than this...
_PER_COSINE = 14
#: ...and a test of their independence gives a p-value under this.
_CHANCE = 0.025
#: The length from which squares are trusted alone, with three series or more.
_ENOUGH_FOR_MANY = 50
#: The default looks for a wandering spread if every series has this many values...
_LONG_ENOUGH = 10
#: ...and allows for one in this share of independent series.
_FALSE_ALARMS = 0.12
#: It matters little in series much longer than this, and under 1% at ten times as long.
_HORIZON = 600
#: The most by which it multiplies the error variance.
_MOST_WIDENING = 12
#: Short series seldom show their wandering. These are some lengths, and the least factor
#: for two series of each. More series need a higher power of it.
_SHORT, _LEAST_WIDENING = (10, 20, 30, 60, 100, 150), (1.2, 2.1, 2.4, 2.5, 1.6, 1.0)
#: Longer series are multiplied with their cosines a stretch at a time.
_STRETCH = 4096
#: Many paired series need more cosines than this, and a Fourier transform is then faster.
_MOST_BY_TABLE = 100


class Serial(ScoredDesign):
    why_not_others = "it would treat the values of a series as independent"
    keyword = "serial="

    @property
    def data_in_words(self) -> str:
        return "paired time series" if self.structure.paired else "time series"

    def fit_error(self, means: Fit) -> "FittedSeries":
        sizes, paired = means.sizes, self.structure.paired
        least = len(sizes) + cosine_count(sizes[0]) if paired else 4
        if short := means.batch.labels_where(np.less(sizes, least)):
            raise Refusal(
                f"A series needs at least {least} values here, and there are fewer in "
                f"{name_groups(short)}. Leave such a group out, or collect longer series."
            )
        kind = PairedSeriesError if paired else SeriesError
        fitted = FittedSeries(self, means.fitted, kind(sizes, widens=False))
        if self.is_default and _LONG_ENOUGH <= min(sizes) <= 10 * _HORIZON:
            fitted.test_error = fitted.widened = kind(sizes, widens=True)
        if len(sizes) > 2 and not paired:
            fitted.has_few_units = min(sizes) < _ENOUGH_FOR_MANY
        return fitted


class FittedSeries(FittedScores):
    error: "SeriesError | PairedSeriesError"
    #: The default's error, if that allows for a wandering spread.
    widened: "SeriesError | PairedSeriesError | None" = None

    def residuals_to_score(self, residuals: Store) -> Store:
        """Give back what the lines for a drift have taken from a dependent series."""
        residuals, means = super().residuals_to_score(residuals), self.means
        if not isinstance(means, FittedCovariates) or not means.model.covariates.own_slopes:
            return residuals
        stretches, layout = means.model.covariates.own_slopes[0], residuals.layout
        kept = kept_by_lines(layout.join(residuals.stacks), means.model.groups, stretches)
        self.variance_factors, self.inflation = 1 / kept, inflation_by_lines(kept)
        values = layout.join(residuals.stacks) / np.sqrt(kept)[:, means.model.groups]
        return Stacked(layout, layout.split(values), residuals.offsets)

    def _inflation(self, store: Store) -> float:
        """Return how many values are worth an independent one, in a typical feature."""
        distances = Samples(store).distances()
        means = np.where(distances.means > 0, distances.means, 1.0)
        inflations = self.error.inflation(distances.map(np.divide, means))
        return float(np.median(np.fmax(inflations, 1.0)))

    def facts(self, fit: Fit, names: Names, others: list[FittedDesign]) -> Facts:
        yield from super().facts(fit, names, others)
        effective = fit.store.layout.n / self._inflation(fit.store)
        sizes = counts_by_group(effective, fit.batch.labels)
        yield "Effective n", f"about {sizes}, as independent values"
        error = self.widened or self.error
        squares = squared_residuals(fit.store)
        relative = squares.map(np.divide, np.where(squares.means > 0, squares.means, 1.0))
        factor = np.median(error.widening(relative))
        if factor >= 1.05:
            why = "the spread seems to wander slowly"
            if factor <= 1.001 * _least_widening(min(fit.sizes), len(fit.sizes)):
                why = "so short a series may hide a spread that wanders"
            yield "Error", f"its variance is multiplied by {factor:.1f}, since {why}"

    def notes_on_values(self, fit: Fit) -> Iterator[str]:
        yield from super().notes_on_values(fit)
        if self.widened is not None:
            return
        inflation, n = self._inflation(fit.store), min(fit.sizes)
        dof = self.error.dof(None)
        is_short = n / inflation < _PER_COSINE * cosine_count(n)
        if is_short and special.chdtrc(dof, inflation * dof) < _CHANCE:
            yield (
                f"The series are short for such strong dependence: {n:,} values are worth "
                f"about {n / inflation:,.0f} independent ones. If the spread wanders "
                "slowly, any test then rejects a true null too often, this one included. "
                "Collect longer series, or several independent ones in each group, and "
                "pass those as cluster=."
            )


class SeriesError(PooledError):
    def __init__(self, sizes: Sizes, widens: bool) -> None:
        self.widens = widens
        self._n = np.array(sizes, dtype=np.float64)
        self._dofs = np.array(list(map(cosine_count, sizes)), dtype=np.float64)
        self.pooled_dof = int(self._dofs.sum())

    def _sums_of_squares(self, scores: Samples) -> Array:
        store = store_of(scores)
        found = (cosines(z, cosine_count(z.shape[-1])) for z in store.stacks)
        return store.layout.collect(dot(c, c) for c in found)

    def _mean_square(self, scores: Samples) -> Array:
        return total(self._sums_of_squares(scores)) / self.pooled_dof

    def mean_variances(self, scores: Samples) -> Array:
        mean_square = above_noise(self._mean_square(scores), scores)
        return (mean_square * self.widening(scores))[..., None] / self._n

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        squares = self._sums_of_squares(scores) * self.widening(scores)[..., None]
        return squares / (self._dofs * self._n), self._dofs

    def widening(self, scores: Samples) -> Array:
        if not self.widens:
            return np.ones(scores.batch_shape)
        return _for_these_means(
            widening(list(map(_standardized, store_of(scores).stacks))), scores
        )

    def inflation(self, scores: Samples) -> Array:
        """Return the mean scores' variance, over what independent values would give."""
        return self._mean_square(scores) / scores.pooled_variance


class PairedSeriesError(SandwichError):
    def __init__(self, sizes: Sizes, widens: bool) -> None:
        self.widens = widens
        self.n = np.array(sizes, dtype=np.float64)
        self._n, self._count = sizes[0], cosine_count(sizes[0])
        self.separate_dof = np.full(len(sizes), float(self._count))

    def parts(self, scores: Samples, count: int) -> Array:
        return self._parts(scores, count) * np.sqrt(self.widening(scores))[..., None, None]

    def widening(self, scores: Samples) -> Array:
        """What the series share cancels from the test, so only their contrasts count."""
        if not self.widens:
            return np.ones(scores.batch_shape)
        (z,), k = store_of(scores).stacks, len(scores)
        contrasts = np.linalg.svd(np.ones((1, k)))[2][1:]
        return _for_these_means(widening([contrasts @ _standardized(z)]), scores)

    def _parts(self, scores: Samples, count: int) -> Array:
        (z,), rows = store_of(scores).stacks, self._count + count - 1
        return cosines(z, rows).swapaxes(-1, -2) / math.sqrt(self._n * rows)

    def dof(self, levels: Array | None) -> float:
        return self._count

    def inflation(self, scores: Samples) -> Array:
        z, parts = np.stack(list(scores), axis=-1), self._parts(scores, 1)
        gaps = z - z.mean(axis=-1, keepdims=True)
        independent = gaps.var(axis=-2, ddof=1).mean(axis=-1)
        return np.asarray(self._n * parts.var(axis=-1).sum(axis=-1) / independent)


def widening(stacks: list[Array]) -> Array:
    """Return the factor for the error variance that allows for a wandering spread.

    Each stack has series of one length, on its last two axes. Memory that is short beside
    a series gives its slowest cosines no more power than the next ones. Where an F test
    finds more, the error goes on rising below the lowest frequency, and the more so the
    shorter the series. Short ones are widened whatever it finds. The
    constants were set by simulating GARCH series.
    """
    slow = fast = np.zeros(())
    slow_dof = fast_dof = length = 0.0
    for z in stacks:
        k, n = z.shape[-2:]
        count = cosine_count(n)
        power = (cosines(z, min(6 * count, n // 2)) ** 2).sum(axis=-2)
        weights = 1 / (1 + (2.5 * np.arange(1, count + count // 2 + 1) / count) ** 2)
        # They are scaled so that their sum is Satterthwaite's degrees of freedom.
        weights *= weights.sum() / (weights @ weights)
        first, rest = np.split(power, [len(weights)], axis=-1)
        slow, slow_dof = slow + first @ weights, slow_dof + k * weights.sum()
        fast, fast_dof = fast + total(rest), fast_dof + k * rest.shape[-1]
        length += k * weights.sum() * n
    critical = FisherF(slow_dof, fast_dof).isf(np.array(_FALSE_ALARMS))
    excess = np.fmax(1 - critical * (fast / fast_dof) / (slow / slow_dof), 0)
    factor = 1 + excess * (_HORIZON * slow_dof / length) ** 2
    least = _least_widening(length / slow_dof, sum(z.shape[-2] for z in stacks))
    return np.asarray(np.clip(factor, least, _MOST_WIDENING))


def _least_widening(length: float, n_series: int) -> float:
    for_two = float(np.interp(length, _SHORT, _LEAST_WIDENING))
    return float(for_two ** min(max(n_series / 2, 1) ** 0.25, 1.5))


def _for_these_means(factor: Array, scores: Samples) -> Array:
    """Lower a widening where the mean scores lie far apart.

    A spread wanders on the scale of its logarithm, and an F on the scores themselves
    hardly grows once their means differ tenfold. Widened in full, it could never reject.
    """
    means, n = scores.means, scores.n * np.ones_like(scores.means)
    on_logs = dot(centered(np.log(means), n) ** 2, n)
    on_means = dot(centered(means, n) ** 2, n) * total(n) / dot(means**2, n)
    gain = np.where(on_logs > 1e-9, on_logs / on_means, 1.0)
    return np.asarray(np.fmax(factor / np.fmax(gain / 2, 1), 1))


def _standardized(z: Array) -> Array:
    spread = z.std(axis=-1, keepdims=True)
    return np.asarray(z / np.where(spread > 0, spread, 1.0))


def cosine_count(n: int) -> int:
    return max(2, round(math.cbrt(n)))


def cosines(z: Array, count: int) -> Array:
    """Return sqrt(2 / n) sum(z[t] cos(pi j (t + 1/2) / n)), for j from 1 to `count`."""
    n = z.shape[-1]
    frequencies = np.pi / n * np.arange(1, count + 1)
    if count > _MOST_BY_TABLE and count > 2 * cosine_count(n):
        spectrum = np.fft.rfft(z, 2 * n)[..., 1 : count + 1]
        return np.asarray((spectrum * np.exp(-0.5j * frequencies)).real * math.sqrt(2 / n))
    angles = np.outer(np.arange(min(n, _STRETCH)) + 0.5, frequencies)
    if n <= _STRETCH:
        table = np.cos(angles) * math.sqrt(2 / n)
        if z.ndim < 3:
            return np.asarray(z @ table)
        # With the longer axis next to last, there are few products, and large ones.
        axis = 0 if len(z) > z.shape[-2] else -2
        return np.asarray((z.swapaxes(axis, -2) @ table).swapaxes(axis, -2))
    # By cos(a + b) = cos a cos b - sin a sin b, one short table serves every stretch.
    table, whole = np.hstack([np.cos(angles), np.sin(angles)]), n - n % _STRETCH
    stretches = z[..., :whole].reshape(*z.shape[:-1], -1, _STRETCH)
    rest = z[..., None, whole:] @ table[: n - whole]
    sums = np.concatenate([stretches @ table, rest], axis=-2)
    starts = np.outer(np.arange(0, whole + 1, _STRETCH), frequencies)
    terms = sums[..., :count] * np.cos(starts) - sums[..., count:] * np.sin(starts)
    return np.asarray(terms.sum(axis=-2) * math.sqrt(2 / n))
