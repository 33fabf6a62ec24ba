"""Speed and accuracy measurements. Each module prints the tables of doc/benchmarks.rst."""

import os

# Costs are stated for one core. This must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
