"""`msjax report` for one recording: writing its results again from corrections, with no model."""

from pathlib import Path

from msjax.clinic.batch_job import BatchJob, FileResult
from msjax.clinic.combined_report import find_test_id
from msjax.clinic.report import outputs
from msjax.clinic.report.findings import Findings, ReferenceEvents, build_reference_events
from msjax.clinic.report.summary_text import log_warnings, warnings_not_in_text
from msjax.clinic.result_files import ResultFiles, with_review
from msjax.clinic.review.correction import Correction, load_review, load_table
from msjax.clinic.review.find_review import CorrectionSource
from msjax.clinic.review.saved_review import SavedReview
from msjax.common.errors import counted
from msjax.common.files import file_digest
from msjax.common.warnings import ResultWarning, WarningCollector, WarningKind
from msjax.data.annotations.annotations import Annotations
from msjax.data.annotations.finding import AnnotationSources, find_annotations
from msjax.data.annotations.lights import MarksOrigin
from msjax.inference.duration_rules import classify_rows
from msjax.inference.options import Rules
from msjax.inference.summary import ScoredRecording
from msjax.inference.summary_json import ScoringMethod, summarise_recording
from msjax.inference.trials import TrialOptions, Trials, choose_trials

_LASTING_KINDS = (
    WarningKind.MODEL,
    WarningKind.CAUTION,
    WarningKind.SIGNAL,
    WarningKind.CHANNEL,
    WarningKind.UNIT,
)
"""The kinds of warning that stay true however the episodes are corrected."""


def report_file(path: Path, source: CorrectionSource, job: BatchJob) -> tuple[FileResult, Findings]:
    """Apply a saved review or a table to the recording at `path`, and write its results again.

    The model, rules, trials and reading options are those that `score` stored, where it did.

    Raises:
        InputError: The files are of different recordings, or other corrections would be lost.
    """
    if isinstance(source, SavedReview):
        correction = load_review(path, source, job)
    else:
        correction = load_table(path, source, job)
    recording = correction.opened.recording
    prepared = correction.opened.prepared
    files = ResultFiles(job.out, recording.name)
    if not job.overwrite:
        _refuse_to_lose_corrections(files, correction)

    if correction.earlier:
        method = correction.earlier.method
    else:
        method = ScoringMethod(prepared.channels, rules=None, model=None)
    rules = method.rules or Rules()
    sources = find_annotations(
        recording, correction.opened.reader, job.labels, in_use=correction.path
    )
    trials = _choose_trials(correction, sources, job.trial_options)
    scored = ScoredRecording.from_rows(
        recording.name,
        prepared.timeline.duration,
        correction.rows,
        rules,
        trials,
        confident=correction.earlier.confident if correction.earlier else None,
    )

    lasting_warnings = _lasting_warnings(correction)
    warnings = [*lasting_warnings, *_new_warnings(correction, sources, method)]
    title = job.title or correction.title
    summary = summarise_recording(recording, scored, method, warnings, title=title)
    review_file = None if correction.is_by_model else correction.path
    summary = with_review(summary, correction.rows, correction.progress, source=review_file)
    shown_by_score = lasting_warnings if correction.earlier else ()
    log_warnings(recording.name, warnings_not_in_text(summary), already_logged=shown_by_score)

    findings = Findings(
        recording=recording,
        scored=scored,
        rows=correction.rows,
        summary=summary,
        prepared=prepared,
        arrays=correction.arrays,
        pauses=correction.opened.reader.find_pauses(recording, job.labels),
        unseen=correction.unseen,
        reference=_choose_reference(sources.expert, correction, files, rules),
    )
    report = outputs.write_corrected(
        findings,
        job.out,
        is_by_model=correction.is_by_model,
        keep_table=_is_events_table(correction.path, files),
        test_id=find_test_id(job.out, recording.name) or correction.test_id,
    )
    return FileResult(path, summary, report), findings


def _refuse_to_lose_corrections(files: ResultFiles, correction: Correction) -> None:
    """Raise if the output folder holds corrections that the new one was not made from."""
    superseded = [files.annotations]  # `report` only derives these from the table.
    if correction.supersedes_results:
        superseded.append(files.events)
    preserved = []
    if files.events.is_file() and file_digest(files.events) == file_digest(correction.path):
        preserved.append(files.events)
    outputs.refuse_to_overwrite(files, superseded=superseded, preserved=preserved)


def _choose_trials(
    correction: Correction, sources: AnnotationSources, options: TrialOptions
) -> Trials:
    """Choose the trials from the options, any lights marks, and the earlier summary."""
    recording = correction.opened.recording
    table = correction.table
    lights = list(sources.lights)
    if table:
        lights.append(table.lights.found_in(MarksOrigin.CORRECTION))
    return choose_trials(
        recording.title,
        recording.duration,
        options,
        lights,
        earlier=correction.earlier.trials if correction.earlier else None,
        staging=table.staging if table else None,
    )


def _lasting_warnings(correction: Correction) -> list[ResultWarning]:
    """Return the warnings about the model and the signal, which no correction changes.

    They are taken from the earlier summary if that tells them from its others, and are otherwise
    worked out again.
    """
    earlier = correction.earlier
    if earlier and earlier.has_warning_kinds:
        return [warning for warning in earlier.warnings if warning.about in _LASTING_KINDS]
    about_model = earlier.model_warnings if earlier else ()
    return [*about_model, *correction.opened.prepared.warnings]


def _new_warnings(
    correction: Correction, sources: AnnotationSources, method: ScoringMethod
) -> list[ResultWarning]:
    """Return the warnings about the corrected rows, other annotations and unused options."""
    warnings = WarningCollector(WarningKind.SCORING)
    for warning in (*correction.warnings, *sources.all_warnings()):
        if warning.about is not WarningKind.UNREVIEWED:  # The summary counts those rows itself.
            warnings.add(warning)
    warnings.extend(correction.opened.reader.unused_options())

    table = correction.table
    if table and table.staging and not table.has_episodes:
        warnings.add(
            f"{table.path.name} has sleep stages and marks no microsleep. If nobody looked for "
            "them, the figures for MSEs mean nothing"
        )

    rows = correction.rows
    rules = method.rules or Rules()
    too_short = sum(
        counts_as == "wake" and row.review != "rejected"
        for row, counts_as in zip(rows, classify_rows(rows, rules), strict=True)
    )
    if too_short:
        episodes = counted(too_short, "episode")
        warnings.add(f"{episodes} shorter than {rules.min_duration:g} s: counted as wake")

    has_model_rows = correction.is_by_model or any(row.confidence is not None for row in rows)
    if has_model_rows and not method.model:
        warnings.add(
            "the model that made these rows is unknown, with its rules and trials; give the --out "
            "that `score` had"
        )
    return list(warnings)


def _choose_reference(
    expert: Annotations | None, correction: Correction, files: ResultFiles, rules: Rules
) -> ReferenceEvents | None:
    """Return an expert's events to draw beside the corrected ones, unless they are the same."""
    if expert is None or _is_events_table(expert.path, files):
        return None
    if file_digest(expert.path) == file_digest(correction.path):
        return None
    opened = correction.opened
    return build_reference_events(expert, opened.recording, opened.prepared, rules)


def _is_events_table(path: Path, files: ResultFiles) -> bool:
    """Return whether `path` is the very events table among these result files."""
    return files.events.exists() and files.events.samefile(path)
