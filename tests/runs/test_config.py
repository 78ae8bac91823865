"""A config reads back as it was written, and a mistake in one is named."""

import pytest

from msjax import InputError
from msjax.runs import config as config_module
from msjax.runs.config import load_config, parse_settings
from msjax.runs.folder import resolve_defaults
from msjax.runs.presets import list_presets


@pytest.mark.parametrize("preset", list_presets())
def test_a_resolved_config_reads_back(preset, tmp_path):
    config = load_config(preset, {"data.channels.O1": "C3-A2", "data.units.": "mV"})
    (tmp_path / "a.toml").write_text(config.toml(), encoding="utf-16")
    assert load_config(tmp_path / "a.toml") == config


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("training.batchsize=8", "Did you mean 'batch_size'"),
        ("trainig.steps=8", "Did you mean 'training'"),
        ("steps=8", "training.steps"),
        ("training.steps=many", "training.steps must be a whole number, not 'many'"),
        ("training.steps=true", "whole number"),
        ("training.learning_rate=nan", "must be a number"),
        ("training.batch_size=0", "between 1 and"),
        ("training.imbalance=weigted", "Did you mean 'weighted'"),
        ("model.architecture=lader", "Did you mean 'ladder'"),
        ("model.horizn=0", "Did you mean 'horizon'"),
        ("model.filters=[]", "one or more"),
        ("model.window_seconds=0.1", "has 5 blocks"),
        ("training.steps", "section.key=value"),
    ],
)
def test_a_mistake_is_named(setting, message):
    with pytest.raises(InputError, match=message):
        load_config("cnn_2s", parse_settings([setting]))


def test_a_misspelt_key_in_a_file_exits_2(refusal, cohort, tmp_path):
    (tmp_path / "a.toml").write_text('[model]\narchitecture = "ladder"\nwindow_secs = 2\n')
    message = refusal("train", tmp_path / "a.toml", "--data", cohort, "--out", tmp_path / "run")
    assert "a.toml: unknown key 'model.window_secs'. Did you mean 'window_seconds'?" in message
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("in_file", "settings", "length", "is_warned"),
    [
        ("steps = 750", {"training.passes": 2}, (None, 2), False),
        ("steps = 750", {"training": {"passes": 3}}, (None, 3), False),
        ("passes = 2", {"training.steps": 9}, (9, 2), False),
        ("steps = 750", {"training.steps": 9, "training.passes": 2}, (9, 2), True),
        ("steps = 750\npasses = 2", {}, (750, 2), True),
    ],
)
def test_passes_are_used_or_else_warned_of(
    in_file, settings, length, is_warned, tmp_path, monkeypatch
):
    warnings = []
    monkeypatch.setattr(config_module.log, "warning", warnings.append)
    path = tmp_path / "a.toml"
    path.write_text(f'[model]\narchitecture = "ladder"\n[training]\n{in_file}\n')
    training = load_config(path, settings).training
    assert (training.steps, training.passes) == length
    assert bool(warnings) == is_warned
    assert load_config(path, warn=False).changed(settings).training == training


def test_a_released_run_that_ignored_passes_keeps_its_length_each_time_it_resumes():
    released = load_config("segmenter").flat() | {"training.passes": 2.0}
    same_command = load_config("segmenter", {"training.passes": 2}).changed({"training.seed": 0})
    resumed = resolve_defaults(same_command, released)
    assert resumed.training.steps == 750
    assert resolve_defaults(same_command, resumed.flat()) == resumed

    more_passes = load_config("segmenter", {"training.passes": 4})
    assert resolve_defaults(more_passes, released).training.steps is None
    new_run = resolve_defaults(load_config("segmenter"), None).flat()
    three_passes = load_config("segmenter", {"training.passes": 3})
    assert resolve_defaults(three_passes, new_run).training.steps is None


def test_an_empty_list_thaws_every_layer():
    frozen = load_config("segmenter", parse_settings(["training.freeze=[bank,conv*]"]))
    assert frozen.training.freeze == ("bank", "conv*")
    assert frozen.changed({"training.freeze": []}) == load_config("segmenter")
