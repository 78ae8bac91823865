"""Choosing a recording's annotations among the files beside it and the annotations inside it.

For `a.edf`:

    a.events.tsv, as `score` wrote it  ->  a model's output, which is kept apart
    a.csv, with episodes               ->  the expert's annotations
    a_lights.txt, with marks alone     ->  lights marks
    a_staging.rml                      ->  unread, with a warning
"""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from msjax.common.errors import InputError, join_items
from msjax.common.text import fold_case
from msjax.common.warnings import ResultWarning, WarningKind
from msjax.data.annotations.annotations import Annotations, recording_times
from msjax.data.annotations.authorship import FileState, file_state
from msjax.data.annotations.lights import LightsMarks, MarksOrigin
from msjax.data.annotations.pairing import Neighbour
from msjax.data.annotations.readers.embedded import read_embedded
from msjax.data.reader import Reader
from msjax.data.recordings.recording import Recording

_ANNOTATION_FILE_NAME = re.compile(
    r"hypno|scor|annot|event|stag|label|profil|microsleep|\.(rml|sta?|evt)$", re.IGNORECASE
)
_TABLE_ROW = re.compile(r"\d\s?[\t;,]\s?\d.*[\t;,]")
"""Two numbers in neighbouring cells, and a further cell, as in `30.5,4,MSE`."""
_LIGHTS_WORD = re.compile("light|licht|lumi", re.IGNORECASE)
_PEEK_BYTES = 5000


@dataclass(frozen=True)
class AnnotationSources:
    """Everything that annotates one recording.

    Attributes:
        expert: A person's annotations: a file, or the recording's own if they hold events.
        error: Why those cannot be used, if they cannot.
        model_outputs: Files that hold a model's unreviewed output, best first.
        unread: Other files that may annotate it, and whether each is known to hold episodes.
        lights: The marks of each file that may have some.
        files: All that were read.
    """

    expert: Annotations | None = None
    error: InputError | None = None
    model_outputs: list[Path] = field(default_factory=list)
    unread: dict[Path, bool] = field(default_factory=dict)
    lights: list[LightsMarks] = field(default_factory=list)
    files: list[Annotations] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)

    def all_warnings(self) -> list[ResultWarning]:
        """Return the warnings, with one more for the `error` and one for the `unread` files.

        This is for commands that can go on without an expert's annotations.
        """
        warnings = list(self.warnings)
        if self.error:
            text = f"the expert's scoring cannot be used: {self.error}"
            about = self.error.about or WarningKind.SCORING
            warnings.append(ResultWarning(text, about, self.error.subjects))
        if self.unread:
            names = join_items(path.name for path in self.unread)
            text = f"{names} may be its scoring, and is not read: see --labels"
            warnings.append(ResultWarning(text, WarningKind.SCORING))
        return warnings


@dataclass(frozen=True)
class _NeighbourFiles:
    """The files beside a recording, sorted by what they hold.

    Attributes:
        model_outputs: Best first.
        lights_files: Files of which only the lights marks are used.
        candidates: All others, best first, each with its annotations or the error in reading it.
    """

    model_outputs: list[Path]
    lights_files: list[Annotations]
    candidates: dict[Neighbour, Annotations | InputError]
    warnings: list[ResultWarning]


def find_annotations(
    recording: Recording, reader: Reader, labels: Path | None = None, *, in_use: Path | None = None
) -> AnnotationSources:
    """Find and read everything that annotates a recording.

    The expert's annotations are the file `labels`, or else the best file beside the recording, or
    else the recording's own. `in_use` is a file that the caller reads itself, so it is not unread.

    Raises:
        InputError: If `labels` cannot be used. An error in another file is returned as the `fault`.
    """
    beside = _read_neighbours(recording, reader)
    files = list(beside.lights_files)
    warnings = list(beside.warnings)
    expert: Annotations | None = None
    fault: InputError | None = None

    if labels:
        named = reader.read_annotations(labels, recording_times(recording))
        files = [named, *(file for file in files if not labels.samefile(file.path))]
        if not _has_only_marks(named):
            expert = named
    if expert is None:
        best = _choose_candidate(beside.candidates, recording)
        if isinstance(best, InputError):
            fault = best
        elif best is not None:
            expert = best
            files.insert(0, best)
    lights = [*_collect_lights(files, labels, expert), reader.own_lights(recording)]
    lights += _collect_passed_over_lights(beside.candidates, files)

    own = _read_own_annotations(recording, reader)
    is_expert_missing = expert is None and fault is None
    if isinstance(own, Annotations):
        files.append(own)
        classes = {event.trial_type for event in own.events} - {"unscorable"}
        if is_expert_missing and classes:
            expert = own
        elif expert and classes - reader.vocabulary.wake_names:
            text = f"its own annotations hold a scoring too; that of {expert.path.name} is used"
            warnings.append(ResultWarning(text, WarningKind.SCORING))
    elif is_expert_missing:
        fault = own

    for file in files:
        reader.mark_used(file.used)
        is_superseded = file is own and expert not in (None, own)
        if not is_superseded:
            warnings += file.warnings

    unread = {}
    if not labels:
        passed_over = _list_passed_over(beside.candidates, expert, fault)
        passed_over = [path for path in passed_over if not (in_use and _is_same_file(path, in_use))]
        unread = _find_unread(
            passed_over, recording, reader, is_unlabelled=expert is None and in_use is None
        )
    return AnnotationSources(
        expert=expert,
        error=fault,
        model_outputs=beside.model_outputs,
        unread=unread,
        lights=lights,
        files=files,
        warnings=warnings,
    )


def _read_neighbours(recording: Recording, reader: Reader) -> _NeighbourFiles:
    """Read the files beside a recording, and sort them by what they hold."""
    model_outputs = []
    lights_files = []
    candidates: dict[Neighbour, Annotations | InputError] = {}
    warnings = []
    neighbours = reader.neighbours(recording.path) if recording.path else []
    neighbours.sort(key=lambda neighbour: (neighbour.rank is None, neighbour.rank or ()))
    for neighbour in neighbours:
        path = neighbour.path
        if file_state(path) is FileState.AS_SCORED:
            if neighbour.is_paired:
                model_outputs.append(path)
            continue
        try:
            annotations = reader.read_annotations(path, recording_times(recording))
        except (InputError, OSError) as error:
            candidates[neighbour] = error if isinstance(error, InputError) else InputError(error)
            if not neighbour.is_paired and _LIGHTS_WORD.search(path.name + _peek(path)):
                text = f"{path.name} may hold lights marks, and is not used: {error}"
                warnings.append(ResultWarning(text, WarningKind.TRIALS))
            continue
        if annotations.authorship.is_by_model:
            if neighbour.is_paired:
                model_outputs.append(path)
                warnings += _warn_of_model_output(annotations)
                if annotations.lights.switches:
                    lights_files.append(replace(annotations, warnings=()))
        elif _has_only_marks(annotations):
            lights_files.append(annotations)
        else:
            candidates[neighbour] = annotations
    return _NeighbourFiles(
        model_outputs=model_outputs,
        lights_files=lights_files,
        candidates=candidates,
        warnings=warnings,
    )


def _warn_of_model_output(annotations: Annotations) -> list[ResultWarning]:
    """Return the warnings that a file is unreviewed, adding that it is therefore passed over."""
    return [
        ResultWarning(f"{warning}; so it is not taken for an expert's", warning.about)
        for warning in annotations.warnings
        if warning.about is WarningKind.UNREVIEWED
    ]


def _has_only_marks(annotations: Annotations) -> bool:
    """Return whether a file marks lights or pauses, and has no events, even rejected ones."""
    has_events = bool(annotations.events or annotations.unseen) or annotations.reviewed is not None
    return (bool(annotations.lights.switches) or annotations.is_a_log) and not has_events


def _choose_candidate(
    candidates: Mapping[Neighbour, Annotations | InputError], recording: Recording
) -> Annotations | InputError | None:
    """Return the annotations or the error of the best paired file, or an error if two tie."""
    paired = [neighbour for neighbour in candidates if neighbour.is_paired]
    if not paired:
        return None
    if len(paired) > 1 and paired[0].rank == paired[1].rank:
        return InputError(
            f"{recording.title}: both {paired[0].path.name} and {paired[1].path.name} could be its "
            "scoring. Move one away."
        )
    return candidates[paired[0]]


def _collect_lights(
    files: Sequence[Annotations], labels: Path | None, expert: Annotations | None
) -> list[LightsMarks]:
    """Return the lights marks of each file that may have some, with where it was found."""
    lights = []
    for file in files:
        if file.path == labels:
            origin = MarksOrigin.NAMED_SCORING if file is expert else MarksOrigin.NAMED_MARKS
        else:
            origin = MarksOrigin.SCORING_BESIDE if file is expert else MarksOrigin.TABLE_BESIDE
        if file.lights.switches or file.lights.lookalikes:
            lights.append(file.lights.found_in(origin))
    return lights


def _collect_passed_over_lights(
    candidates: Mapping[Neighbour, Annotations | InputError], used: Sequence[Annotations]
) -> list[LightsMarks]:
    """Return the lights marks of label files that were passed over for a better-named one.

    A reviewed table has no lights marks, so the lab's own table must still give the trials.
    """
    return [
        file.lights.found_in(MarksOrigin.PASSED_OVER)
        for neighbour, file in candidates.items()
        if neighbour.is_paired
        and isinstance(file, Annotations)
        and file.lights.switches
        and not any(_is_same_file(file.path, other.path) for other in used)
    ]


def _read_own_annotations(recording: Recording, reader: Reader) -> Annotations | InputError | None:
    """Return the annotations inside a recording, or the error in them, or None if it has none."""
    if recording.annotations is None:
        return None
    already_aligned = replace(read_embedded(recording), origin=None)
    try:
        return reader.interpret(already_aligned, recording_times(recording))
    except InputError as error:
        return error


def _list_passed_over(
    candidates: Mapping[Neighbour, Annotations | InputError],
    expert: Annotations | None,
    fault: InputError | None,
) -> list[Path]:
    """List the candidates that were not chosen. A fault already accounts for the paired ones."""
    chosen = expert.path if expert else None
    return [
        neighbour.path
        for neighbour in candidates
        if neighbour.path != chosen and not (fault and neighbour.is_paired)
    ]


def _is_same_file(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


def _find_unread(
    paths: Sequence[Path], recording: Recording, reader: Reader, *, is_unlabelled: bool
) -> dict[Path, bool]:
    """Return the files that look like annotations, and for each whether it holds episodes.

    A file's name or its rows must suggest that. Beside a recording with no labels, any table does.
    """
    unread = {}
    for path in paths:
        try:
            rows = reader.read_rows(path).rows
        except (InputError, OSError):
            rows = []
        remarks = (remark.text for row in rows for remark in row.remarks)
        meanings = [
            reader.vocabulary.meaning(name) for name in {*(row.name for row in rows), *remarks}
        ]
        has_episodes = any(meaning.is_episode for meaning in meanings)
        has_stages = any(meaning.has_stage_class or meaning.is_number for meaning in meanings)
        rest_of_name = fold_case(path.name).replace(fold_case(recording.name), "")
        if (
            has_episodes
            or has_stages
            or _ANNOTATION_FILE_NAME.search(rest_of_name)
            or (is_unlabelled and not _is_free_text(path))
        ):
            unread[path] = has_episodes
    return unread


def _is_free_text(path: Path) -> bool:
    """Return whether a file is a `.txt` in which no early line looks like a row of a table."""
    return path.suffix.lower() == ".txt" and not _TABLE_ROW.search(_peek(path))


def _peek(path: Path) -> str:
    """Return a file's beginning, decoded well enough to find ASCII words in any encoding."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(_PEEK_BYTES).replace(b"\0", b"").decode("latin-1")
    return ""
