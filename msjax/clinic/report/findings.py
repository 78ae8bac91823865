"""What a report presents of one recording, and the expert's events that it draws beside that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from msjax.common.labels import LABEL_NAMES, Event
from msjax.data.annotations.annotations import Annotations
from msjax.data.recordings.pauses import Pause
from msjax.data.recordings.recording import Recording
from msjax.data.signals.preparation import PreparedRecording
from msjax.data.signals.timeline import Timeline
from msjax.inference.duration_rules import join_into_episodes
from msjax.inference.episodes import find_stretches, merge_sides
from msjax.inference.folding import fold_labels
from msjax.inference.onset import Span
from msjax.inference.options import Rules
from msjax.inference.summary import ScoredRecording


@dataclass(frozen=True)
class ReferenceEvents:
    """Someone else's events, to draw beside the episodes.

    Attributes:
        title: Says whose they are, such as "Expert".
        file: The name of the file that they come from.
    """

    events: Sequence[Event]
    title: str
    file: str


@dataclass(frozen=True)
class Findings:
    """All that the result files hold of a model's scoring, or of a person's corrections to one.

    Attributes:
        scored: The episodes that count, and the trials.
        rows: The rows of the events table, in order. Unlike the episodes, they may be rejected or
            too short, or touch another of their class.
        summary: The content of `NAME.summary.json`.
        prepared: The signals that the page shows.
        arrays: The content of `NAME.probabilities.npz`, if a model has scored the recording.
        pauses: Where the recording was stopped and resumed. The page needs them for clock times.
        reference: An expert's events, if there are any.
        unseen: The stretches that the reviewer never looked at, which training leaves out.
    """

    recording: Recording
    scored: ScoredRecording
    rows: Sequence[Event]
    summary: dict[str, Any]
    prepared: PreparedRecording
    arrays: Mapping[str, Any] | None
    pauses: Sequence[Pause]
    reference: ReferenceEvents | None = None
    unseen: Sequence[Span] = ()


def build_reference_events(
    annotations: Annotations, recording: Recording, prepared: PreparedRecording, rules: Rules
) -> ReferenceEvents:
    """Turn annotations into episodes by the scoring's own rules, and title them by their author."""
    if annotations.authorship.looks_like_model_output:
        title = "A model's table"
    elif annotations.authorship.has_unreviewed_rows:
        title = "Partly reviewed"
    elif recording.simulated:
        title = "Simulated truth"
    else:
        title = "Expert"
    labels = merge_annotated_sides(annotations, prepared.timeline, list(prepared.scorable))
    episodes = join_into_episodes(labels_to_rows(labels, prepared.timeline), rules)
    return ReferenceEvents(episodes, title, annotations.path.name)


def merge_annotated_sides(
    annotations: Annotations, timeline: Timeline, sides: Sequence[str]
) -> np.ndarray:
    """Return one Bern label for each position, from a person's annotations of one or both sides."""
    labels = [annotations.labels(timeline, side) for side in sides]
    return merge_sides([fold_labels(of_side, annotations.classes) for of_side in labels])


def labels_to_rows(labels: np.ndarray, timeline: Timeline) -> list[Event]:
    """Return an event for each run of one label other than wake, however short it is."""
    return [
        Event(stretch.onset, stretch.duration, LABEL_NAMES[labels[stretch.start]])
        for stretch in find_stretches(labels, timeline, min_duration=0)
    ]
