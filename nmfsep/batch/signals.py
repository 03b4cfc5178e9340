"""Being told to stop."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SIGNALLED = 128  # a shell reports death by a signal as this plus its number
INTERRUPTED = _SIGNALLED + signal.SIGINT.value


def exit_on_termination() -> None:
    """Unwind on SIGTERM as on Ctrl-C, so that staged files are cleared and workers stopped."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNALLED + number))


def die_by_ctrl_c_at_terminal() -> None:
    """A shell goes on with its loop unless the command died by SIGINT: exiting with 130 won't do.

    Away from a terminal this returns, since a calling program expects that status.
    """
    if os.name == "nt" or not _is_at_terminal():  # Windows' shells see Ctrl-C for themselves
        return
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(signal.SIGINT)


def forget_ctrl_c() -> None:
    """Under `python -m`, a Ctrl-C that came while a string was run (as in making a dataclass)
    counts as unhandled even if caught, and replaces our exit status. Running another clears it."""
    exec("")


def _is_at_terminal() -> bool:
    if any(map(os.isatty, (0, 1, 2))):
        return True
    try:  # all three are redirected, but the keys still reach a terminal's foreground job
        with open("/dev/tty", "rb", buffering=0) as terminal:  # noqa: PTH123
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False


def ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def children_ignore_ctrl_c() -> Iterator[None]:
    """Processes started inside are deaf to Ctrl-C while they load, and print no traceback."""
    if sys.platform == "win32":
        import ctypes

        set_ignored = ctypes.windll.kernel32.SetConsoleCtrlHandler
        set_ignored(None, True)
        try:
            yield
        finally:
            set_ignored(None, False)
    else:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # starting it later would lift the block below
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
