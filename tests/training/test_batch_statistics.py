"""Batch-norm statistics are taken anew by default, and a run keeps the kind that it began with."""

import json
import shutil

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flax import nnx

import msjax
from msjax.models import FromNnx
from msjax.runs.checkpoints import Checkpoints
from msjax.runs.config import load_config
from msjax.runs.folder import read_run
from msjax.training.averaging import count_statistics_batches, mean_batch_statistics

import tiny

SETTINGS = tiny.LADDER_SETTINGS | {"training.steps": 20}
KEY = "training.batch_norm_statistics"


@pytest.fixture(scope="module")
def moving(cohort, tmp_path_factory):
    """The run `trained` with moving statistics, as a release before that setting stored it."""
    run = tmp_path_factory.mktemp("moving")
    msjax.train("cnn_2s", cohort, run, settings=SETTINGS | {KEY: "moving"})
    config = (run / "config.toml").read_text()
    (run / "config.toml").write_text(config.replace('batch_norm_statistics = "moving"\n', ""))
    assert read_run(run).config.training.batch_norm_statistics is None
    return run


def test_a_new_run_validates_and_loads_the_statistics_of_its_own_weights(trained, cohort):
    model = msjax.load_model(trained, checkpoint="latest")
    batch = jax.jit(msjax.Windows.batch)
    windows = msjax.Windows("cnn_2s", cohort, settings=SETTINGS)
    batches = np.stack([batch(windows, step)[0] for step in range(64)])

    # The first convolution, in NumPy: (batches, examples, time, filters).
    padded = np.pad(np.clip(batches / 100, -1, 1), ((0, 0), (0, 0), (1, 1), (0, 0)))
    conv = model.variables["params"]["block0"]["conv"]
    length = batches.shape[2]
    outputs = sum(padded[:, :, tap : tap + length] @ conv["kernel"][tap] for tap in range(3))
    stored = model.variables["batch_stats"]["block0"]["norm"]
    np.testing.assert_allclose(stored["mean"], outputs.mean((0, 1, 2)) + conv["bias"], atol=1e-4)
    np.testing.assert_allclose(stored["var"], outputs.var((1, 2)).mean(0), rtol=0.01)

    manifest = json.loads((trained / "checkpoints/000000020/checkpoint.json").read_text())
    assert msjax.evaluate(model, cohort, stride=64)["kappa"] == manifest["validation"]["kappa"]


def test_the_kind_of_statistics_changes_nothing_in_training(trained, moving):
    fresh, papers = (
        msjax.load_model(run, checkpoint="latest").variables for run in (trained, moving)
    )
    template = {"moving_statistics": fresh["batch_stats"]}
    kept = Checkpoints(trained).find("latest").restore(template)["moving_statistics"]
    np.testing.assert_equal(papers, fresh | {"batch_stats": kept})
    with pytest.raises(AssertionError):
        np.testing.assert_allclose(
            fresh["batch_stats"]["block0"]["norm"]["var"], kept["block0"]["norm"]["var"], rtol=0.01
        )


def test_a_released_run_goes_on_with_moving_statistics(moving, cohort, tmp_path):
    run = shutil.copytree(moving, tmp_path / "run")
    with pytest.raises(msjax.InputError, match="statistics was 'moving' and is now 'fresh'"):
        msjax.train("cnn_2s", cohort, run, settings=SETTINGS | {KEY: "fresh"})

    shutil.rmtree(run / "checkpoints/000000020")
    msjax.train("cnn_2s", cohort, run, settings=SETTINGS)
    resumed, whole = (msjax.load_model(path, checkpoint="latest") for path in (run, moving))
    np.testing.assert_equal(resumed.variables, whole.variables)
    msjax.train("cnn_2s", cohort, run, settings=SETTINGS | {"training.steps": 21})
    assert read_run(run).config.training.batch_norm_statistics == "moving"


@pytest.mark.parametrize(
    ("preset", "batch_size", "batches"),
    [("cnn_16s", 200, 20), ("cnn_16s", 2048, 8), ("starter_live", 16, 64), ("cnn_lstm", 128, 8)],
)
def test_a_save_costs_fewer_batches_if_they_are_large(preset, batch_size, batches):
    config = load_config(preset, {"training.batch_size": batch_size})
    assert count_statistics_batches(config) == batches


class LinenNorms(nn.Module):
    """A batch norm after one that is frozen at a mean of 0 and a variance of 1."""

    @nn.compact
    def __call__(self, x, train):
        x = nn.BatchNorm(use_running_average=True, name="frozen")(x)
        return nn.BatchNorm(use_running_average=not train, momentum=0.99, name="live")(x)


@pytest.mark.parametrize(
    "network", [LinenNorms(), FromNnx(lambda rngs: nnx.BatchNorm(2, momentum=0.99, rngs=rngs))]
)
def test_the_batch_norms_of_flax_get_fresh_statistics_whatever_their_momentum(network):
    batches = np.random.default_rng(0).normal(5, 3, (8, 512, 2)).astype(np.float32)
    variables = jax.jit(lambda: network.init(jax.random.key(0), batches[0], False))()

    @jax.jit
    def update(variables, batch):
        options = {"mutable": "batch_stats", "rngs": {"dropout": jax.random.key(0)}}
        _, updated = network.apply(variables, jnp.asarray(batches)[batch], True, **options)
        return updated["batch_stats"]

    *frozen, mean, variance = jax.tree.leaves(mean_batch_statistics(update, variables, 8))
    np.testing.assert_allclose(mean, batches.mean(axis=(0, 1)), rtol=1e-3)
    np.testing.assert_allclose(variance, batches.var(axis=1).mean(axis=0), rtol=1e-3)
    assert [array.tolist() for array in frozen] in ([], [[0, 0], [1, 1]])
