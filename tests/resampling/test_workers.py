import copyreg
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import homvar
from homvar.resampling import _progress, _workers

from ..common import CALCIUM, QuantileRatio, mc_tolerance, normal
from ..statistics.test_public_interface import UniformNull

# From Python 3.12, forking warns whenever another test has left a thread behind.
FORKS = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def jobs(workers):
    """Runs that are long enough to be split, by resamples and by features."""
    options = {"rng": 1, "workers": workers}
    one, many = normal((400, 300, 300)), normal((8, 12), 2_500)
    long = normal((700, 500))
    many[0][0, ::3] = np.nan
    early = homvar.Permutation(early_stop=5, n_resamples=499)
    return [
        homvar.test(one, "levene", "bootstrap", **options).null_distribution,
        homvar.test(one, "cahoy", **options).null_distribution,
        homvar.test(one, QuantileRatio(0.1), "cat", **options).null_distribution,
        homvar.test(many, n_resamples=199, **options).pvalue,
        homvar.test(many, "bartlett", early, **options).pvalue,
        homvar.simulate([6, 6], n_simulations=2_100, n_resamples=99, **options).pvalues,
        homvar.test([*one, one[0]], "levene", "permutation", **options).null_distribution,
        homvar.test(long, "bartlett", "permutation", **options).null_distribution,
        homvar.test(one, "bartlett", UniformNull(), **options).null_distribution,
        homvar.test(
            one[1:], "bartlett", paired=True, n_resamples=19_999, **options
        ).null_distribution,
        homvar.pairwise(one, method="joint", **options).high,
    ]


@pytest.fixture(scope="module")
def serial():
    return jobs(1)


def assert_identical(results, expected):
    for got, wanted in zip(results, expected, strict=True):
        assert_array_equal(got, wanted)


@FORKS
def test_processes(serial):
    assert_identical(jobs(2), serial)
    assert not multiprocessing.active_children()


def test_the_builtin_map():
    assert homvar.test(CALCIUM, rng=0, workers=map) == homvar.test(CALCIUM, rng=0)


def test_threads(serial):
    with ThreadPoolExecutor(2) as executor:
        assert_identical(jobs(executor), serial)


def test_spawned_processes_keep_a_statistics_attributes():
    groups, statistic = normal((8, 8), 5), QuantileRatio(0.2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        result = homvar.test(groups, statistic, n_resamples=99, rng=1, workers=executor)
    assert result == homvar.test(groups, statistic, n_resamples=99, rng=1)


def local_cluster():
    from dask import config
    from distributed import LocalCluster

    # As docs/features.md advises. Otherwise the workers take over three times as long.
    config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=None,
        # Even without a dashboard, the scheduler serves health checks over HTTP.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_dask(serial):
    from distributed import Client

    with local_cluster() as cluster, Client(cluster) as client:
        assert_identical(jobs(client.get_executor()), serial)
        # A repeated call must not meet the keys of an earlier one, which may be cancelled.
        keys, submit = [], client.submit
        client.submit = lambda *a, **k: (
            keys.append((future := submit(*a, **k)).key) or future
        )
        large = normal((800_000, 700_000))
        for workers in (client.get_executor(), client.map):
            result = homvar.test(
                large, "levene", "bootstrap", n_resamples=64, rng=0, workers=workers
            )
        assert len(set(keys)) == len(keys) == 4  # One for each worker, with no large graph.
        assert result == homvar.test(large, "levene", "bootstrap", n_resamples=64, rng=0)
        executed = client.run(
            lambda dask_worker: (os.getpid(), dask_worker.state.executed_count)
        )
    assert all(pid != os.getpid() and count > 0 for pid, count in executed.values())


def test_each_task_gets_its_own_slice():
    groups, sizes = normal((20, 20, 20), 8_000), []

    def mapper(function, tasks):
        sizes.extend(len(pickle.dumps(task)) for task in tasks)
        return map(function, tasks)

    result = homvar.test(groups, n_resamples=19, rng=0, workers=mapper)
    assert result == homvar.test(groups, n_resamples=19, rng=0)
    assert len(sizes) > 4
    assert sum(sizes) < 1.1 * sum(x.nbytes for x in groups)


def test_unpicklable_statistic_is_explained():
    class Local(QuantileRatio):
        pass

    with pytest.raises(TypeError, match=r"pickled.*top level"):
        homvar.test(normal((500, 500)), Local(0.1), workers=2)


def pickling_map(function, tasks):
    return [function(pickle.loads(pickle.dumps(task))) for task in tasks]


@FORKS
@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("workers", [2, pickling_map])
def test_scipys_normal_keeps_its_parameters(workers):
    copyreg.dispatch_table.pop(stats.Normal, None)  # As in a new program.
    mixture = stats.Mixture([stats.Normal(), stats.Normal(sigma=3)], weights=[0.9, 0.1])
    options = {"distribution": mixture, "n_simulations": 3_000, "rng": 1}
    shared = homvar.simulate([20] * 3, "bartlett", **options, workers=workers)
    assert abs(shared.rate - 0.329) < mc_tolerance(0.329, 3_000, 10_000)
    alone = homvar.simulate([20] * 3, "bartlett", **options)
    assert_array_equal(shared.pvalues, alone.pvalues)


class Fatal(QuantileRatio):
    def compute(self, samples):
        if multiprocessing.parent_process():
            return os._exit(1) if self.q else 1 / 0
        return super().compute(samples)


@FORKS
@pytest.mark.parametrize(("q", "error"), [(0, ZeroDivisionError), (0.1, RuntimeError)])
def test_a_worker_that_raises_or_dies(q, error):
    with pytest.raises(error):
        homvar.test(normal((500, 500)), Fatal(q), workers=2)
    assert not multiprocessing.active_children()


@FORKS
def test_the_pool_grows_with_the_job(monkeypatch):
    with _workers.WorkerPool(4) as pool:
        assert len(set(pool.run([os.getpid] * 2, 2))) == 2
        assert len(set(pool.run([os.getpid] * 8, 8))) == 4
    monkeypatch.setattr(_workers, "_cores", lambda: 64)
    monkeypatch.setattr(sys, "platform", "win32")
    assert _workers.WorkerPool(-1).most_tasks(shared_bytes=10**9) == 61


def test_patterns_of_missing_values_are_bundled():
    rng, counts = np.random.default_rng(0), []
    data = np.where(rng.random((6, 10, 600)) < 0.1, np.nan, rng.normal(size=(6, 10, 600)))

    def mapper(function, tasks):
        counts.append(len(tasks))
        return map(function, tasks)

    result = homvar.test(list(data), "jackknife", workers=mapper)
    assert 1 < sum(counts) < len(np.unique(result.sizes, axis=0)) / 20


_INTERACTIVE = """
import multiprocessing, numpy, homvar
multiprocessing.set_start_method("spawn")
class Mine(homvar.Bartlett): pass
homvar.test(numpy.random.default_rng(0).random((2, 900)), Mine(), "bootstrap", workers=2)
"""


def test_a_class_from_the_prompt_is_explained():
    root = os.path.dirname(homvar.__path__[0])
    done = subprocess.run(
        [sys.executable, "-c", _INTERACTIVE],
        cwd=root,
        capture_output=True,
        text=True,
        timeout=100,
    )
    assert done.stderr.splitlines()[-1].startswith("TypeError: Worker processes need")


_ENDLESS = """
import multiprocessing, os, sys, time, numpy, homvar

class Endless(homvar.Statistic):
    def compute(self, samples):
        if len(samples.batch_shape) == 2:
            os.write(1, b"working\\n")
            time.sleep(600)
        return samples.kurtosis

if __name__ == "__main__":
    try:
        homvar.test(numpy.random.default_rng(0).random((2, 900)), Endless(), workers=2)
    except KeyboardInterrupt:
        print("left behind:", len(multiprocessing.active_children()))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_ends_the_workers(tmp_path):
    script = tmp_path / "endless.py"
    script.write_text(_ENDLESS)
    with subprocess.Popen(
        [sys.executable, script],
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env=os.environ | {"PYTHONPATH": os.path.dirname(homvar.__path__[0])},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert process.stdout.readline() == "working\n"
            time.sleep(0.2)
            os.killpg(process.pid, signal.SIGINT)
            process.wait(timeout=60)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
        assert "left behind: 0" in process.stdout.read()


@pytest.mark.parametrize(
    ("progress", "terminal", "slow", "shown"),
    [
        (True, False, False, True),
        (False, True, True, False),
        (None, True, True, True),
        (None, True, False, False),
        (None, False, True, False),
    ],
)
def test_progress(capsys, monkeypatch, progress, terminal, slow, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(_progress, "_PATIENCE", 0 if slow else 1e6)
    homvar.test(CALCIUM, progress=progress)
    printed = capsys.readouterr()
    assert not printed.out
    assert "100%" in printed.err if shown else not printed.err


def test_forced_progress_without_tqdm(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    homvar.test(CALCIUM, progress=True)
    assert capsys.readouterr().err.endswith("100%\n")
