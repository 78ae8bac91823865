"""Notices and progress bars. Both go to stderr."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

log = logging.getLogger("msjax")
_LINE_SECONDS = 30


class _AboveBars(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        text = "\n".join(map(printable, record.getMessage().split("\n")))
        tqdm.write(level + text, file=sys.stderr)


@contextmanager
def show_log() -> Iterator[None]:
    """Show notices, warnings and bars, as a command does. A program sees warnings alone."""
    handler, level = _AboveBars(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = True


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back notices, but not a terminal's bars or warnings, during one of many like steps."""

    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO

    log.addFilter(is_warning)
    try:
        yield
    finally:
        log.removeFilter(is_warning)


def printable(text: str) -> str:
    """A file's or a user's text, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or (c.isspace() and c > "\x9f") else "?" for c in text)


def warn_about(name: str, warnings: Iterable[str]) -> None:
    """Log each warning under the name of the recording that it concerns."""
    for warning in warnings:
        log.warning("%s: %s", name, warning)


class _Lines:
    """Takes a bar's drawings for a log file, in which each is a notice on a line of its own."""

    def write(self, text: str) -> None:
        if text.strip():
            log.info(text.strip())


def progress(items: Iterable[Any] | None, description: str, **options: Any) -> Any:
    """A bar with the time left. It is shown when notices are, and seldom redrawn in a file."""
    if sys.stderr.isatty():
        style = {"delay": 1, "dynamic_ncols": True}
    else:
        style = {"delay": _LINE_SECONDS, "mininterval": _LINE_SECONDS, "miniters": 1}
        options |= {"file": _Lines(), "position": 0}
    shown = log.isEnabledFor(logging.INFO)
    return tqdm(items, desc=description, disable=not shown, leave=False, **(style | options))


def spoken_duration(seconds: float) -> str:
    """A length of time in the largest unit that keeps it above one or so."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"
