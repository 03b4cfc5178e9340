"""Jobs on a Dask cluster whose workers share the client's storage."""

import dataclasses
import logging
import os
import pkgutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from nmfsep.batch.job import Job, Outcome
from nmfsep.batch.process import process
from nmfsep.errors import ClusterError
from nmfsep.version import __version__

_CONNECT_SECONDS = 5  # ample on a local network, and a wrong address is soon reported
_WORKERLESS_SECONDS = 120  # how long a batch waits for workers to come back
_ANSWER_SECONDS = 60  # a scheduler that is silent for this long counts as lost
_POLL_SECONDS = 0.2  # waits are short, since Ctrl-C does not end one on Windows


def run_on_cluster(
    jobs: Mapping[int, Job], address: str, out: Path
) -> Iterator[tuple[int, Outcome]]:
    """Each job's key and outcome, as they finish. Dask gives a dead worker's job to another."""
    jobs = {key: _absolute(job) for key, job in jobs.items()}
    with _connect(address) as client:
        _check_workers(client, address)
        _check_storage(client, jobs, out.absolute())
        finished: SimpleQueue[Any] = SimpleQueue()
        futures = client.map(process, list(jobs.values()), pure=False)
        pending = dict(zip(futures, jobs, strict=True))
        for future in futures:
            future.add_done_callback(finished.put)
        while pending:
            future = _next_finished(finished, client, address)
            outcome = _outcome(future, address)
            future.release()  # or Dask would compute it again when its worker dies
            yield pending.pop(future), outcome


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError
    except ImportError as error:
        raise ClusterError("--scheduler needs Dask. Install nmfsep's `cluster` extra.") from error
    _silence_dask()
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"no Dask scheduler answers at {address}. "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from error
    try:
        yield client
    except (CommClosedError, ClosedClientError, CancelledError, TimeoutError) as error:
        raise ClusterError(_lost(address)) from error
    except (OSError, RuntimeError, AttributeError) as error:  # a closed client raises these too
        if client.status == "running":
            raise
        raise ClusterError(_lost(address)) from error
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=_CONNECT_SECONDS)


def _silence_dask() -> None:
    """It logs a traceback for each broken connection, through loggers with levels of their own."""
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)


def _lost(address: str) -> str:
    return f"the scheduler at {address} was lost. Restart it, then run again with --skip-existing."


def _next_finished(finished: SimpleQueue[Any], client: Any, address: str) -> Any:
    while True:
        deadline = time.monotonic() + _WORKERLESS_SECONDS
        while time.monotonic() < deadline:
            with suppress(Empty):
                return finished.get(timeout=_POLL_SECONDS)
        _wait_for_workers(client, address)


def _wait_for_workers(client: Any, address: str) -> None:
    deadline = time.monotonic() + _CONNECT_SECONDS
    while time.monotonic() < deadline:
        if client.status == "running" and client.nthreads(callback_timeout=_ANSWER_SECONDS):
            return
        time.sleep(_POLL_SECONDS)
    if client.status != "running":
        raise ClusterError(_lost(address))
    raise ClusterError(
        f"the scheduler at {address} has no workers. "
        f"Start some with `dask worker {address}`; --skip-existing resumes a batch."
    )


def _check_workers(client: Any, address: str) -> None:
    _wait_for_workers(client, address)
    # A function of the standard library, so that it also runs where nmfsep is missing.
    versions = client.run(pkgutil.resolve_name, "nmfsep:__version__", on_error="return")
    for worker, version in versions.items():
        if version != __version__:
            found = f"nmfsep {version}" if isinstance(version, str) else "no nmfsep"
            raise ClusterError(
                f"worker {worker} has {found}. Install nmfsep {__version__} there and restart it."
            )


def _check_storage(client: Any, jobs: Mapping[int, Job], out: Path) -> None:
    paths = {
        path for job in jobs.values() for path in [*job.input.paths, *job.command.options.files()]
    }
    sizes = {path: path.stat().st_size for path in paths if path and os.access(path, os.R_OK)}
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=out, prefix=".nmfsep-probe-") as probe:
        for worker, path in client.run(_first_unseen, {**sizes, Path(probe.name): 0}).items():
            if path:
                raise ClusterError(
                    f"worker {worker} cannot see {path if path in sizes else out}. "
                    "Put inputs and --out on storage that all machines mount at the same path."
                )


def _first_unseen(sizes: Mapping[Path, int]) -> Path | None:
    for path, size in sizes.items():
        if not os.access(path, os.R_OK) or path.stat().st_size != size:
            return path
    return None


def _outcome(future: Any, address: str) -> Outcome:
    try:
        return future.result()
    except (CancelledError, OSError):  # `process` itself raises nothing
        return Outcome("failed", _lost(address))
    except Exception as error:
        return Outcome(
            "failed",
            f"the cluster lost this file ({type(error).__name__}). "
            "Read the workers' logs, then run again with --skip-existing.",
        )


def _absolute(value: Any) -> Any:
    """The same with every path made absolute, since workers have other working folders."""
    if isinstance(value, Path):
        return value.absolute()
    if isinstance(value, dict):
        return {key: _absolute(item) for key, item in value.items()}
    if type(value) in (tuple, list):
        return type(value)(map(_absolute, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)]
        return dataclasses.replace(value, **{n: _absolute(getattr(value, n)) for n in names})
    return value
