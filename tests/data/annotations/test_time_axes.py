"""Clock time, signal time and epoch numbers, where pauses, gaps and lists keep them apart."""

import datetime
from pathlib import Path

import edfio
import numpy as np
import pytest
from command_cases import (
    RATE_HZ,
    STAGES,
    START,
    clock,
    lights_of,
    noise,
    only_trial,
    warnings_of,
    write_lines,
    write_noise,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import msjax
from msjax.data.annotations.annotations import recording_times
from msjax.data.annotations.finding import find_annotations
from msjax.data.annotations.time_axis import RecordingTimes
from msjax.data.reader import Reader
from msjax.data.recordings.pauses import Pause
from msjax.data.recordings.recording import Segment
from msjax.data.settings import DataSettings

pytestmark = pytest.mark.usefixtures("empty_folder")
PAUSED_LOG = [
    "Time\tEvent",
    "10:00:00.00\tSTART RECORDING",
    "10:01:00.00\tPAUSED",
    "10:04:00.00\tRECORDING RESUMED",
    "10:05:00.00\tLIGHTS OUT",
    "10:18:00.00\tLIGHTS ON",
]


def read(name, recording="mwt.edf", **options):
    times = recording_times(msjax.read_recording(recording))
    return Reader(DataSettings(**options)).read_annotations(Path(name), times)


def switches_of(annotations):
    return tuple(switch.time for switch in annotations.lights.switches)


def spans_of(annotations, kind):
    return [(event.onset, event.end) for event in annotations.events if event.trial_type == kind]


def stages_around_a_pause():
    """Return the clock time and name of each epoch, with 180 s between the second and third."""
    return [(clock(30 * index + 180 * (index >= 2)), name) for index, name in enumerate(STAGES)]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5), st.booleans()), max_size=5))
def test_the_conversions_agree_with_counting_each_second(pieces):
    clock_now = recording_now = 0
    segments, pauses, seconds = [[0, 0]], [], []
    for length, interruption, is_gap in [*pieces, (3, 0, None)]:
        seconds += [(clock_now + step, recording_now + step) for step in range(length)]
        segments[-1][1] += length
        clock_now += length + interruption
        recording_now += length
        if is_gap:
            recording_now += interruption
            segments.append([recording_now, 0])
        elif interruption:
            pauses.append(Pause(recording_now, interruption))
    times = RecordingTimes(
        START, recording_now, segments=tuple(Segment(*s) for s in segments), pauses=tuple(pauses)
    )

    assert times.clock_duration == clock_now
    for signal_time, (clock_time, recording_time) in enumerate(seconds):
        assert times.from_clock_time(clock_time) == recording_time
        assert times.to_signal_time(recording_time) == signal_time
        expected = [(recording_time, recording_time + 1)]
        assert times.from_signal_time(signal_time, signal_time + 1) == expected


# Pauses that a log notes


def test_a_logged_pause_that_the_recording_lacks_is_taken_out(inspection_of):
    write_noise()
    write_lines("mwt.txt", *PAUSED_LOG)

    inspection = inspection_of("inspect mwt.edf")
    assert lights_of(only_trial(inspection)) == (120, 900)
    assert "paused for 180 s at 60 s, as mwt.txt shows" in warnings_of(inspection)
    assert inspection["pauses"] == [{"onset": 60, "duration": 180}]


def test_a_logged_pause_moves_the_clock_times_of_other_files_too():
    write_noise()
    write_lines("mwt.log.txt", *PAUSED_LOG)
    write_lines("stages.csv", "Time,Stage", *map(",".join, stages_around_a_pause()))
    assert spans_of(read("stages.csv"), "sleep")[0] == (420, 450)


@pytest.mark.parametrize("evidence", ["gap", "flat signal", "stop at the end", "option"])
def test_a_logged_pause_that_the_recording_includes_moves_nothing(evidence):
    samples = noise(1200)
    if evidence == "flat signal":
        samples[60 * RATE_HZ : 240 * RATE_HZ] = 0
    write_noise((0, "Montage"), samples=samples, gap=(60, 180) if evidence == "gap" else None)
    last_lines = ["10:20:00.00\tRecording stopped"] if evidence == "stop at the end" else []
    write_lines("mwt.txt", *PAUSED_LOG, *last_lines)

    names = {"Paused": "ignore"} if evidence == "option" else {}
    assert switches_of(read("mwt.txt", event_names=names)) == (300, 1080)


def test_the_pauses_between_a_days_recordings_move_nothing():
    write_noise()
    write_lines(
        "mwt.csv",
        "Time,Event",
        *["08:00:00,Start recording", "08:20:00,Stop recording", "10:00:01,Start recording"],
        *["10:05:00,Lights off", "10:19:58,Stop recording", "12:00:00,Start recording"],
    )
    annotations = read("mwt.csv")
    assert switches_of(annotations) == (300,)
    assert not annotations.warnings


def test_a_log_of_pauses_alone_is_not_taken_for_the_labels():
    write_noise()
    write_lines("mwt.txt", *PAUSED_LOG[:4])
    write_lines("mwt_hypnogram.txt", *STAGES)
    sources = find_annotations(msjax.read_recording("mwt.edf"), Reader())
    assert sources.expert.path.name == "mwt_hypnogram.txt"


def test_a_bare_pause_may_be_of_a_task_and_needs_an_option():
    write_noise()
    write_lines("mwt.csv", "Onset,Event", "60,Pause", "240,Resume", "300,Lights off")

    doubtful = read("mwt.csv")
    assert switches_of(doubtful) == (300,)
    assert "may mark a pause of the recording" in doubtful.warnings[0]
    assert switches_of(read("mwt.csv", event_names={"Pause": "recording-paused"})) == (120,)


def test_epoch_numbers_show_where_the_clock_jumps():
    write_noise()
    rows = (f"{n},{time},{name}" for n, (time, name) in enumerate(stages_around_a_pause(), 1))
    write_lines("mwt.csv", "Epoch,Time,Stage", *rows)
    assert spans_of(read("mwt.csv"), "sleep")[0] == (420, 450)


@pytest.mark.parametrize("header", ["Time,Duration,Stage", "Time,Count,Stage"])
def test_epochs_in_a_pause_are_not_used(header):
    write_noise()
    write_lines("mwt.log.txt", *PAUSED_LOG)
    names = ["W", "W", *["N3"] * 6, "N1", "W"]
    write_lines("stages.csv", header, *(f"{clock(30 * n)},30,{s}" for n, s in enumerate(names)))

    annotations = read("stages.csv")
    assert spans_of(annotations, "sleep") == [(60, 90)]
    assert "6 rows of stages.csv in a pause" in " ".join(annotations.warnings)


def test_an_epoch_that_a_pause_interrupts_keeps_its_length():
    write_noise()
    write_lines("mwt.log.txt", *PAUSED_LOG)
    write_lines("stages.csv", "Time,Duration,Stage", "10:00:50,30,N1", "10:04:20,30,W")
    assert spans_of(read("stages.csv"), "sleep") == [(50, 80)]


# Pauses that the recording notes


def write_brainvision(second_stamp):
    """Write `mwt.vhdr`, with a new segment at 60 s and a trial from 120 to 900 s."""
    noise(1200).astype("<f4").tofile("mwt.eeg")
    common = ["[Common Infos]", "Codepage=UTF-8", "DataFile=mwt.eeg"]
    write_lines(
        "mwt.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0",
        *[*common, "MarkerFile=mwt.vmrk", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"],
        *["NumberOfChannels=1", "SamplingInterval=10000"],
        *["[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]", "Ch1=O1-M2,,1,µV"],
    )
    write_lines(
        "mwt.vmrk",
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *[*common, "[Marker Infos]", "Mk1=New Segment,,1,1,0,20240305100000000000"],
        f"Mk2=New Segment,,6001,1,0,{second_stamp}",
        *["Mk3=Comment,Lights Off,12001,1,0", "Mk4=Comment,Lights On,90001,1,0"],
    )
    rows = (f"{time},30,{name}" for time, name in stages_around_a_pause()[:32])
    write_lines("stages.csv", "Start Time,Duration,Stage", *rows)


def test_brainvision_stamps_give_the_length_of_a_pause(summary_of):
    write_brainvision("20240305100400000000")
    summary = summary_of("report mwt.vhdr --events stages.csv --out out")
    assert only_trial(summary)["sleep_latency_s"] == 300


def test_a_brainvision_segment_with_no_stamp_has_an_unknown_length():
    write_brainvision("0" * 20)
    assert "paused at 60 s for an unknown time" in read("stages.csv", "mwt.vhdr").warnings[0]


def test_a_biosemi_restart_is_a_pause_whose_length_only_a_log_gives(inspection_of):
    status = np.full(1200 * RATE_HZ, 2.0**20)
    status[:RATE_HZ] += 2**16
    status[60 * RATE_HZ : 61 * RATE_HZ] += 2**16
    signals = [
        edfio.BdfSignal(noise(1200), RATE_HZ, label="O1-M2", physical_dimension="uV"),
        edfio.BdfSignal(status, RATE_HZ, label="Status", physical_range=(-(2**23), 2**23 - 1)),
    ]
    edfio.Bdf(signals, starttime=START.time()).write("mwt.bdf")
    write_lines("mwt.csv", "Time,Event", "10:10:00,Lights off", "10:19:50,Lights on")

    inspection = inspection_of("inspect mwt.bdf")
    assert inspection["pauses"] == [{"onset": 60, "duration": None}]
    assert "later clock times in mwt.csv may not fit" in warnings_of(inspection)

    write_lines("mwt.txt", *PAUSED_LOG)
    assert switches_of(read("mwt.csv", "mwt.bdf")) == (420, 1010)


@pytest.mark.parametrize("mark", ["Recording resumed", "BAD boundary"])
def test_a_pause_in_the_annotations_bears_only_on_clock_times_after_it(mark):
    write_noise((400, mark))
    for time, is_in_doubt in (("10:10:00", True), ("10:05:00", False), ("600", False)):
        write_lines("mwt.csv", "Time,Event", f"{time},Lights off")
        assert ("may not fit" in " ".join(read("mwt.csv").warnings)) == is_in_doubt


# Lists of epochs


def test_a_list_that_fills_the_signal_skips_the_gaps(summary_of):
    write_noise((300, "Lights off"), (1080, "Lights on"), gap=(60, 180))
    write_lines("list.csv", "Epoch,Stage", *(f"{n},{name}" for n, name in enumerate(STAGES, 1)))

    summary = summary_of("report mwt.edf --events list.csv --out out")
    assert only_trial(summary)["sleep_latency_s"] == 300
    assert "skip the gaps" in warnings_of(summary)
    assert "has no stage" not in warnings_of(summary)


def test_an_epoch_that_a_gap_interrupts_lies_on_both_sides_of_it():
    write_noise((0, "Montage"), gap=(430, 180))
    write_lines("list.txt", *STAGES)

    annotations = read("list.txt")
    assert spans_of(annotations, "sleep")[:3] == [(420, 430), (610, 630), (630, 660)]
    assert sum(row["count"] for row in annotations.row_counts) == 40


@pytest.mark.parametrize(("further_epochs", "is_in_doubt"), [(6, False), (3, True)])
def test_any_other_list_runs_through_the_gaps(further_epochs, is_in_doubt):
    write_noise((0, "Montage"), gap=(60, 180))
    write_lines("list.txt", *STAGES, *["W"] * further_epochs)

    annotations = read("list.txt")
    assert spans_of(annotations, "sleep")[0] == (420, 450)
    assert ("run on through" in " ".join(annotations.warnings)) == is_in_doubt


def test_a_list_that_fills_the_dark_begins_at_lights_off(summary_of):
    write_noise((240, "Lights off"), (1140, "Lights on"))
    write_lines("mwt.stg.txt", *STAGES[:30])

    summary = summary_of("report mwt.edf --events mwt.stg.txt --out out")
    assert only_trial(summary)["sleep_latency_s"] == 420
    assert "begin at lights-off, at 240 s; --first-epoch" in warnings_of(summary)
    assert "is not read" not in warnings_of(summary)


def test_lights_in_a_table_beside_the_recording_place_a_list_of_durations():
    write_noise()
    write_lines("mwt_lights.csv", "Time,Event", "10:04:00,Lights off", "10:19:00,Lights on")
    write_lines("list.csv", "Stage,Duration", "W,600", "N1,60", "W,240")
    assert spans_of(read("list.csv"), "sleep") == [(840, 900)]


def test_a_list_as_long_as_each_of_two_trials_is_not_placed_by_them():
    write_noise((60, "Lights off"), (540, "Lights on"), (660, "Lights off"), (1140, "Lights on"))
    write_lines("list.txt", *STAGES[:16])
    with pytest.raises(msjax.InputError, match="--first-epoch"):
        read("list.txt")
    assert spans_of(read("list.txt", first_epoch=660), "sleep")[0] == (1080, 1110)


@pytest.mark.parametrize("first_epoch", [0, 45])
def test_the_first_epoch_option_wins_and_is_accounted_for(first_epoch):
    write_noise((240, "Lights off"), (1140, "Lights on"))
    write_lines("mwt.txt", *STAGES[:30])
    write_lines("timed.csv", "Onset,Duration,Event", "10,3,MSE")
    recording = msjax.read_recording("mwt.edf")

    reader = Reader(DataSettings(first_epoch=first_epoch))
    assert spans_of(find_annotations(recording, reader).expert, "sleep")[0][0] == 420 + first_epoch
    assert not reader.unused_options()

    reader = reader.fork()
    assert find_annotations(recording, reader, Path("timed.csv")).expert.events[0].onset == 10
    assert "--first-epoch has no effect" in reader.unused_options()[0]


# Dates


@pytest.mark.parametrize(
    "layout",
    [
        "Time,Event\n{:%Y-%m-%d} 10:02:00,Lights off",
        "Time,Event\n{:%d.%m.%Y} 10:02:00,Lights off",
        "Time,Event\n{:%m/%d/%Y} 10:02:00 AM,Lights off",
        "Time,Event\n{:%d/%m/%y} 10:02:00,Lights off",
        "Time,Event\n{:%d-%b-%Y} 10:02:00,Lights off",
        "Time,Event\n{:%d%b%Y}:10:02:00,Lights off",
        "Time;Event\n{:%a, %B %d, %Y} 10:02:00;Lights off",
        "Time,Event\n{:%Y%m%d} 10:02:00,Lights off",
        "Date,Time,Event\n{:%d.%m.%y},10.02.00,Lights off",
        "Date,Onset,Event\n{:%d.%m.%y},120,Lights off",
        "Recording Date:\t{:%d/%m/%Y}\n\nTime\tEvent\n10:02:00\tLights off",
        "Signal ID: M\nStart Time: {:%d.%m.%Y} 10:00:00\n\n10:02:00,000; Lights off",
    ],
)
@pytest.mark.parametrize("day", [START, datetime.datetime(2023, 11, 21)])
def test_a_scoring_of_another_day_gets_a_warning_in_every_spelling(layout, day):
    write_lines("mwt.txt", layout.format(day))
    annotations = Reader().read_annotations(Path("mwt.txt"), RecordingTimes(START, 1200))
    assert switches_of(annotations) == (120,)
    warning = "the dates in mwt.txt miss the recording; only the times are used"
    assert annotations.warnings == (() if day == START else (warning,))


@pytest.mark.parametrize(
    ("dates", "switches"),
    [
        (("05/03/24", "06/03/24"), (600, 3600)),
        (("03/05/24", "03/06/24"), (600, 3600)),
        (("5. März 2024", "6 mars 2024"), (600, 3600)),
        (("05/03/24", "05/03/24"), (600, 3600)),  # The date of the start on every row.
        (("05/03/24", "07/03/24"), (600, 3600 + 86400)),
    ],
)
def test_the_recording_settles_which_reading_of_the_dates_is_meant(dates, switches):
    rows = [f"{dates[0]} 23:40:00,Lights off", f"{dates[1]} 00:30:00,Lights on"]
    write_lines("mwt.csv", "Time,Event", *rows)
    times = RecordingTimes(datetime.datetime(2024, 3, 5, 23, 30), 7200)
    annotations = Reader().read_annotations(Path("mwt.csv"), times)
    assert switches_of(annotations) == switches
    assert not annotations.warnings
