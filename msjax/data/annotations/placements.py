"""The stretches of a recording that a hypnogram may have been made for, and moving it to one.

It may begin with the recording, at lights-off or at the start in its title. It may end at lights-on
or with the recording. And it may count recording time, signal time or clock time. `epoch_lists` and
`shifted_seconds` choose among these by its length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from msjax.common.labels import EPOCH_SECONDS
from msjax.common.warnings import WarningCollector, WarningKind
from msjax.data.annotations.clock import clock_of, format_time_of_day
from msjax.data.annotations.rows import AnnotationFile, AnnotationRow
from msjax.data.annotations.time_axis import RecordingTimes, Span

EXACT_SECONDS = 1.0
"""Two times are the same if they differ by less, since clocks are given in whole seconds."""


class Placement(NamedTuple):
    """A stretch of the recording that a list may have been made for.

    Attributes:
        start: Recording time.
        seconds: How long a list is that fills it.
        skips_gaps: The list counts signal time.
        follows_clock: The list counts clock time, and so has epochs in the pauses.
        passes_lights_on: It goes on from lights-off to the end of the recording.
        is_stated: A title gives its start.
    """

    start: float
    seconds: float
    skips_gaps: bool = False
    follows_clock: bool = False
    passes_lights_on: bool = False
    is_stated: bool = False

    @property
    def is_unusual(self) -> bool:
        """Whether it is considered only if no other fits."""
        return self.follows_clock or self.passes_lights_on

    @property
    def moves_rows(self) -> bool:
        return bool(self.start) or self.skips_gaps or self.follows_clock

    def describe(self) -> str:
        """Return the stretch in words, as in `the time from lights-off to lights-on`."""
        if not self.start:
            return "the clock time with its pauses" if self.follows_clock else "the signal"
        stop = "the end" if self.passes_lights_on else "lights-on"
        return f"the time from {'its stated start' if self.is_stated else 'lights-off'} to {stop}"


class PlacedRows(NamedTuple):
    """A file's rows with onsets in seconds.

    Attributes:
        epoch: The length of an epoch, if the file states it or counts in epochs.
        follow_clock: The onsets are clock time, from which the pauses have yet to be taken out.
        use_first_epoch: `--first-epoch` has placed them.
    """

    rows: list[AnnotationRow]
    epoch: float | None
    follow_clock: bool = False
    use_first_epoch: bool = False


def is_listed(file: AnnotationFile, row: AnnotationRow) -> bool:
    """Return whether a row's time counts from the beginning of a list, wherever that lies."""
    return row.epochs is not None or file.lays_stages_end_to_end


def possible_placements(
    file: AnnotationFile, times: RecordingTimes, first_epoch: float | None
) -> Iterator[Placement]:
    """Yield the stretches that a list may fill, the likeliest first.

    A list that has rows with times of their own, or numbers its epochs from beyond the first, is
    tied to the recording's start.
    """
    is_a_list_alone = len({is_listed(file, row) for row in file.rows}) == 1
    begins_at_zero = any(not row.epochs or row.epochs.onset == 0 for row in file.rows)
    start = first_epoch or 0.0
    stops = [times.duration, *(on for _, on in times.dark_periods if on > start)]
    spans: list[Span] = [(start, stop) for stop in stops]
    may_begin_later = first_epoch is None and is_a_list_alone and begins_at_zero
    if may_begin_later and times.dark_periods:
        whole_test = (times.dark_periods[0][0], times.dark_periods[-1][1])
        spans += dict.fromkeys([*times.dark_periods, whole_test])
    for start, stop in spans:
        yield Placement(start, stop - start)
        signal_start, signal_stop = times.to_signal_time([start, stop]).tolist()
        if is_a_list_alone and signal_stop - signal_start < stop - start - 1e-6:
            yield Placement(start, signal_stop - signal_start, skips_gaps=True)
        clock_seconds = times.to_clock_time(stop) - times.to_clock_time(start)
        if is_a_list_alone and clock_seconds > stop - start + 1e-6:
            yield Placement(start, clock_seconds, follows_clock=True)
    if may_begin_later and times.dark_periods:
        start = times.dark_periods[0][0]
        yield Placement(start, times.duration - start, passes_lights_on=True)


def select_fitting(
    placements: Sequence[Placement], seconds: float, tolerance: float
) -> list[Placement]:
    """Return the placements of about this length, and the unusual ones only if no other is."""
    fitting = [place for place in placements if abs(place.seconds - seconds) < tolerance]
    return [place for place in fitting if not place.is_unusual] or fitting


def is_convincing(placement: Placement, times: RecordingTimes) -> bool:
    """Return whether a hypnogram's length is evidence enough to move it to this stretch.

    It is not if the hypnogram could also begin with the recording and still cover the last trial.
    """
    if placement.is_stated or not placement.passes_lights_on:
        return True
    return placement.seconds <= times.dark_periods[-1][1] - EPOCH_SECONDS


def move_row(
    row: AnnotationRow, placement: Placement, times: RecordingTimes | None
) -> list[AnnotationRow]:
    """Return a row at its place in the recording, in pieces if a gap interrupts it."""
    onset = row.onset or 0.0
    if times and placement.follows_clock:
        return [replace(row, onset=times.to_clock_time(placement.start) + onset)]
    if not (times and placement.skips_gaps):
        return [replace(row, onset=placement.start + onset)]
    onset += float(times.to_signal_time(placement.start))
    (start, stop), *later = times.from_signal_time(onset, onset + (row.duration or 0))
    pieces = [replace(row, onset=start, duration=row.duration and stop - start)]
    for start, stop in later:
        pieces.append(replace(row, onset=start, duration=stop - start, is_continuation=True))
    return pieces


def find_stated_start(file: AnnotationFile, times: RecordingTimes) -> float | None:
    """Return the recording time of the start in a title, if the two clocks can be compared."""
    if not (file.stated_start and times.start) or clock_of(times.start).seconds == 0:
        return None  # Anonymising sets the start to midnight.
    start = times.from_time_of_day(file.stated_start.seconds)
    return start if abs(start) > EXACT_SECONDS else 0.0


def warn_of_unused_start(file: AnnotationFile, stated: float, warnings: WarningCollector) -> None:
    """Warn that the rows do not count from the start in the title, which lies at `stated`."""
    assert file.stated_start is not None
    clock = format_time_of_day(file.stated_start.seconds)
    remedy = f"if they should, pass --first-epoch {stated:g}"
    warnings.add(
        f"the title of {file.path.name} gives the start {clock}, "
        f"{stated:+g} s from the recording's, and its rows are not counted from there; "
        f"{remedy if stated > 0 else 'check that they belong together'}",
        WarningKind.EPOCH,
    )
