"""Settings for the tests and the docstrings' examples alike."""

import os

os.environ.setdefault("MPLBACKEND", "Agg")
# The matrices are small, and idle BLAS threads only compete with the worker processes.
os.environ.setdefault("OMP_NUM_THREADS", "1")
