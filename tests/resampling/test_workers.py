import copyreg
import functools
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import homvar
from homvar.resampling import _processes, _progress, _workers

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
    pytest.importorskip("distributed")
    from dask import config
    from distributed import Client

    class FromANotebook(QuantileRatio):
        """Dask can send this class, though pickle cannot."""

    def large(workers):
        groups, options = normal((800_000, 700_000)), {"n_resamples": 64, "rng": 0}
        return homvar.test(groups, "levene", "bootstrap", workers=workers, **options)

    def own(workers):
        return homvar.test(CALCIUM, FromANotebook(0.1), rng=0, workers=workers)

    with local_cluster() as cluster, Client(cluster) as client:
        assert_identical(jobs(client.get_executor()), serial)
        # As docs/features.md advises for data of over 10 MB.
        with config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
            assert large(client.get_executor()) == large(1)
        # A repeated call must not meet the keys of an earlier one, which may be cancelled.
        keys, submit = [], client.submit
        client.submit = lambda *a, **k: (
            keys.append((future := submit(*a, **k)).key) or future
        )
        assert own(client.get_executor()) == own(client.map) == own(1)
        assert len(set(keys)) == len(keys) >= 2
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


def long_test(statistic, workers):
    """Run a test that is long enough to be divided."""
    groups = normal((500, 500))
    return homvar.test(groups, statistic, n_resamples=9_999, rng=0, workers=workers)


@FORKS
def test_unpicklable_statistic_is_explained():
    class Local(QuantileRatio):
        pass

    with pytest.raises(TypeError, match=r"pickled.*top level.*workers=1.*ThreadPool"):
        long_test(Local(0.1), 2)
    assert not multiprocessing.active_children()
    with ThreadPoolExecutor(2) as threads:
        assert long_test(Local(0.1), threads) == long_test(Local(0.1), 1)
    assert long_test(QuantileRatio(0.1), 2).pvalue == long_test(Local(0.1), 1).pvalue


class Unloadable(QuantileRatio):
    def __setstate__(self, state):
        raise ImportError("no such module here")


@FORKS
def test_the_users_pool_survives_a_statistic_that_it_cannot_load():
    with multiprocessing.Pool(1) as pool:

        def run():
            with pytest.raises(TypeError, match="no such module here"):
                long_test(Unloadable(0.1), pool.map)
            return pool.map(abs, [-1])

        # A pool whose worker dies as it loads a task waits for ever.
        results = []
        thread = threading.Thread(target=lambda: results.append(run()), daemon=True)
        thread.start()
        thread.join(30)
        assert results == [[1]]
    with ProcessPoolExecutor(1) as executor:
        with pytest.raises(TypeError, match="no such module here"):
            long_test(Unloadable(0.1), executor)
        assert executor.submit(abs, -1).result() == 1


class FailsFirst(Executor):
    """Its first task fails, and the others never begin."""

    def __init__(self):
        self.futures = []

    def submit(self, function, *args):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(ZeroDivisionError())
        return self.futures[-1]


def test_a_failed_run_leaves_no_task_on_the_users_executor():
    executor = FailsFirst()
    with pytest.raises(ZeroDivisionError):
        long_test(QuantileRatio(0.1), executor)
    assert {future.cancelled() for future in executor.futures[1:]} == {True}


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
def test_a_worker_that_raises():
    with pytest.raises(ZeroDivisionError):
        long_test(Fatal(0), 2)
    assert not multiprocessing.active_children()


@FORKS
def test_a_worker_that_dies():
    with pytest.raises(BrokenProcessPool, match=r"worker process died.*workers=1"):
        long_test(Fatal(0.1), 2)
    assert not multiprocessing.active_children()
    assert 0 < long_test(Fatal(0.1), 1).pvalue <= 1


class SlowToSend:
    """A result that leaves a file behind if its worker lives until it has been pickled."""

    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        (self.folder / "begun").touch()
        time.sleep(0.5)
        (self.folder / "finished").touch()
        return int, ()


@FORKS
def test_a_worker_is_not_stopped_while_it_sends_a_result(tmp_path):
    def tasks():
        yield functools.partial(SlowToSend, tmp_path)
        while not (tmp_path / "begun").exists():
            time.sleep(0.01)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), _workers.WorkerPool(2) as pool:
        list(pool.run(tasks()))
    assert (tmp_path / "finished").exists()
    assert not multiprocessing.active_children()


@FORKS
def test_tasks_are_made_only_as_the_processes_need_them():
    made = []

    def tasks():
        for i in range(16):
            made.append(i)
            yield functools.partial(time.sleep, 0.2)

    with _workers.WorkerPool(2) as pool:
        next(pool.run(tasks()))
        assert len(made) < 8


@pytest.mark.parametrize(("presses", "finishes"), [(1, True), (2, False)])
def test_ctrl_c_waits_for_a_step_unless_it_is_pressed_twice(presses, finishes):
    finished = []

    def step():
        with _processes._postponing_ctrl_c():
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            finished.append(True)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            step()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert bool(finished) == finishes


@FORKS
def test_the_workers_do_not_inherit_a_handler_for_sigterm():
    previous = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        with _workers.WorkerPool(2) as pool:
            (handler,) = pool.run([functools.partial(signal.getsignal, signal.SIGTERM)])
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert handler == signal.SIG_DFL


@FORKS
def test_processes_from_another_thread():
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(long_test, QuantileRatio(0.1), 2).result()
    assert result == long_test(QuantileRatio(0.1), 1)


def test_large_data_are_sent_fewer_times(monkeypatch):
    monkeypatch.setattr(_workers, "_cores", lambda: 2)
    sizes = (10**3, 2**22, 10**9)
    assert [_workers.WorkerPool(3).most_tasks(size) for size in sizes] == [24, 3, 3]
    assert [_workers.WorkerPool(map).most_tasks(size) for size in sizes] == [128, 32, 8]


def test_windows_has_a_limit_on_processes(monkeypatch):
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
_WITH_HOMVAR = os.environ | {"PYTHONPATH": os.path.dirname(homvar.__path__[0])}


def python(*arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=_WITH_HOMVAR, capture_output=True, text=True, timeout=100
    )


def test_a_class_from_the_prompt_is_explained():
    error = python("-c", _INTERACTIVE).stderr.splitlines()[-1]
    assert error.startswith("TypeError: Worker processes need")


_SCRIPT = """
import multiprocessing, numpy, homvar
multiprocessing.set_start_method("spawn", force=True)
if {condition}:
    groups = numpy.random.default_rng(0).random((2, 900))
    print(homvar.test(groups, "bartlett", "bootstrap", workers=2).n_resamples)
"""


def test_a_script_without_the_guard_is_told_to_add_it(tmp_path):
    script, guard = tmp_path / "script.py", '__name__ == "__main__"'
    script.write_text(_SCRIPT.format(condition="True"))
    done = python(script)
    assert done.returncode == 1
    assert f"may lack the guard `if {guard}:`" in done.stderr
    script.write_text(_SCRIPT.format(condition=guard))
    assert python(script).stdout == "9999\n"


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
@pytest.mark.parametrize(
    ("kill", "name", "last_words"),
    [
        ("killpg", "SIGINT", "left behind: 0"),  # A terminal signals every process.
        ("kill", "SIGINT", "left behind: 0"),  # A notebook may signal only the parent.
        ("kill", "SIGKILL", ""),
    ],
)
def test_the_workers_end_with_the_run(tmp_path, kill, name, last_words):
    script = tmp_path / "endless.py"
    script.write_text(_ENDLESS)
    with subprocess.Popen(
        [sys.executable, script],
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env=_WITH_HOMVAR,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert process.stdout.readline() == "working\n"
            time.sleep(0.2)
            getattr(os, kill)(process.pid, getattr(signal, name))
            # The output ends only when the workers, which share it, have ended too.
            printed = process.communicate(timeout=30)[0]
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert printed.replace("working", "").strip() == last_words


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
