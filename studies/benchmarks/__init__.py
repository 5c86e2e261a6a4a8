"""Benchmarks. NumPy's own threads are turned off, so that one thread means one."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
