import os

# Small matrices gain nothing from threads, and the tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
