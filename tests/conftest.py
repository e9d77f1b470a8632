import gc
import os

import pytest

# The test processes already share the cores, so BLAS's threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Thousands of tests and their libraries are many objects for the collector to go through.
gc.set_threshold(50_000)


@pytest.fixture
def no_cures(monkeypatch):
    """Keep the checks from changing the default's model, to test the rest of it alone."""
    monkeypatch.setattr(
        "homvar._procedure.checks.choose._calls_for_a_cure", lambda *_: False
    )
