"""Telling a person's scoring from a model's: the first is shown as the expert's, and never lost."""

from pathlib import Path

from msjax._base.errors import InputError
from msjax._base.files import file_digest, read_json
from msjax._data.dataset import DataSettings
from msjax._data.expert import ExpertScoring, expert_scoring, scoring_beside
from msjax._data.recording import Source

EVENTS_ENDING = ".events.tsv"
ANNOTATIONS_ENDING = ".annotations.edf"
SUMMARY_ENDING = ".summary.json"
EDITABLE = (EVENTS_ENDING, ANNOTATIONS_ENDING)


def _is_untouched_output(path: Path) -> bool:
    """Whether a file is just as `score` wrote it, by the digest in the summary beside it."""
    for ending in EDITABLE:
        if path.name.endswith(ending):
            summary = path.with_name(path.name.removesuffix(ending) + SUMMARY_ENDING)
            try:
                return bool(read_json(summary)["sha256"][ending] == file_digest(path))
            except (InputError, KeyError, TypeError):
                break
    return False


def refuse_to_overwrite(folder: Path, name: str) -> None:
    """A table or annotation file with someone's corrections must not be lost."""
    for path in (folder / f"{name}{ending}" for ending in EDITABLE):
        if path.is_file() and not _is_untouched_output(path):
            raise InputError(
                f"{path}: it was edited, or not written by msjax, and scoring would replace it. "
                "Choose another --out, or pass --overwrite."
            )


def find_expert(
    source: Source, reading: DataSettings, labels: Path | None
) -> tuple[ExpertScoring | None, list[str]]:
    """The scoring to show beside a model's, and warnings. Only one that was named must be sound."""
    try:
        path = labels or (scoring_beside(source.path) if source.path else None)
        if path and not labels and _is_untouched_output(path):
            path = None
        expert = expert_scoring(source, reading.event_names, path)
    except InputError as error:
        if labels:
            raise
        return None, [f"the expert's scoring cannot be used: {error}"]
    if expert is None:
        return None, []
    return expert if expert.events or path else None, list(expert.warnings)
