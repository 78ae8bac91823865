"""Every preset fits its data, and each architecture trains, resumes, evaluates and scores."""

import functools
import json

import jax
import numpy as np
import pytest

from msjax.data.sources import gather_entries
from msjax.data.split import select_split
from msjax.models.registry import BUILT_IN
from msjax.runs.config import load_config, parse_settings
from msjax.runs.presets import list_presets
from msjax.training.examples import load_corpus
from msjax.training.step_config import StepConfig
from msjax.training.train import TrainState, train_steps

from tiny import SHRUNK

LADDERS = [preset for preset in list_presets() if load_config(preset).model.name == "ladder"]
SHORT_WINDOW = "model.window_seconds=0.12"
"""Each doubling of a ladder's window adds a block, which takes about a second to compile."""
RUN_WHOLE = (
    "cnn_16s_embedding",
    "cnn_lstm",
    "deepconvnet_oversampled",
    "features_lstm",
    "starter_2",
    "starter_live",
)
"""Each architecture's preset with the most features, and a causal one. The others differ from these
only in their settings, and are traced but not compiled."""


def shrinking_settings(preset):
    settings = SHRUNK[load_config(preset).model.name]
    return [*settings, SHORT_WINDOW] if preset in LADDERS else settings


def data_for(preset, cohort, cohort_16):
    return cohort_16 if len(load_config(preset).model.needs.preparation.roles) == 16 else cohort


@pytest.mark.parametrize("preset", LADDERS)
def test_a_ladder_at_its_full_size_gives_one_output_of_four_classes(preset):
    model = load_config(preset).model
    windows = np.zeros((2, model.needs.span, len(model.needs.preparation.roles)), np.float32)
    initialise = functools.partial(model.module().init_with_output, train=False)
    logits, _ = jax.eval_shape(initialise, jax.random.key(0), windows)
    assert logits.shape == (2, 1, 4)


@pytest.mark.parametrize("preset", list_presets())
def test_a_presets_step_can_be_traced_on_its_data(preset, cohort, cohort_16):
    config = load_config(preset, parse_settings(shrinking_settings(preset)))
    entries = select_split(
        gather_entries(data_for(preset, cohort, cohort_16), config.data), "train"
    )
    parts, _ = load_corpus(config, entries)
    step_config = StepConfig.of(config)
    state = TrainState.create(step_config, config.model.variable_shapes())
    _, metrics = train_steps.eval_shape(step_config, state, parts.at(0), 1)
    assert metrics.loss.shape == ()


def test_each_architecture_has_a_preset_that_is_run():
    run = {load_config(preset).model.name for preset in RUN_WHOLE}
    assert run == {architecture.name for architecture in BUILT_IN}


@pytest.mark.parametrize("preset", RUN_WHOLE)
def test_a_preset_trains_resumes_evaluates_and_scores(preset, cohort, cohort_16, cli, tmp_path):
    run = tmp_path / "run"
    data = data_for(preset, cohort, cohort_16)
    settings = shrinking_settings(preset)
    training = (
        "train",
        preset,
        "--data",
        data,
        "--out",
        run,
        "--batch-size",
        4,
        "--set",
        *settings,
    )
    cli(*training, "--steps", 2)
    assert "Resuming at step 2" in cli(*training, "--steps", 3).err

    cli(
        "evaluate",
        run,
        "--data",
        data,
        "--stride",
        64,
        "--checkpoint",
        "latest",
        "--json",
        tmp_path / "a.json",
    )
    result = json.loads((tmp_path / "a.json").read_text())
    assert list(result["kappa"]) == ["wake", "MSE", "MSEc", "ED"]
    assert (result["model"]["step"], result["simulated_data"]) == (3, True)
    assert -1 <= result["kappa"]["MSE"] <= 1

    recording = min(data.glob("sim*"))
    cli("score", recording, "--model", run, "--stride", 64, "--out", tmp_path / "out")
    scored = np.load(tmp_path / f"out/{recording.stem}.probabilities.npz")
    assert scored["probabilities"].shape == (len(scored["samples"]), len(scored["classes"]))
    np.testing.assert_allclose(scored["probabilities"].sum(axis=1), 1, atol=1e-5)
