"""Run a command, and print its seconds and its peak memory in megabytes.

A process inherits its parent's peak memory, so the parent must be as small as this one.
"""

import os
import subprocess
import sys
import time

if __name__ == "__main__":
    began = time.perf_counter()
    with subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    print(time.perf_counter() - began, usage.ru_maxrss / unit)
    sys.exit(bool(status))
