"""Placing lights marks whose text, or another file, gives a better time than their row.

`Lights off at 10:02:00`, as a comment on the epoch at 10:00:00  ->  at 10:02:00, with a warning
the same, as a row of its own at 10:00:00                        ->  left, with a warning
`Lights on` in a list's epoch, within which other files mark it  ->  at their time
`Lights off, 10:02:00` in a title or on another sheet            ->  a mark, with a warning
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from msjax.common.errors import join_items
from msjax.common.labels import EPOCH_SECONDS
from msjax.common.text import unaccented
from msjax.common.warnings import WarningCollector, WarningKind
from msjax.data.annotations.clock import DAY_SECONDS, Clock, parse_clock
from msjax.data.annotations.rows import AnnotationFile, AnnotationRow
from msjax.data.annotations.time_axis import RecordingTimes
from msjax.data.annotations.vocabulary import LIGHTS_ON, Vocabulary

_STATED_TIME = re.compile(
    r"""
    (?: off | out | on | aus | an | ein | extinction | lumieres | eteintes? | allumees? )
    [\s:,(-]* (?P<at> (?:at|um|a)\s | @ )? \s*
    (?P<minute> \d{1,2}:\d\d ) (?P<second> :\d\d )? (?P<half> \s?[ap]m )?
    (?! [\d:] | \s? (?:[ap]m\s)? (?:nap|trial|test|mwt|mslt) )    # `9:00 nap` names a trial.
    """,
    re.VERBOSE,
)
_REMEDY = "--lights-off or --trial sets the trial"


class StatedTime(NamedTuple):
    """The time of day in a mark's text.

    Attributes:
        has_seconds: If not, it stands for any time within its minute.
        is_explicit: It has seconds or follows `at`, so it is not merely when the trial was due.
    """

    clock: Clock
    has_seconds: bool
    is_explicit: bool


def find_stated_time(text: str) -> StatedTime | None:
    """Return the time in a lights mark such as `Lights off at 10:02`, or None."""
    match = _STATED_TIME.search(unaccented(text[:200])) if ":" in text else None
    if match is None:
        return None
    clock = parse_clock(f"{match['minute']}{match['second'] or ':00'}{match['half'] or ''}")
    has_seconds = bool(match["second"])
    return StatedTime(clock, has_seconds, has_seconds or bool(match["at"])) if clock else None


def apply_stated_times(
    file: AnnotationFile,
    rows: Sequence[AnnotationRow],
    times: RecordingTimes,
    vocabulary: Vocabulary,
    warnings: WarningCollector,
) -> list[AnnotationRow]:
    """Move each comment that is a lights mark to the time that it states, and warn of other marks.

    A comment only borrows the onset of the row beside it, so the time in its text wins. A mark with
    a row of its own keeps that row's onset.
    """
    placed = []
    for row in rows:
        stated = find_stated_time(row.name)
        if stated and row.onset is not None and vocabulary.meaning(row.name).is_lights:
            placed.append(_apply_stated_time(file, row, stated, times, warnings))
        else:
            placed.append(row)
    return placed


def refine_lights_on(
    rows: Sequence[AnnotationRow], times: RecordingTimes, epoch: float, vocabulary: Vocabulary
) -> list[AnnotationRow]:
    """Move a lights-on that is a comment on a listed epoch to where other files mark it there."""
    if any(row.duration is None for row in rows):  # The mark may end a stage, which must not grow.
        return list(rows)
    known = [on for _, on in times.dark_periods if on < times.duration]

    def refine(row: AnnotationRow) -> AnnotationRow:
        if not (row.column and row.epochs) or vocabulary.meaning(row.name).kind != LIGHTS_ON:
            return row
        onset = row.onset or 0.0
        return replace(row, onset=next((on for on in known if 0 <= on - onset <= epoch), onset))

    return [refine(row) for row in rows]


def place_noted_marks(file: AnnotationFile, times: RecordingTimes | None) -> list[AnnotationRow]:
    """Return the marks in titles and on other sheets as rows, if the recording's start is known."""
    if times is None or times.start is None:
        return []
    return [
        AnnotationRow(mark.name, times.from_time_of_day(mark.clock.seconds))
        for mark in file.noted_marks
    ]


def choose_noted_marks(
    file: AnnotationFile,
    rows: Sequence[AnnotationRow],
    times: RecordingTimes | None,
    vocabulary: Vocabulary,
    warnings: WarningCollector,
) -> list[AnnotationRow]:
    """Return the marks from titles and other sheets, where the table has no such mark itself.

    If the table has one at another time, the table's is used, with a warning.
    """
    if not file.noted_marks:
        return []
    places = join_items(dict.fromkeys(mark.place for mark in file.noted_marks))
    source = f"{places} of {file.path.name}"
    placed = place_noted_marks(file, times)
    if not placed:
        warnings.add(
            f"the lights marks in {source} are not used, since the recording's start time is "
            f"unknown; {_REMEDY}"
        )
    meanings = [(row, vocabulary.meaning(row.name)) for row in rows]
    own = [(row, said.kind) for row, said in meanings if said.is_lights and not said.is_ambiguous]
    chosen = []
    for mark in placed:
        kind, onset = vocabulary.meaning(mark.name).kind, mark.onset or 0.0
        onsets = [row.onset for row, other in own if other == kind and row.onset is not None]
        if not onsets:
            chosen.append(mark)
            warnings.add(f"lights marks are taken from {source}")
        elif all(abs(onset - other) > EPOCH_SECONDS for other in onsets):
            warnings.add(
                f"{source} has {kind} at {onset:g} s, which is not used, since the table has its "
                f"own; {_REMEDY}",
                WarningKind.TRIALS,
            )
    return chosen


def _apply_stated_time(
    file: AnnotationFile,
    row: AnnotationRow,
    stated: StatedTime,
    times: RecordingTimes,
    warnings: WarningCollector,
) -> AnnotationRow:
    """Move a comment to the clear time that its text states. Leave any other mark as it is."""
    if times.start is None:
        return row
    onset = row.onset or 0.0
    seconds = stated.clock.seconds
    readings = [times.from_time_of_day(seconds + shift) for shift in (0, DAY_SECONDS / 2)]
    time = min(readings, key=lambda reading: abs(reading - onset))  # `2:05` may be 14:05.
    if abs(time - onset) < (1 if stated.has_seconds else 60):
        return row
    finding = f"{row.name[:60]!r} stands at {onset:g} s in {file.path.name}"
    if row.column and stated.is_explicit and 0 <= time <= times.duration:
        text = f"{finding}, and is moved to the time that it states, {time:g} s"
        warnings.add(text, WarningKind.TRIALS)
        return replace(row, onset=time, epochs=None)
    if abs(time - onset) >= EPOCH_SECONDS:
        text = f"{finding} and is left there, though the time that it states is {time:g} s"
        warnings.add(f"{text}; {_REMEDY}", WarningKind.TRIALS)
    return row
