"""Choose a starter's threshold: the most sensitive one that keeps within a limit of false alarms.

Patients' scored wake does not count toward the limit. A rule that counted it, which we measured on
`test` first, found 26 % of N1.

`train_starter.py` and `on_real_people.py` import this module, and it is not run.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import msjax
from msjax.common.labels import WAKE
from msjax.data.dataset import LabelledSignals
from msjax.data.signals.spec import Preparation
from msjax.data.split import DatasetEntry
from msjax.evaluation.alarm_metrics import alarm_measures, count_alarms
from msjax.evaluation.comparison import Comparison, compare_with_model, episode_counts
from msjax.evaluation.episode_metrics import episode_measures
from msjax.evaluation.metrics import count_measures

from real_people import (
    FRONTAL_AS_EOG,
    STRIDE,
    has_frontal_leads,
    read_entry,
    simulate_split,
    with_signals,
)
from starter_data import remove_spectral_lines

MAX_FALSE_ALARMS_PER_HOUR = 15
MIN_SIMULATED_KAPPA = 0.74


class Measurer:
    """Runs a model once over labelled recordings, and then measures it at any threshold."""

    def __init__(self, model: msjax.Model, recordings: Iterable[LabelledSignals]) -> None:
        self._model = model
        self._recordings = list(recordings)
        self._predictions = [
            model.predict(recording.prepared, "left", STRIDE) for recording in self._recordings
        ]

    def measure_scoring(self, threshold: float | None) -> dict[str, Any]:
        """Return the pooled measures of MSE against the rest, by sample and by episode."""
        comparisons = self._compare(threshold)
        confusion = np.sum([comparison.confusion for comparison in comparisons], axis=0)
        counts = np.sum([episode_counts(comparison) for comparison in comparisons], axis=0)
        by_sample = count_measures(confusion, self._model.classes)
        of_mse = {measure: by_class["MSE"] for measure, by_class in by_sample.items()}
        return of_mse | episode_measures(counts)

    def measure_alarms(self, threshold: float | None) -> dict[str, Any]:
        """Return the pooled measures of a causal model's alarms: catches, delays and false ones."""
        comparisons = self._compare(threshold)
        counts = [
            count_alarms(comparison, prediction, self._model.needs, threshold)
            for comparison, prediction in zip(comparisons, self._predictions, strict=True)
        ]
        return alarm_measures(counts, self._model.classes)["alarms"]

    def _compare(self, threshold: float | None) -> list[Comparison]:
        """Compare each recording's labels with the model's decisions at a threshold."""
        return [
            compare_with_model(
                name="",
                subject="",
                timeline=recording.prepared.timeline,
                labels=recording.labels["left"],
                prediction=prediction,
                threshold=threshold,
            )
            for recording, prediction in zip(self._recordings, self._predictions, strict=True)
        ]


def simulate_validation(scratch: Path) -> list[DatasetEntry]:
    """Return the simulated validation subjects, which are made in `scratch` on first use."""
    return simulate_split(scratch, "val", seed=200, subjects=12, varied=False)


def tune_threshold(model: msjax.Model, val: Sequence[DatasetEntry], scratch: Path) -> msjax.Model:
    """Return the model with the lowest threshold that meets these conditions on validation data.

    - The people who stay awake have few false episodes. They are scored as they are, and again
      as another clinic might record them.
    - A model that has learnt from simulated subjects keeps its kappa on other simulated subjects.
    - A causal model has few false alarms in everyone's wake, since each one interrupts someone.
    """
    preparation = model.needs.preparation

    def build_measurer(
        entries: Sequence[DatasetEntry],
        read: Callable[[DatasetEntry, Preparation], LabelledSignals] = read_entry,
    ) -> Measurer:
        return Measurer(model, [read(entry, preparation) for entry in entries])

    awake_people = _group_awake_recordings(val, preparation)
    as_recorded = [build_measurer(entries) for entries in awake_people]
    at_other_clinic = [build_measurer(entries, _read_as_other_clinic) for entries in awake_people]
    simulated = build_measurer(simulate_validation(scratch)) if model.trained_on.simulated else None
    everyone = build_measurer(val) if model.needs.horizon is not None else None

    def is_acceptable(threshold: float) -> bool:
        if everyone is not None:
            alarms = everyone.measure_alarms(threshold)
            if alarms["false_alarms_per_wake_hour"] > MAX_FALSE_ALARMS_PER_HOUR:
                return False
        if not all(
            _false_episodes_per_hour(people, threshold) <= MAX_FALSE_ALARMS_PER_HOUR
            for people in (as_recorded, at_other_clinic)
        ):
            return False
        if simulated is None:
            return True
        return simulated.measure_scoring(threshold)["kappa"] >= MIN_SIMULATED_KAPPA

    return dataclasses.replace(
        model,
        threshold=_find_lowest_threshold(is_acceptable),
        tuned_on=tuple(entry.name for entry in val),
    )


def _group_awake_recordings(
    entries: Sequence[DatasetEntry], preparation: Preparation
) -> list[list[DatasetEntry]]:
    """Return the recordings that have no labelled sleep, as a list for each subject."""
    by_subject = defaultdict(list)
    for entry in entries:
        if (read_entry(entry, preparation).labels["left"] <= WAKE).all():
            by_subject[entry.subject].append(entry)
    return list(by_subject.values())


def _read_as_other_clinic(entry: DatasetEntry, preparation: Preparation) -> LabelledSignals:
    """Read a recording without its spectral lines, and with any frontal leads as the EOG."""
    channels = FRONTAL_AS_EOG if has_frontal_leads(entry) and preparation.optional else {}
    labelled = read_entry(entry, preparation, channels)
    return with_signals(labelled, {"O1": remove_spectral_lines(labelled.prepared.signals["O1"])})


def _false_episodes_per_hour(people: Sequence[Measurer], threshold: float) -> float:
    """Return the mean rate of false episodes in awake people, leaving out the one with the most.

    Nobody annotated their wake, so that person may really have dozed.
    """
    rates = sorted(person.measure_scoring(threshold)["false_per_hour"] for person in people)
    return float(np.mean(rates[:-1]))


def _find_lowest_threshold(is_acceptable: Callable[[float], bool]) -> float:
    """Return the lowest acceptable threshold that steps of 0.01 from 0.5 reach, or else 0.99.

    The search starts in the middle, since at the very lowest thresholds the false episodes join
    up and so become few.
    """
    percent = next((percent for percent in range(50, 100) if is_acceptable(percent / 100)), 99)
    while 1 < percent <= 50 and is_acceptable((percent - 1) / 100):
        percent -= 1
    return percent / 100
