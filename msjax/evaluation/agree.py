"""The agreement between two scorings of one recording, such as two experts'."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from msjax.common.errors import InputError
from msjax.common.labels import CLASSES, UNSCORABLE
from msjax.common.messages import log
from msjax.common.warnings import WarningCollector, WarningKind
from msjax.data.annotations.clock import parse_clock
from msjax.data.annotations.rows import AnnotationFile
from msjax.data.annotations.time_axis import RecordingTimes
from msjax.data.reader import Reader
from msjax.data.recordings.recording import Segment, check_length
from msjax.data.settings import DataSettings
from msjax.data.signals.spec import Preparation
from msjax.data.signals.timeline import Timeline
from msjax.evaluation.comparison import compare_labels, summarise_agreement

_SOME_MIDNIGHT = datetime.datetime(1985, 1, 1)
"""Stands in for the date when no file gives one."""
_HALF_A_DAY_SECONDS = 12 * 3600


def agree(
    reference: Path,
    other: Path,
    duration: float,
    *,
    start: str | None,
    side: str,
    settings: DataSettings,
) -> dict[str, Any]:
    """Measure the agreement of two annotation files at 200 Hz, and return it as JSON.

    Args:
        duration: The length of the recording, in seconds.
        start: The time of day at which the recording began, for tables in clock time.
        side: `left` or `right`, for events that have a side.
    """
    if not duration:
        raise InputError("--duration must be above 0 s.")
    check_length(f"--duration {duration:g}", duration)
    warnings = WarningCollector(WarningKind.SCORING)
    reader = Reader(settings)
    files = [reader.read_rows(reference), reader.read_rows(other)]
    times = RecordingTimes(_find_recording_start(files, start, warnings), duration)
    reference_annotations, other_annotations = (reader.interpret(file, times) for file in files)
    for annotations in (reference_annotations, other_annotations):
        name = annotations.path.name
        for warning in annotations.warnings:
            warnings.add(warning if warning.startswith(name) else warning.under(name))
        reader.mark_used(annotations.used)
    warnings.extend(reader.unused_options())

    timeline = Timeline.of([Segment(0.0, duration)], Preparation.rate)
    reference_labels = reference_annotations.labels(timeline, side)
    other_labels = other_annotations.labels(timeline, side)
    for file in files:
        if file.segments and (unrecorded := _mask_unrecorded(file, timeline)).any():
            reference_labels[unrecorded] = UNSCORABLE
            seconds = unrecorded.sum() / timeline.rate
            warnings.add(f"{file.path.name} has no signal for {seconds:g} s, left out here")
    for warning in warnings:
        log.warning(warning)

    comparison = compare_labels(reference.name, timeline, reference_labels, other_labels)
    is_unreviewed = reference_annotations.authorship.has_unreviewed_rows
    return {
        **summarise_agreement([comparison], CLASSES),
        "unreviewed_labels": [reference.name] if is_unreviewed else [],
        "warnings": list(warnings),
    }


def _mask_unrecorded(file: AnnotationFile, timeline: Timeline) -> np.ndarray:
    """Return a mask of the gaps in a file that holds signals, and of the time after its end."""
    unrecorded = np.ones(timeline.size, bool)
    for segment in file.segments:
        start, stop = timeline.to_positions([segment.onset, segment.onset + segment.duration])
        unrecorded[start:stop] = False
    return unrecorded


def _find_recording_start(
    files: Sequence[AnnotationFile], start: str | None, warnings: WarningCollector
) -> datetime.datetime | None:
    """Return when the recording began, or None if that is unknown.

    It is the time of day `start`, or else the start that an EDF+ file states, or else, with a
    warning, the time of the first event.
    """
    stated = _stated_start(files)
    dates = [file.origin.day for file in files if file.origin and file.origin.day]
    day = stated or next(iter(dates), _SOME_MIDNIGHT)
    if start is not None:
        clock = parse_clock(start)
        if clock is None:
            raise InputError(f"--start {start!r} is not a time of day, such as 22:18:17.")
        midnight = datetime.datetime.combine(day, datetime.time())
        return midnight + datetime.timedelta(seconds=clock.seconds)
    if stated:
        return stated
    first_event = _first_clock_time(files)
    if first_event is None:
        return None
    assumed = day + datetime.timedelta(seconds=first_event)
    warnings.add(f"with no --start, the recording is taken to begin at {assumed:%H:%M:%S}")
    return assumed


def _stated_start(files: Sequence[AnnotationFile]) -> datetime.datetime | None:
    """Return the date and time of the recording's start, from the first file that states both."""
    for file in files:
        if file.base == "start" and file.origin and file.origin.day:
            return file.origin.day + datetime.timedelta(seconds=file.origin.seconds)
    return None


def _first_clock_time(files: Sequence[AnnotationFile]) -> float | None:
    """Return the time of the files' first event, in seconds after midnight.

    It is None unless every file that has rows gives them in clock time.
    """
    first_onsets = []
    for file in files:
        onsets = [row.onset for row in file.rows if row.onset is not None]
        if onsets and file.is_in_clock_time:
            first_onsets.append(onsets[0])
        elif file.rows:
            return None
    if not first_onsets:
        return None
    # Of 23:58 and 00:03, the first is 23:58.
    spans_midnight = max(first_onsets) - min(first_onsets) > _HALF_A_DAY_SECONDS
    return max(first_onsets) if spans_midnight else min(first_onsets)
