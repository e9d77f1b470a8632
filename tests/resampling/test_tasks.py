"""How work is divided, and what happens when a worker cannot do its share."""

import multiprocessing
import os
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import homvar
from homvar._analyses.groups.planning import study

from ..common import normal
from .test_workers import FORKS, local_cluster


class Counted(Exception):
    pass


def tasks_of(call):
    """Return how many tasks a call first hands to its workers, without doing them."""

    def mapper(function, tasks):
        raise Counted(len(tasks))

    with pytest.raises(Counted) as caught:
        call(mapper)
    return caught.value.args[0]


def screen(features, **options):
    return lambda w: homvar.test(normal((30, 30), features), workers=w, **options)


@pytest.mark.parametrize(
    ("call", "least", "most"),
    [
        (screen(1_000, n_resamples=9_999), 3, 32),
        (screen(1_100, n_resamples=999_999), 64, 128),
        (screen(20_000, n_resamples=999_999), 64, 128),
        (
            screen(1_000, calibrate=homvar.Bootstrap(early_stop=20, n_resamples=999_999)),
            8,
            128,
        ),
        (screen(100, n_resamples=99), 1, 1),
        (lambda w: homvar.simulate([30] * 4, n_simulations=1_000, workers=w), 2, 13),
        (
            lambda w: homvar.simulate(
                [10] * 4, "bartlett", n_simulations=200_000, workers=w
            ),
            2,
            16,
        ),
    ],
)
def test_tasks_are_sized_by_the_work(call, least, most):
    assert least <= tasks_of(call) <= most


def test_one_seed_gives_one_answer_however_the_work_is_divided():
    groups = normal((10, 10), 600)
    groups[0][:, :3] *= 30
    early = homvar.Bootstrap(early_stop=20, n_resamples=499_999)
    for call in (
        lambda w: homvar.test(groups, rng=0, workers=w).pvalue,
        lambda w: homvar.test(groups, "bartlett", early, rng=0, workers=w).pvalue,
        lambda w: homvar.simulate([30] * 4, n_simulations=1_100, rng=0, workers=w).pvalues,
    ):
        assert_array_equal(call(map), call(1))


def in_a_pool(workers):
    return homvar.test(
        normal((2_000, 2_000)), "levene", "bootstrap", rng=0, workers=workers
    ).pvalue


@FORKS
def test_workers_inside_a_pools_worker():
    with multiprocessing.Pool(1) as pool:
        assert pool.map(in_a_pool, [2]) == [in_a_pool(1)]


def test_a_simulation_that_outgrows_memory_says_so(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(study, "run_test", exhausted)
    with pytest.raises(
        ValueError, match=r"1,000,000 values needs up to 0\.1 GB.*smaller groups"
    ):
        homvar.simulate([500_000] * 2, n_simulations=1)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_run_survives_a_dask_worker():
    pytest.importorskip("distributed")
    from distributed import Client

    groups, options = normal((100_000,) * 3), {"n_resamples": 199, "rng": 0}
    with local_cluster() as cluster, Client(cluster) as client:
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 60
            while not killed and time.monotonic() < deadline:
                for address, keys in client.processing().items():
                    if keys and not killed:
                        os.kill(pids[address], 9)
                        killed.append(address)
                time.sleep(0.01)

        thread = threading.Thread(target=kill_a_busy_worker)
        thread.start()
        result = homvar.test(
            groups, "bartlett", "bootstrap", workers=client.get_executor(), **options
        )
        thread.join()
    assert killed
    expected = homvar.test(groups, "bartlett", "bootstrap", **options)
    assert np.array_equal(result.null_distribution, expected.null_distribution)


def test_data_sets_that_share_their_resamples_are_still_divided():
    counts = []

    def counting(function, tasks):
        counts.append(len(tasks))
        return map(function, tasks)

    call = ([40] * 3, "obrien", "bootstrap")
    options = {"n_resamples": 9_999, "n_simulations": 96, "rng": 1}
    divided = homvar.simulate(*call, workers=counting, **options)
    assert counts[0] > 1
    assert divided == homvar.simulate(*call, **options)
