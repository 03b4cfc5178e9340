"""Being told to stop."""

import signal
import sys


def exit_on_termination() -> None:
    """Unwind on SIGTERM as on Ctrl-C, so that staged files are cleared and workers stopped."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
