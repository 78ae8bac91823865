"""The pass that accounts for every row of a file, so that none is ignored silently.

Two rows named `Microsleep` and one named `Arousal` give these counts, which `inspect` shows, and a
warning that names `Arousal`:

    name         count   read_as
    Microsleep   2       MSE event
    Arousal      1       ignored: unknown name
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypedDict

from msjax.common.errors import counted, join_items
from msjax.common.labels import REVIEW_STATES
from msjax.common.warnings import ResultWarning, WarningKind
from msjax.data.annotations.clock import parse_clock
from msjax.data.annotations.mark_times import find_stated_time
from msjax.data.annotations.rows import UNSEEN_STATE, AnnotationFile, InterpretedRow, RowStatus
from msjax.data.annotations.vocabulary import Vocabulary

_LONGEST_NAME = 60
"""The number of characters of a name that are shown."""


class RowCount(TypedDict):
    """How many rows of one name were read in one way, as `inspect --json` prints it."""

    name: str
    count: int
    read_as: str


class _Message(NamedTuple):
    """The text that goes before and after a list of names in a warning."""

    problem: str
    remedy: str = ""


_MESSAGES = {
    RowStatus.UNKNOWN_NAME: _Message(
        "events with unknown names are not used",
        '; give each a class with --event "NAME=CLASS", or --event "NAME=ignore"',
    ),
    RowStatus.UNKNOWN_STAGE: _Message(
        "stages with unknown names are left out",
        '; give each a class with --event "NAME=wake", sleep or unscorable',
    ),
    RowStatus.NO_DURATION: _Message("events with no duration are not used"),
    RowStatus.NO_ONSET: _Message("rows with no onset are not used"),
}


def count_rows(file: AnnotationFile, rows: Sequence[InterpretedRow]) -> list[RowCount]:
    """Count the rows by their name and by what they are read as.

    Titles and comments are counted without their text, which may name the patient.
    """
    counts = Counter(
        (row.raw.name[:_LONGEST_NAME], _describe_reading(row))
        for row in rows
        if not row.raw.is_continuation
    )
    counts.update(("", str(RowStatus.ASIDE)) for _ in file.asides)
    for part in file.unread_parts:
        counts["", f"ignored: {part.description}"] += part.size
    return [
        RowCount(name=name, count=count, read_as=read_as)
        for (name, read_as), count in counts.items()
    ]


def warn_of_unused_rows(
    file: AnnotationFile, rows: Sequence[InterpretedRow], vocabulary: Vocabulary
) -> Iterator[ResultWarning]:
    """Yield warnings about the rows, review states and other lines that were not understood."""
    for status, message in _MESSAGES.items():
        names = Counter(
            row.raw.name for row in rows if row.status is status and not _is_expected_gap(row)
        )
        if names:
            text = f"{message.problem}: {_list_names(names)}{message.remedy}"
            about = WarningKind.NAME if message.remedy else WarningKind.SCORING
            yield ResultWarning(text, about, names)

    yield from _warn_of_unused_remarks(file, rows)

    if names := Counter(row.raw.name for row in rows if row.has_class and row.meaning.lacks_class):
        yield ResultWarning(
            f"the time of {_list_names(names)} is left out, since none of the model's classes "
            f'({join_items(vocabulary.classes)}) covers it; map each with --event "NAME=CLASS"',
            WarningKind.NAME,
            names,
        )

    recorder_marks = [row for row in rows if row.meaning.recorder and not row.raw.column]
    if recorder_marks and all(row.meaning.is_ambiguous for row in recorder_marks):
        names = Counter(row.raw.name for row in recorder_marks)
        yield ResultWarning(
            f"{_list_names(names)} may mark a pause of the recording, and no time is moved for it; "
            'pass --event "NAME=recording-paused", "NAME=recording-resumed" or "NAME=ignore"',
            WarningKind.NAME,
            names,
        )

    if nameless := sum(row.status is RowStatus.NO_NAME and row.duration > 0 for row in rows):
        text = f"{counted(nameless, 'row')} with no name: not used"
        yield ResultWarning(text, WarningKind.SCORING)

    states = {row.raw.review.state[:40] for row in rows if row.raw.review}
    if unknown_states := sorted(states - {"", UNSEEN_STATE, *REVIEW_STATES}):
        yield ResultWarning(
            f"rows whose review is {join_items(map(repr, unknown_states))} count as a person's "
            "own; write rejected for one that should not count",
            WarningKind.SCORING,
        )

    if lines := [line for line, cells in file.asides if _looks_like_event(cells, vocabulary)]:
        yield ResultWarning(
            f"line {join_items(lines)} of {file.path.name} looks like an event, but is no row of "
            "its table and is not used",
            WarningKind.SCORING,
        )


def _warn_of_unused_remarks(
    file: AnnotationFile, rows: Sequence[InterpretedRow]
) -> Iterator[ResultWarning]:
    """Yield a warning for each column with text that is not used, and says more than its row."""
    kinds = {(row.raw.line, row.kind) for row in rows if row.status is not RowStatus.UNUSED_REMARK}
    names_by_column: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        repeats_its_row = row.kind is not None and (row.raw.line, row.kind) in kinds
        if row.status is RowStatus.UNUSED_REMARK and not repeats_its_row:
            names_by_column[row.raw.column][row.raw.name] += 1
    for column, names in names_by_column.items():
        yield ResultWarning(
            f"text in the column {column[:40]!r} of {file.path.name} is not used: "
            f'{_list_names(names)}; give it a row of its own, or pass --event "TEXT=CLASS" or '
            '"TEXT=ignore"',
            WarningKind.NAME,
            names,
        )


def _describe_reading(row: InterpretedRow) -> str:
    """Return what a row is read as, such as `MSE event`, or why it is not used."""
    if row.has_class and row.meaning.lacks_class:
        return f"{row.status}, left out: not among the model's classes"
    if row.has_class or row.status is RowStatus.LIGHTS:
        return f"{row.class_name} {row.status}"
    if row.meaning.recorder and row.status is RowStatus.IRRELEVANT:
        return f"{row.meaning.recorder} of the recording"
    if row.status is RowStatus.UNUSED_REMARK:
        return f"ignored: text in the column {row.raw.column[:40]!r}"
    return str(row.status)


def _list_names(names: Counter[str]) -> str:
    """Return names with their counts, the commonest first: `'Arousal' (3), 'Snore' (1)`."""
    items = (f"{name[:_LONGEST_NAME]!r} ({count})" for name, count in names.most_common())
    return join_items(items, most=30)


def _is_expected_gap(row: InterpretedRow) -> bool:
    """Return whether a stage is left out because its name asks for that, as `Movement` does."""
    is_understood = row.meaning.is_missing_stage or row.meaning.kind is not None
    return row.status is RowStatus.UNKNOWN_STAGE and is_understood


def _looks_like_event(cells: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Return whether the cells of a title or comment hold both a known name and a time."""
    meanings = (vocabulary.meaning(cell.strip()) for cell in cells if not cell.startswith("#"))
    has_name = any(
        meaning.is_episode or meaning.has_stage_class or meaning.is_lights for meaning in meanings
    )
    has_time = any(
        parse_clock(cell.strip()) or find_stated_time(cell) or cell.strip()[:1].isdigit()
        for cell in cells
    )
    return has_name and has_time
