"""`msjax score` for one recording: reading it, running the model, and writing the results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from msjax.clinic.batch_job import BatchJob, FileResult
from msjax.clinic.earlier_results import keeping_displaced, refuse_to_replace_corrections
from msjax.clinic.model_report import build_findings
from msjax.clinic.report import outputs
from msjax.clinic.report.findings import Findings
from msjax.clinic.report.summary_text import log_warnings, warnings_not_in_text
from msjax.common.warnings import ResultWarning, WarningCollector
from msjax.data.advice import suggest_options_on_error, suggest_training_options
from msjax.data.annotations.finding import find_annotations
from msjax.inference.model import Model
from msjax.inference.trials import choose_trials


def score_file(
    model: Model, path: Path, job: BatchJob, known_warnings: Sequence[ResultWarning] = ()
) -> tuple[FileResult, Findings]:
    """Score the recording at `path`, log its warnings, and write its five files into `job.out`.

    `known_warnings` are about what the file itself cannot show, such as a live stream's faults.
    """
    reader = job.reader.fork()
    if job.reads_folder_settings:
        reader = reader.for_file(path, model.classes)
    with suggest_options_on_error(model.read_with, reader.settings):
        recording = reader.read_recording(path)
        if not job.overwrite:
            refuse_to_replace_corrections(recording, job.out)
        sources = find_annotations(recording, reader, job.labels)
        trials = choose_trials(
            recording.title, recording.duration, job.trial_options, sources.lights
        )
        scoring = model.score_trials(
            recording, trials, job.trial_options, job.stride, both_sides=job.both_sides
        )

    warnings = WarningCollector()
    warnings.extend([*known_warnings, *sources.all_warnings(), *reader.unused_options()])
    warnings.extend(
        suggest_training_options(model.read_with, reader.settings, [*scoring.warnings, *warnings])
    )
    rules = replace(job.rules, threshold=model.threshold, onset_threshold=model.onset_threshold)
    pauses = reader.find_pauses(recording, job.labels)
    findings = build_findings(
        scoring, rules, trials, sources.expert, warnings, pauses=pauses, title=job.title
    )
    log_warnings(recording.name, warnings_not_in_text(findings.summary))
    with keeping_displaced(findings, job.out, overwrite=job.overwrite):
        report = outputs.write_scored(findings, job.out)
    return FileResult(path, findings.summary, report), findings
