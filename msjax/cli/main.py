"""The `msjax` command: parse the arguments, run a command, and turn errors into exit statuses."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from msjax.cli import (
    agree,
    bench,
    compare,
    crossval,
    demo,
    embed,
    evaluate,
    fetch,
    inspect,
    live,
    report,
    reproduce,
    score,
    simulate,
    sweep,
    train,
)
from msjax.cli.options import expand_data_option, expand_list_options
from msjax.common.errors import (
    InputError,
    Interrupted,
    OutOfMemory,
    TrainingError,
    describe_os_error,
    memory_advice,
)
from msjax.common.version import __version__

COMMANDS = {
    "demo": demo,
    "score": score,
    "report": report,
    "live": live,
    "inspect": inspect,
    "train": train,
    "sweep": sweep,
    "evaluate": evaluate,
    "compare": compare,
    "agree": agree,
    "embed": embed,
    "crossval": crossval,
    "reproduce": reproduce,
    "simulate": simulate,
    "fetch": fetch,
    "bench": bench,
}
"""The module of each command, in the order in which `--help` lists them."""

_MOST_OPTIONAL_IN_USAGE = 2
_EXIT_FAILURE = 1
_EXIT_BAD_INPUT = 2
_EXIT_SIGNAL_BASE = 128
"""By the shell's convention, a process that a signal stops exits with this plus its number."""


class _ShortUsageFormatter(argparse.RawDescriptionHelpFormatter):
    """Keeps a command's help to one screen: its usage lists only what is required."""

    def __init__(self, prog: str, **kwargs: Any) -> None:
        super().__init__(prog, max_help_position=27, **kwargs)

    def add_usage(
        self, usage: Any, actions: Iterable[Any], groups: Any, prefix: Any = None
    ) -> None:
        """Add the usage line, with `[options]` in place of a long list of optional arguments."""
        shown = list(actions)
        required = [action for action in shown if action.required or not action.option_strings]
        if len(shown) - len(required) > _MOST_OPTIONAL_IN_USAGE:
            shown = [*required, argparse.Action(option_strings=[], dest="[options]")]
        super().add_usage(usage, shown, [], prefix)


class _Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, and reports a wrong argument in one line."""

    def __init__(self, **kwargs: Any) -> None:
        # An abbreviated option would stop working as soon as a similar one is added.
        super().__init__(formatter_class=_ShortUsageFormatter, allow_abbrev=False, **kwargs)

    def error(self, message: str) -> NoReturn:
        """Print the message with a pointer to `--help`, and exit."""
        self.exit(_EXIT_BAD_INPUT, f"error: {message}. See `{self.prog} --help`.\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of `msjax`, with a subparser for each of the `COMMANDS`."""
    parser = _Parser(
        prog="msjax",
        description="Find microsleep episodes (MSEs) in EEG and EOG.\n"
        "For research; not a medical device.",
        epilog="example:\n  msjax demo",
    )
    parser.add_argument("--version", action="version", version=f"msjax {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, module in COMMANDS.items():
        summary, _, example = (module.__doc__ or "").partition("\n\n")
        command = commands.add_parser(name, help=summary, description=summary, epilog=example)
        module.add_arguments(command)
    return parser


def parse_arguments(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line, in which one flag may stand for several values: `--data a b`."""
    words = expand_list_options(words)
    _, left_over = parser.parse_known_args(words)
    options, unknown = parser.parse_known_args(expand_data_option(words, left_over))
    if unknown:  # `parse_args` would point to the help of `msjax`, which lists no option.
        command = _Parser(prog=f"{parser.prog} {options.command}") if options.command else parser
        command.error(f"unrecognized arguments: {' '.join(unknown)}")
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
    parser = build_parser()
    options = parse_arguments(parser, arguments)
    if options.command is None:
        parser.print_help()
        return _EXIT_BAD_INPUT

    from msjax.common.messages import log, show_log

    # A file's name may have letters that the terminal cannot encode.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with show_log():
        try:
            with memory_advice("Use a smaller --batch-size, or fewer or shorter recordings."):
                return COMMANDS[options.command].run(options) or 0
        except InputError as error:
            log.error(error)
            return _EXIT_BAD_INPUT
        except BrokenPipeError:
            # The reader has gone, as in `msjax ... | head`. Keep the flush at exit from failing.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _EXIT_FAILURE
        except OSError as error:
            log.error(describe_os_error(error))
            return _EXIT_BAD_INPUT
        except (TrainingError, OutOfMemory) as error:
            log.error(error)
            return _EXIT_FAILURE
        except Interrupted as stop:
            log.info(stop)
            return _EXIT_SIGNAL_BASE + stop.signal_number
        except KeyboardInterrupt:
            log.info("Stopped.")
            return _EXIT_SIGNAL_BASE + signal.SIGINT
