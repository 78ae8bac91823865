"""Messages give the remedy that applies, and a program's logging stays as it set it up."""

import subprocess
import sys

import pytest

import msjax
from msjax.runs.config import load_config

import tiny
from locations import DETECTOR


def test_a_value_that_should_be_a_list_is_shown_as_one():
    with pytest.raises(msjax.InputError, match=r'Put it in brackets: \["bank"\]'):
        load_config("segmenter", {"training.freeze": "bank"})


def test_a_wrong_channel_in_the_folders_options_is_traced_to_them(clean_edf, refusal, tmp_path):
    (tmp_path / "data.toml").write_text('[channels]\nO1 = "Oz"\n')
    error = refusal("score", clean_edf, "--model", DETECTOR, "--out", tmp_path / "out")
    assert "no channel 'Oz'" in error and "data.toml" in error


def test_a_short_run_warns_once_and_speaks_of_no_pass(cohort, cli, tmp_path):
    options = ("--data", cohort, "--out", tmp_path, "--steps", 2, "--set", "training.passes=1")
    logged = cli("train", *tiny.LADDER, *options).err
    assert logged.count("training.passes has no effect") == 1
    assert "The run has 2 steps of 8 examples.\n" in logged and "full pass" not in logged


def test_loading_a_checkpoint_leaves_the_root_logger_alone():
    # This needs a new process, since the first import of Orbax logs too.
    code = (
        f"import logging, msjax; msjax.load_model({str(DETECTOR)!r}); print(logging.root.handlers)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_an_unknown_option_points_to_the_commands_own_help(refusal):
    assert "--labels. See `msjax live --help`" in refusal("live", "--labels")


def test_a_folder_of_runs_lists_them():
    with pytest.raises(msjax.InputError, match=r"it holds some\. Name one: .*segmenter"):
        msjax.load_model(DETECTOR.parent)
