import os

import pytest

# Test processes run side by side, so each keeps to one thread unless a test asks for more.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# Or each of the many commands that run as processes would compile the package afresh.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

collect_ignore = [] if os.name == "nt" else ["windows"]  # `make test-windows` runs those


@pytest.fixture
def two_threads(monkeypatch):
    """Calls in this process may use two threads, whatever the machine has."""
    from threadpoolctl import threadpool_limits

    monkeypatch.setattr("nmfsep.parallel.requested_threads", lambda: 2)
    monkeypatch.setattr("nmfsep.parallel.usable_cores", lambda: 2)
    with threadpool_limits(2):
        yield
