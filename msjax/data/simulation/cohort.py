"""Writing a folder of simulated, labelled recordings."""

import datetime
import os
from pathlib import Path
from typing import Literal

import numpy as np

from msjax.common.errors import InputError, join_items
from msjax.common.files import staging_folder
from msjax.common.labels import EPOCH_SECONDS, SIDES, Event, events_from_labels
from msjax.common.messages import progress_bar
from msjax.common.settings import check_choice, check_integer
from msjax.data.recordings.bern import write_simulated_mat
from msjax.data.recordings.edf_writer import write_edf
from msjax.data.recordings.recording import CONDITIONED_BAND, SIMULATION_MARK, check_length
from msjax.data.signals.filters import fourier_filter
from msjax.data.signals.montage import TEN_TWENTY
from msjax.data.simulation import nights, signals, states, variety
from msjax.data.split import DatasetEntry, seeded_split, write_split

_BERN_LABELS = {"O1": "EEG O1-M2", "O2": "EEG O2-M1", "E1": "EOG E1-M1", "E2": "EOG E2-M1"}
_START = datetime.datetime(2000, 1, 1, 10)
_ALERT_EVERY = 6
"""One subject in so many has no episodes at all."""


def simulate(
    out: str | os.PathLike[str],
    *,
    subjects: int = 20,
    minutes: float = 10,
    seed: int = 0,
    format: Literal["mat", "edf"] = "mat",
    montage: Literal["bern", "10-20"] = "bern",
    sessions: int = 1,
    varied: bool = False,
    staged: bool = False,
) -> Path:
    """Write a data folder of simulated, labelled recordings, and return it.

    The same arguments give the same files. They show that a model learns, and say nothing about
    patients.

    Args:
        out: An empty or new folder.
        subjects: How many people to simulate.
        minutes: The length of each recording.
        seed: Another seed gives other subjects.
        format: `mat` for the Bern layout, or `edf` for EDF+ with annotations.
        montage: `bern` for O1, O2 and two EOGs with four classes, or `10-20` for 16 EEG
            channels with 1 microsleep state to 17 responsive ones.
        sessions: The number of recordings of each subject.
        varied: Add lasting sleep, a more restless wake, and amplifiers with narrower bands.
        staged: Write nights with the stages W, N1, N2, N3 and REM in epochs of 30 s, in place of
            microsleeps. They need `format="edf"`, and always have the variety of `varied`.
    """
    check_integer("subjects", subjects, 1, 999)
    check_integer("sessions", sessions, 1, 99)
    check_integer("seed", seed, 0)
    check_choice("format", format, ("mat", "edf"))
    check_choice("montage", montage, ("bern", "10-20"))
    folder = Path(out)
    if not minutes * 60 > 4.5:
        raise InputError(f"--minutes {minutes:g} is too short. Simulate at least 5 seconds.")
    check_length(f"--minutes {minutes:g}", minutes * 60)
    seconds = round(minutes * 60)
    if staged:
        _check_night(format, montage, seconds)
    names = [f"sim{seed}-{number:03d}" for number in range(1, subjects + 1)]
    splits = seeded_split(names)
    suffixes = [f"-{session + 1}" for session in range(sessions)] if sessions > 1 else [""]
    entries = [
        DatasetEntry(folder / f"{name}{suffix}.{format}", name, splits[name])
        for name in names
        for suffix in suffixes
    ]
    sleepiness = _draw_sleepiness(seed, splits, names, some_alert=montage == "bern")
    with staging_folder(folder) as scratch:
        _refuse_other_files(folder, {entry.path.name for entry in entries})
        for index, entry in enumerate(progress_bar(entries, "Simulating", unit="recording")):
            number = names.index(entry.subject)
            # A subject's traits have a seed of their own, so all sessions share them.
            subject = signals.draw_subject(np.random.default_rng([seed, 1, number]))
            rng = np.random.default_rng([seed, 2, number, index % sessions])
            if staged:
                _write_night(scratch / entry.path.name, rng, subject, seconds)
            else:
                _write_recording(
                    scratch / entry.path.name,
                    rng,
                    subject,
                    seconds=seconds,
                    sleepiness=sleepiness[number],
                    montage=montage,
                    varied=varied,
                )
        write_split(scratch / "split.csv", entries)
        for path in scratch.iterdir():
            old = folder / path.name
            if old.exists() and old.read_bytes() != path.read_bytes():
                raise InputError(f"{old}: it exists and would be changed. Choose another --out.")
    return folder


def _check_night(format: str, montage: str, seconds: int) -> None:
    """Raise unless a staged night can be written in this format, montage and length."""
    if (format, montage) != ("edf", "bern"):
        raise InputError("staged nights need --format edf, and the montage bern.")
    if seconds % EPOCH_SECONDS:
        raise InputError("a staged night has whole epochs: make --minutes a multiple of 0.5.")


def _refuse_other_files(folder: Path, names: set[str]) -> None:
    """Raise if the folder holds anything but hidden files, `split.csv` and the files in `names`."""
    others = {path.name for path in folder.glob("[!.]*")} - {*names, "split.csv"}
    if others:
        raise InputError(
            f"{folder}: it already holds {join_items(sorted(others), 3)}. Choose an empty --out, "
            "so that simulated recordings do not mix with others."
        )


def _draw_sleepiness(
    seed: int, splits: dict[str, str], names: list[str], *, some_alert: bool
) -> np.ndarray:
    """Return a factor on each subject's time in episodes. The factors average 1.

    Args:
        some_alert: Give some subjects a factor of 0, if there are at least four.
    """
    sleepiness = np.random.default_rng([seed, 0]).uniform(0.5, 1.5, len(names))
    if some_alert and len(names) >= 4:
        # Counted within each split, so that none is left without episodes.
        for split, first in (("train", 1), ("val", 2), ("test", 2)):
            members = [index for index, name in enumerate(names) if splits[name] == split]
            sleepiness[members[first::_ALERT_EVERY]] = 0
    return sleepiness / sleepiness.mean()


def _write_recording(
    path: Path,
    rng: np.random.Generator,
    subject: signals.Subject,
    *,
    seconds: int,
    sleepiness: float,
    montage: str,
    varied: bool,
) -> None:
    """Simulate one session of a subject, and write it in the format of the path's ending."""
    is_bern = montage == "bern"
    rate = 200 if is_bern else 256
    names = _BERN_LABELS if is_bern else {name: f"EEG {name}" for name in TEN_TWENTY}
    shares = states.BERN_SHARES if is_bern else states.TRACKING_SHARES
    shares = {label: share * sleepiness for label, share in shares.items()}
    labels = states.draw_labels(rng, seconds, rate, shares, sided=is_bern)
    if varied:
        labels = variety.with_lasting_sleep(rng, labels, rate)
        recorded = variety.synthesise(rng, subject, labels, list(names), rate)
    else:
        recorded = signals.synthesise(rng, subject, labels, list(names), rate)
    if path.suffix == ".mat":
        # Files in the Bern layout come filtered.
        filtered = {
            name: fourier_filter(signal, rate, rate, len(signal), CONDITIONED_BAND)
            for name, signal in recorded.items()
        }
        write_simulated_mat(path, filtered, labels, rate)
        return
    events = _events_of_both_sides(labels, rate, mse_name="MSE" if is_bern else "microsleep")
    write_edf(
        path,
        events or [Event(0.0, seconds, "wake")],
        start=_START,
        equipment=SIMULATION_MARK,
        signals={names[name]: signal for name, signal in recorded.items()},
        rate=rate,
    )


def _write_night(
    path: Path, rng: np.random.Generator, subject: signals.Subject, seconds: int
) -> None:
    """Simulate one night of a subject, and write it as EDF+ with an annotation for each epoch."""
    rate = 200
    epoch = round(EPOCH_SECONDS)
    stages = nights.draw_stages(rng, seconds // epoch)
    recorded = nights.synthesise(rng, subject, stages, list(_BERN_LABELS), rate)
    write_edf(
        path,
        [Event(index * epoch, epoch, stage) for index, stage in enumerate(stages)],
        start=_START,
        equipment=SIMULATION_MARK,
        signals={_BERN_LABELS[name]: signal for name, signal in recorded.items()},
        rate=rate,
    )


def _events_of_both_sides(labels: dict[str, np.ndarray], rate: int, mse_name: str) -> list[Event]:
    """Return the labels' events in order of onset. Only an event of one side names its side."""
    left, right = (events_from_labels(labels[side], rate) for side in SIDES)
    events = []
    for event in sorted({*left, *right}, key=lambda event: event.onset):
        side = None
        if event not in left:
            side = "right"
        elif event not in right:
            side = "left"
        name = event.trial_type.replace("MSE", mse_name)
        events.append(Event(event.onset, event.duration, name, side=side))
    return events
