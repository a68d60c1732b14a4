"""Kernels run with bounds checks under test. This must be set before Numba is imported."""

import os

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
