"""Nested cross-validation by subject, as in Krishnamoorthy et al.

Each fold leaves some subjects out: by default, one. Its inner folds choose among the grid's
settings, using the other subjects alone. The best setting is then trained on all of those, and
tested on the subjects who were left out. Every result is stored as soon as it is known, so the
same call resumes.
"""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msjax.common.claims import claim_folder, confirm_claims
from msjax.common.errors import InputError, counted, join_items
from msjax.common.files import read_json, write_json
from msjax.common.messages import group_warnings, hide_notices, hide_repeated_warnings, log
from msjax.common.plotting import save_figure
from msjax.common.tables import write_table
from msjax.data.dataset import LabelledSignals
from msjax.data.reader import Reader
from msjax.data.sources import Data, gather_entries
from msjax.evaluation.comparison import common_classes
from msjax.evaluation.evaluate import compare_recording
from msjax.experiments import figures
from msjax.experiments.fold_measures import (
    average_subjects,
    measure_test,
    subjects_to_select_with,
    upgrade_test,
)
from msjax.experiments.grid import RecordingCache, combinations
from msjax.experiments.study_checks import refuse_several_hosts, with_later_settings
from msjax.inference.model import Model
from msjax.models.architecture import weights_digest
from msjax.runs.config import Config
from msjax.runs.folder import refuse_differences, resolve_defaults, setting_differences
from msjax.training.finetuning import adapt_config
from msjax.training.train import train_on

_STUDY_FILE = "study.json"


@hide_repeated_warnings()
def cross_validate(
    configs: Mapping[str, Config],
    data: Data,
    out: Path,
    *,
    folds: int | None = None,
    init: Model | None = None,
) -> dict[str, Any]:
    """Run every fold that has no result yet, write the comparison of the configs, and return it.

    Args:
        folds: How many to deal the subjects into. By default each subject is a fold.
        init: A model that every run fine-tunes.
    """
    refuse_several_hosts("crossval", "Start it as one process.")
    classes = common_classes({name: config.model.needs.classes for name, config in configs.items()})
    cache = RecordingCache()
    validators = [
        _CrossValidator(name, config, data, out, fold_count=folds, init=init, cache=cache)
        for name, config in configs.items()
    ]
    with claim_folder(out):
        recordings = []
        with group_warnings():
            for validator in validators:
                recordings += validator.prepare_folder()
        unreviewed = {recording.entry.name for recording in recordings if recording.is_unreviewed}
        result = {
            "subjects": len(validators[0].subjects),
            "folds": len(validators[0].folds),
            "classes": list(classes),
            "init": init.name if init else None,
            "seen_in_training": _find_leaks(init, recordings) if init else [],
            "simulated_data": any(recording.simulated for recording in recordings),
            "unreviewed_labels": sorted(unreviewed),
            "configs": {validator.name: validator.run_folds() for validator in validators},
        }
        confirm_claims()
        _write_results(result, out)
    return result


def _find_leaks(init: Model, recordings: Iterable[LabelledSignals]) -> list[str]:
    """Return the recordings that `init` was trained on, and warn of them: every one is tested."""
    seen = sorted(set(init.trained_on.names_seen(recordings)))
    if seen:
        log.warning(
            f"{join_items(seen)}: in the training set of {init.name} (the same file, name "
            "or subject), so the figures may be too high"
        )
    return seen


def _write_results(result: Mapping[str, Any], out: Path) -> None:
    """Write `crossval.json`, `crossval.tsv` and the plot of training times."""
    write_json(out / "crossval.json", result)
    simulated = result["simulated_data"]
    rows = []
    training_seconds = {}
    for name, summary in result["configs"].items():
        row = {"config": name, **summary["mean"]}
        row |= {"training_s": summary["mean_training_s"], "simulated": simulated}
        row |= {f"{key}_subjects": count for key, count in summary["subjects_in_mean"].items()}
        rows.append(row)
        training_seconds[name] = [fold["training_s"] for fold in summary["folds"]]
    write_table(out / "crossval.tsv", list(rows[0]), [list(row.values()) for row in rows])
    title = "Training time (simulated data)" if simulated else "Training time"
    save_figure(figures.training_times(training_seconds, title), out / "training_times.png")


def deal(subjects: Sequence[str], fold_count: int) -> list[Sequence[str]]:
    """Deal the subjects into folds like cards, so that each fold gets its share of every source."""
    return [subjects[first::fold_count] for first in range(fold_count)]


class _CrossValidator:
    """Runs all the folds of one config, and keeps them in the folder `out / name`.

    Attributes:
        subjects: In the order of their sources, and then of their names.
        folds: The subjects that each fold tests.
    """

    def __init__(
        self,
        name: str,
        config: Config,
        data: Data,
        out: Path,
        *,
        fold_count: int | None,
        init: Model | None,
        cache: RecordingCache,
    ) -> None:
        self.name = name
        self._folder = out / name
        self._init = init
        self._cache = cache

        has_begun = (self._folder / _STUDY_FILE).exists() and any(self._folder.glob("fold-*/*/"))
        self._stored = read_json(self._folder / _STUDY_FILE) if has_begun else None
        # No fold may look at a validation set while it trains.
        config = resolve_defaults(config, self._stored).changed({"training.validate_every": 0})
        self._given_config = config
        self._config = adapt_config(config, init) if init else config
        self._grid = combinations(self._config, config.crossval.grid)
        common_classes(
            {str(point.settings): point.config.model.needs.classes for point in self._grid}
        )

        entries = gather_entries(data, config.data, out=out, divided_by="subject")
        self._entries = [entry for entry in entries if entry.split]
        in_order = sorted({(entry.source.index, entry.subject) for entry in self._entries})
        self.subjects = [subject for _, subject in in_order]
        self._check_enough_subjects(fold_count)
        self.folds = deal(self.subjects, fold_count or len(self.subjects))

    def _check_enough_subjects(self, fold_count: int | None) -> None:
        """Raise unless every fold has a subject to test, one to train on, and any to validate."""
        # One subject trains, and one more validates if there is a choice to make.
        others = 2 if len(self._grid) > 1 else 1
        # With two folds, the larger one takes half of the subjects.
        needed = 2 * others if fold_count == 2 else max(others + 1, fold_count or 0)
        if len(self.subjects) < needed:
            in_folds = f" in {fold_count} folds" if fold_count else ""
            raise InputError(
                f"cross-validating {self.name}{in_folds} needs {needed} subjects or more, and the "
                f"data have {len(self.subjects)}."
            )

    def prepare_folder(self) -> list[LabelledSignals]:
        """Read the recordings, describe them and the config in `study.json`, and return them.

        Raises:
            InputError: The folder has folds of another config or of other data.
        """
        recordings = self._load(self._config, self.subjects)
        self._can_validate = subjects_to_select_with(recordings, self._config.model.needs.classes)
        description = self._given_config.flat()
        if len(self.folds) < len(self.subjects):
            description["--folds"] = len(self.folds)
        if self._init:
            description["--init"] = weights_digest(self._init.variables)[:16]
        for recording in recordings:
            identity = recording.identity()
            # A source is known by its place among the sources, so that it may be renamed.
            place = f" of source {identity['source_number']}" if identity.pop("source", "") else ""
            description[f"recording {identity['name']}{place}"] = identity
        if self._stored:
            stored = with_later_settings(self._stored, self._given_config)
            refuse_differences(self._folder, setting_differences(stored, description))
        write_json(self._folder / _STUDY_FILE, description)
        return recordings

    def run_folds(self) -> dict[str, Any]:
        """Run the folds that have no result yet, and return all results with their means."""
        folds = []
        for number, tested in enumerate(self.folds, 1):
            folder = self._folder / f"fold-{number:03d}"
            if not (folder / "result.json").exists():
                without = tested[0] if len(tested) == 1 else counted(len(tested), "subject")
                log.info(
                    "%s: fold %d of %d, without %s", self.name, number, len(self.folds), without
                )
                write_json(folder / "result.json", self._run_fold(tested, folder))
            folds.append(upgrade_test(read_json(folder / "result.json"), tested))
        return {
            **average_subjects(folds),
            "mean_training_s": sum(fold["training_s"] for fold in folds) / len(folds),
            "folds": folds,
        }

    def _run_fold(self, left_out: Sequence[str], folder: Path) -> dict[str, Any]:
        """Choose a setting and train it without the subjects `left_out`, and then test on them."""
        position = self.subjects.index(left_out[0])
        rotated = self.subjects[position:] + self.subjects[:position]
        others = [subject for subject in rotated if subject not in left_out]
        scores = self._score_grid(left_out, others, folder)
        best = self._grid[max(range(len(scores)), key=lambda index: scores[index] or 0)]
        return {
            "subject": left_out[0] if len(left_out) == 1 else None,
            "selected": best.settings,
            "selection": [
                {"setting": combination.settings, "auc_roc": score}
                for combination, score in zip(self._grid, scores, strict=True)
            ],
            **self._train_and_test(best.config, others, left_out, folder / "final"),
        }

    def _score_grid(
        self, left_out: Sequence[str], others: Sequence[str], folder: Path
    ) -> list[float | None]:
        """Return each setting's mean AUC-ROC over validating subjects, or None for an only setting.

        The `others` are dealt into inner folds. The first of those that can give an AUC-ROC take
        turns at validating.
        """
        if len(self._grid) == 1:
            return [None]
        inner_folds = deal(others, max(len(self.folds) - 1, 2))
        eligible = [fold for fold in inner_folds if self._can_validate.intersection(fold)]
        validating = eligible[: self._config.crossval.inner_folds]
        if not validating:
            raise InputError(
                f"no subject but {join_items(left_out)} has the labels to select a setting with: "
                "both wake and MSE, or two classes if none is MSE."
            )
        scores = []
        for index, combination in enumerate(self._grid):
            results = []
            for inner_fold, subjects in enumerate(validating):
                run_folder = folder / f"setting-{index}-inner-{inner_fold}"
                results.append(
                    self._train_and_test(combination.config, others, subjects, run_folder)
                )
            scores.append(average_subjects(results)["mean"]["auc_roc"])
        return scores

    def _train_and_test(
        self, config: Config, subjects: Sequence[str], tested: Sequence[str], run_folder: Path
    ) -> dict[str, Any]:
        """Train on the subjects other than `tested`, and measure the model on those.

        The result is kept in the run folder, and is read from there if it exists.
        """
        result_path = run_folder / "test.json"
        if not result_path.exists():
            entries = [
                dataclasses.replace(entry, split="train")
                for entry in self._entries
                if entry.subject in subjects and entry.subject not in tested
            ]
            with hide_notices():
                trained = train_on(
                    config, entries, run_folder, init=self._init, load=self._cache.load
                )
            comparisons = [
                compare_recording(trained.model, recording, config.training.validation_stride)
                for recording in self._load(
                    dataclasses.replace(config, model=trained.model.architecture), tested
                )
            ]
            confirm_claims()
            write_json(result_path, {**measure_test(comparisons), "training_s": trained.seconds})
        return upgrade_test(read_json(result_path), tested)

    def _load(self, config: Config, subjects: Sequence[str]) -> list[LabelledSignals]:
        """Return the recordings of these subjects, prepared for the config's model."""
        return self._cache.load(
            [entry for entry in self._entries if entry.subject in subjects],
            config.model.needs.preparation,
            Reader(config.data),
            both_sides=config.training.both_sides,
            classes=config.model.needs.classes,
        )
