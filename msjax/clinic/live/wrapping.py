"""Fitting a session's notices and warnings to the terminal, which would break them mid-word."""

import contextlib
import logging
import os
import sys
import textwrap
from collections.abc import Iterable, Iterator

from msjax.common.messages import log
from msjax.common.shell import shell_quote

_INDENT = "  "
_CONTINUATION = " \\"


@contextlib.contextmanager
def wrap_log() -> Iterator[None]:
    """Wrap each message of one line that is logged to a terminal during the block."""

    def wrap(record: logging.LogRecord) -> bool:
        text, columns = record.getMessage(), _terminal_columns()
        if columns and "\n" not in text:
            level = f"{record.levelname}: " if record.levelno > logging.INFO else ""
            wrapped = textwrap.fill(
                level + text,
                columns,
                subsequent_indent=_INDENT,
                break_long_words=False,
                break_on_hyphens=False,
            )
            record.msg, record.args = wrapped[len(level) :], ()  # The handler adds the level.
        return True

    log.addFilter(wrap)
    try:
        yield
    finally:
        log.removeFilter(wrap)


def format_command(start: str, words: Iterable[object]) -> str:
    """Return `start` and then a command's words, in lines that can be pasted into a shell."""
    columns = _terminal_columns()
    lines = [start]
    for word in map(shell_quote, words):
        if columns and len(f"{lines[-1]} {word}{_CONTINUATION}") > columns:
            lines.append(_INDENT + word)
        else:
            lines[-1] += f" {word}"
    return f"{_CONTINUATION}\n".join(lines)


def _terminal_columns() -> int:
    """Return the width of the terminal that the log goes to, or 0 if it goes elsewhere."""
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns
    except (OSError, ValueError):
        return 0
