"""Print homvar's speed as ratios to SciPy in the same run, and its peak memory.

    python -m benchmarks.ratios [word ...]

Words choose the rows whose names contain them all.
"""

import functools
import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np
import scipy
from scipy import stats

import homvar

from . import _design_speed, _other_speed
from .copies import COPIES

PEERS = {"bartlett": stats.bartlett, "levene": stats.levene}
#: A loop over the peer is timed on this many features and scaled up.
LOOPED = 40


def normal(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def best_times(ours, theirs, budget=3.0):
    """Time the two in at least three turns of 0.1 s or more, and keep the best of each."""
    best, rounds, end = [np.inf, np.inf], 0, time.perf_counter() + budget
    while rounds < 3 or time.perf_counter() < end:
        for i, work in enumerate((ours, theirs)):
            turn = time.perf_counter() + 0.1
            while (start := time.perf_counter()) < turn:
                work()
                best[i] = min(best[i], time.perf_counter() - start)
        rounds += 1
    return best


def scipy_resampling(stat, calibrate, groups, n_resamples):
    """SciPy's vectorized test. It is spared the smoothing that homvar does."""
    rng = np.random.default_rng(1)
    options = {"vectorized": True, "n_resamples": n_resamples, "alternative": "greater"}

    def statistic(*samples, axis):
        return PEERS[stat](*samples, axis=axis).statistic

    centered = [x - np.median(x) for x in groups]
    if calibrate == "permutation":
        return stats.permutation_test(centered, statistic, rng=rng, **options)
    pool = np.concatenate(centered)
    draw = (
        rng.standard_normal if calibrate == "cat" else lambda size: rng.choice(pool, size)
    )
    with np.errstate(divide="ignore"):  # A resample of a tiny group can be constant.
        return stats.monte_carlo_test(groups, [draw] * len(groups), statistic, **options)


def one_data_set(stat, calibrate, n):
    groups = list(normal(4, n))
    return best_times(
        lambda: homvar.test(groups, stat, calibrate, rng=1),
        lambda: scipy_resampling(stat, calibrate, groups, 9_999),
    )


def many_features(stat, calibrate, n):
    data = normal(3, n, 2_000)
    ours, theirs = best_times(
        lambda: homvar.test(list(data), stat, calibrate, n_resamples=999, rng=1),
        lambda: [
            scipy_resampling(stat, calibrate, data[..., j], 999) for j in range(LOOPED)
        ],
    )
    return ours, theirs * 2_000 / LOOPED


def early_stop(stat, calibrate):
    kind = {"bootstrap": homvar.Bootstrap, "permutation": homvar.Permutation}[calibrate]
    run = functools.partial(
        homvar.test, list(normal(3, 20, 2_000)), stat, rng=1, progress=False
    )
    return best_times(lambda: run(kind(early_stop=20)), lambda: run(kind()))


def default_screen():
    run = functools.partial(homvar.test, list(normal(2, 6, 20_000)), rng=1, progress=False)
    return best_times(run, lambda: run(n_resamples=9_999))


def default_rule(*shape):
    """The default makes three tests, and the peer one."""
    groups = list(normal(*shape))
    return best_times(lambda: homvar.test(groups), lambda: PEERS["levene"](*groups))


def classical(stat, *shape):
    groups = list(normal(*shape))
    return best_times(lambda: homvar.test(groups, stat), lambda: PEERS[stat](*groups))


def small_calls(stat, k, n, wider, field="pvalue"):
    """Average over 40 data sets, since some need more work than others."""
    sets = [[wider * x[0], *x[1:]] for x in normal(40, k, n)]
    return best_times(
        lambda: [getattr(homvar.test(groups, stat), field) for groups in sets],
        lambda: [PEERS[stat](*groups).pvalue for groups in sets],
        budget=1,
    )


def long_bootstrap(sizes):
    groups = np.split(normal(sum(sizes)), np.cumsum(sizes)[:-1])
    return best_times(
        lambda: homvar.test(groups, "levene", "bootstrap", n_resamples=999, rng=1),
        lambda: scipy_resampling("levene", "bootstrap", groups, 999),
    )


def classical_missing(stat):
    data = normal(3, 20, 20_000)
    data[np.random.default_rng(1).random(data.shape) < 0.02] = np.nan
    ours, theirs = best_times(
        lambda: homvar.test(list(data), stat),
        lambda: PEERS[stat](*data[..., :2_000], nan_policy="omit"),
    )
    return ours, theirs * 10


def proteomics():
    """Return 2,000 features of 6 groups of 10, a fifth of whose values are missing."""
    data = normal(6, 10, 2_000)
    return np.where(np.random.default_rng(1).random(data.shape) < 0.2, np.nan, data)


def as_long_frame(data):
    import pandas as pd

    arm, _, gene = np.indices(data.shape).reshape(3, -1)
    columns = {
        "gene": [f"g{i}" for i in gene],
        "arm": [f"a{i}" for i in arm],
        "y": data.ravel(),
    }
    return pd.DataFrame(columns).dropna()


def classical_uneven(stat):
    data = proteomics()
    return best_times(
        lambda: homvar.test(list(data), stat), lambda: PEERS[stat](*data, nan_policy="omit")
    )


def tidy(stat, text):
    """`text` is the type of the labels, whose reading takes most of homvar's time."""
    frame = as_long_frame(proteomics()).astype({"gene": text, "arm": text})

    def one_gene(part):
        return PEERS[stat](*(y.to_numpy() for _, y in part.groupby("arm")["y"])).pvalue

    return best_times(
        lambda: homvar.test(frame, stat, values="y", by="arm", each="gene"),
        lambda: frame.groupby("gene")[["arm", "y"]].apply(one_gene),
    )


def resampled_uneven(stat, calibrate):
    """Nearly every feature has group sizes of its own."""
    data = proteomics()[..., :500]
    complete = [[x[~np.isnan(x)] for x in data[..., j]] for j in range(LOOPED)]
    ours, theirs = best_times(
        lambda: homvar.test(list(data), stat, calibrate, n_resamples=999, rng=1),
        lambda: [scipy_resampling(stat, calibrate, groups, 999) for groups in complete],
    )
    return ours, theirs * 500 / LOOPED


def long_groups(stat, calibrate):
    groups = list(normal(3, 4_000))
    return best_times(
        lambda: homvar.test(groups, stat, calibrate, n_resamples=999, rng=1),
        lambda: scipy_resampling(stat, calibrate, groups, 999),
    )


def joint_pairs():
    run = functools.partial(homvar.pairwise, list(normal(30, 20)), rng=1, progress=False)
    return best_times(lambda: run(method="joint"), lambda: run(method="separate"))


def users_copy(stat, copy, calibrate, *shape):
    groups = list(normal(2 if stat == "f" else 4, *shape))
    run = functools.partial(homvar.test, groups, calibrate=calibrate, rng=1)
    run = functools.partial(run, n_resamples=999 if len(shape) > 1 else 9_999)
    return best_times(lambda: run(stat=copy), lambda: run(stat=stat), budget=1)


def importing():
    """Both have their bytecode cached, as an installed package does."""
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}

        def run(module):
            command = [sys.executable, "-c", f"import {module}"]
            return lambda: subprocess.run(command, check=True, env=env)

        return best_times(run("homvar"), run("scipy.stats"), budget=20)


def two_workers(stat):
    run = functools.partial(homvar.test, list(normal(4, 2_000)), stat, "bootstrap", rng=1)
    run = functools.partial(run, n_resamples=59_999, progress=False)
    return best_times(lambda: run(workers=2), lambda: run(workers=1))


def rows():
    """Yield each row's name, floor and timer."""

    task = functools.partial
    for stat in PEERS:
        for calibrate, floor in (("bootstrap", 3), ("permutation", 6)):
            for n in (10, 50):
                yield (
                    f"{stat} {calibrate}, 4 x {n}",
                    floor,
                    task(one_data_set, stat, calibrate, n),
                )
            for n, least in ((20, 50), (6, 10)):
                name = f"{stat} {calibrate}, 2,000 features of 3 x {n}"
                yield name, least, task(many_features, stat, calibrate, n)
            yield f"{stat} {calibrate}, early_stop=20", 5, task(early_stop, stat, calibrate)
        yield f"{stat} classical, 4 x 10", 1, task(classical, stat, 4, 10)
        yield (
            f"{stat} classical, 100,000 features",
            1.2,
            task(classical, stat, 3, 20, 100_000),
        )
        yield f"{stat} classical, 2% missing", 30, task(classical_missing, stat)
        yield f"{stat} bootstrap, workers=2", 1.6, task(two_workers, stat)
        for k, n, wider in [(2, 25, 1), (2, 25, 1.6), (3, 40, 1), (3, 40, 1.6)]:
            name = f"{stat} small calls, {k} x {n}, one SD x {wider}"
            yield name, 1.2 if stat == "levene" else 1, task(small_calls, stat, k, n, wider)
        name = f"{stat} small calls, 2 x 25, one SD x 1.6, reading the diagnostics"
        yield name, 0.1, task(small_calls, stat, 2, 25, 1.6, "diagnostics")
    for sizes in [(30, 4_000, 8_000), (4_000,) * 3]:
        yield f"levene long bootstrap, {sizes}", 3, task(long_bootstrap, sizes)
    yield "bartlett cat, 4 x 50", 20, task(one_data_set, "bartlett", "cat", 50)
    # These come later, since their large arrays leave a heap that changes SciPy's times.
    for stat in PEERS:
        yield f"{stat} classical, 20% missing", 30, task(classical_uneven, stat)
        for text in ("string[pyarrow]", "object"):
            yield f"{stat} classical, each=, {text} labels", 15, task(tidy, stat, text)
        for calibrate, floor in (("bootstrap", 2.5), ("permutation", 4)):
            yield (
                f"{stat} {calibrate}, 3 x 4,000",
                floor,
                task(long_groups, stat, calibrate),
            )
            yield (
                f"{stat} {calibrate}, 20% missing",
                2,
                task(resampled_uneven, stat, calibrate),
            )
    yield "default screen against 9,999 resamples, 20,000 of 2 x 6", 15, default_screen
    yield "default rule, 2 x 500,000", 0.4, task(default_rule, 2, 500_000)
    yield (
        "default rule, 20,000 features of 2 x 100",
        0.4,
        task(default_rule, 2, 100, 20_000),
    )
    yield "pairwise joint against separate, 30 x 20", 5, joint_pairs
    for stat, copy in COPIES.items():
        for calibrate in ("bootstrap", "permutation", "cat"):
            yield (
                f"a user's {stat}, {calibrate}",
                0.83,
                task(users_copy, stat, copy, calibrate, 50),
            )
        name = f"a user's {stat}, bootstrap, 2,000 features"
        yield name, 0.83, task(users_copy, stat, copy, "bootstrap", 20, 2_000)
    yield from _design_speed.rows(best_times)
    yield from _other_speed.rows(best_times)
    yield "import", 2, importing


def peak_megabytes(stat, *shape):
    groups = list(normal(*shape))
    tracemalloc.start()
    homvar.test(groups, stat, "bootstrap", n_resamples=999, rng=1, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(words):
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}, {platform.machine()}\n"
    )
    print("| work | homvar, ms | peer, ms | ratio | floor |\n|---|--:|--:|--:|--:|")
    missed = 0
    for name, floor, timer in rows():
        if all(word in name for word in words):
            ours, theirs = timer()
            missed += theirs / ours < floor
            figures = (
                f"{1e3 * ours:,.2f} | {1e3 * theirs:,.2f} | {theirs / ours:.2f} | {floor}"
            )
            print(f"| {name} | {figures} |", flush=True)
    print("\n| memory above the data, 999 resamples | peak, MB | ceiling |\n|---|--:|--:|")
    shapes = {
        "a million values": (4, 250_000),
        "200,000 features of 3 x 20": (3, 20, 200_000),
    }
    for stat in PEERS:
        for name, shape in shapes.items():
            if all(word in f"memory {stat} {name}" for word in words):
                peak = peak_megabytes(stat, *shape)
                missed += peak > 500
                print(f"| {stat}, {name} | {peak:.0f} | 500 |", flush=True)
    print(f"\nRows that miss their mark: {missed}")


if __name__ == "__main__":
    main(sys.argv[1:])
