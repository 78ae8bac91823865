"""The commands and `Windows`, on several sources and after a parent model."""

import shlex

import jax
import numpy as np
import pytest
from small_sources import noise_recording

import msjax
from msjax.cli.main import build_parser, parse_arguments
from msjax.cli.options import data_settings
from msjax.cli.train import format_evaluate_command
from msjax.data.settings import DataSettings
from msjax.training.parts import CorpusParts

import tiny


@pytest.mark.parametrize(
    "arguments",
    [
        "train cnn_2s --data a --data b --out r",
        "train cnn_2s --data a b --out r",
        "train --data a --data b cnn_2s --out r",
        "sweep cnn_2s --out r --data a b",
        "crossval cnn_2s cnn_4s --data a b --out r",
        "evaluate m --data a b",
        "compare m n --data a b",
        "embed m --data a b --out r",
        "reproduce --data a b --out r",
    ],
)
def test_every_command_takes_several_sources(arguments):
    options = parse_arguments(build_parser(), arguments.split())
    assert list(map(str, options.data)) == ["a", "b"]


def test_the_hint_reads_the_data_as_the_run_did():
    command = """train cnn_2s --data bern "it's mine" --out r --split-file skorucak2020
        --event=-1=ignore --set "data.event_names.Nod off=MSE" --epoch 20 --first-epoch -2.5
        --unit uV --column "name=my column" --channel E1=E2 E2=E1"""
    hint = format_evaluate_command(parse_arguments(build_parser(), shlex.split(command)))

    suggested = parse_arguments(build_parser(), shlex.split(hint)[1:])
    assert (suggested.model, *map(str, suggested.data)) == ("r", "bern", "it's mine")
    assert data_settings(suggested) == DataSettings(
        channels={"E1": "E2", "E2": "E1"},
        units={"": "uV"},
        event_names={"-1": "ignore", "Nod off": "MSE"},
        split_file="skorucak2020",
        columns={"name": "my column"},
        epoch=20,
        first_epoch=-2.5,
    )


def test_a_class_with_no_examples_lists_the_names_that_were_found():
    events = [(0, 5, "Wake"), (5, 5, "Sleep stage 2"), (12, 3, "Dreaming")]
    data = [msjax.LabelledRecording(noise_recording(1), events)]
    settings = tiny.LADDER_SETTINGS | {"model.classes": ["W", "N2", "REM"]}
    with pytest.raises(msjax.InputError, match=r"of REM\. .*'Wake', 'Sleep stage 2'.* 'Dreaming'"):
        msjax.Windows("cnn_2s", data, settings=settings)

    settings["data.event_names"] = {"Dreaming": "REM"}
    assert msjax.Windows("cnn_2s", data, settings=settings).needs.classes == ("W", "N2", "REM")


def windows_on(*seeds, **training):
    """Return `Windows` with a source for each seed."""
    data = [[msjax.LabelledRecording(noise_recording(seed), [(4, 3, "MSE")])] for seed in seeds]
    return msjax.Windows("cnn_2s", data, settings=tiny.LADDER_SETTINGS | {"training": training})


def test_a_model_from_a_loop_keeps_the_record_of_its_parent():
    first, second = windows_on(1, 2), windows_on(3)
    variables = jax.tree.map(
        lambda leaf: np.zeros(leaf.shape), first.architecture.variable_shapes()
    )
    parent = first.to_model(variables)
    seen_by_parent = parent.trained_on.recordings[0]

    assert not second.to_model(variables).trained_on.saw(seen_by_parent)
    record = second.to_model(variables, init=parent).trained_on
    assert record.saw(seen_by_parent)
    assert record.description.endswith("after 2 recordings of 2 subjects from 2 sources")


def test_a_part_that_cannot_be_read_loses_no_step(monkeypatch, tmp_path):
    data = [[msjax.LabelledRecording(noise_recording(seed), [(4, 3, "MSE")])] for seed in (1, 2)]
    settings = tiny.LADDER_SETTINGS | {"training.corpus_gb": 3e-5, "training.validate_every": 0}
    place = CorpusParts._place
    refused_visits = []

    def place_only_the_first(parts, visit):
        if visit.start > 0:
            refused_visits.append(visit)
            raise msjax.InputError("the recording is gone")
        return place(parts, visit)

    monkeypatch.setattr(CorpusParts, "_place", place_only_the_first)
    with pytest.raises(msjax.InputError, match="gone"):
        msjax.train("cnn_2s", data, tmp_path / "run", settings=settings | {"training.steps": 200})
    assert msjax.load_model(tmp_path / "run").step == refused_visits[0].start


def test_a_loop_takes_each_steps_part_of_a_large_corpus():
    windows = windows_on(1, 2, corpus_gb=3e-5)
    traces = []

    @jax.jit
    def microvolts_at(windows, step):
        traces.append(step)
        return windows.batch(step)[0]

    steps = range(0, 200, 20)
    batches = [microvolts_at(windows.at(step), step) for step in steps]
    assert len(traces) == 1
    np.testing.assert_array_equal(windows.batch(steps[-1])[0], batches[-1])
    from_first_part = [microvolts_at(windows.at(0), step) for step in steps]
    assert not np.array_equal(from_first_part, batches)
    with pytest.raises(msjax.InputError, match=r"windows\.at\(step\)"):
        microvolts_at(windows, 0)
