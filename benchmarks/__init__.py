"""Speed and accuracy measurements. Run one from the repository root: ``python -m benchmarks.NAME``."""

import os

from steadycast.basics.telemetry import switch_off

switch_off()
for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[pool] = "1"
