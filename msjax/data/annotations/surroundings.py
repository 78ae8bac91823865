"""What the other files of a recording say about its time.

A hypnogram in clock time may lie beside the log that notes a pause. A list of epochs may fill just
the time between lights marks that are stored elsewhere.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from msjax.common.errors import InputError
from msjax.data.annotations.epoch_lists import EpochOptions
from msjax.data.annotations.lights import LightsMarks, find_lights_marks, rank_marks
from msjax.data.annotations.logged_pauses import add_own_pauses
from msjax.data.annotations.meaning import interpret_names
from msjax.data.annotations.placements import is_listed
from msjax.data.annotations.readers.embedded import read_embedded
from msjax.data.annotations.rows import AnnotationFile, AnnotationRow
from msjax.data.annotations.shifted_seconds import hypnogram_seconds
from msjax.data.annotations.time_axis import RecordingTimes, Span
from msjax.data.annotations.timing import time_rows
from msjax.data.annotations.vocabulary import Vocabulary


def depends_on_surroundings(file: AnnotationFile) -> bool:
    """Return whether other files can bear on a file's times: a hypnogram's, or clock times."""
    has_clocks = file.is_in_clock_time or bool(file.noted_marks or file.stated_start)
    return has_clocks or _is_list(file) or hypnogram_seconds(file) is not None


def complete_times(
    times: RecordingTimes, others: Sequence[AnnotationFile], vocabulary: Vocabulary
) -> RecordingTimes:
    """Return a recording's times with the pauses and the darkness that it and `others` mark.

    A file that cannot be placed is passed over, since it gets its own error when it is read. So is
    a table that msjax wrote, since scoring a recording must not change its labels.
    """
    own_rows = read_embedded(times.recording).rows if times.recording else ()
    times = add_own_pauses(times, own_rows, vocabulary)
    others = [file for file in others if not (_is_list(file) or _is_by_msjax(file))]
    for file in others:
        if file.is_in_clock_time:
            with contextlib.suppress(InputError):
                times = time_rows(file, times, vocabulary, EpochOptions()).times or times

    row_lists = [own_rows]
    for file in others:
        with contextlib.suppress(InputError):
            timed = time_rows(file, times, vocabulary, EpochOptions())
            row_lists.insert(-1, [*timed.rows, *timed.noted_marks])
    return with_dark_periods(times, row_lists, vocabulary)


def with_dark_periods(
    times: RecordingTimes, row_lists: Sequence[Sequence[AnnotationRow]], vocabulary: Vocabulary
) -> RecordingTimes:
    """Add the stretches from lights-off to lights-on, from the file with the best marks."""
    marks = [
        find_lights_marks("", interpret_names(rows, vocabulary), times.duration)
        for rows in row_lists
    ]
    periods = (_find_dark_periods(lights, times.duration) for lights in rank_marks(marks))
    return replace(times, dark_periods=next(filter(None, periods), ()))


def _is_list(file: AnnotationFile) -> bool:
    return any(is_listed(file, row) for row in file.rows)


def _is_by_msjax(file: AnnotationFile) -> bool:
    return file.looks_like_model_output or any(row.review for row in file.rows)


def _find_dark_periods(lights: LightsMarks, duration: float) -> tuple[Span, ...]:
    """Return the time from each lights-off in the recording to the next lights-on, or the end."""
    periods = []
    off = None
    for switch in lights.switches:
        if not switch.on and off is None and 0 <= switch.time < duration:
            off = switch.time
        elif switch.on and off is not None and switch.time > off:
            periods.append((off, min(switch.time, duration)))
            off = None
    if off is not None:
        periods.append((off, duration))
    return tuple(periods)
