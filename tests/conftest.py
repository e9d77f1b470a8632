import gc
import os

# The test processes already share the cores, so BLAS's threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Thousands of tests and their libraries are many objects for the collector to go through.
gc.set_threshold(50_000)
