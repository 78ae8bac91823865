"""`msjax live` on a file that it replays."""

import json
import shlex
import sys

import pyedflib
import pytest

import msjax
from msjax.data.recordings.bdf_writer import BdfWriter

from edf_files import Signal, annotation, montage, write


def test_a_replay_announces_what_the_report_then_says(live, signals, cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    marks = [annotation(5, 0, "Lights off"), annotation(50, 4, "BAD_move")]
    path, out = write(tmp_path / "a.edf", montage(signals), annotations=marks), tmp_path / "out"
    said = cli("live", "--replay", path, "--out", out, "--speed", 1000)
    offline = live.score(msjax.read_recording(path))
    (alarms,), (summary,) = (list(out.glob(f"*.{end}.json")) for end in ("alarms", "summary"))
    assert [
        msjax.Alarm(**alarm) for alarm in json.loads(alarms.read_text())["alarms"]
    ] == offline.alarms()
    assert said.out.count("ALARM:") == len(offline.alarms()) >= 3
    assert (
        json.loads(summary.read_text())["sleep_latency_s"]
        == offline.summary()["sleep_latency_s"]
        == 120
    )
    assert "a latency of 02:00" in said.out and "NO SCORING" in said.out
    assert "awake or safe" in said.err and len(list(out.glob("*.report.html"))) == 1
    with pyedflib.EdfReader(str(next(out.glob("*.bdf")))) as strict:
        assert strict.file_duration == 180
        onsets, _, names = strict.readAnnotations()
    assert onsets[names == "Lights off"] == [5] and onsets[names == "msjax: sleep onset"] == [125]
    raised = [alarm.onset for alarm in offline.alarms()]
    assert onsets[names == "msjax: alarm"] == pytest.approx(raised, abs=0.001)
    assert "BAD_lost" in names


@pytest.mark.parametrize("marks_are", ["inside", "beside"])
def test_a_replay_keeps_to_the_files_trial(marks_are, signals, cli, tmp_path):
    marks = [annotation(0, 0, "Lights off"), annotation(100, 0, "Lights on")]
    if marks_are == "beside":
        (tmp_path / "a.csv").write_text("onset,event\n0,Lights off\n100,Lights on\n")
        marks = []
    path = write(tmp_path / "a.edf", montage(signals), annotations=marks)
    said = cli("live", "--replay", path, "--out", tmp_path / "out", "--speed", 1000).out
    assert "SLEEP ONSET" not in said and "incomplete" in said


def test_what_is_missing_is_named(clean_edf, refusal, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert ".[live]" in refusal("live")
    assert "looks ahead" in refusal(
        "live", "--replay", clean_edf, "--model", "starter", "--out", tmp_path
    )


def test_the_command_for_a_crash_gives_the_results_of_the_session(signals, cli, tmp_path):
    leads = [Signal("O1-M2", signals["O1"][::-1]), Signal("Spare", signals["O1"])]
    path = write(tmp_path / "a.edf", [*leads, Signal("E1-M1", signals["E1"])])
    options = ["--channel", "O1=Spare", "--onset-threshold", 0.4, "--trial-minutes", 0.5]
    options += ["--lights-off", 5, "--seconds", 40, "--speed", 1000]
    said = cli("live", "--replay", path, "--out", tmp_path / "my out", *options)
    assert "THE TRIAL MAY END: it has lasted 00:30" in said.out
    (kept,) = (tmp_path / "my out").glob("*.summary.json")
    before = json.loads(kept.read_text())
    kept.unlink()

    command = said.err.split("After a crash: msjax ")[1].splitlines()[0]
    cli(*shlex.split(command), "--overwrite")
    after = json.loads(kept.read_text())
    assert (after["trial_minutes"], after["rules"]["onset_threshold"]) == (0.5, 0.4)
    assert after["lights_off_s"] == 5
    for summary in (before, after):
        assert "trial 1 has no lights-on, so it is taken to end at 40 s" in str(summary["warnings"])
    for key in ("trials", "rules", "channels", "signal_sha256"):
        assert after[key] == before[key]


@pytest.mark.parametrize("is_freed", [True, False])
def test_a_full_disk_loses_nothing(is_freed, clean_edf, cli, tmp_path, monkeypatch):
    write_at, failures = BdfWriter._write, []

    def filling(file, at, content):
        if content and file.written >= 5 and not (is_freed and len(failures) > 3):
            write_at(file, at, content[:100])
            failures.append(at)
            raise OSError(28, "No space left on device")
        write_at(file, at, content)

    monkeypatch.setattr(BdfWriter, "_write", filling)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    options = ("--replay", clean_edf, "--out", tmp_path / "out", "--speed", 1000, "--seconds", 20)
    said = cli("live", *options, "--lights-off", 7, status=0 if is_freed else 2).err
    kept = {file.duration: file for file in map(msjax.read_recording, tmp_path.glob("*/*.bdf"))}
    assert "No space left" in said and sorted(kept) == ([20] if is_freed else [5, 20])
    assert (7, "Lights off") in [(mark.onset, mark.trial_type) for mark in kept[20].annotations]
