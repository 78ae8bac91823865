"""Titles, headings, other sheets and a table's length are used, or a warning says why not."""

import datetime
from pathlib import Path

import pytest
from command_cases import STAGES, START, clock, write_lines

from msjax.data.annotations.time_axis import RecordingTimes
from msjax.data.reader import Reader
from msjax.data.recordings.pauses import Pause
from msjax.data.recordings.recording import Segment
from msjax.data.settings import DataSettings

from annotation_files import workbook

pytestmark = pytest.mark.usefixtures("empty_folder")
PLAIN = RecordingTimes(START, 1200)
DARK = RecordingTimes(START, 1200, dark_periods=((240, 1140),))
GAPPED = RecordingTimes(START, 1380, segments=(Segment(0, 60), Segment(240, 1140)))
PAUSED = RecordingTimes(START, 1020, pauses=(Pause(60, 180),))
OTHER_DAY = "the dates in a.csv miss the recording; only the times are used"


def read(times=PLAIN, name="a.csv", **options):
    return Reader(DataSettings(**options)).read_annotations(Path(name), times)


def spans_of(annotations, kind):
    return [(event.onset, event.end) for event in annotations.events if event.trial_type == kind]


def sleep_onset_of(annotations):
    return spans_of(annotations, "sleep")[0][0]


def switches_of(annotations):
    return tuple(switch.time for switch in annotations.lights.switches)


def warnings_of(annotations):
    return " ".join(annotations.warnings)


def write_column(heading, cells, default="", titles=()):
    """Write a hypnogram in clock time, with one more column whose cells are given by seconds."""
    rows = (
        f"{clock(30 * n)};{stage};{cells.get(30 * n, default)}" for n, stage in enumerate(STAGES)
    )
    write_lines("a.csv", *titles, f"Time;Stage;{heading}", *rows)


def write_seconds(count, *further_rows, titles=()):
    """Write the first `count` epochs with onsets from 0 s. Sleep begins at 420 s."""
    rows = (f"{30 * n},30,{stage}" for n, stage in enumerate(STAGES[:count]))
    write_lines("a.csv", *titles, "Onset,Duration,Stage", *rows, *further_rows)


# Marks that state a time


@pytest.mark.parametrize(
    ("comment", "onset", "warning"),
    [
        ("Lights off at 10:02:00", 120, "is moved to the time that it states, 120 s"),
        ("Lights out (10:00:20)", 20, "is moved"),
        ("Lights off at 10:02 am", 120, "is moved"),
        ("Lights off 10:02", 0, "is left there, though the time that it states is 120 s; --lights"),
        ("Lights off at 11:02:00", 0, "is left there"),
        ("Lights off at 10:00", 0, ""),
        ("Lights off - 9:00 nap", 0, ""),
    ],
)
def test_a_comment_may_state_the_time_of_its_mark(comment, onset, warning):
    write_column("Comment", {0: comment})
    annotations = read()
    assert switches_of(annotations) == (onset,)
    assert warning in warnings_of(annotations) if warning else not annotations.warnings


def test_a_stated_time_allows_for_pauses():
    write_column("Comment", {0: "Lights off at 10:05:00"})
    assert switches_of(read(PAUSED)) == (120,)


def test_a_mark_with_a_row_of_its_own_keeps_its_onset():
    write_lines("a.csv", "Onset,Event", "300,Lights off at 10:02:00")
    annotations = read()
    assert switches_of(annotations) == (300,)
    assert "the time that it states is 120 s" in warnings_of(annotations)


def test_lights_on_in_a_lists_last_epoch_agrees_with_a_mark_at_its_end():
    comments = {0: "Lights off", 29: "Lights on"}
    rows = (f"{n + 1},{stage},{comments.get(n, '')}" for n, stage in enumerate(STAGES[:30]))
    write_lines("a.csv", "Epoch,Stage,Comment", *rows)
    assert switches_of(read(DARK)) == (240, 1140)


@pytest.mark.parametrize(
    ("remark", "end"), [("in hallway", 900), ("corridor", 900), ("pt to bathroom", 300)]
)
def test_lights_in_another_place_do_not_end_the_trial(remark, end):
    write_column("Comment", {120: "Lights off", 300: f"Lights on - {remark}", 900: "Lights on"})
    lights = read().lights
    assert lights.switches[1].time == end
    assert bool(lights.lookalikes) == (end == 900)


# Where a hypnogram begins


@pytest.mark.parametrize(
    ("start", "count", "onset", "warning"),
    [
        ("10:04:00", 26, 660, "the start that its title gives, at 240 s"),
        ("05.03.2024 10:04:00", 26, 660, "the start that its title gives, at 240 s"),
        ("10:04:00", 40, 420, "+240 s from the recording's, and its rows are not counted from"),
        ("08:00:00", 40, 420, "check that they belong together"),
        ("10:00:00", 40, 420, ""),
    ],
)
def test_a_title_gives_the_start_of_a_list_that_has_room_there(start, count, onset, warning):
    rows = (f"{n},{stage}" for n, stage in enumerate(STAGES[:count], 1))
    write_lines("a.csv", f"Start time: {start}", "Epoch,Stage", *rows)
    annotations = read(epoch=30)
    assert sleep_onset_of(annotations) == onset
    assert warning in warnings_of(annotations) if warning else not annotations.warnings


@pytest.mark.parametrize(("lights_on", "onset"), [(1140, 660), (900, 420)])
def test_a_list_runs_from_lights_off_to_the_end_if_it_would_else_miss_lights_on(lights_on, onset):
    write_lines("a.csv", *STAGES[:32])
    annotations = read(RecordingTimes(START, 1200, dark_periods=((240, lights_on),)), epoch=30)
    assert sleep_onset_of(annotations) == onset
    assert "from lights-off to the end" in warnings_of(annotations)


def test_a_list_that_fills_the_clock_time_runs_through_the_pause():
    write_lines("a.csv", *STAGES)
    annotations = read(PAUSED)
    assert sleep_onset_of(annotations) == 420 - 180
    assert "run on through the pauses" in warnings_of(annotations)


@pytest.mark.parametrize(
    ("times", "count", "onset"), [(DARK, 30, 660), (GAPPED, 40, 600), (PAUSED, 40, 240)]
)
def test_seconds_that_fill_another_stretch_exactly_are_moved_to_it(times, count, onset):
    write_seconds(count)
    annotations = read(times)
    assert sleep_onset_of(annotations) == onset
    assert "exactly, so its seconds are taken to count" in warnings_of(annotations)
    assert sleep_onset_of(read(times, first_epoch=0)) == 420


def test_seconds_that_nearly_fill_the_trial_are_left_until_the_option_settles_it():
    write_seconds(30)
    times = RecordingTimes(START, 1200, dark_periods=((240, 1150),))
    assert sleep_onset_of(read(times)) == 420
    assert "pass --first-epoch 240" in warnings_of(read(times))
    assert sleep_onset_of(read(times, first_epoch=240)) == 660


@pytest.mark.parametrize(("count", "marks"), [(40, []), (38, []), (30, ["240,0,Lights off"])])
def test_seconds_that_fit_where_they_are_stay_there(count, marks):
    write_seconds(count, *marks)
    annotations = read(DARK, first_epoch=60)
    assert sleep_onset_of(annotations) == 420
    assert "first-epoch" not in warnings_of(read(DARK))


@pytest.mark.parametrize(("count", "onset"), [(32, 660), (26, 420)])
def test_a_title_alone_does_not_move_seconds(count, onset):
    write_seconds(count, titles=["Start time: 10:04:00"])
    annotations = read()
    assert sleep_onset_of(annotations) == onset
    assert "--first-epoch" in warnings_of(annotations)


# Columns


@pytest.mark.parametrize(
    ("heading", "cell", "default", "seconds"),
    [
        ("Patient", "microsleep 6 sec", "", 6),
        ("Microsleep (s)", "6", "", 6),
        ("Mikroschlaf [s]", "6,5", "0", 6.5),
        ("Microsleep", "6 s", "0 s", 6),
        ("Microsleep", "1", "0", 3),
        ("MSE (y/n)", "yes", "no", 3),
    ],
)
def test_an_episode_counts_in_any_column(heading, cell, default, seconds):
    write_column(heading, {240: cell}, default)
    assert spans_of(read(), "MSE") == [(240, 240 + seconds)]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Microsleep", "2"),
        ("Microsleep count", "1"),
        ("Lights", "1"),
        ("Lights off", "x"),
        ("Patient", "Jo had a microsleep"),
    ],
)
def test_a_column_that_may_mark_events_is_named(heading, cell):
    write_column(heading, {240: cell})
    annotations = read()
    [warning] = annotations.warnings
    assert f"the column {heading!r}" in warning
    assert "Jo" not in warning
    assert not spans_of(annotations, "MSE")


def test_a_column_of_lengths_with_one_faulty_cell_is_named():
    write_column("Microsleep (s)", {240: "6", 300: "#DIV/0!"}, default="0")
    assert "'Microsleep (s)' of a.csv may mark events, and is not read" in warnings_of(read())


def test_the_option_gives_a_heading_its_class():
    write_column("Nod", {240: "x"})
    assert spans_of(read(event_names={"Nod": "ED"}), "ED") == [(240, 270)]


def test_a_column_of_states_gives_a_mark_at_each_change():
    write_column("Lights", dict.fromkeys(range(120, 900, 30), "Off"), default="On")
    assert switches_of(read()) == (120, 900)


@pytest.mark.parametrize(
    ("heading", "cells", "default"),
    [
        ("Microsleep", {}, "0"),
        ("Light (lux)", {0: "300", 30: "2"}, "0.1"),
        ("Latency msec", {0: "300"}, ""),
        ("Patient", {0: "ED"}, ""),
        ("Subject", {}, "MSE-12"),
    ],
)
def test_an_ordinary_column_gets_no_warning(heading, cells, default):
    write_column(heading, cells, default)
    annotations = read()
    assert not annotations.warnings
    assert not annotations.has_episodes


# Titles and sheets

SHEET = [["Time", "Stage"], *([clock(30 * n), stage] for n, stage in enumerate(STAGES))]


@pytest.mark.parametrize(
    "notes",
    [
        [["Time", "Note"], ["10:02:00", "Lights off"], ["10:15:00", "Lights on"]],
        [["Time", "Event"], ["10:02:00", "Lights off"], ["10:15:00", "Lights on"]],
        [["Study date", "21.11.2023"], ["Lights off", "10:02:00"], ["Lights on: 10:15:00"]],
    ],
)
def test_the_marks_and_the_date_on_another_sheet_count(notes):
    Path("a.xlsx").write_bytes(workbook(notes, SHEET))
    annotations = read(name="a.xlsx")
    assert switches_of(annotations) == (120, 900)
    assert "lights marks are taken from the sheet 'Sheet'" in warnings_of(annotations)
    assert ("miss the recording" in warnings_of(annotations)) == (notes[0][0] == "Study date")


def test_marks_in_a_title_place_a_list():
    write_lines("a.csv", "Lights off: 10:04:00", "Lights on: 10:19:00", *STAGES[:30])
    annotations = read()
    assert (switches_of(annotations), sleep_onset_of(annotations)) == ((240, 1140), 660)


def test_the_tables_own_mark_beats_that_of_a_title():
    write_column("Comment", {120: "Lights off"}, titles=["Lights off: 10:04:00"])
    annotations = read()
    assert switches_of(annotations) == (120,)
    assert "has lights-off at 240 s, which is not used" in warnings_of(annotations)


@pytest.mark.parametrize("title", ["Lights off: 10:04", "Lights out at 10:04am", "Lights on,10:19"])
def test_a_mark_in_a_title_that_lacks_seconds_gets_a_warning(title):
    write_seconds(40, titles=[title])
    annotations = read()
    assert switches_of(annotations) == ()
    assert "line 1 of a.csv looks like an event" in warnings_of(annotations)


def test_a_mark_in_a_title_ends_no_stage():
    write_lines("a.csv", "Lights on: 10:15:00", "Onset,Stage", "0,W", "420,N1")
    assert spans_of(read(), "sleep") == [(420, 1200)]


# Dates


@pytest.mark.parametrize(
    "layout",
    [
        "MWT of {day:%B} {day.day}th, {day:%Y}\nTime,Event\n10:02:00,Lights off",
        "Nap 1, {day.day}th of {day:%B %Y}\nTime,Event\n10:02:00,Lights off",
        "Datum,Time,Event\n{serial},10:02:00,Lights off",
        "Time,Event\n10:02:00 {day:%d/%m/%Y},Lights off",
        "Time,Event\n{day:%a %b} {day.day:2} 10:02:00 {day:%Y},Lights off",
    ],
)
@pytest.mark.parametrize(("day", "serial"), [(START, 45356), (datetime.date(2023, 11, 20), 45250)])
def test_another_day_gets_a_warning_wherever_it_stands(layout, day, serial):
    write_lines("a.csv", layout.format(day=day, serial=serial))
    annotations = read()
    assert switches_of(annotations) == (120,)
    assert annotations.warnings == (() if day == START else (OTHER_DAY,))


@pytest.mark.parametrize(
    "title", ["MWT scored on 7 March 2024", "MWT, born 01.02.1960", "Nap tool 1.2.10", "7.3.2024"]
)
def test_the_date_of_something_else_gets_no_warning(title):
    write_column("Comment", {}, titles=[title])
    assert not read().warnings
