import os

# Test processes run side by side, so each keeps to one thread unless a test asks for more.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
