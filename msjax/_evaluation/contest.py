"""Models side by side, with a paired bootstrap over subjects for each difference."""

import itertools
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from msjax._base.labels import CLASSES, MSE, WAKE
from msjax._datasets.dataset import DataSettings
from msjax._datasets.split import Entry, Split
from msjax._evaluation.comparison import Comparison, episode_counts
from msjax._evaluation.evaluate import evaluate_on
from msjax._evaluation.matching import episode_measures
from msjax._evaluation.measures import one_against_rest, resamplings
from msjax._runs.folder import FREE_TO_CHANGE
from msjax._scoring.model import Model

MEASURES = ("kappa_MSE", "kappa_wake", "episode_f1", "false_alarms_per_wake_hour")


def compare_models(
    models: Mapping[str, Model],
    entries: Sequence[Entry],
    split: Split,
    settings: DataSettings,
    stride: int,
) -> dict[str, Any]:
    """Seeds of one config are one contestant, unless nothing else is compared."""
    results, sums = {}, {}
    for name, model in models.items():
        evaluation = evaluate_on(model, entries, split, settings, stride)
        results[name], sums[name] = dict(evaluation), _by_subject(evaluation.comparisons)
    subjects = len(next(iter(sums.values())))
    # The first row takes each subject once. Every model gets the same draws, which pairs them.
    draws = np.vstack([np.ones(subjects), *([resamplings(subjects)] if subjects > 1 else [])])
    values = {
        name: np.array([_measures(row) for row in draws @ each], float)
        for name, each in sums.items()
    }
    groups = _seed_groups(models)
    rivals = groups if len(groups) > 1 else {name: [name] for name in models}
    means = {
        title: np.mean([values[name] for name in names], axis=0) for title, names in rivals.items()
    }
    return {
        "split": split,
        "subjects": subjects,
        "simulated_data": any(each["simulated_data"] for each in results.values()),
        "unreviewed_labels": evaluation["unreviewed_labels"],
        "models": {name: _named(values[name][0]) for name in models},
        "seeds": {
            title: {"models": names, **_spread([values[name][0] for name in names])}
            for title, names in groups.items()
            if len(names) > 1
        },
        "differences": [
            {"model": second, "minus": first, **_difference(means[second] - means[first])}
            for first, second in itertools.combinations(rivals, 2)
        ],
        "evaluations": results,
    }


def _by_subject(comparisons: Sequence[Comparison]) -> np.ndarray:
    """A row for each subject: the confusion matrix, and then the episode counts."""
    rows = defaultdict(list)
    for each in comparisons:
        rows[each.subject].append(np.r_[each.confusion.ravel(), episode_counts(each)])
    return np.array([np.sum(rows[subject], axis=0) for subject in sorted(rows)])


def _measures(sums: np.ndarray) -> list[float | None]:
    size = len(CLASSES)
    confusion, episodes = sums[: size**2].reshape(size, size), episode_measures(sums[size**2 :])
    kappas = (one_against_rest(confusion, label)["kappa"] for label in (MSE, WAKE))
    return [*kappas, episodes["f1"], episodes["false_alarms_per_wake_hour"]]


def _named(values: Sequence[float] | np.ndarray) -> dict[str, float | None]:
    return {m: None if np.isnan(v) else float(v) for m, v in zip(MEASURES, values, strict=True)}


def _spread(rows: Sequence[np.ndarray]) -> dict[str, Any]:
    return {"mean": _named(np.mean(rows, axis=0)), "sd": _named(np.std(rows, axis=0, ddof=1))}


def _difference(draws: np.ndarray) -> dict[str, Any]:
    """Draws in which a measure is undefined are left out of its interval."""
    defined = (column[~np.isnan(column)] for column in draws[1:].T)
    intervals = (
        np.percentile(each, [2.5, 97.5]).tolist() if len(each) else None for each in defined
    )
    return {"difference": _named(draws[0]), "interval": dict(zip(MEASURES, intervals, strict=True))}


def _seed_groups(models: Mapping[str, Model]) -> dict[str, list[str]]:
    """Runs that differ in their seed alone, under a title; any other model under its name."""
    groups: dict[str, dict[object, str]] = defaultdict(dict)
    for name, model in models.items():
        settings = model.config.flat() if model.config else {"model": name}
        seed = settings.pop("training.seed", None)
        for key in set(FREE_TO_CHANGE) - {"training.steps", "training.passes", "training.patience"}:
            settings.pop(key, None)
        recipe = json.dumps([settings, model.trained_on.to_json()], default=str)
        groups[name if seed in groups[recipe] else recipe][seed] = name
    members = [list(group.values()) for group in groups.values()]
    return {
        f"{names[0]} ({len(names)} seeds)" if names[1:] else names[0]: names for names in members
    }
