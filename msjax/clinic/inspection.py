"""`msjax inspect`: describing a recording, a file of annotations or a model, as JSON or as text."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from msjax.common.display import DisplayTable, as_text, format_cell
from msjax.common.errors import InputError
from msjax.common.files import require_file
from msjax.common.labels import CLASSES, SIDES, Event
from msjax.common.messages import printable
from msjax.common.warnings import WarningCollector, WarningKind
from msjax.data.annotations.annotations import Annotations
from msjax.data.annotations.finding import find_annotations
from msjax.data.annotations.own_classes import find_unknown_classes
from msjax.data.annotations.readers.formats import ANNOTATION_SUFFIXES
from msjax.data.folder_settings import SETTINGS_FILE, read_settings_beside
from msjax.data.reader import Reader
from msjax.data.recordings.formats import READERS, open_recording
from msjax.data.recordings.recording import Recording
from msjax.data.settings import DataSettings
from msjax.data.signals import montage
from msjax.data.signals.preparation import PreparedRecording, prepare
from msjax.data.signals.spec import Preparation
from msjax.inference.trials import TrialOptions, choose_trials
from msjax.runs import published
from msjax.runs.presets import list_presets

_MODEL_SUFFIXES = (".h5", ".hdf5", ".npz")
_WRAP_COLUMNS = 72
STARTER_PREPARATION = Preparation(optional=("E2", "E1"))
"""How the model `starter` reads a file. Loading it to find out would import JAX, which is slow."""


def inspect_file(
    path: Path, model: str | None, settings: DataSettings, labels: Path | None
) -> dict[str, Any]:
    """Describe a recording, a file of annotations or a model, as `inspect --json` prints it.

    Whatever would stop the model from scoring a recording is given under `problem`, and is not
    raised. If that is the default model, and `starter` could do it, `starter_scorable_s` is set.

    Args:
        path: The file, a run folder, or the name of a published model.
        model: A model, preset or config. A file is read as that would read it.
        settings: The user's reading options. They win over those of the folder's `data.toml`.
        labels: A recording's annotations, in place of those beside or inside it.
    """
    suffix = path.suffix.lower()
    if suffix in (*READERS, *ANNOTATION_SUFFIXES):
        return _describe_data_file(path, model, settings, labels)
    is_published = str(path) in (*published.WEIGHTS, *published.PACKAGED)
    if path.is_dir() or suffix in _MODEL_SUFFIXES or is_published:
        from msjax.inference.loading import load_model  # This imports JAX, which is slow.

        loaded = load_model(path)
        return {"kind": "model", **loaded.describe(), "onset_threshold": loaded.onset_threshold}
    require_file(path)
    raise InputError(
        f"{path}: not a recording ({', '.join(READERS)}), a scoring "
        f"({', '.join(ANNOTATION_SUFFIXES)}) or a model (.h5, .npz)."
    )


def _describe_data_file(
    path: Path, model: str | None, settings: DataSettings, labels: Path | None
) -> dict[str, Any]:
    """Describe a recording or a file of annotations, under the options of the user and its folder.

    With no model, any own classes that the folder's `data.toml` maps names to are taken as given.
    """
    folder_settings = read_settings_beside(path)
    if model is None:
        preparation = Preparation()
        classes = (*CLASSES, *find_unknown_classes(folder_settings.event_names.values()))
    else:
        preparation, classes = _needs_of(model)
    reader = Reader(settings).with_defaults(folder_settings, classes)
    if path.suffix.lower() in READERS and open_recording(path).channels:
        recording = reader.read_recording(path)
        description = _describe_recording(recording, model, preparation, reader, labels)
    else:  # An EDF+ file may hold annotations alone.
        description = _describe_annotations(path, reader)
    folder_options = {
        key: value for key, value in folder_settings.as_keywords().items() if value != {}
    }
    return description | {"folder_options": folder_options}


def _needs_of(model: str) -> tuple[Preparation, tuple[str, ...]]:
    """Return the channels and filters that a model, preset or config needs, and its classes."""
    # These import JAX, which is slow.
    from msjax.inference.loading import load_model
    from msjax.models.registry import is_known
    from msjax.runs.config import load_config

    is_trained = model in published.PACKAGED or Path(model).exists()
    is_preset = not is_trained and (model in list_presets() or is_known(model))
    if model.endswith(".toml") or is_preset:
        needs = load_config(model).model.needs
    else:
        needs = load_model(model).architecture.needs
    return needs.preparation, needs.classes


def _describe_annotations(path: Path, reader: Reader) -> dict[str, Any]:
    """Describe a file of annotations by itself: its events, and how each kind of row was read."""
    file = reader.read_rows(path)
    annotations = reader.interpret(file)
    reader.mark_used(annotations.used)
    return {
        "kind": "scoring",
        "name": path.name,
        "times": "clock time" if file.is_in_clock_time else "seconds",
        "labels": _total_by_class(annotations.events),
        "rows": _list_row_readings([annotations]),
        "warnings": [*annotations.warnings, *reader.unused_options()],
    }


def _describe_recording(
    recording: Recording,
    model: str | None,
    preparation: Preparation,
    reader: Reader,
    labels: Path | None,
) -> dict[str, Any]:
    """Describe a recording: its channels and their roles, gaps, annotations and trials.

    Args:
        model: The name that the user gave, if any. `preparation` is that model's.
    """
    sources = find_annotations(recording, reader, labels)
    expert = sources.expert
    trials = choose_trials(recording.title, recording.duration, TrialOptions(), sources.lights)
    marked_trials = trials.in_order if trials.source == "marks" else ()

    prepared, problem = _try_to_prepare(recording, preparation)
    for_starter = None
    if problem and model is None:
        for_starter, starter_problem = _try_to_prepare(recording, STARTER_PREPARATION)
        problem = starter_problem or problem  # It needs less, so what stops it stops both.
    readable = prepared or for_starter
    roles = _match_roles(recording, preparation)

    warnings = WarningCollector()
    if for_starter:  # `problem` already names the channels that it does without.
        absent = {role for role, channel in roles.items() if channel is None}
        warnings.extend(
            warning for warning in for_starter.warnings if absent.isdisjoint(warning.subjects)
        )
    else:
        warnings.extend(prepared.warnings if prepared else recording.warnings)
    warnings.extend([*sources.all_warnings(), *reader.unused_options()])
    warnings.extend(
        warning for warning in trials.warnings if warning.about is not WarningKind.NO_MARKS
    )

    return {
        "kind": "recording",
        "name": recording.name,
        "start_time": f"{recording.start:%H:%M:%S}" if recording.start else None,
        "duration_s": recording.duration,
        "simulated": recording.simulated,
        "channels": [
            {"label": channel.label, "rate_hz": channel.rate, "unit": channel.unit}
            for channel in recording.channels
        ],
        "roles": roles,
        "amplitude_uv": _measure_amplitudes(readable) if readable else {},
        "gaps": [
            {
                "onset": before.onset + before.duration,
                "duration": after.onset - before.onset - before.duration,
            }
            for before, after in pairwise(recording.segments)
        ],
        "pauses": [
            {"onset": pause.onset, "duration": pause.length}
            for pause in reader.find_pauses(recording, labels)
        ],
        "scorable_s": _scorable_seconds(prepared),
        "starter_scorable_s": _scorable_seconds(for_starter),
        "labels_from": expert.path.name if expert else None,
        "labels": _total_by_class(expert.events if expert else ()),
        "rows": _list_row_readings(sources.files),
        "trials": [
            {"lights_off_s": trial.lights_off, "lights_on_s": trial.lights_on}
            for trial in marked_trials
        ],
        "warnings": list(warnings),
        "model": model,
        "problem": problem,
    }


def _try_to_prepare(
    recording: Recording, preparation: Preparation
) -> tuple[PreparedRecording | None, str | None]:
    """Return the prepared recording and None, or None and the reason why there is none."""
    try:
        return prepare(recording, preparation), None
    except InputError as error:
        return None, str(error)


def _scorable_seconds(prepared: PreparedRecording | None) -> float | None:
    """Return the time that a model can score, or None if it cannot read the recording."""
    if prepared is None:
        return None
    return float(prepared.scorable["left"].sum() / prepared.preparation.rate)


def _match_roles(recording: Recording, preparation: Preparation) -> dict[str, str | None]:
    """Return the channel that would serve for each role, such as O1, or None if there is none."""
    roles = dict.fromkeys(role for side in preparation.sides for role in preparation.roles_of(side))
    to_mastoid = preparation.reference == "mastoid"
    matches: dict[str, str | None] = {}
    for role in roles:
        try:
            derivation = montage.derive(recording, role, to_mastoid=to_mastoid)
            matches[role] = str(derivation) if derivation else None
        except InputError:
            matches[role] = "more than one match"
    return matches


def _measure_amplitudes(prepared: PreparedRecording) -> dict[str, float]:
    """Return each role's standard deviation in microvolts over the scorable time, if it has one."""
    scorable = prepared.scorable["left"]
    if not scorable.any():
        return {}
    return {
        role: round(float(signal[scorable].std()), 1)
        for role, signal in prepared.signals.items()
        if signal.any()
    }


def _total_by_class(events: Sequence[Event]) -> dict[str, dict[str, float]]:
    """Return the count and the seconds of each class. One-sided events go under `MSE left`, say."""
    durations = defaultdict(list)
    for event in sorted(events, key=lambda event: (event.trial_type, event.side or "")):
        name = f"{event.trial_type} {event.side}" if event.side in SIDES else event.trial_type
        durations[name].append(event.duration)
    return {
        name: {"count": len(seconds), "seconds": round(sum(seconds), 3)}
        for name, seconds in durations.items()
    }


def _list_row_readings(files: Sequence[Annotations]) -> list[dict[str, Any]]:
    """List each name that the files' rows have, with what it was read as and how often."""
    return [{"file": file.path.name, **entry} for file in files for entry in file.row_counts]


def format_inspection(description: Mapping[str, Any]) -> str:
    """Return what `inspect_file` found as text and tables, for the terminal."""
    if description["kind"] == "model":
        return _format_model(description)
    if description["kind"] == "recording":
        parts = _format_recording(description)
        labels_file = description["labels_from"]
    else:
        parts = [f"{printable(description['name'])}: a scoring in {description['times']}"]
        labels_file = description["name"]

    if folder_options := description["folder_options"]:
        parts.append(f"The folder's {SETTINGS_FILE} sets {', '.join(folder_options)}.")
    totals = [
        [name, total["count"], total["seconds"]] for name, total in description["labels"].items()
    ]
    if totals:
        parts.append(DisplayTable([f"Labels in {labels_file}", "Events", "Seconds"], totals))
    else:
        parts.append("No labels.")
    for file, readings in groupby(description["rows"], key=lambda reading: reading["file"]):
        rows = [[reading["name"], reading["read_as"], reading["count"]] for reading in readings]
        parts.append(DisplayTable([f"Rows of {file}", "Read as", "Count"], rows, left=2))

    last_lines = [f"Warning: {warning}" for warning in description["warnings"]]
    if description.get("problem"):
        last_lines += _format_problem(description)
    if last_lines:
        parts.append("\n".join(map(printable, last_lines)))
    return as_text(parts)


def _format_problem(description: Mapping[str, Any]) -> list[str]:
    """Return lines that say which model cannot score a recording and why, and which one can."""
    problem = description["problem"]
    if seconds := description["starter_scorable_s"]:
        return [
            f"Can be scored with --model starter, which needs no EOG: {seconds:,.1f} s are "
            "scorable.",
            f"Not with the default model, {published.DEFAULT_MODEL}: {problem}",
        ]
    models = description["model"] or f"{published.DEFAULT_MODEL} or starter"
    return [f"Cannot be scored as it is by {models}: {problem}"]


def _format_model(description: Mapping[str, Any]) -> str:
    """Return a table of a model's properties, with long values wrapped over several rows."""
    rows = []
    for key, value in description.items():
        if key in ("kind", "name") or value is None:
            continue
        text = ", ".join(value) if isinstance(value, list) else str(value)
        for index, line in enumerate(textwrap.wrap(text, _WRAP_COLUMNS)):
            rows.append([key if index == 0 else "", line])
    return str(DisplayTable(["Model", str(description["name"])], rows, left=2))


def _format_recording(description: Mapping[str, Any]) -> list[str | DisplayTable]:
    """Return a recording's headline, and the tables of its channels, roles, gaps and trials."""
    kind = "simulated recording" if description["simulated"] else "recording"
    headline = (
        f"{printable(description['name'])}: a {kind} of {description['duration_s']:,.1f} s, "
        f"starting at {description['start_time'] or 'an unknown time'}"
    )
    if description["scorable_s"] is not None:
        headline += f"; {description['scorable_s']:,.1f} s are scorable"
    channels = [
        [f"#{number}", channel["label"], channel["unit"], f"{channel['rate_hz']:g}"]
        for number, channel in enumerate(description["channels"], start=1)
    ]
    roles = [
        [role, label or "not found", format_cell(description["amplitude_uv"].get(role, ""), 1)]
        for role, label in description["roles"].items()
    ]
    parts: list[str | DisplayTable] = [
        headline,
        DisplayTable(["", "Channel", "Unit", "Hz"], channels, left=3),
        DisplayTable(["Role", "Channel", "SD, uV"], roles, left=2),
    ]

    gaps = [[gap["onset"], gap["duration"]] for gap in description["gaps"]]
    pauses = [
        [pause["onset"], "unknown" if pause["duration"] is None else pause["duration"]]
        for pause in description["pauses"]
    ]
    if gaps:
        parts.append(DisplayTable(["Gap at, s", "Seconds"], gaps, left=0))
    if pauses:
        parts.append(DisplayTable(["Pause at, s", "Seconds"], pauses, left=0))
    if not (gaps or pauses):
        parts.append("No gaps.")
    trials = [[trial["lights_off_s"], trial["lights_on_s"]] for trial in description["trials"]]
    if trials:
        parts.append(DisplayTable(["Lights off, s", "Lights on, s"], trials, left=0))
    else:
        parts.append("No lights marks, so latencies would count from the start.")
    return parts
