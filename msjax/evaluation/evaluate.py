"""Measuring a model's agreement with labelled recordings."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from msjax.common.classes import are_own_classes, microsleep_index
from msjax.common.display import as_html, as_text
from msjax.common.errors import InputError, join_items, suggest_choice
from msjax.common.messages import group_warnings, log, progress_bar, warn_about
from msjax.common.version import FORMAT_VERSION
from msjax.common.warnings import ResultWarning, WarningCollector, WarningKind
from msjax.data.advice import suggest_options_on_error, suggest_training_options
from msjax.data.dataset import LabelledSignals, load_labelled, read_labelled, warn_of_unused_options
from msjax.data.reader import Reader
from msjax.data.settings import DataSettings
from msjax.data.signals import baseline
from msjax.data.sources import Data, gather_entries
from msjax.data.split import DatasetEntry, Split, select_split
from msjax.devices import hosts
from msjax.evaluation.alarm_metrics import alarm_counts, alarm_measures, count_alarms
from msjax.evaluation.comparison import (
    Comparison,
    compare_with_model,
    group_by_source,
    measures_with_intervals,
    pool_by_subject,
    pool_counts,
    summarise_agreement,
)
from msjax.evaluation.predictions import prediction_columns, write_predictions
from msjax.evaluation.tables import evaluation_blocks
from msjax.evaluation.threshold import best_threshold, kappa_by_threshold
from msjax.inference.loading import ModelLike, as_model
from msjax.inference.model import Model
from msjax.inference.options import Threshold, check_stride
from msjax.models.architecture import weights_digest
from msjax.runs.folder import RUN_FILE, write_threshold

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Evaluation(dict[str, Any]):
    """What `evaluate` returns: the keys of `msjax evaluate --json`. It displays as tables.

    It is a dict, so `result["kappa"]["MSE"]` is a number. The manual's page on evaluation lists
    the keys.
    """

    def __init__(self, result: Mapping[str, Any], comparisons: Sequence[Comparison]) -> None:
        super().__init__(format_version=FORMAT_VERSION, **result)
        self.comparisons = comparisons

    def predictions(self) -> dict[str, np.ndarray]:
        """Return a row for each output that was measured, as columns for `pandas.DataFrame`.

        They are `recording`, `subject`, `time` in seconds, the `label` by name, and each class's
        probability as `p_NAME`. Unscorable and uncertain time has no rows.
        """
        return prediction_columns(self.comparisons)

    def save_predictions(self, path: str | os.PathLike[str]) -> None:
        """Write the `predictions` as a `.tsv` or `.csv` file.

        Args:
            path: The file, whose ending chooses the format.
        """
        write_predictions(self.comparisons, Path(path))

    def plot(self, recording: str | None = None) -> Figure:
        """Return a Matplotlib figure of the confusion matrix, the kappas and precision and recall.

        Args:
            recording: Draw this recording's hypnograms and the model's probabilities instead.
        """
        from msjax.evaluation import figures

        if recording is None:
            title = "All recordings" if self["split"] == "all" else f"The {self['split']} split"
            return figures.draw_evaluation(self, self.comparisons, title + self._title_suffix())
        by_name = {comparison.name: comparison for comparison in self.comparisons}
        if recording not in by_name:
            raise InputError(
                f"{recording!r} was not evaluated. {suggest_choice(recording, by_name)}"
            )
        title = recording + self._title_suffix()
        return figures.draw_hypnograms(by_name[recording], title, self["threshold"])

    def save_hypnograms(self, out: str | os.PathLike[str]) -> None:
        """Write each recording's `plot` as `NAME.hypnogram.png`.

        Args:
            out: The folder. A recording `p01` of the source `bern` has the NAME `bern-p01`.
        """
        from msjax.common.plotting import save_figure

        for name in self["recordings"]:
            save_figure(self.plot(name), Path(out) / f"{name.replace('/', '-')}.hypnogram.png")

    def _title_suffix(self) -> str:
        """Return the end of a figure's title, which names the model and any simulated data."""
        simulated = " (simulated)" if self["simulated_data"] else ""
        return f"{simulated}, by {self['model']['name']}"

    def store_threshold(self, run: str | os.PathLike[str]) -> None:
        """Make `best_threshold` the default of the evaluated checkpoint.

        Args:
            run: The run folder that was evaluated, in which the threshold is stored.
        """
        folder = Path(run)
        best = self["best_threshold"]
        if not (folder / RUN_FILE).is_file() or folder.resolve().name != self["model"]["name"]:
            raise InputError(f"{run}: a threshold is stored in the run folder that was evaluated.")
        if microsleep_index(self["classes"]) is None:
            raise InputError("a threshold is one for MSE, and the model has no such class.")
        if best is None:
            raise InputError("no threshold was chosen: that needs a val split with wake and MSE.")
        write_threshold(folder, self["model"]["step"], best["threshold"], best["chosen_on"])

    def __repr__(self) -> str:
        return as_text(evaluation_blocks(self))

    def _repr_html_(self) -> str:
        return as_html(evaluation_blocks(self))


def compare_recording(
    model: Model, recording: LabelledSignals, stride: int, classes: Sequence[str] | None = None
) -> Comparison:
    """Score a recording's left side, as the paper does, and compare the result with its labels.

    If the model is causal and finds microsleeps, its alarms are counted too.

    Args:
        stride: Samples between the rows that are compared.
        classes: The `common_classes` of models that are compared. By default, the model's own.
    """
    prediction = model.predict(recording.prepared, "left", stride)
    comparison = compare_with_model(
        name=recording.entry.name,
        subject=recording.entry.subject,
        timeline=recording.prepared.timeline,
        labels=recording.labels["left"],
        prediction=prediction,
        threshold=model.threshold,
        classes=classes or model.classes,
    )
    if recording.entry.source.count > 1:
        comparison = replace(comparison, source=recording.entry.source.name)
    if model.needs.horizon is None or microsleep_index(model.classes) is None:
        return comparison
    alarms = count_alarms(comparison, prediction, model.needs, model.threshold)
    return replace(comparison, alarms=alarms)


def evaluate(
    model: ModelLike,
    data: Data,
    split: Split = "val",
    *,
    stride: int = 1,
    threshold: Threshold = None,
    channels: Mapping[str, str] | None = None,
    units: str | Mapping[str, str] | None = None,
    event_names: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    split_file: str | os.PathLike[str] | None = None,
    epoch: float | None = None,
    first_epoch: float | None = None,
) -> Evaluation:
    """Measure a model's agreement with labelled recordings.

    If MSE is among the model's classes, the `val` split is scored in any case, to report the
    threshold that is best there.

    Args:
        model: A `Model`, or what `load_model` takes.
        data: A data folder, a list of `LabelledRecording`, or a list of such sources. Several
            sources are measured pooled, and each alone.
        split: `train`, `val`, `test` or `all`.
        stride: Samples between the rows that are compared.
        threshold: The probability from which MSE is called, as in `Model.score`.
        channels: The label of the channel for a role, as in `read_recording`.
        units: The true units, as in `read_recording`.
        event_names: A class for each of the scorer's own names: `{"Arousal": "ignore"}`.
        columns: A heading for any column that is not found by itself: `{"name": "majority"}`.
        split_file: A table, or the name of a published split, in place of `split.csv`.
        epoch: The seconds of an epoch, in a list of stages that does not state them.
        first_epoch: The second at which such a list begins.

    Returns:
        An `Evaluation`.

    Raises:
        InputError: A recording or its labels cannot be read, or the split is empty.
    """
    settings = DataSettings.from_keywords(
        channels=channels,
        units=units,
        event_names=event_names,
        split_file=split_file,
        columns=columns,
        epoch=epoch,
        first_epoch=first_epoch,
    )
    with hosts.fail_together():
        entries = gather_entries(data, settings, split=split)
        select_split(entries, split, ", or choose another split")
        model = as_model(model).with_threshold(threshold)
    sizes = [(entry.name, entry.split, entry.size) for entry in entries]
    hosts.require_same_on_all_hosts(
        {"model": weights_digest(model.variables), "data": sizes, "stride": stride}
    )
    evaluation = evaluate_on(model, entries, split, settings, stride)
    if microsleep_index(model.classes) is not None:
        val_entries = [entry for entry in entries if entry.split == "val"]
        evaluation["best_threshold"] = _choose_threshold(model, val_entries, settings, evaluation)
    return evaluation


def evaluate_on(
    model: Model,
    entries: Sequence[DatasetEntry],
    split: Split,
    settings: DataSettings,
    stride: int,
    classes: Sequence[str] | None = None,
) -> Evaluation:
    """Read and score one split's recordings in turn, and measure the agreement with their labels.

    Unlike `evaluate`, it chooses no threshold. `stride` and `classes` are as in
    `compare_recording`.
    """
    check_stride(stride)
    entries = select_split(entries, split, ", or choose another split")
    reader = Reader(settings)
    comparisons = []
    reading_warnings = WarningCollector()
    seen_in_training = []
    unreviewed = []
    simulated = False
    with group_warnings(), suggest_options_on_error(model.read_with, settings):
        preparation = model.needs.preparation
        for recording in load_labelled(
            entries, preparation, reader, classes=model.classes, description="Evaluating"
        ):
            comparisons.append(compare_recording(model, recording, stride, classes))
            name = recording.entry.name
            reading_warnings.extend(warning.under(name) for warning in recording.warnings)
            if minutes := recording.unseen_seconds / 60:
                text = f"{minutes:.1f} min that nobody looked at in review are left out"
                unseen = ResultWarning(text, WarningKind.SCORING)
                reading_warnings.add(unseen.under(name))
                warn_about(name, [unseen])
            simulated |= recording.simulated
            if recording.is_unreviewed:
                unreviewed.append(name)
            seen_in_training += model.trained_on.names_seen([recording])

    model_warnings = WarningCollector(WarningKind.MODEL)
    model_warnings.extend(suggest_training_options(model.read_with, settings, reading_warnings))
    if preparation.baseline:
        model_warnings.add(baseline.LITTLE_WAKE_WARNING)
    _warn_of_leakage(model, entries, seen_in_training, model_warnings)
    _warn_if_labels_lack_mse(comparisons, model_warnings)
    if are_own_classes(model.classes):
        _warn_of_classes_in_one_subject(comparisons, model_warnings)
    for warning in model_warnings:
        log.warning(warning)

    classes = classes or model.classes
    sources = {
        source: measures_with_intervals(of_source, classes)
        | alarm_measures(alarm_counts(of_source), classes)
        for source, of_source in group_by_source(comparisons).items()
    }
    result = {
        **summarise_agreement(comparisons, classes),
        **alarm_measures(alarm_counts(comparisons), classes),
        "sources": sources,
        "split": split,
        "stride": int(stride),
        "threshold": model.threshold,
        "best_threshold": None,
        "simulated_data": simulated,
        "seen_in_training": seen_in_training,
        "unreviewed_labels": unreviewed,
        "warnings": [*reading_warnings, *model_warnings, *warn_of_unused_options(reader)],
        "model": model.describe(),
    }
    return Evaluation(result, comparisons)


def _warn_of_leakage(
    model: Model,
    entries: Sequence[DatasetEntry],
    seen_in_training: Sequence[str],
    warnings: WarningCollector,
) -> None:
    """Warn if the model was trained, or its threshold chosen, on recordings that are evaluated."""
    if seen_in_training:
        whose = "Malafeev et al.'s" if model.trained_on.simulated is None else "the model's"
        warnings.add(
            f"{join_items(seen_in_training, 60)}: in {whose} training set (the same file, name or "
            "subject), so the agreement may be too high"
        )
    if tuned_on := [entry.name for entry in entries if entry.is_among(model.tuned_on)]:
        warnings.add(
            f"the model's threshold was chosen on {join_items(tuned_on)}, so the figures may be "
            "too high"
        )


def _warn_if_labels_lack_mse(comparisons: Sequence[Comparison], warnings: WarningCollector) -> None:
    """Warn if no label is MSE, since a model's MSE kappa is then 0 however seldom it errs."""
    mse = microsleep_index(comparisons[0].classes)
    if mse is not None and not pool_counts(comparisons).confusion[mse].any():
        warnings.add(
            "the labels hold no MSE, so its kappa and the episode F1 say nothing about a model; "
            "read the false episodes"
        )


def _warn_of_classes_in_one_subject(
    comparisons: Sequence[Comparison], warnings: WarningCollector
) -> None:
    """Warn of each class that only one of several subjects has, since its interval misleads."""
    subjects = pool_by_subject(comparisons).values()
    subjects_by_label = sum(counts.confusion.any(axis=1).astype(int) for counts in subjects)
    rare = [comparisons[0].classes[label] for label in np.flatnonzero(subjects_by_label == 1)]
    if rare and len(subjects) > 1:
        warnings.add(
            f"only one subject has {join_items(rare)}, so the intervals do not show how that "
            "varies between people"
        )


def _choose_threshold(
    model: Model,
    val_entries: Sequence[DatasetEntry],
    settings: DataSettings,
    evaluation: Evaluation,
) -> dict[str, Any] | None:
    """Return an evaluation's `best_threshold`: the one with the highest kappa on the `val` split.

    That split is scored here unless the evaluation covers it. If it cannot be read, the result is
    None and a warning is logged, so that the figures of another split are not lost.
    """
    val_names = [entry.name for entry in val_entries]
    comparisons = [
        comparison for comparison in evaluation.comparisons if comparison.name in val_names
    ]
    is_val_reported = bool(comparisons)
    if not is_val_reported:
        reader = Reader(settings)
        try:
            for entry in progress_bar(val_entries, "Choosing a threshold", unit="recording"):
                recording = read_labelled(
                    entry, model.needs.preparation, reader, classes=model.classes
                )
                comparisons.append(compare_recording(model, recording, evaluation["stride"]))
        except InputError as error:
            log.warning("no threshold is chosen on the val split: %s", error)
            return None
    best = best_threshold(comparisons) if comparisons else None
    if best is None:
        return None
    return {
        "threshold": best.threshold,
        "val_kappa": best.kappa,
        "kappa": kappa_by_threshold(evaluation.comparisons)[best.threshold],
        "chosen_on": val_names,
        "chosen_on_reported": is_val_reported,
    }
