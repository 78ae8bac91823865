"""The report, in a real browser."""

import base64
import dataclasses

import numpy as np

import msjax
from msjax.clinic.report import traces
from msjax.clinic.result_files import read_entries
from msjax.data.recordings.pauses import Pause

from edf_files import Signal, annotation, montage, write
from locations import DETECTOR
from pages import press

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_page_shows_an_episodes_signals_and_keeps_text_as_text(signals, visit, cli, tmp_path):
    annotations = [annotation(30, 6, "MSE"), annotation(1, 1, f"</script>{MARKUP}")]
    labels = ("</script><b>", "E1", "E2")
    path = write(tmp_path / f"{MARKUP}.edf", montage(signals, labels), annotations=annotations)
    cli(
        "score",
        path,
        "--channel",
        f"O1={labels[0]}",
        "--model",
        DETECTOR,
        "--out",
        tmp_path / "out",
    )
    page = visit(tmp_path / f"out/{MARKUP}.report.html")

    assert "trained on simulated data" in page.locator("body > :first-child").inner_text()
    assert MARKUP in page.locator("h1").inner_text()
    assert MARKUP in page.locator("#warnings").inner_text()
    assert page.locator("img").evaluate_all("all => all.map(i => i.naturalWidth)") == [1200]
    assert page.locator(".band").count() == 2
    row = page.locator("tr.episode", has_text="MSE").first
    row.click()
    assert page.locator(".trace polyline").count() == 3
    assert {"50 µV", "O1: </script><b>"} <= set(page.locator(".trace text").all_text_contents())
    page.emulate_media(media="print")
    assert page.locator(".trace").is_visible() and not page.locator("#viewer").is_visible()
    assert page.pdf().startswith(b"%PDF")


def test_the_traces_are_the_signals_at_true_times(signals, detector, tmp_path):
    path = write(tmp_path / "a.edf", montage(signals), onsets=[*range(95), *range(1000, 1085)])
    scoring = detector.score(msjax.read_recording(path))
    msjax.write_report(scoring, tmp_path)
    packed = read_entries(tmp_path, "a")[0]["traces"]
    prepared = scoring.prepared
    eeg = np.frombuffer(base64.b64decode(packed["pieces"]["104"]), "<i2")[:1000] / 10
    at = prepared.timeline.to_positions(1040)
    np.testing.assert_allclose(eeg, prepared.signals["O1"][at : at + 2000 : 2], atol=0.051)
    assert "50" not in packed["pieces"] and not packed["lacks"]


def with_further_channels(signals, size):
    """Return the model's channels and eight others, repeated to `size` samples."""
    labels = ("O2-M1", "SpO2", "Leg EMG", "EMG Chin", "C4-M1", "C3-M2", "ECG", "F4-M1")
    long = {role: np.resize(x, size) for role, x in signals.items()}
    return [*montage(long), *(Signal(label, long["O2"]) for label in labels)]


def test_four_trials_stay_under_25_mb_and_longer_ones_say_what_they_lack(
    signals, cli, tmp_path, monkeypatch
):
    for name in "abcd":
        write(tmp_path / f"{name}.edf", with_further_channels(signals, 480_000))
    options = ("--model", DETECTOR, "--both-sides", "--trials-of", "day", "--out", tmp_path / "out")
    cli("score", tmp_path, *options)
    assert (tmp_path / "out/day.report.html").stat().st_size < 25e6
    packed = read_entries(tmp_path / "out", "day")[0]["traces"]
    assert packed["labels"][4:] == ["EMG Chin", "C4-M1", "C3-M2"] and not packed["lacks"]
    monkeypatch.setattr(traces, "BUDGET", 50_000)
    cli("score", tmp_path / "a.edf", *options[:3], "--trial", 0, 1200, "--out", tmp_path)
    packed = read_entries(tmp_path, "a")[0]["traces"]
    assert sum(map(len, packed["pieces"].values())) < 50_000 * 2.7
    assert len(packed["lacks"]) == 4 and "3" in packed["pieces"]


def test_other_channels_have_their_own_gain_in_a_viewer_as_wide_as_the_window(
    signals, visit, cli, tmp_path
):
    cli(
        "score",
        write(tmp_path / "a.edf", with_further_channels(signals, 8000)),
        "--model",
        DETECTOR,
        "--out",
        tmp_path,
    )
    page = visit(tmp_path / "a.report.html")

    def lines():
        return page.locator("#viewer polyline").evaluate_all("all => all.map(l => l.outerHTML)")

    assert page.locator("#viewer .channel").all_text_contents()[3:] == [
        "EMG Chin",
        "C4-M1",
        "C3-M2",
    ]
    before = lines()
    page.get_by_label("More gain for EMG Chin").click()
    assert [a != b for a, b in zip(before, lines(), strict=True)] == [n == 3 for n in range(6)]
    page.locator("summary", has_text="Channels").click()
    page.get_by_label("ECG", exact=True).check()
    assert len(lines()) == 7
    page.set_viewport_size({"width": 1920, "height": 1080})
    assert page.locator("#viewer").bounding_box()["width"] > 1860


def test_clock_times_include_pauses_and_are_left_out_after_one_of_unknown_length(
    visit, clean_edf, detector, tmp_path
):
    pauses = (Pause(60, 300), Pause(120))
    recording = dataclasses.replace(msjax.read_recording(clean_edf), pauses=pauses)
    page = visit(msjax.write_report(detector.score(recording), tmp_path))
    captions = []
    for _ in range(3):
        captions.append(page.locator("#where").inner_text())
        press(page, "ArrowRight", "ArrowRight")
    assert "23:58:00" in captions[0] and "00:04:00" in captions[1] and "clock" not in captions[2]


def test_clock_times_include_a_pause_that_only_a_log_shows(visit, clean_edf, cli, tmp_path):
    log = "Time\tEvent\n23:58:40\tPaused\n00:03:40\tRecording resumed\n"
    clean_edf.with_suffix(".txt").write_text(log)
    for command in (("score", clean_edf, "--model", DETECTOR), ("report", clean_edf)):
        cli(*command, "--out", tmp_path / "out")
        page = visit(tmp_path / "out/clean.report.html")
        press(page, "ArrowRight", "ArrowRight")
        assert "00:04:00" in page.locator("#where").inner_text()


def test_formatted_times_carry_over_into_minutes_and_past_midnight(
    visit, clean_edf, detector, tmp_path
):
    page = visit(msjax.write_report(detector.score(msjax.read_recording(clean_edf)), tmp_path))
    script = """import('msjax/format').then(format => [
        format.formatTrialTime({off: 5}, 64.96, 1), format.formatTrialTime({off: 9}, 2),
        format.formatClockTime({clock: 86399}, 3),
        format.formatDuration(119.5), format.formatDuration(3661),
        format.formatLatency(255)])"""
    expected = ["+1:00.0", "\u22120:07", "00:00:02", "119.5 s", "1 h 1 min 1 s", "4.3 min"]
    assert page.evaluate(script) == expected
