"""Building the data that a page holds of each recording. `page/types.d.ts` describes its keys."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from msjax.clinic.report import drawing
from msjax.clinic.report.findings import Findings
from msjax.clinic.report.traces import traces_match_recording
from msjax.clinic.result_files import (
    PageEntry,
    Summary,
    excerpt_for_review,
    read_entries,
    row_as_json,
    upgrade,
)
from msjax.common.labels import Event
from msjax.data.annotations.clock import clock_of
from msjax.data.recordings.identity import Identity
from msjax.inference.options import Rules
from msjax.inference.summary import ScoredRecording

_STORAGE_KEY_LENGTH = 24


def draw_pictures(findings: Findings, *, by_trial: bool, folder: Path) -> PageEntry:
    """Return the part of a page's entry that needs the recording, apart from the viewer's traces.

    That is the timelines, the clock time and an expert's events.

    Args:
        by_trial: Draw a timeline for each trial, and not one for the whole recording.
        folder: Where the page goes. An earlier page there tells where the browser keeps its edits.
    """
    channels = findings.prepared.channels
    role = "O1" if "O1" in channels else next(iter(channels))
    if by_trial:
        trials = findings.scored.trials.in_order
        spans = [(max(trial.lights_off, 0.0), trial.lights_on) for trial in trials]
    else:
        spans = [(0.0, findings.scored.duration)]
    arrays = findings.arrays
    timelines = [
        {
            "start": start,
            "stop": stop,
            "spectrogram": drawing.spectrogram_uri(findings.prepared, role, start, stop),
            "probability": drawing.probability_outline(arrays, start, stop) if arrays else None,
        }
        for start, stop in spans
    ]
    start_time = findings.recording.start
    reference = findings.reference
    return {
        "clock": clock_of(start_time).seconds if start_time else None,
        "pauses": [asdict(pause) for pause in findings.pauses],
        "role": role,
        "timelines": timelines,
        "expert": [row_as_json(event) for event in reference.events] if reference else None,
        "expertTitle": reference.title if reference else None,
        "expertFile": reference.file if reference else None,
        **_find_storage_keys(findings, folder),
    }


def build_page_entry(
    scored: ScoredRecording, rows: Sequence[Event], summary: Summary, pictures: PageEntry
) -> PageEntry:
    """Return a recording's whole entry for a page: its pictures, rows, trials and rules.

    Args:
        rows: The rows of the events table, including any that are rejected.
        summary: The recording's summary, which an earlier release may have written.
        pictures: From `draw_pictures`, with the viewer's traces. An entry that was read from a page
            serves too.
    """
    upgraded = upgrade(summary)
    rules = Rules(**(upgraded["rules"] or {}))
    progress = upgraded["review_progress"]
    digest = upgraded["signal_sha256"]
    events = [row_as_json(row) for row in rows]
    recording_key = digest or pictures["formerKeys"][0]
    # The browser keeps edits under a key that changes with the recording, its rows and its saves.
    edited_state = json.dumps([recording_key, scored.name, events, progress["saves"]])
    return {
        **pictures,
        "name": scored.name,
        "identity": digest,
        "storedAs": pictures.get("storedAs") or digest,
        "key": hashlib.sha256(edited_state.encode()).hexdigest()[:_STORAGE_KEY_LENGTH],
        "date": upgraded["recording_date"],
        "duration": scored.duration,
        "trials": [
            {
                "off": trial.lights_off,
                "on": trial.lights_on,
                "epoch": trial.epoch,
                "early": trial.epoch_offset,
            }
            for trial in scored.trials.in_order
        ],
        "hasLightsOff": scored.trials.source != "start",
        "minutes": scored.trials.minutes,
        "rules": {"shortest": rules.min_duration, "longest": rules.max_duration},
        "confident": scored.confident,
        "events": events,
        "progress": progress,
        "scoring": excerpt_for_review(summary),
    }


def _find_storage_keys(findings: Findings, folder: Path) -> PageEntry:
    """Return the keys under which a browser may keep edits that were made in an earlier page.

    That page may be an earlier release's, or of an earlier export of the file. The keys are in the
    page that is about to be replaced, if that is a page of this same recording.
    """
    for entry in read_entries(folder, findings.scored.name):
        if entry["identity"]:
            identity = Identity(entry["identity"], entry["scoring"].get("channel_sha256", {}))
            is_same_recording = identity.matches(findings.recording)
        else:
            is_same_recording = traces_match_recording(entry["traces"], findings.prepared)
        if is_same_recording:
            stored_as = entry.get("storedAs") or entry["identity"]
            return {"formerKeys": list(entry["formerKeys"]), "storedAs": stored_as}
    return {"formerKeys": [], "storedAs": None}
