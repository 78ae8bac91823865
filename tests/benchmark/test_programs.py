"""The programs for a GPU and a TPU, as far as JAX takes them with no plug-in."""

import dataclasses
import re

import jax
import numpy as np
import pytest

from msjax.benchmark import programs
from msjax.benchmark.workloads import generated_corpus
from msjax.devices.mesh import default_target
from msjax.runs.config import load_config, parse_settings
from msjax.runs.presets import list_presets
from msjax.training.step_config import StepConfig
from msjax.training.window_extraction import extract_batch

from tiny import SHRUNK

PLATFORMS = {"gpu": "cuda", "tpu": "tpu"}
OTHER_LADDERS = ("cnn_2s", "cnn_4s", "cnn_8s", "cnn_32s", "cnn_16s_1c", "cnn_16s_u", "demo")
VARIATIONS = (*OTHER_LADDERS, "deepconvnet_oversampled", "deepconvnet_imbalanced", "starter")
"""They have the operations of another preset, in other numbers and sizes."""


def target(variant):
    return dataclasses.replace(default_target(), kernel_variant=variant)


def lowered(program, variant):
    export = jax.export.export(program.function, platforms=[PLATFORMS[variant]])
    return export(*program.arguments).mlir_module()


@pytest.mark.parametrize("variant", PLATFORMS)
@pytest.mark.parametrize("preset", [name for name in list_presets() if name not in VARIATIONS])
def test_every_kind_of_preset_lowers(preset, variant):
    config = load_config(preset)
    found = programs.list_programs(config, target(variant), 64)
    training, scoring = (lowered(found[name](), variant) for name in ("training", "scoring"))
    assert "stablehlo.dot_general" in training and "HIGHEST" not in training
    assert "HIGHEST" in scoring


@pytest.mark.parametrize("variant", PLATFORMS)
@pytest.mark.parametrize("preset", ["cnn_2s", "cnn_lstm", "segmenter"])
def test_a_batch_has_the_same_examples_no_open_loop_and_no_lone_samples(preset, variant):
    config = load_config(preset, {"training.batch_size": 8})
    corpus = generated_corpus(config)
    windows, labels = extract_batch(StepConfig.of(config, target(variant)), corpus, 7)
    cpu_windows, cpu_labels = extract_batch(StepConfig.of(config, target("cpu")), corpus, 7)
    # A stretched window's far samples have float32 positions, good to 2e-4 of a sample, which the
    # variants may round differently. Being a whole sample out would cost about 10 µV.
    np.testing.assert_allclose(windows, cpu_windows, atol=0.05)
    np.testing.assert_array_equal(labels, cpu_labels)

    traced = extract_batch.trace(*programs.extraction_program(config, target(variant)).arguments)
    assert "while[" not in str(traced.jaxpr)
    gathers = re.findall(
        r"gather.*slice_sizes = array<i64: ([\d, ]+)>.*xf32>", traced.lower().as_text()
    )
    assert gathers and all(int(sizes.split(",")[-1]) > 32 for sizes in gathers)


def test_the_precision_setting_reaches_the_products():
    settings = parse_settings([*SHRUNK["ladder"], "training.precision=highest"])
    text = lowered(programs.training_program(load_config("cnn_2s", settings), target("gpu")), "gpu")
    products = re.findall(r"stablehlo\.(?:convolution|dot_general).*", text)
    assert products and all("HIGHEST" in product for product in products)
