"""Speed and accuracy measurements. Each module prints tables of the manual."""

import os

# Costs are stated for one core. This must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
