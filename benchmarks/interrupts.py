"""Stress the worker processes: Ctrl-C at random moments, and statistics that raise.

python -m benchmarks.interrupts [runs]

Each run is a process of its own, whose workers send back large results. It must end
promptly and leave no process. This needs POSIX process groups.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import time

import attrs
import numpy as np

import homvar

PATIENCE = 10


@attrs.frozen
class Failing(homvar.Bartlett):
    """It raises in a worker, once its time is up."""

    deadline: float = np.inf

    def compute(self, samples):
        if multiprocessing.parent_process() and time.time() > self.deadline:
            raise ArithmeticError("time is up")
        return super().compute(samples)


def victim(delay):
    groups = list(np.random.default_rng(0).standard_normal((3, 20)))
    homvar.test(groups, Failing())  # Imports are not what is being stressed.
    statistic = Failing(time.time() + delay)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        print("started", flush=True)
        while True:
            homvar.test(
                groups, statistic, "cat", n_resamples=10**7, workers=2, progress=False
            )
    except (KeyboardInterrupt, ArithmeticError) as error:
        print(type(error).__name__, len(multiprocessing.active_children()))


def trial(interrupt, delay):
    """Return the seconds that a run took to end, or None if it failed to end cleanly."""
    command = [
        sys.executable,
        "-m",
        __spec__.name,
        "victim",
        str(np.inf if interrupt else delay),
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        run.stdout.readline()
        time.sleep(delay)
        start = time.perf_counter()
        if interrupt:
            os.killpg(run.pid, signal.SIGINT)
        try:
            said = run.communicate(timeout=PATIENCE)[0]
        except subprocess.TimeoutExpired:
            said = "hung"
        seconds = time.perf_counter() - start
        try:
            os.killpg(run.pid, signal.SIGKILL)
        except ProcessLookupError:  # Nothing was left to kill.
            expected = "KeyboardInterrupt 0\n" if interrupt else "ArithmeticError 0\n"
            return seconds if said == expected else None
    return None


def main(runs):
    rng, failures = np.random.default_rng(0), 0
    for name, interrupt in (("interrupts", True), ("statistics that raise", False)):
        times = [trial(interrupt, delay) for delay in rng.uniform(0, 0.8, runs)]
        clean = [seconds for seconds in times if seconds is not None]
        failures += runs - len(clean)
        print(
            f"{name}: {len(clean)} of {runs} ended cleanly, within "
            f"{max(clean, default=0):.2f} s",
            flush=True,
        )
    return failures > 0


if __name__ == "__main__":
    if sys.argv[1:2] == ["victim"]:
        victim(float(sys.argv[2]))
    else:
        sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
