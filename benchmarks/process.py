"""Running `msjax` as a user would, and measuring the whole process."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.gigabytes:.2f} GB"


def msjax(*arguments: object, stop_after: float | None = None) -> Cost:
    """Wall time and peak resident memory. With `stop_after`, send SIGTERM after that long."""
    command = [sys.executable, "-m", "msjax", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=output)
        timer = threading.Timer(stop_after or 0, os.kill, (child.pid, signal.SIGTERM))
        if stop_after:
            timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != (128 + signal.SIGTERM if stop_after else 0):
            output.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{output.read()}")
    return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9)
