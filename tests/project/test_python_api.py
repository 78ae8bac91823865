"""The public functions, as a script or a notebook calls them."""

import asyncio
import json
import os
import signal
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

import msjax
from msjax.common.messages import progress_bar
from msjax.training.run_writer import RunWriter

import tiny
from locations import FORMAT_1, KERAS, python_examples


def have_same_weights(first, second):
    return jax.tree.all(jax.tree.map(np.array_equal, first.variables, second.variables))


def test_the_manuals_examples_learn_and_change_no_jax_setting(tmp_path):
    settings = "import jax\nbefore = dict(jax.config.values)"
    unchanged = "assert {key: jax.config.values[key] for key in before} == before"
    script = "\n".join([settings, *python_examples(), unchanged])
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    environment = os.environ | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "0", "XLA_FLAGS": ""}  # As users
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) > 0.3
    assert {"mine.npz", "sim0-001.report.html"} <= {path.name for path in tmp_path.rglob("*")}


def test_evaluate_equals_the_command(trained, cohort, cli, tmp_path):
    printed = cli("evaluate", trained, "--data", cohort, "--json", tmp_path / "a.json").out
    result = msjax.evaluate(trained, data=cohort)
    assert result == json.loads((tmp_path / "a.json").read_text())
    assert f"{result}\n" == printed
    assert result._repr_html_().count("<table>") == 3


def test_train_equals_the_command_in_a_thread_with_an_event_loop(trained, cohort, tmp_path):
    async def cell():
        settings = tiny.LADDER_SETTINGS | {"training.steps": np.int64(20)}
        return msjax.train("cnn_2s", data=cohort, out=tmp_path, settings=settings)

    with ThreadPoolExecutor() as pool:
        assert have_same_weights(
            pool.submit(asyncio.run, cell()).result(), msjax.load_model(trained)
        )


def test_ctrl_c_saves_and_is_a_keyboard_interrupt(cohort, tmp_path, monkeypatch):
    handler = signal.getsignal(signal.SIGINT)
    monkeypatch.setattr(RunWriter, "write_scalars", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt, match="step 5, which is saved"):
        msjax.train("cnn_2s", data=cohort, out=tmp_path, settings=tiny.LADDER_SETTINGS)
    assert msjax.load_model(tmp_path).step == 5
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_notebook_gets_one_bar_that_fits(monkeypatch, capsys):
    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    for _ in progress_bar(range(2), "Outer", delay=0):
        list(progress_bar(range(2), "Inner", delay=0))
    drawn = capsys.readouterr().err
    assert "Outer" in drawn and "Inner" not in drawn and "\n" not in drawn
    assert max(map(len, drawn.split("\r"))) <= 88


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: msjax.simulate(data / "x", format="bdf"), "format cannot be 'bdf'"),
        (lambda data: msjax.simulate(data / "x", subjects=0), "subjects is a whole number"),
        (lambda data: msjax.evaluate(FORMAT_1 / "ladder", data, "dev"), "split cannot be 'dev'"),
        (lambda data: msjax.Windows("cnn_2s", data, settings={"seed": 1}), "training.seed"),
        (lambda data: msjax.compare({"a": ["x", "y"], "b": "z"}, data), "a list is not one model"),
    ],
)
def test_a_wrong_argument_is_named(call, message, cohort):
    with pytest.raises(msjax.InputError, match=message):
        call(cohort)


@pytest.mark.parametrize(
    "path", [KERAS / "narrow_cnn_2s.h5", KERAS / "narrow_cnn_lstm.h5", FORMAT_1 / "segmenter"]
)
def test_a_module_is_differentiable_in_its_input_and_weights(path, clean_edf):
    model = msjax.load_model(path)
    window = model.windows_at(msjax.read_recording(clean_edf), 33)

    def evidence(params, microvolts):
        variables = model.variables | {"params": params}
        return model.module.apply(variables, microvolts, train=False)[..., 1].sum()

    gradients = jax.jit(jax.grad(evidence, argnums=(0, 1)))(model.variables["params"], window)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(gradients))
    of_weights, of_input = gradients
    assert of_weights["output"]["kernel"].any()
    assert np.abs(of_input).max() > 0


def test_the_module_on_one_window_gives_that_row_of_the_scoring(clean_edf):
    model = msjax.load_model(KERAS / "narrow_cnn_2s.h5")
    recording = msjax.read_recording(clean_edf)
    logits = model.module.apply(model.variables, model.windows_at(recording, [0, 33]), train=False)
    rows = model.score(recording, 100).probabilities[[0, 66]]
    np.testing.assert_allclose(jax.nn.softmax(logits[:, 0]), rows, atol=1e-5)


def test_a_saved_model_comes_back_whole_and_a_cut_one_is_refused(tmp_path, refusal):
    model = msjax.load_model(KERAS / "narrow_cnn_lstm.h5")
    path = tmp_path / "a.npz"
    model.save(path)
    again = msjax.load_model(path)
    assert have_same_weights(model, again)
    assert (again.lag, again.trained_on) == (6, model.trained_on)
    path.write_bytes(path.read_bytes()[:999])
    assert "damaged" in refusal("inspect", path)
