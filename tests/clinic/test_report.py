"""Several files as one test, and writing the files again from a corrected table."""

import csv
import json
import shutil

import edfio
import numpy as np
import pytest

import msjax
from msjax.data.annotations.authorship import FileState, file_state

from edf_files import annotation, montage, write
from locations import ADDITIONS, DETECTOR


def summary(path):
    """Read the summary of the results `FOLDER/NAME`."""
    return json.loads(path.with_suffix(".summary.json").read_text())


@pytest.fixture
def scored(clean_edf, cli, tmp_path):
    """The folder of a scoring of `clean_edf`, with two trials."""
    trials = ("--trial", 10, 70, "--trial", 75, 170)
    cli("score", clean_edf, "--model", DETECTOR, "--out", tmp_path / "out", *trials)
    return tmp_path / "out"


def test_marks_in_the_recording_or_beside_it_give_the_trials(signals, cli, tmp_path):
    switches = [(0, "Lights Off"), (25, "Lights On"), (75, "Lights Off"), (120, "Lights On")]
    inside = write(
        tmp_path / "a.edf",
        montage(signals),
        annotations=[annotation(time, 0, name) for time, name in switches],
    )
    beside = write(tmp_path / "b.edf", montage(signals))
    (tmp_path / "b.csv").write_text(
        "onset,duration,event\n" + "".join(f"{time},0,{name}\n" for time, name in switches)
    )
    cli("score", inside, beside, "--model", DETECTOR, "--out", tmp_path / "out")
    for name in "ab":
        found = summary(tmp_path / "out" / name)
        assert [trial["mse_count"] for trial in found["trials"]] == [0, 1]
        assert (found["first_mse_latency_s"], found["mse_count"]) == (None, 1)
        assert found["trials"][1]["first_mse_latency_s"] == pytest.approx(5, abs=1.5)


def test_trials_of_combines_files_into_one_test_unless_one_fails(clean_edf, cli, refusal, tmp_path):
    second = shutil.copy(clean_edf, tmp_path / "noon.edf")
    out = tmp_path / "out"
    options = ("--model", DETECTOR, "--out", out, "--trials-of")
    assert "a recording has that name" in refusal("score", clean_edf, second, *options, "noon")
    cli("score", clean_edf, tmp_path / "absent.edf", *options, "day", status=2)
    assert not list(out.glob("day*"))
    cli("score", clean_edf, second, *options, "day")
    day, one = summary(out / "day"), summary(out / "clean")
    assert [trial["recording"] for trial in day["trials"]] == ["clean", "noon"]
    assert (day["mse_count"], day["mean_sleep_latency_s"]) == (
        2 * one["mse_count"],
        one["mean_sleep_latency_s"],
    )

    (out / "noon.events.tsv").write_text("onset\tduration\ttrial_type\n")
    cli("report", clean_edf, second, "--out", out, "--trials-of", "day")
    assert [trial["mse_count"] for trial in summary(out / "day")["trials"]] == [one["mse_count"], 0]


def test_an_untouched_table_gives_the_same_summary_and_stays_the_models(scored, clean_edf, cli):
    before = summary(scored / "clean")
    cli("report", clean_edf, "--out", scored)
    after = summary(scored / "clean")
    assert after.pop("review")["confirmed"] == 0 and after == before
    assert file_state(scored / "clean.events.tsv") is FileState.AS_SCORED


def test_neither_score_nor_another_table_overwrites_corrections(
    scored, clean_edf, cli, refusal, tmp_path
):
    table = tmp_path / "anna.csv"
    table.write_text("start,end,event\n0,180,Wake\n20,24,Microsleep\n105,125,Microsleep")
    for _ in range(2):
        cli("report", clean_edf, "--events", table, "--out", scored, "--overwrite")
        cli("report", clean_edf, "--out", scored)
    trials = summary(scored / "clean")["trials"]
    assert [(trial["first_mse_latency_s"], trial["sleep_latency_s"]) for trial in trials] == [
        (10, None),
        (None, 30),
    ]
    assert edfio.read_edf(scored / "clean.annotations.edf").annotations == (
        (20, 4, "MSE"),
        (105, 20, "sleep"),
    )
    assert "--overwrite" in refusal("score", clean_edf, "--model", DETECTOR, "--out", scored)
    assert "--overwrite" in refusal("report", clean_edf, "--events", table, "--out", scored)


def test_report_works_from_a_first_release_summary_and_from_none(scored, clean_edf, cli, tmp_path):
    old = summary(scored / "clean")
    for key in ("trials", "mean_sleep_latency_s", "between_trials_s", "reading", "trials_from"):
        del old[key]
    del old["warning_kinds"], old["signal_sha256"], old["trial_minutes"]
    del old["rules"]["threshold"], old["model"]["caution"], old["model"]["card"]
    (scored / "clean.summary.json").write_text(json.dumps(old))
    cli("report", clean_edf, "--out", scored)
    assert summary(scored / "clean")["first_mse_latency_s"] == old["first_mse_latency_s"]
    cli("report", clean_edf, "--events", scored, "--out", tmp_path / "new")
    assert summary(tmp_path / "new/clean")["model"] == old["model"]
    table = shutil.copy(scored / "clean.events.tsv", tmp_path / "alone.tsv")
    assert (
        "is unknown" in cli("report", clean_edf, "--events", table, "--out", tmp_path / "bare").err
    )
    assert summary(tmp_path / "bare/clean")["model"] is None


def test_marks_beside_a_recording_count_in_python_and_in_report(clean_edf, detector, cli, tmp_path):
    switches = "0,0,Lights off\n25,0,Lights on\n75,0,Lights off\n120,0,Lights on\n30,6,MSE"
    (tmp_path / "clean.csv").write_text(f"onset,duration,event\n{switches}")
    msjax.write_report(detector.score(msjax.read_recording(clean_edf)), tmp_path / "a")
    (tmp_path / "none.tsv").write_text("onset\tduration\ttrial_type\n")
    cli("report", clean_edf, "--events", tmp_path / "none.tsv", "--out", tmp_path / "b")
    assert [len(summary(tmp_path / name / "clean")["trials"]) for name in "ab"] == [2, 2]
    cli("report", clean_edf, "--out", tmp_path / "a", "--lights-off", 80)
    assert "2 trials" not in " ".join(summary(tmp_path / "a/clean")["warnings"])


def test_a_scoring_that_a_reviewed_table_displaces_still_gives_the_trials(clean_edf, cli, tmp_path):
    switches = "0,0,Lights off\n25,0,Lights on\n75,0,Lights off\n120,0,Lights on\n30,6,MSE"
    (tmp_path / "clean_scoring.csv").write_text(f"onset,duration,event\n{switches}")
    (tmp_path / "clean.events.tsv").write_text("onset\tduration\ttrial_type\n80\t10\tMSE\n")
    found = json.loads(cli("inspect", clean_edf, "--json").out)
    assert found["labels_from"] == "clean.events.tsv"
    assert [trial["lights_off_s"] for trial in found["trials"]] == [0, 75]


@pytest.mark.parametrize(("episode", "is_warned"), [("", True), ("30,6,MSE", False)])
def test_stages_give_a_latency_but_say_nothing_of_microsleeps(
    episode, is_warned, clean_edf, cli, tmp_path
):
    table = tmp_path / "mine.csv"
    table.write_text(f"onset,duration,event\n0,120,W\n120,60,N1\n{episode}")
    cli("report", clean_edf, "--events", table, "--out", tmp_path / "out")
    found = summary(tmp_path / "out/clean")
    assert found["sleep_latency_s"] == 120
    assert ("marks no microsleep" in " ".join(found["warnings"])) == is_warned


def test_a_small_overlap_keeps_each_rows_review(clean_edf, cli, tmp_path):
    rows = "onset,duration,trial_type,confidence,review\n"
    rows += "10,5.2,MSE,0.9,unreviewed\n15,3,ED,0.5,confirmed"
    for name in ("clean", "noon"):
        (tmp_path / f"{name}.events.tsv").write_text(rows)
    second = shutil.copy(clean_edf, tmp_path / "noon.edf")
    cli(
        "report",
        clean_edf,
        second,
        "--events",
        tmp_path,
        "--out",
        tmp_path / "new",
        "--trials-of",
        "day",
    )
    day = summary(tmp_path / "new/day")
    assert (day["review"]["unreviewed"], day["review"]["added"], day["mse_total_s"]) == (2, 0, 10)


def test_a_table_that_may_be_the_wrong_one_is_refused(scored, clean_edf, refusal, tmp_path):
    other = shutil.copy(clean_edf, tmp_path / "noon.edf")
    assert "the table of clean.edf" in refusal(
        "report", other, "--events", scored / "clean.events.tsv", "--out", scored
    )
    shutil.copy(scored / "clean.events.tsv", scored / "clean.events (1).tsv")
    assert "clean.events (1).tsv" in refusal("report", clean_edf, "--out", scored)
    edited = scored / "clean.annotations.edf"
    edited.write_bytes(edited.read_bytes().replace(b"MSE", b"ED ", 1))
    assert "--overwrite" in refusal("report", clean_edf, "--events", edited, "--out", scored)


def test_trial_minutes_reach_the_summary_and_stay(clean_edf, cli, tmp_path):
    options = ("--out", tmp_path / "out")
    cli("score", clean_edf, "--model", DETECTOR, *options, "--trial", 0, 60, "--trial-minutes", 1)
    for more, outcome in (((), "awake"), (("--trial-minutes", 2), "incomplete")):
        cli("report", clean_edf, *options, *more)
        assert summary(tmp_path / "out/clean")["trials"][0]["outcome"] == outcome


@pytest.fixture
def other_patient(signals, tmp_path):
    """A recording with the name of `clean_edf`, and other signals."""
    (tmp_path / "other").mkdir()
    return write(
        tmp_path / "other/clean.edf",
        montage({role: np.roll(signal, 3000) for role, signal in signals.items()}),
    )


def test_another_patients_table_of_one_name_is_refused(
    scored, clean_edf, other_patient, cli, refusal, tmp_path
):
    theirs = tmp_path / "theirs"
    cli("score", other_patient, "--model", DETECTOR, "--out", theirs)
    alone = shutil.copy(theirs / "clean.events.tsv", tmp_path / "other")
    assert "another recording" in refusal("report", other_patient, "--out", scored)
    for table in (theirs / "clean.events.tsv", alone):
        assert "another recording" in refusal(
            "report", clean_edf, "--events", table, "--out", scored
        )
    cli("score", other_patient, "--model", DETECTOR, "--out", theirs, "--threshold", 0.1)
    cli("report", other_patient, "--events", alone, "--out", theirs)


def test_a_table_that_was_saved_again_is_not_passed_over(scored, clean_edf, refusal, tmp_path):
    first = shutil.copy(scored / "clean.events.tsv", tmp_path / "other.events.tsv")
    (tmp_path / "other.events(1).tsv").write_text("onset\tduration\ttrial_type\n")
    assert "(1).tsv beside it looks like a later save" in refusal(
        "report", clean_edf, "--events", first, "--out", scored
    )


def test_reporting_one_trial_updates_a_released_test_and_batch_table(cli, refusal, tmp_path):
    out = shutil.copytree(ADDITIONS / "scored", tmp_path / "out")
    for page in (ADDITIONS / "pages").iterdir():
        shutil.copy(page, out)
    table = ADDITIONS / "reviewed/sim7-003.events.tsv"
    data = ADDITIONS / "data"
    impostor = shutil.copy(data / "sim7-001.edf", tmp_path / "sim7-003.edf")
    assert "another recording" in refusal("report", impostor, "--events", table, "--out", out)
    cli("report", data / "sim7-003.edf", "--events", table, "--out", out)
    then, now = summary(ADDITIONS / "reviewed/sim7-003"), summary(out / "sim7-003")
    for key in ("mse_count", "mse_total_s", "first_mse_latency_s", "review", "model", "rules"):
        assert now[key] == then[key]
    assert [trial["first_mse_latency_s"] for trial in summary(out / "day")["trials"]] == [59, 43.5]
    assert '"onset": 43.5' in (out / "day.report.html").read_text("utf-8")
    with (out / "summary.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert [row["first_mse_latency_s"] for row in rows] == ["59.0", "43.5"]
