"""Speed, memory and statistical comparisons; docs/benchmarks.md has the results."""

import os

# One thread for everyone, set before NumPy loads, so that ratios compare algorithms.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
