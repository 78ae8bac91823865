"""Reading recordings and annotation files under the user's options."""

import contextlib
import functools
from collections.abc import Iterable, Sequence
from pathlib import Path

from msjax.common.errors import InputError
from msjax.common.labels import CLASSES
from msjax.common.warnings import ResultWarning, WarningKind
from msjax.data.annotations.annotations import (
    Annotations,
    interpret_file,
    read_own_lights,
    recording_times,
)
from msjax.data.annotations.epoch_lists import EpochOptions
from msjax.data.annotations.lights import LightsMarks
from msjax.data.annotations.own_classes import build_vocabulary
from msjax.data.annotations.pairing import FolderCache, Neighbour
from msjax.data.annotations.readers.formats import read_annotation_file
from msjax.data.annotations.readers.sheets import naming_sheet
from msjax.data.annotations.rows import EPOCH_OPTION, FIRST_EPOCH_OPTION, AnnotationFile, Option
from msjax.data.annotations.surroundings import complete_times, depends_on_surroundings
from msjax.data.annotations.time_axis import RecordingTimes
from msjax.data.annotations.vocabulary import Vocabulary
from msjax.data.folder_settings import merge_settings, read_settings_beside
from msjax.data.recordings.pauses import Pause
from msjax.data.recordings.recording import Recording
from msjax.data.settings import DataSettings
from msjax.data.signals.reading import read_recording


class Reader:
    """Reads files under one set of options, and keeps track of which options had an effect.

    An option that has no effect is often a misspelt one, so commands end with `unused_options`.

    Args:
        settings: The user's options. By default there are none.
        folders: Another reader's listings of folders, to share them.
        classes: Those of the model that the annotations are read for.
    """

    def __init__(
        self,
        settings: DataSettings | None = None,
        folders: FolderCache | None = None,
        *,
        classes: Sequence[str] = CLASSES,
    ) -> None:
        self.settings = settings or DataSettings()
        self.classes = tuple(classes)
        self._given = self.settings
        self._folders = folders or FolderCache()
        self._used: set[Option] = set()

    @functools.cached_property
    def vocabulary(self) -> Vocabulary:
        """The meanings of event names: the user's own, and the built-in ones."""
        return build_vocabulary(self.settings.event_names, self.classes)

    def fork(self, settings: DataSettings | None = None) -> "Reader":
        """Return a reader that shares the listings of folders, but has used no option yet."""
        return Reader(settings or self.settings, self._folders, classes=self.classes)

    def with_defaults(
        self, defaults: DataSettings, classes: Sequence[str] | None = None
    ) -> "Reader":
        """Return a reader that falls back on a folder's own options, and may have other classes.

        What it uses counts as used by this reader too. Only the user's options are ever reported
        as unused, since a folder's may be meant for some of its files alone.
        """
        settings = merge_settings(self._given, defaults)
        reader = Reader(settings, self._folders, classes=classes or self.classes)
        reader._given = self._given
        reader._used = self._used
        return reader

    def for_file(self, path: Path, classes: Sequence[str] | None = None) -> "Reader":
        """Return a reader that falls back on the `data.toml` of the folder that holds a file."""
        return self.with_defaults(read_settings_beside(path), classes)

    def read_recording(self, path: Path) -> Recording:
        """Open a recording with the user's channels and units."""
        return read_recording(path, channels=self.settings.channels, units=self.settings.units)

    def read_rows(self, path: Path) -> AnnotationFile:
        """Read an annotation file's rows as they stand, without deciding what they mean."""
        return read_annotation_file(path, self.settings.columns, self.vocabulary)

    def interpret(self, file: AnnotationFile, times: RecordingTimes | None = None) -> Annotations:
        """Turn a file's rows into events. With `times`, they are checked against that recording."""
        if times and times.recording and depends_on_surroundings(file):
            others = self._read_others(times.recording, file.path)
            times = complete_times(times, others, self.vocabulary)
        options = EpochOptions(length=self.settings.epoch, first=self.settings.first_epoch)
        with naming_sheet(file.path, file.sheet):
            return interpret_file(file, times, self.vocabulary, options)

    def find_pauses(self, recording: Recording, labels: Path | None = None) -> tuple[Pause, ...]:
        """Return the pauses that a recording, the files beside it or the file `labels` show."""
        files = self._read_others(recording, labels)
        if labels:
            files.append(self.read_rows(labels))
        return complete_times(recording_times(recording), files, self.vocabulary).pauses

    def _read_others(self, recording: Recording, path: Path | None) -> list[AnnotationFile]:
        """Read the rows of each file beside a recording that can be read, but for `path`."""
        files = []
        for neighbour in self.neighbours(recording.path) if recording.path else ():
            with contextlib.suppress(InputError, OSError):
                if path is None or not neighbour.path.samefile(path):
                    files.append(self.read_rows(neighbour.path))
        return files

    def read_annotations(self, path: Path, times: RecordingTimes | None = None) -> Annotations:
        """Read an annotation file and interpret its rows."""
        return self.interpret(self.read_rows(path), times)

    def own_lights(self, recording: Recording) -> LightsMarks:
        """Return the lights marks that are stored inside a recording."""
        return read_own_lights(recording, self.vocabulary)

    def neighbours(self, recording: Path) -> list[Neighbour]:
        """List the files beside a recording whose names suggest that they annotate it."""
        return self._folders.neighbours(recording)

    def mark_used(self, options: Iterable[Option]) -> None:
        """Record that these options had an effect on annotations that a result rests on."""
        self._used.update(options)

    def unused_options(self) -> list[ResultWarning]:
        """Return a warning for each option about annotations that has had no effect."""
        reasons: dict[Option, str] = {}
        for name in self._given.event_names:
            reasons["--event", name] = f"--event {name!r} has no effect: no row has that name"
        for role, heading in self._given.columns.items():
            reasons["--column", role] = (
                f"--column {role!r} has no effect: no table has the heading {heading!r}"
            )
        if self._given.epoch:
            reasons[EPOCH_OPTION] = (
                "--epoch has no effect: no list of stages lacks the length of its epochs"
            )
        if self._given.first_epoch is not None:
            reasons[FIRST_EPOCH_OPTION] = (
                "--first-epoch has no effect: no list of stages lacks the time of its start"
            )
        return [
            ResultWarning(reason, WarningKind.OPTION)
            for option, reason in reasons.items()
            if option not in self._used
        ]
