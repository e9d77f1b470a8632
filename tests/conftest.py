import os

# The test processes already share the cores, so BLAS's threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
