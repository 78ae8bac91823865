"""Writing the result files of a model's scoring. `write_report` is the way to do so from Python."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from msjax.clinic.combined_report import refresh_combined_reports
from msjax.clinic.earlier_results import (
    keeping_displaced,
    refuse_to_replace_corrections,
    remove_displaced_trials,
)
from msjax.clinic.report import outputs
from msjax.clinic.report.findings import Findings, build_reference_events
from msjax.clinic.report.summary_text import log_warnings
from msjax.clinic.result_files import find_combined_summaries
from msjax.common.version import FORMAT_VERSION
from msjax.common.warnings import ResultWarning
from msjax.data.annotations.annotations import Annotations
from msjax.data.annotations.finding import find_annotations
from msjax.data.reader import Reader
from msjax.data.recordings.pauses import Pause
from msjax.data.settings import DataSettings
from msjax.data.signals.preparation import PreparedRecording, prepare
from msjax.inference.options import Rules
from msjax.inference.scoring import Scoring
from msjax.inference.trials import Trials, choose_trials


def write_report(
    scoring: Scoring,
    out: str | os.PathLike[str],
    *,
    labels: str | os.PathLike[str] | None = None,
    event_names: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    epoch: float | None = None,
    first_epoch: float | None = None,
    title: str | None = None,
    overwrite: bool = False,
    **rules: Any,
) -> Path:
    """Write the five files of `msjax score` into the folder `out`, and return the report's path.

    A model with no class MSE gives no report. The other four files are written, and the path is
    that of the events table.

    Args:
        scoring: From `Model.score`.
        out: The folder for the files.
        labels: An expert's annotations to draw. By default those beside or inside the recording.
            Their lights marks give the trials, unless `Model.score` was given those.
        event_names: A class for each of the expert's own names, as in `evaluate`.
        columns: The headings in the expert's table, as in `evaluate`.
        epoch: The seconds of an epoch, in a list of stages that does not state them.
        first_epoch: The second at which such a list begins.
        title: A label of your own for the report, such as a case number.
        overwrite: Replace an events table even if someone has edited it.
        rules: The keywords of `Scoring.summary`.
    """
    folder = Path(out)
    recording = scoring.recording
    settings = DataSettings.from_keywords(
        event_names=event_names, columns=columns, epoch=epoch, first_epoch=first_epoch
    )
    reader = Reader(settings, classes=scoring.classes)
    if recording.path:
        reader = reader.for_file(recording.path)
    if not overwrite:
        refuse_to_replace_corrections(recording, folder)
    labels = None if labels is None else Path(labels)
    sources = find_annotations(recording, reader, labels)
    trials = choose_trials(
        recording.title, recording.duration, scoring.trial_options, sources.lights
    )
    warnings = [*sources.all_warnings(), *reader.unused_options()]
    findings = build_findings(
        scoring,
        scoring.make_rules(**rules),
        trials,
        sources.expert,
        warnings,
        pauses=reader.find_pauses(recording, labels),
        title=title,
    )
    log_warnings(recording.name, findings.summary["warnings"], already_logged=scoring.warnings)
    earlier_tests = list(find_combined_summaries(folder, [recording.name]))
    with keeping_displaced(findings, folder, overwrite=overwrite):
        report = outputs.write_scored(findings, folder)
    remove_displaced_trials(folder, earlier_tests, [recording.name])
    list(refresh_combined_reports(folder, {recording.name}))  # It writes as it is iterated.
    return report


def build_findings(
    scoring: Scoring,
    rules: Rules,
    trials: Trials,
    expert: Annotations | None,
    more_warnings: Iterable[ResultWarning],
    *,
    pauses: Sequence[Pause],
    title: str | None,
) -> Findings:
    """Find a scoring's episodes, and gather all that its result files hold.

    `more_warnings` go into the summary, besides those of the scoring and of the trials.
    """
    recording = scoring.recording
    prepared = _prepare_for_display(scoring)
    scored = scoring.find_episodes(rules, trials)
    reference = None
    if expert and scoring.has_mse:
        reference = build_reference_events(expert, recording, prepared, rules)
    return Findings(
        recording=recording,
        scored=scored,
        rows=scored.events,
        summary=scoring.summarise(scored, rules, more_warnings, title=title),
        prepared=prepared,
        arrays=_arrays_to_store(scoring),
        pauses=pauses,
        reference=reference,
    )


def _prepare_for_display(scoring: Scoring) -> PreparedRecording:
    """Return the model's channels without any scaling to a baseline, or any causal filter.

    A reviewer judges true microvolts and true shapes, which those would change.
    """
    prepared = scoring.prepared
    plain = dataclasses.replace(prepared.preparation, baseline=0, causal=False)
    if plain == prepared.preparation:
        return prepared
    return prepare(scoring.recording, plain, list(prepared.scorable))


def _arrays_to_store(scoring: Scoring) -> dict[str, Any]:
    """Return the content of `NAME.probabilities.npz`."""
    arrays = {
        "format_version": FORMAT_VERSION,
        "samples": scoring.samples,
        "probabilities": scoring.probabilities,
        "scorable": scoring.scorable,
        "classes": np.array(scoring.classes),
        "rate": scoring.rate,
    }
    if scoring.probabilities_right is not None:
        arrays["probabilities_right"] = scoring.probabilities_right
    return arrays
