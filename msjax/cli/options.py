"""Arguments that several commands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from msjax.inference.options import MAX_STRIDE

if TYPE_CHECKING:
    from msjax.data.settings import DataSettings
    from msjax.inference.model import Model

MODEL_HELP = "starter, a run folder, a .npz or .h5 file, or fetched weights"
DTYPES = ("float32", "bfloat16")
_LIST_OPTIONS = ("--channel", "--unit", "--event", "--column", "--set", "--grid")


def expand_list_options(arguments: Sequence[str]) -> list[str]:
    """Turn `--set a=1 b=2` into `--set a=1 --set b=2`.

    With `nargs="+"`, argparse would also swallow a file name that follows the option.
    """
    expanded: list[str] = []
    for word in arguments:
        is_pair = "=" in word and not word.startswith("-") and not Path(word).exists()
        # After `--set a=1`, the flag is the last word but one.
        if is_pair and len(expanded) > 1 and expanded[-2] in _LIST_OPTIONS:
            expanded.append(expanded[-2])
        expanded.append(word)
    return expanded


def expand_data_option(arguments: Sequence[str], left_over: Collection[str]) -> list[str]:
    """Turn `--data a b` into `--data a --data b`, if no other argument has a use for `b`.

    Args:
        left_over: The words that the parser did not recognise.
    """
    expanded: list[str] = []
    for word in arguments:
        if word in left_over and not word.startswith("-") and expanded[-2:-1] == ["--data"]:
            expanded.append("--data")
        expanded.append(word)
    return expanded


def whole_number(low: int, high: int = 2**31 - 1) -> Callable[[str], int]:
    """Return an argument type that parses a whole number from `low` to `high`, inclusive."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return parse


def non_negative_number(text: str) -> float:
    """Parse an argument that is a finite number, 0 or more."""
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up")


def finite_number(text: str) -> float:
    """Parse an argument that is a finite number, of either sign."""
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def positive_number(text: str) -> float:
    """Parse an argument that is a finite number above 0."""
    if non_negative_number(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return float(text)


def add_stride(parser: argparse.ArgumentParser, default: int) -> None:
    """Add `--stride`, the number of samples from one prediction to the next."""
    parser.add_argument(
        "--stride",
        type=whole_number(1, MAX_STRIDE),
        default=default,
        metavar="N",
        help="samples between outputs (default: %(default)s)",
    )


def add_folder(parser: argparse.ArgumentParser, flag: str, help: str) -> None:
    """Add a required option, such as `--out`, that names a folder."""
    parser.add_argument(flag, type=Path, required=True, metavar="DIR", help=help)


def add_data(parser: argparse.ArgumentParser, help: str = "labelled recordings") -> None:
    """Add `--data`, which gives a list of one folder or more."""
    parser.add_argument(
        "--data",
        type=Path,
        action="append",
        required=True,
        metavar="DIR",
        help=f"{help}; repeat for several sources",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add `--json`, a file that the command's figures are also written to."""
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure here")


def add_split(parser: argparse.ArgumentParser) -> None:
    """Add `--split`, which chooses the recordings of a data folder to use."""
    choices = ("train", "val", "test", "all")
    parser.add_argument(
        "--split", choices=choices, default="val", help="the recordings to use (default: val)"
    )


def _add_pair_option(
    group: argparse._ActionsContainer,
    flag: str,
    *,
    metavar: str,
    help: str,
    split_at: Literal["first", "last"],
    needs_key: bool = True,
) -> None:
    """Add an option that takes `KEY=VALUE`, may be repeated, and gives a list of (key, value).

    Args:
        split_at: Which `=` divides the two. The part that users name freely may hold others.
        needs_key: If false, `VALUE` alone is allowed, and its key is "".
    """

    def parse(text: str) -> tuple[str, str]:
        key, _, value = text.partition("=") if split_at == "first" else text.rpartition("=")
        if not value.strip() or (needs_key and not key.strip()):
            raise argparse.ArgumentTypeError(f"write {text!r} as {metavar}")
        return key.strip(), value.strip()

    group.add_argument(flag, type=parse, action="append", default=[], metavar=metavar, help=help)


def add_event_option(group: argparse._ActionsContainer, *, help: str) -> None:
    """Add `--event`, which says what one of the user's own names means."""
    _add_pair_option(group, "--event", metavar="NAME=CLASS", help=help, split_at="last")


def add_table_options(group: argparse._ActionsContainer) -> None:
    """Add the options that say how to read annotation files, such as `--event`."""
    add_event_option(group, help="read NAME as MSE, sleep, lights-off, ignore, etc.")
    _add_pair_option(
        group,
        "--column",
        metavar="ROLE=HEADING",
        help="ROLE is onset, duration, end, name, side or epoch",
        split_at="first",
    )
    group.add_argument(
        "--epoch",
        type=positive_number,
        metavar="SECONDS",
        help="epoch length in a list of stages (default: 30)",
    )
    group.add_argument(
        "--first-epoch",
        type=finite_number,
        metavar="SECONDS",
        help="the time at which a list or hypnogram begins",
    )


def add_channel_options(group: argparse._ActionsContainer) -> None:
    """Add `--channel` and `--unit`, which say how to read a recording's signals."""
    _add_pair_option(
        group,
        "--channel",
        metavar="ROLE=LABEL",
        help="the channel, or difference, for a role: O1=C3-A2",
        split_at="first",
    )
    _add_pair_option(
        group,
        "--unit",
        metavar="[LABEL=]UNIT",
        help="the true unit (uV, mV, V, nV) of a channel, or all",
        split_at="last",
        needs_key=False,
    )


def add_reading_options(parser: argparse.ArgumentParser, *, folder: bool) -> None:
    """Add the options that say how to read recordings and their annotations.

    A command that reads a data `folder` also gets `--split-file`, and any other gets `--labels`.
    """
    group = parser.add_argument_group("reading the files")
    add_channel_options(group)
    add_table_options(group)
    if folder:
        group.add_argument(
            "--split-file",
            metavar="FILE",
            help="use this in place of split.csv: a file, malafeev2021 or skorucak2020",
        )
    else:
        group.add_argument(
            "--labels",
            type=Path,
            metavar="FILE",
            help="an expert's scoring (default: the one beside the recording, or inside it)",
        )


def data_settings(options: argparse.Namespace) -> DataSettings:
    """Return the reading options as `DataSettings`, with defaults for any the command lacks."""
    from msjax.data.settings import DataSettings

    given = vars(options)
    return DataSettings(
        channels=dict(given.get("channel", ())),
        units=dict(given.get("unit", ())),
        event_names=dict(given.get("event", ())),
        split_file=given.get("split_file"),
        columns=dict(given.get("column", ())),
        epoch=given.get("epoch"),
        first_epoch=given.get("first_epoch"),
    )


def add_model_options(parser: argparse.ArgumentParser, *, lag: bool = True) -> None:
    """Add `--checkpoint`, `--dtype`, `--threshold` and, if `lag` is set, `--lag`."""
    group = parser.add_argument_group("running the model")
    group.add_argument(
        "--checkpoint",
        choices=("best", "latest"),
        default="best",
        help="which of a run folder's to use (default: best)",
    )
    if lag:
        group.add_argument(
            "--lag",
            type=non_negative_number,
            metavar="SECONDS",
            help="delay the outputs (default: 0; Keras CNN-LSTM: 6)",
        )
    parser.set_defaults(lag=None)
    group.add_argument(
        "--dtype",
        choices=DTYPES,
        default="float32",
        help="the network's precision (default: float32)",
    )
    group.add_argument(
        "--threshold",
        type=_parse_threshold,
        metavar="P",
        help="call MSE from P; argmax takes the likeliest class",
    )


def _parse_threshold(text: str) -> float | str:
    """Parse `--threshold`: a probability above 0, or the word `argmax`."""
    if text == "argmax":
        return text
    if not 0 < non_negative_number(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not above 0 and at most 1, or argmax")
    return float(text)


def open_model(name: str | None, options: argparse.Namespace) -> Model:
    """Load the named model as the options of `add_model_options` ask."""
    from msjax.inference.loading import load_model

    model = load_model(name, checkpoint=options.checkpoint, lag=options.lag, dtype=options.dtype)
    return model.with_threshold(options.threshold)


def add_training_options(parser: argparse.ArgumentParser) -> None:
    """Add `--steps`, `--batch-size`, `--seed` and `--set`, which change a config."""
    parser.add_argument(
        "--steps",
        type=whole_number(1),
        metavar="N",
        help="train until this step (default: the config's length)",
    )
    parser.add_argument(
        "--batch-size", type=whole_number(1), metavar="N", help="examples in a step"
    )
    parser.add_argument(
        "--seed",
        type=whole_number(0),
        metavar="N",
        help="seeds the weights, the batches and dropout",
    )
    add_set(parser)


def add_set(parser: argparse.ArgumentParser) -> None:
    """Add `--set`, which changes any setting of a config and may be repeated."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="SECTION.KEY=VALUE",
        help="change any setting of the config",
    )


def config_overrides(options: argparse.Namespace) -> dict[str, Any]:
    """Return the command line's changes to a config, such as `{"training.steps": 100}`.

    An option of its own, such as `--steps`, wins over `--set`.
    """
    from msjax.runs.config import parse_settings

    settings = parse_settings(options.set)
    for name in ("steps", "batch_size", "seed"):
        value = getattr(options, name)
        if value is not None:
            settings[f"training.{name}"] = value
    for name, value in data_settings(options).as_keywords().items():
        if isinstance(value, dict):  # Add to the config's table, and do not replace it.
            settings |= {f"data.{name}.{key}": item for key, item in value.items()}
        else:
            settings[f"data.{name}"] = value
    return settings
