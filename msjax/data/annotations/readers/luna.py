"""Luna's `.annot` files, with or without a header.

    class   instance   channel   start      stop       meta
    MSE     .          O1        41.25      +3.5       .
    N1      .          .         23:59:00   ...        .
    N2      .          .         e:5        e:7        .

A time is seconds, a clock time or an epoch. A stop may also be a `+duration`, or `...` for a row
that lasts until the next known stage or event, the next such row that begins an epoch, or the end.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from msjax.common.errors import InputError
from msjax.data.annotations.clock import DAY_SECONDS, Clock, parse_clock, seconds_between
from msjax.data.annotations.readers.onsets import with_onsets
from msjax.data.annotations.readers.other_columns import Column, with_other_columns
from msjax.data.annotations.readers.seconds import parse_number
from msjax.data.annotations.rows import AnnotationFile, AnnotationRow, EpochSpan
from msjax.data.annotations.vocabulary import Vocabulary

_START_COLUMN = {3: 1, 4: 2}
"""The index of the start, by the number of cells, in rows that lack the instance or the channel."""
_OPEN_END = "..."
_EPOCH = re.compile(r"e:(\d{1,6})(?::(\d{1,6}))?")
"""`e:5` is the fifth epoch. With its length, that is `e:5:20` or `e:20:5`."""
_DAY_OF_RECORDING = re.compile(r"d(?P<day>[1-9]\d?)[- ](?P<time>.+)")
"""`d1-09:01:00` is a time on the recording's first day."""


class _Line(NamedTuple):
    """The number of a line, and those of its cells that we use."""

    number: int
    name: str
    start: str
    stop: str


class _ParsedLine(NamedTuple):
    """A row, with its start if that is a time, or the length of its epochs if it states one."""

    row: AnnotationRow
    start: Clock | float | None = None
    epoch: float | None = None


def read_luna(path: Path, text: str, vocabulary: Vocabulary) -> AnnotationFile:
    """Read a Luna `.annot` file."""
    lines, asides = [], []
    origin = None
    instances: dict[int | None, str] = {}
    metadata: dict[int | None, str] = {}
    for number, content in enumerate(text.split("\n"), 1):
        delimiter = "\t" if "\t" in content else None
        cells = [cell.strip(' "') for cell in content.strip().split(delimiter)]
        if not any(cells):
            continue
        is_heading = cells[0].startswith("#") or cells[0].lower() == "class"
        if len(cells) < 3 and not is_heading:
            raise InputError(
                f"{path}, line {number}: a row of a Luna file needs a class, a start and a stop."
            )
        start = _START_COLUMN.get(len(cells), 3)
        if is_heading or cells[start] == ".":  # A row with no start is a fact about the recording.
            asides.append((number, cells))
            if cells[0] == "start_hms":
                origin = parse_clock(cells[1])
        else:
            lines.append(_Line(number, name=cells[0], start=cells[start], stop=cells[start + 1]))
            instances[number] = cells[1] if start > 1 else ""
            metadata[number] = " ".join(cells[start + 2 :])

    length_group = _find_epoch_length_group(path, lines)
    parsed = [_parse_line(path, line, length_group) for line in lines]
    epochs = {line.epoch for line in parsed if line.epoch}
    if len(epochs) > 1:
        raise InputError(f"{path}: its epochs differ in length. Give the times in seconds.")
    file = AnnotationFile(
        path=path,
        rows=[line.row for line in parsed],
        asides=asides,
        origin=origin,
        epoch=min(epochs, default=None),
    )
    file = with_onsets(file, [line.start for line in parsed])
    columns = [Column("instance", instances), Column("meta", metadata)]
    file = with_other_columns(file, columns, vocabulary)

    gives_day = [_DAY_OF_RECORDING.fullmatch(line.start) for line in lines]
    if not any(gives_day):
        return file
    if not all(gives_day):
        raise InputError(f"{path}: some of its times give a day, as in d1-09:01:00, and some none.")
    return replace(file, base="first midnight")


def _find_epoch_length_group(path: Path, lines: list[_Line]) -> int:
    """Return which number of a time such as `e:20:5`, 1 or 2, is the length of an epoch.

    Files have it either way round. It is the one that never changes, or else the one that is 20
    or 30. Raise if that does not settle it.
    """
    matches = (_EPOCH.fullmatch(time) for line in lines for time in (line.start, line.stop))
    pairs = [match for match in matches if match and match[2]]
    if not pairs:
        return 2
    example = pairs[0]
    groups = [group for group in (1, 2) if len({pair[group] for pair in pairs}) == 1]
    if len(groups) == 2:
        if example[1] == example[2]:
            return 1
        groups = [group for group in groups if example[group] in ("20", "30")]
    if len(groups) != 1:
        raise InputError(
            f"{path}: in {example.string!r}, either number could be the length of an epoch. Give "
            "the times in seconds, or as e:NUMBER with --epoch SECONDS."
        )
    return groups[0]


def _parse_line(path: Path, line: _Line, length_group: int) -> _ParsedLine:
    """Parse a line's start and stop. `length_group` is from `_find_epoch_length_group`."""
    duration = None if line.stop == _OPEN_END else 0.0
    row = AnnotationRow(line.name, onset=None, duration=duration, line=line.number)
    if first_epoch := _EPOCH.fullmatch(line.start):
        first = _epoch_number(first_epoch, length_group)
        last = _epoch_number(_EPOCH.fullmatch(line.stop) or first_epoch, length_group)
        span = EpochSpan(onset=first - 1, duration=max(1, last - first + 1))
        epoch = float(first_epoch[length_group]) if first_epoch[2] else None
        return _ParsedLine(replace(row, epochs=span), epoch=epoch)
    where = f"{path}, line {line.number}"
    start = _parse_time(where, "start", line.start)
    if line.stop not in (_OPEN_END, "-", "."):
        row = replace(row, duration=_parse_duration(where, start, line.stop))
    return _ParsedLine(row, start=start)


def _epoch_number(time: re.Match[str], length_group: int) -> int:
    """Return the number of a time such as `e:5` or `e:20:5` that is not the epoch's length."""
    has_length_first = time[2] and length_group == 1
    return int(time[2] if has_length_first else time[1])


def _parse_duration(where: str, start: Clock | float, stop_text: str) -> float:
    """Return the seconds from a row's start to its stop, which may itself be a `+duration`."""
    stop = _parse_time(where, "stop", stop_text)
    if stop_text.startswith("+") and isinstance(stop, float):
        duration = stop
    elif isinstance(start, Clock) and isinstance(stop, Clock):
        duration = seconds_between(start, stop)
    elif isinstance(start, float) and isinstance(stop, float):
        duration = stop - start
    else:
        raise InputError(f"{where}: it mixes clock times with seconds.")
    if duration < 0:
        raise InputError(f"{where}: the event ends {-duration:g} s before it begins.")
    return duration


def _parse_time(where: str, heading: str, text: str) -> Clock | float:
    """Return a clock time, or seconds since the start, which Luna may write as `0+00:01:30`."""
    dated = _DAY_OF_RECORDING.fullmatch(text)
    if dated and (clock := parse_clock(dated["time"])):
        return Clock(clock.seconds + (int(dated["day"]) - 1) * DAY_SECONDS)
    clock = parse_clock(text.removeprefix("0+"))
    if clock and text.startswith("0+"):
        return clock.seconds
    return clock or parse_number(where, heading, text)
