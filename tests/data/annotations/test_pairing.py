"""Which file beside a recording holds its labels."""

import datetime
import json
import shutil

import pytest

from msjax import Event
from msjax.data.annotations.pairing import FolderCache
from msjax.data.recordings.edf_writer import write_edf
from msjax.data.recordings.formats import find_recordings

from annotation_files import EPISODE, HYPNOGRAM
from edf_files import montage, write
from locations import DETECTOR


@pytest.mark.parametrize(
    ("recording", "beside"),
    [
        ("ST7011J0-PSG.edf", "ST7011JP-Hypnogram.edf"),
        ("SN001.edf", "SN001_sleepscoring.edf"),
        ("night.edf", "night_events.edf"),
        ("mesa-1.edf", "mesa-1-nsrr.xml"),
        ("a.edf", "a.edf.XML"),
        ("p01_PSG.edf", "p01_Hypnogram.xml"),
        ("Mu\u0308ller.edf", "M\xfcller.xml"),
    ],
)
def test_files_are_paired_by_each_systems_own_names(recording, beside, clean_edf, read, tmp_path):
    path = clean_edf.rename(tmp_path / recording)
    if beside.endswith(".edf"):
        start = datetime.datetime(2021, 3, 3, 23, 58)
        write_edf(tmp_path / beside, [Event(60, 60, "Sleep stage 2")], start=start, equipment="")
    else:
        (tmp_path / beside).write_text(HYPNOGRAM["nsrr.xml"])
    assert read(None, recording=path)[0] == [Event(60, 60, "MSE")]
    assert find_recordings(tmp_path) == [path]


@pytest.mark.parametrize("beside", ["a (Anna).csv", "a_staging.rml", "a.xls", "scoring_a.txt"])
def test_an_unread_scoring_stops_an_evaluation(beside, signals, cli, refusal, tmp_path):
    write(tmp_path / "a.edf", montage(signals), annotations=[])
    (tmp_path / "a_notes.txt").write_text("The electrode came off twice.")
    command = ("evaluate", DETECTOR, "--data", tmp_path, "--split", "all", "--stride", 32)
    cli(*command)
    (tmp_path / beside).write_text(EPISODE["german.csv"])
    assert f"{beside} may be its scoring, and is not read" in refusal(*command)


@pytest.mark.parametrize(
    ("name", "beside"),
    [("c", "notes.csv"), ("t", "a.events.tsv"), ("s", "split.csv"), ("p", "participants.tsv")],
)
def test_a_short_name_is_not_found_in_a_suffix_or_in_a_folders_own_tables(name, beside, tmp_path):
    for file in (f"{name}.edf", f"{name} (Anna).csv", beside):
        (tmp_path / file).touch()
    neighbours = FolderCache().neighbours(tmp_path / f"{name}.edf")
    assert [neighbour.path.name for neighbour in neighbours] == [f"{name} (Anna).csv"]


def test_another_recordings_scoring_is_left_to_it(clean_edf, cli, tmp_path):
    shutil.copy(clean_edf, tmp_path / "clean-2.edf")
    (tmp_path / "clean-2.events.tsv").write_text(EPISODE["bids.tsv"])
    assert json.loads(cli("inspect", clean_edf, "--json").out)["warnings"] == []


def test_a_runs_own_options_are_offered_where_they_would_help(signals, cli, refusal, tmp_path):
    run, data = shutil.copytree(DETECTOR, tmp_path / "run"), tmp_path / "data"
    config = (
        (run / "config.toml").read_text().replace("[data.channels]", '[data.channels]\nO1 = "Oz"')
    )
    (run / "config.toml").write_text(
        config.replace("[data.event_names]", '[data.event_names]\nnod = "MSE"')
    )
    data.mkdir()
    write(data / "a.edf", montage(signals, ("Oz", "E1", "E2")))
    (data / "a.csv").write_text("onset,duration,event\n5,2,Nod")
    for command in (
        ("evaluate", run, "--data", data, "--split", "all", "--stride", 32),
        ("score", data / "a.edf", "--model", run, "--out", tmp_path / "out"),
    ):
        assert "trained with --channel O1=Oz," in refusal(*command)
        assert "trained with --event nod=MSE," in cli(*command, "--channel", "O1=Oz").err
        assert "trained with" not in cli(*command, "--channel", "O1=Oz", "--event", "nod=MSE").err


def test_episodes_must_not_lie_unread_beside_a_hypnogram(clean_edf, refusal, tmp_path):
    (tmp_path / "clean_hypnogram.txt").write_text(HYPNOGRAM["list.txt"])
    (tmp_path / "clean_microsleeps.tsv").write_text(EPISODE["bids.tsv"])
    assert "Put both in one table" in refusal(
        "evaluate", DETECTOR, "--data", tmp_path, "--split", "all"
    )


def test_a_bids_table_may_serve_several_recordings(clean_edf, read, tmp_path):
    (tmp_path / "sub-01_task-mwt_events.tsv").write_text(EPISODE["bids.tsv"])
    assert read(None, recording=clean_edf.rename(tmp_path / "sub-01_task-mwt_acq-psg_eeg.edf"))[0]
