import dataclasses
import json
import shutil

import numpy as np
import pytest
from scripted import STRIDE, labelled, scripted_model
from sklearn import metrics

import msjax
from msjax.common.labels import CLASSES, ED, MSE
from msjax.data.recordings.recording import Segment
from msjax.data.signals.timeline import Timeline
from msjax.evaluation.comparison import compare_labels, pool_counts, pooled_measures
from msjax.inference.episodes import decide_classes

from locations import DETECTOR, FORMAT_1


def test_below_the_threshold_another_class_wins():
    rows = np.float32([[0.6, 0.3, 0.1, 0], [0.1, 0.6, 0.3, 0]])
    assert [decide_classes(rows, t).tolist() for t in (None, 0.3, 0.7)] == [[0, 1], [1, 1], [0, 2]]


def test_fragments_are_no_false_episodes():
    labels, found = np.zeros((2, 3600), np.int8)
    labels[:1700] = MSE
    labels[2000:2100] = ED
    for start in (0, 100, 200, 2010, 3000):
        found[start : start + 50] = MSE
    timeline = Timeline.of([Segment(0, 3600)], 1)
    comparison = compare_labels("a", timeline, labels, found)
    episodes = pooled_measures([comparison], ("wake", "MSE"))["episodes"]
    assert episodes["false_per_hour"] == 4
    assert episodes["fragments"] == 2
    assert episodes["false_episodes"] == episodes["false_alarms"] == 1
    assert episodes["false_episodes_per_wake_hour"] == episodes["false_alarms_per_wake_hour"] == 2


def test_pooled_counts_equal_those_of_the_recordings_concatenated():
    def compare(reference, other):
        timeline = Timeline.of([Segment(0, len(reference))], 1)
        return compare_labels("a", timeline, np.int8(reference), np.int8(other))

    references = [0, 1, 1, 1, 0, 0], [0, 1, 0, 0, 3, 0]
    others = [0, 1, 0, 1, 0, 0], [0, 0, 0, 1, 0, 0]
    pooled = pool_counts(map(compare, references, others))
    whole = compare(np.concatenate(references), np.concatenate(others)).counts
    np.testing.assert_array_equal(pooled.confusion, whole.confusion)
    assert pooled.episodes == whole.episodes
    assert pooled.episodes.fragments == pooled.episodes.false_episodes == 1


def test_the_threshold_is_chosen_on_val_and_stored(cohort, cli, tmp_path):
    run = shutil.copytree(DETECTOR, tmp_path / "run")
    val, test = (msjax.evaluate(run, cohort, split, stride=32) for split in ("val", "test"))
    (comparison,) = val.comparisons
    kappas = [
        metrics.cohen_kappa_score(
            comparison.truth == 1, comparison.probabilities[:, 1] >= percent / 100
        )
        for percent in range(1, 100)
    ]
    best = test["best_threshold"]
    assert (
        best["val_kappa"]
        == pytest.approx(max(kappas))
        == kappas[round(100 * best["threshold"]) - 1]
    )
    assert "chosen on recordings reported here" in str(val) and "reported here" not in str(test)

    cli("evaluate", run, "--data", cohort, "--stride", 32, "--store-threshold")
    assert msjax.evaluate(run, cohort, "test", stride=32)["kappa"]["MSE"] == pytest.approx(
        best["kappa"]
    )
    assert "threshold was chosen on" in msjax.evaluate(run, cohort, stride=32)["warnings"][-1]
    assert (
        msjax.evaluate(run, cohort, "test", stride=32, threshold="argmax")["kappa"] == test["kappa"]
    )


def test_score_applies_and_records_its_threshold(clean_edf, detector, cli, tmp_path):
    cli("score", clean_edf, "--model", DETECTOR, "--threshold", 0.02, "--out", tmp_path)
    summary = json.loads((tmp_path / "clean.summary.json").read_text())
    scoring = detector.score(msjax.read_recording(clean_edf))
    assert summary["rules"]["threshold"] == 0.02
    assert summary["time_in_class_s"] == scoring.summary(threshold=0.02)["time_in_class_s"]
    assert summary["time_in_class_s"]["wake"] < scoring.summary()["time_in_class_s"]["wake"]
    with pytest.raises(msjax.InputError, match="at most 1"):
        scoring.events(threshold=50)


def test_compare_pairs_subjects_and_sums_up_seeds(cohort, cli, tmp_path):
    seed = shutil.copytree(DETECTOR, tmp_path / "seed")
    (seed / "config.toml").write_text(
        (seed / "config.toml").read_text().replace("seed = 0", "seed = 1")
    )
    (seed / "threshold.json").write_text('{"format_version": 1, "step": 1000, "threshold": 0.95}')
    first = shutil.copytree(DETECTOR, tmp_path / "first")
    (first / "threshold.json").write_text('{"format_version": 1, "step": 1000, "threshold": 0.5}')

    def compared(*models):
        options = (
            "--data",
            cohort,
            "--split",
            "all",
            "--stride",
            64,
            "--json",
            tmp_path / "a.json",
        )
        assert "95 % interval" in cli("compare", *models, *options).out
        return json.loads((tmp_path / "a.json").read_text())

    assert compared(DETECTOR, DETECTOR)["differences"][0]["interval"]["kappa_MSE"] == [0, 0]
    result = compared(FORMAT_1 / "ladder", first, seed)
    weak, *kappas = (evaluation["kappa"]["MSE"] for evaluation in result["evaluations"].values())
    (seeds,) = result["seeds"].values()
    (gain,) = result["differences"]
    assert (seeds["mean"]["kappa_MSE"], seeds["sd"]["kappa_MSE"]) == pytest.approx(
        (np.mean(kappas), np.std(kappas, ddof=1))
    )
    assert gain["difference"]["kappa_MSE"] == pytest.approx(np.mean(kappas) - weak)
    low, high = gain["interval"]["kappa_MSE"]
    assert 0 < low < gain["difference"]["kappa_MSE"] < high


def test_two_and_four_classes_that_decide_alike_measure_alike(detector, cohort):
    class Two(type(detector.architecture)):
        @property
        def needs(self):
            return dataclasses.replace(super().needs, classes=("wake", "MSE"))

        def predict(self, *arguments):
            samples, rows = detector.architecture.predict(*arguments)
            return samples, np.c_[1 - rows[:, 1], rows[:, 1]]

    two = dataclasses.replace(
        detector, architecture=Two(**vars(detector.architecture)), config=None
    )
    found = msjax.compare({"four": detector, "two": two}, cohort, "all", stride=32, threshold=0.05)
    assert found["models"]["four"] == found["models"]["two"]
    assert found["models"]["two"]["false_alarms_per_wake_hour"] > 0
    assert "count as wake for all" in str(found)


def test_seeds_are_not_pooled_across_rules_and_the_threshold_is_shown(detector, cohort):
    def seeded(seed, threshold=None):
        config = detector.config.changed({"training.seed": seed})
        return dataclasses.replace(detector, name=f"s{seed}", config=config, threshold=threshold)

    found = msjax.compare([seeded(1), seeded(2), seeded(3, 0.17)], cohort, stride=32)
    assert [group["models"] for group in found["seeds"].values()] == [["s1", "s2"]]
    assert "0.17" in str(found) and "only some of the models have a threshold" in str(found)


@pytest.mark.parametrize("all_pairs", [False, True])
def test_compare_shows_differences_from_the_first_model_unless_asked_for_all(all_pairs):
    models = [
        scripted_model(CLASSES, [(10, 2 + place, "MSE")], name) for place, name in enumerate("abc")
    ]
    data = [labelled("p01", [(10, 5, "MSE")])]
    result = msjax.compare(models, data, stride=STRIDE, all_pairs=all_pairs)
    shown = [line[:9] for line in str(result).splitlines() if " minus " in line]
    every_pair = ["b minus a", "c minus a", "c minus b"]
    assert shown == (every_pair if all_pairs else every_pair[:2])
    assert [
        f"{pair['model']} minus {pair['minus']}" for pair in result["differences"]
    ] == every_pair


@pytest.mark.parametrize(("events", "is_warned"), [([], True), ([(10, 5, "MSE")], False)])
def test_labels_with_no_mse_get_a_warning_that_its_kappa_is_empty(events, is_warned):
    model = scripted_model(CLASSES, [(50, 5, "MSE")])
    result = msjax.evaluate(model, [labelled("a", events)], stride=STRIDE)
    assert ("the labels hold no MSE" in " ".join(result["warnings"])) == is_warned
