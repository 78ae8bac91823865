"""A recording in memory with its labels, which stands in for a file of a data folder."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from msjax.common.errors import InputError, counted
from msjax.common.settings import check_choice
from msjax.data.annotations.readers.in_memory import ListedEvent, read_event_list
from msjax.data.folder_settings import merge_settings
from msjax.data.recordings.recording import Recording
from msjax.data.settings import DataSettings
from msjax.data.signals.montage import check_choices
from msjax.data.signals.units import check_stated_units

DEFAULT_NAME = "recording"
"""The name of a recording from arrays or MNE, unless the user gives one."""


class LabelledRecording:
    """A recording in memory with its labels. A list of them can stand wherever a data folder can.

    Results show a recording's name, or else its subject's, numbered if several share it. Among
    several sources, the list is called `memory`, or `memory-1` and so on. MNE's `BAD_` spans are
    always left out.

    A recording in memory is not recognised as a file that a model was trained on. To get that
    warning, give it the file's `name` or `subject`. That fails if the model was trained on a
    folder and a list together, since the subjects of two sources count as different people. So
    give what you derive from a file the `split` of that file.

    Args:
        recording: From `Recording.from_arrays`, `Recording.from_mne` or `read_recording`.
        events: Each is `(onset, duration, name)` in seconds from the first sample, or an `Event`.
            The names are read as those of an annotation file are. Unmarked time is wake, so an
            empty list means wake throughout. By default, they are the labels inside the
            recording or, for a file, beside it.
        subject: Who was recorded. By default each recording is a subject of its own.
        split: `train`, `val` or `test`. By default it is that of the subject's other recordings,
            or else `train`. If no recording has a split, the list is split like a folder.
    """

    def __init__(
        self,
        recording: Recording,
        events: Iterable[ListedEvent] | None = None,
        *,
        subject: str | int | None = None,
        split: Literal["train", "val", "test"] | None = None,
    ) -> None:
        if not isinstance(recording, Recording):
            raise InputError(
                f"a LabelledRecording needs a Recording, not a {type(recording).__name__}. Make "
                "one with Recording.from_arrays, Recording.from_mne or read_recording."
            )
        if split is not None:
            check_choice("split", split, ("train", "val", "test"))
        self.recording = recording
        self.events = None if events is None else _check_events(events, recording.name)
        self.subject = None if subject is None else str(subject).strip() or None
        self.split = split

    @property
    def is_anonymous(self) -> bool:
        """Whether neither the recording nor its subject has a name."""
        return self.recording.name == DEFAULT_NAME and self.subject is None

    def open(self, name: str, settings: DataSettings) -> Recording:
        """Return the recording under `name`, with the settings' channels and units over its own."""
        recording = self.recording
        own = DataSettings(channels=dict(recording.roles), units=dict(recording.units))
        merged = merge_settings(settings, own)
        recording = replace(recording, roles=merged.channels, units=merged.units)
        if recording.path is None:  # Otherwise its name still has to match the files beside it.
            recording = replace(recording, name=name)
        check_choices(recording)
        check_stated_units(recording)
        return recording

    def signal_digest(self) -> str:
        """Return a SHA-256 of the samples and of all that says how to read them.

        Runs store it to know their data again, so its recipe must never change.
        """
        recording = self.recording
        digest = hashlib.sha256()
        for channel in sorted(recording.channels, key=lambda channel: channel.label):
            digest.update(ascii((channel.label, float(channel.rate), channel.unit)).encode())
            digest.update(np.ascontiguousarray(channel.read(), "<f8").data)
        details = (
            [(float(segment.onset), float(segment.duration)) for segment in recording.segments],
            sorted(recording.roles.items()),
            sorted(recording.units.items()),
            sorted(recording.bads),
            recording.conditioned,
        )
        digest.update(ascii(details).encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        labels = "own annotations" if self.events is None else counted(len(self.events), "event")
        return (
            f"<LabelledRecording {self.recording.name!r}: {self.recording.duration:g} s, {labels}, "
            f"subject={self.subject!r}, split={self.split!r}>"
        )


def _check_events(events: Any, title: str) -> tuple[ListedEvent, ...]:
    """Return the user's events as a tuple, or raise an error that shows the first bad one."""
    if isinstance(events, str | Mapping) or not isinstance(events, Iterable):
        raise InputError(
            f"{title}: events is a list of (onset, duration, name), not {events!r:.80}. To use a "
            "file of annotations, put it beside the recording in a data folder."
        )
    # An episode that a reviewer rejected keeps its class, but counts as wake.
    kept = tuple(event for event in events if getattr(event, "review", None) != "rejected")
    read_event_list(title, kept)
    return kept
