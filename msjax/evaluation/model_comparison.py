"""Models side by side, with a paired bootstrap over subjects for each difference."""

import itertools
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from msjax.common.display import as_html, as_text
from msjax.common.errors import InputError, join_items
from msjax.common.messages import hide_repeated_warnings
from msjax.common.version import FORMAT_VERSION
from msjax.common.warnings import WarningCollector, WarningKind
from msjax.data.settings import DataSettings
from msjax.data.sources import Data, gather_entries
from msjax.data.split import DatasetEntry, Split, select_split
from msjax.evaluation.comparison import Comparison, common_classes, pool_counts
from msjax.evaluation.evaluate import Evaluation, evaluate_on
from msjax.evaluation.headline import headline_measures, measures_from_counts
from msjax.evaluation.metrics import bootstrap, percentile_interval, resampled_mean_kappa
from msjax.evaluation.tables import model_comparison_blocks
from msjax.inference.loading import ModelLike, as_model
from msjax.inference.model import Model
from msjax.inference.options import Threshold
from msjax.runs.folder import FREE_TO_CHANGE

_LEAST_SHARE_SCORED = 0.99
"""A model that scores less than this share of the time that another does gets a warning."""
_TRAINING_LENGTH_KEYS = {"training.steps", "training.passes", "training.patience"}


class ModelComparison(dict[str, Any]):
    """What `compare` returns: the keys of `msjax compare --json`. It displays as tables.

    Attributes:
        all_pairs: Whether the tables show all `differences`, or only those from the first model.
    """

    all_pairs = False

    def __repr__(self) -> str:
        return as_text(model_comparison_blocks(self, all_pairs=self.all_pairs))

    def _repr_html_(self) -> str:
        return as_html(model_comparison_blocks(self, all_pairs=self.all_pairs))


def compare(
    models: Iterable[ModelLike] | Mapping[str, ModelLike],
    data: Data,
    split: Split = "val",
    *,
    stride: int = 1,
    threshold: Threshold = None,
    all_pairs: bool = False,
    **reading: Any,
) -> ModelComparison:
    """Set models side by side, with paired intervals for their differences.

    All are measured against one reference: if any has only wake and MSE, then MSEc and ED are wake
    for all. Models with own classes must all have the same.

    Runs that differ only in their seed are averaged, unless they are the only models. Such a group
    has the name of its first run.

    Args:
        models: Each is a `Model` or what `load_model` takes. A dict gives them names.
        data: The labelled recordings, as in `evaluate`.
        split: `train`, `val`, `test` or `all`.
        stride: Samples between the rows that are compared.
        threshold: One threshold of MSE for all the models. By default each has its own.
        all_pairs: Display the difference of every pair, and not only each from the first model.
            The result's `differences` has them all in any case.
        reading: `channels`, `units`, `event_names`, `columns`, `epoch`, `first_epoch` and
            `split_file`, as in `evaluate`.

    Returns:
        A dict that prints as the tables of `msjax compare`, and equals its JSON. `models` has the
        main measures of each model, `seeds` their spread in each group, `differences` each pair's
        differences with intervals, and `evaluations` each model's whole result.
    """
    settings = DataSettings.from_keywords(**reading)
    entries = gather_entries(data, settings, split=split)
    if isinstance(models, str | os.PathLike | Model):
        models = [models]
    named = models if isinstance(models, Mapping) else name_models(list(models))
    if len(named) < 2:
        raise InputError("name two models or more. For one, use `evaluate`.")
    loaded = {name: as_model(model).with_threshold(threshold) for name, model in named.items()}

    classes = common_classes({name: model.classes for name, model in loaded.items()})
    with hide_repeated_warnings():
        evaluations = {
            name: evaluate_on(model, entries, split, settings, stride, classes)
            for name, model in loaded.items()
        }
    warnings = _check_fairness(loaded, evaluations, select_split(entries, split))
    result = _summarise_comparison(loaded, evaluations, warnings)
    result.all_pairs = all_pairs
    return result


def name_models(models: Sequence[ModelLike]) -> dict[str, ModelLike]:
    """Return the models by name or path. A repeated name gets its place in the list: `run #2`."""
    named: dict[str, ModelLike] = {}
    for place, model in enumerate(models, 1):
        name = model.name if isinstance(model, Model) else os.fspath(model)
        named[f"{name} #{place}" if name in named else name] = model
    return named


def _summarise_comparison(
    models: Mapping[str, Model], evaluations: Mapping[str, Evaluation], warnings: Iterable[str]
) -> ModelComparison:
    """Return each model's measures, their spread over seeds, and the differences between models."""
    measures = {name: headline_measures(evaluations[name].comparisons) for name in models}
    counted = [measures_from_counts(evaluations[name].comparisons) for name in models]
    keys = max(map(list, counted), key=len)  # Causal models have more.
    bootstraps = {name: _bootstrap_measures(evaluations[name].comparisons, keys) for name in models}

    seed_groups = _group_seeds(models)
    compared_groups = seed_groups if len(seed_groups) > 1 else {name: [name] for name in models}
    group_means = {
        title: np.mean([bootstraps[name] for name in names], axis=0)
        for title, names in compared_groups.items()
    }
    differences = [
        {
            "model": second,
            "minus": first,
            **_summarise_difference(group_means[second] - group_means[first], keys),
        }
        for first, second in itertools.combinations(compared_groups, 2)
    ]
    seeds = {
        title: {"models": names, **_summarise_seeds([measures[name] for name in names])}
        for title, names in seed_groups.items()
        if len(names) > 1
    }
    any_evaluation = next(iter(evaluations.values()))  # All are of the same recordings.
    return ModelComparison(
        format_version=FORMAT_VERSION,
        split=any_evaluation["split"],
        classes=list(any_evaluation["classes"]),
        thresholds={name: model.threshold for name, model in models.items()},
        warnings=list(warnings),
        subjects=any_evaluation["subjects"],
        simulated_data=any_evaluation["simulated_data"],
        unreviewed_labels=any_evaluation["unreviewed_labels"],
        models=measures,
        seeds=seeds,
        differences=differences,
        evaluations={name: dict(evaluation) for name, evaluation in evaluations.items()},
    )


def _check_fairness(
    models: Mapping[str, Model],
    evaluations: Mapping[str, Evaluation],
    entries: Sequence[DatasetEntry],
) -> WarningCollector:
    """Return a warning for each way in which the models are not compared on equal terms."""
    warnings = WarningCollector(WarningKind.MODEL)
    if len({model.classes for model in models.values()}) > 1:
        warnings.add("one model has two classes, so MSEc and ED count as wake for all")
    if len({model.threshold is None for model in models.values()}) > 1:
        warnings.add(
            "only some of the models have a threshold; --threshold gives all the same rule"
        )

    horizons = {name: model.needs.horizon for name, model in models.items()}
    if len(set(horizons.values())) > 1:
        listed = join_items(
            f"{name} none" if horizon is None else f"{name} {horizon:g} s"
            for name, horizon in horizons.items()
        )
        warnings.add(f"the horizons differ, and so does the task: {listed}")

    scored_seconds = {
        name: pool_counts(evaluations[name].comparisons).episodes.seconds for name in models
    }
    if min(scored_seconds.values()) < _LEAST_SHARE_SCORED * max(scored_seconds.values()):
        listed = join_items(f"{name} {seconds:.0f} s" for name, seconds in scored_seconds.items())
        warnings.add(
            f"the models could not score the same time, so they differ in their reference: {listed}"
        )

    if trained := [name for name in models if evaluations[name]["seen_in_training"]]:
        warnings.add(f"{join_items(trained)} trained on some of these recordings or subjects")
    tuned = [
        name
        for name, model in models.items()
        if any(entry.is_among(model.tuned_on) for entry in entries)
    ]
    if tuned:
        warnings.add(f"the threshold of {join_items(tuned)} was chosen on these recordings")
    return warnings


def _bootstrap_measures(comparisons: Sequence[Comparison], keys: Sequence[str]) -> np.ndarray:
    """Return the `measures_from_counts` on all subjects, and then on each resampling of them.

    Every model gets the same resamplings, which pairs them. One subject is not resampled.

    Returns:
        (1 + draws, keys), with NaN where a measure is undefined or the model lacks it.
    """
    subjects = sorted({comparison.subject for comparison in comparisons})
    subject_numbers = [subjects.index(comparison.subject) for comparison in comparisons]
    confusions = np.array([comparison.confusion for comparison in comparisons])
    pooled = confusions.sum(axis=0)

    def measure(times_drawn: np.ndarray) -> list[float | None]:
        drawn = np.repeat(np.arange(len(comparisons)), times_drawn[subject_numbers])
        measures = measures_from_counts([comparisons[index] for index in drawn.tolist()])
        measures["mean_kappa"] = resampled_mean_kappa(confusions[drawn].sum(axis=0), pooled)
        return [measures.get(key) for key in keys]

    observed = np.array([measure(np.ones(len(subjects), int))], float)
    if len(subjects) == 1:
        return observed
    return np.concatenate([observed, bootstrap(measure, len(subjects))])


def _summarise_difference(differences: np.ndarray, keys: Sequence[str]) -> dict[str, Any]:
    """Return the observed difference in each measure, and its 95 % interval.

    Args:
        differences: (1 + draws, keys) One result of `_bootstrap_measures` less another.
    """
    observed, resampled = differences[0], differences[1:]
    intervals = map(percentile_interval, resampled.T)
    return {
        "difference": _name_measures(observed, keys),
        "interval": dict(zip(keys, intervals, strict=True)),
    }


def _summarise_seeds(seeds: Sequence[Mapping[str, float | None]]) -> dict[str, Any]:
    """Return the mean and the standard deviation of each measure over the seeds."""
    keys = list(seeds[0])
    values = np.array([[measures[key] for key in keys] for measures in seeds], float)
    return {
        "mean": _name_measures(values.mean(axis=0), keys),
        "sd": _name_measures(values.std(axis=0, ddof=1), keys),
    }


def _name_measures(values: np.ndarray, keys: Sequence[str]) -> dict[str, float | None]:
    """Return an array of measures as a dict, with None in place of NaN."""
    return {
        key: None if np.isnan(value) else float(value)
        for key, value in zip(keys, values, strict=True)
    }


def _group_seeds(models: Mapping[str, Model]) -> dict[str, list[str]]:
    """Group the names of runs that differ only in their seed, under a title: `run (3 seeds)`.

    Any other model is a group of one under its own name. So is a run whose seed is in its group
    already.
    """
    names_by_seed: dict[str, dict[int | None, str]] = defaultdict(dict)
    for name, model in models.items():
        seed = model.config.training.seed if model.config else None
        key = _seed_group_key(name, model)
        if seed in names_by_seed[key]:
            key = name
        names_by_seed[key][seed] = name

    groups = {}
    for group in names_by_seed.values():
        names = list(group.values())
        title = f"{names[0]} ({len(names)} seeds)" if len(names) > 1 else names[0]
        groups[title] = names
    return groups


def _seed_group_key(name: str, model: Model) -> str:
    """Return a text that two models share if they were trained and decide alike, seeds aside."""
    settings = model.config.flat() if model.config else {"model": name}
    ignored = {"training.seed", *FREE_TO_CHANGE} - _TRAINING_LENGTH_KEYS
    settings = {key: value for key, value in settings.items() if key not in ignored}
    return json.dumps(
        [settings, model.trained_on.to_json(), model.threshold is None, model.lag, model.dtype],
        default=str,
    )
