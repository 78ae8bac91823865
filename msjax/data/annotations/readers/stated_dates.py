"""The date and the start that a file gives apart from its onsets, in a title or a column."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace

from msjax.common.tables import NumberedRow, Table
from msjax.common.text import unaccented
from msjax.data.annotations.clock import parse_clock
from msjax.data.annotations.dates import (
    NO_DATE,
    DateReadings,
    find_dates,
    read_date,
    read_serial_date,
    shared_readings,
)
from msjax.data.annotations.rows import AnnotationFile
from msjax.data.recordings.recording import is_placeholder_date

_DATE_HEADINGS = ("date", "startdate", "recordingdate", "studydate", "datum")
_TITLE = re.compile(
    r"""
    \W* (?P<heading> (?:recording|study|test|acquisition|start) [ _]? (?:date|time|start)
          | date [ ] (?:of [ ] (?:recording|study|test) | d.enregistrement)
          | (?:aufnahme|start|untersuchungs) (?:datum|zeit) )
    \W+ (?P<value> \w.* )
    """,
    re.VERBOSE,
)
"""A title such as `Recording Date: 05/03/2024`. A bare `Date` may be that of the export."""
_NAMES_THE_TEST = re.compile(
    r"\b(mwt|mslt|psg|tme|nap|trial|test|study|night|record(ed|ing)|aufnahme|enregistrement)\b"
)
_NAMES_ANOTHER_DAY = re.compile(
    r"birth|born|\bdob\b|\bgeb|naissance|\bnee?\b|export|print|creat|generat|saved|modif|scor|review"
    r"|report|sign|analy|auswert|befund|erstellt|druck|imprim|version|protocol|previous|\bid\b"
)


def with_date_column(file: AnnotationFile, table: Table, time_columns: list[int]) -> AnnotationFile:
    """Give rows in clock time the dates in a column of dates, if they have none of their own.

    For rows in seconds, the first date there or in `time_columns` is the file's stated date.
    """
    if file.origin or any(row.days for row in file.rows):
        return file
    date_columns = table.columns(_DATE_HEADINGS)
    for column in [*date_columns, *time_columns]:
        is_date = column in date_columns
        readings = [_read_cell(cells[column], may_lack_time=is_date) for _, cells in table.rows]
        timed = [
            date for date, row in zip(readings, file.rows, strict=True) if row.onset is not None
        ]
        if file.base == "midnight" and all(shared_readings(timed)):
            days = iter(shared_readings(timed))
            rows = [
                row if row.onset is None else replace(row, days=next(days)) for row in file.rows
            ]
            return replace(file, rows=rows)
        if first := next(filter(None, map(_possible_days, readings)), None):
            return replace(file, stated_days=first)
    return file


def with_date_in_title(file: AnnotationFile, lines: Sequence[NumberedRow]) -> AnnotationFile:
    """Add the recording's date from titles or notes, unless the file has one.

    With no line such as `Study date: ...`, a date counts in one that names the test and no other
    occasion, as `MWT of 5 March 2024` does.
    """
    if file.stated_days or (file.origin and file.origin.day) or any(row.days for row in file.rows):
        return file
    texts = _plain_texts(lines)
    for title in filter(None, map(_TITLE.fullmatch, texts)):
        readings = _read_cell(title["value"], may_lack_time="dat" in title["heading"])
        if days := _possible_days(readings):
            return replace(file, stated_days=days)
    about_the_test = (
        text
        for text in texts
        if _NAMES_THE_TEST.search(text) and not _NAMES_ANOTHER_DAY.search(text)
    )
    dates = (date for text in about_the_test for date in find_dates(text))
    return replace(file, stated_days=tuple(day for date in dates for day in _possible_days(date)))


def with_start_in_title(file: AnnotationFile, lines: Sequence[NumberedRow]) -> AnnotationFile:
    """Add the time of a line such as `Start time: 10:04:00`, unless the file has its own base."""
    if file.base != "start" or file.origin or file.stated_start:
        return file
    for title in filter(None, map(_TITLE.fullmatch, _plain_texts(lines))):
        clock = parse_clock(title["value"])
        if clock and (any(clock.readings) or "dat" not in title["heading"]):
            return replace(file, stated_start=clock)
    return file


def _plain_texts(lines: Sequence[NumberedRow]) -> list[str]:
    """Return the beginning of each line as one text, without case and accents."""
    return [unaccented(" ".join(filter(None, cells))[:200]).strip(" .") for _, cells in lines]


def _read_cell(text: str, *, may_lack_time: bool) -> DateReadings:
    """Return the readings of a date before a time of day. `10.03.21` alone could be either."""
    clock = parse_clock(text)
    if clock and any(clock.readings):
        return clock.readings
    if not may_lack_time:
        return NO_DATE
    readings = read_date(text)
    return readings if any(readings) else read_serial_date(text)


def _possible_days(readings: DateReadings) -> tuple[datetime.datetime, ...]:
    """Return the days that a date may mean, or none if one of them is a placeholder."""
    days = tuple(filter(None, readings))
    return () if any(map(is_placeholder_date, days)) else days
