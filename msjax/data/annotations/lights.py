"""The pass that collects when the lights were switched, and the ranking of several files' marks.

For example:

    `Lights off` at 20 s, `Lights on` at 150 s   ->  off at 20 s, on at 150 s
    `Lights off` from 20 to 150 s                ->  the same
    `Start MWT 1` at 20 s, `End MWT 1` at 150 s  ->  the same, from stand-ins
"""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import NamedTuple

from msjax.common.labels import EPOCH_SECONDS
from msjax.data.annotations.rows import InterpretedRow, RowStatus
from msjax.data.annotations.vocabulary import LIGHTS_OFF, LIGHTS_ON
from msjax.data.recordings.live_notes import is_live_note


class Switch(NamedTuple):
    """The lights going on or off, at a time in seconds from the recording's start."""

    time: float
    on: bool


class _Span(NamedTuple):
    """The seconds at which a lights mark begins and ends. They are equal for an instant."""

    start: float
    stop: float


class MarksOrigin(IntEnum):
    """Where lights marks were found. Where all else is equal, an earlier origin wins."""

    CORRECTION = auto()
    """The corrected table that `report` was given."""
    NAMED_MARKS = auto()
    """A table of nothing but marks, named by `--labels`."""
    NAMED_SCORING = auto()
    """An expert's scoring, named by `--labels`."""
    SCORING_BESIDE = auto()
    """The expert's scoring that was found beside the recording."""
    TABLE_BESIDE = auto()
    """Any other table beside the recording."""
    RECORDING = auto()
    """The recording's own annotations."""
    PASSED_OVER = auto()
    """A label file beside the recording that is not used, since another file ranks higher."""

    @property
    def is_named(self) -> bool:
        """Whether the user named the file in this command."""
        return self <= MarksOrigin.NAMED_SCORING


@dataclass(frozen=True)
class LightsMarks:
    """The lights marks of one file.

    Attributes:
        file_name: What messages call the file.
        switches: In order of time.
        stand_ins: Names such as `Start MWT 1`, if the switches are from those.
        lookalikes: The name and time of each mark that is not understood, and may be a switch.
        by_option: `--event` made some of them.
        origin: Where the file was found.
        are_live: `msjax live` wrote them, so a last trial with no lights-on was still running.
    """

    file_name: str
    switches: Sequence[Switch]
    stand_ins: Sequence[str] = ()
    lookalikes: Sequence[tuple[str, float]] = ()
    by_option: bool = False
    origin: MarksOrigin = MarksOrigin.RECORDING
    are_live: bool = False

    def found_in(self, origin: MarksOrigin) -> "LightsMarks":
        """Return the same marks with another origin."""
        return replace(self, origin=origin)

    @property
    def is_asked_for(self) -> bool:
        """Whether this command named the file, or made some of its marks with `--event`."""
        return self.origin.is_named or self.by_option


def rank_marks(marks: Iterable[LightsMarks]) -> list[LightsMarks]:
    """Sort the marks of several files, so that those that should set the trials come first.

    Marks with a lights-off beat marks with none, and true lights marks beat stand-ins such as
    `Start MWT 1`. After that, what the user asked for beats what was found.
    """

    def rank(file: LightsMarks) -> tuple[bool, bool, bool, bool, MarksOrigin]:
        lacks_lights_off = bool(file.switches) and all(switch.on for switch in file.switches)
        # A table of nothing but marks is named for its marks, whatever it calls them.
        uses_stand_ins = bool(file.stand_ins) and file.origin is not MarksOrigin.NAMED_MARKS
        is_found = not file.origin.is_named
        return lacks_lights_off, uses_stand_ins, is_found, not file.is_asked_for, file.origin

    return sorted(marks, key=rank)


def find_lights_marks(
    file_name: str, rows: Sequence[InterpretedRow], recording_end: float | None
) -> LightsMarks:
    """Collect the lights switches among a file's rows.

    An ambiguous mark, such as a trial's start, stands in only if no certain one is of its kind.
    """
    marks = [row for row in rows if row.status is RowStatus.LIGHTS]
    marks.sort(key=lambda mark: mark.onset)
    certain_kinds = {mark.kind for mark in marks if not mark.meaning.is_ambiguous}
    marks = [
        mark for mark in marks if not (mark.meaning.is_ambiguous and mark.kind in certain_kinds)
    ]
    stand_ins = [mark.raw.name for mark in marks if mark.meaning.is_ambiguous]
    lookalikes = [
        (row.raw.name, row.onset)
        for row in rows
        if row.meaning.resembles_lights and row.status is not RowStatus.NO_ONSET
        if row not in marks
    ]
    return LightsMarks(
        file_name=file_name,
        switches=_marks_to_switches(marks, recording_end),
        stand_ins=list(dict.fromkeys(stand_ins)),
        lookalikes=lookalikes,
        by_option=any(mark.meaning.user_name for mark in marks),
        are_live=any(is_live_note(row.raw.name) for row in rows),
    )


def _marks_to_switches(
    marks: Sequence[InterpretedRow], recording_end: float | None
) -> list[Switch]:
    """Return a switch at each mark's start, and the opposite one at the end of an interval.

    A mark may last an epoch and still stand for an instant, so an interval must be longer.
    """
    off_spans = _join_touching_marks(marks, LIGHTS_OFF)
    on_spans = _join_touching_marks(marks, LIGHTS_ON)
    off_times = [span.start for span in off_spans]
    on_times = [span.start for span in on_spans]
    switches = {Switch(time, on=False) for time in off_times}
    switches |= {Switch(time, on=True) for time in on_times}

    for span, next_off in zip(off_spans, [*off_times[1:], math.inf], strict=False):
        has_lights_on = bisect.bisect(on_times, span.start) < bisect.bisect(on_times, next_off)
        if span.stop - span.start > EPOCH_SECONDS and not has_lights_on:
            switches.add(Switch(span.stop, on=True))

    if not off_spans:  # The file may mark only the time for which the lights are on.
        latest_off = recording_end - EPOCH_SECONDS if recording_end else math.inf
        for span in on_spans:
            # Lights that are on from the start have not just been switched, so 1 s is enough.
            longest_instant = 1 if span.start <= 1 else EPOCH_SECONDS
            if span.stop - span.start > longest_instant and span.stop < latest_off:
                switches.add(Switch(span.stop, on=False))
    return sorted(switches)


def _join_touching_marks(marks: Sequence[InterpretedRow], kind: str) -> list[_Span]:
    """Return the spans of the sorted marks of one kind, joining those that touch or overlap."""
    spans: list[_Span] = []
    for mark in marks:
        if mark.kind != kind:
            continue
        if spans and mark.onset <= spans[-1].stop + 1e-6:
            spans[-1] = _Span(spans[-1].start, max(spans[-1].stop, mark.end))
        else:
            spans.append(_Span(mark.onset, mark.end))
    return spans
