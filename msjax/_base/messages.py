"""Notices and progress bars. Both go to stderr."""

import logging
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

log = logging.getLogger("msjax")


def warn_about(name: str, warnings: Iterable[str]) -> None:
    """Log each warning under the name of the recording that it concerns."""
    for warning in warnings:
        log.warning("%s: %s", name, warning)


def progress(items: Iterable[Any] | None, description: str, **options: Any) -> Any:
    """A bar with the time left. It is shown when the log is, and seldom redrawn in a file."""
    defaults = {
        "disable": not log.isEnabledFor(logging.INFO),
        "mininterval": 0.2 if sys.stderr.isatty() else 30,
        "delay": 1,
        "leave": False,
        "dynamic_ncols": True,
    }
    return tqdm(items, desc=description, **(defaults | options))


def spoken_duration(seconds: float) -> str:
    """A length of time in the largest unit that keeps it above one or so."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"
