"""Measure what the cache and training in parts cost and gain, on simulated recordings.

    python benchmarks/large_corpus.py memory SCRATCH   # 1,000 hours in parts of 2 GB
    python benchmarks/large_corpus.py speed SCRATCH    # steps a second, in parts against whole
    python benchmarks/large_corpus.py kappa SCRATCH    # kappa, in parts against whole
    python benchmarks/large_corpus.py start SCRATCH    # time to the first step, twice

Each trains the `segmenter` preset with an empty cache of its own, and deletes all that it wrote.
`memory` needs 27 GB of disk. Simulating is slow, so all but `kappa` join their recordings from
eight simulated ones: each in another order, and at a gain of its own.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

import msjax
from msjax.common.labels import events_from_labels
from msjax.data.recordings.bern import write_simulated_mat
from msjax.data.recordings.edf_writer import write_edf
from msjax.data.recordings.recording import SIMULATION_MARK

from process import run_msjax

PRESET = "segmenter"
PARTS = 8
RATE = 200
PIECE_MINUTES = 10
NIGHT_HOURS = 8
NIGHT_DISK_BYTES = 210e6
"""A night's file and its copy in the cache."""
MAT_FIELDS = {"O1": "eeg_O1", "O2": "eeg_O2", "E1": "E1", "E2": "E2"}
EDF_LABELS = {"O1": "EEG O1-M2", "O2": "EEG O2-M1", "E1": "EOG E1-M1", "E2": "EOG E2-M1"}


def join_recordings(
    folder: Path, *, minutes: int, train: int, val: int = 0, file_format: str = "mat"
) -> Path:
    """Write a data folder of different recordings, each joined from eight simulated ones."""
    simulated = msjax.simulate(folder.with_name("pieces"), subjects=8, minutes=PIECE_MINUTES)
    pieces = [
        scipy.io.loadmat(path, simplify_cells=True)["Data"]
        for path in sorted(simulated.glob("*.mat"))
    ]
    folder.mkdir()
    rng = np.random.default_rng(0)
    rows = ["recording,split"]
    for number in range(train + val):
        chosen = [pieces[index] for index in rng.integers(8, size=minutes // PIECE_MINUTES)]
        gain = np.float32(rng.uniform(0.8, 1.25))
        signals = {
            role: gain * np.concatenate([piece[field] for piece in chosen])
            for role, field in MAT_FIELDS.items()
        }
        labels = {
            side: np.concatenate([piece[field] for piece in chosen])
            for side, field in (("left", "labels_O1"), ("right", "labels_O2"))
        }
        path = folder / f"joined-{number:03d}.{file_format}"
        if file_format == "mat":
            write_simulated_mat(path, signals, labels, RATE)
        else:
            events = events_from_labels(labels["left"], RATE)
            leads = {EDF_LABELS[role]: signal for role, signal in signals.items()}
            write_edf(path, events, start=None, equipment=SIMULATION_MARK, signals=leads, rate=RATE)
        rows.append(f"{path.stem},{'train' if number < train else 'val'}")
    (folder / "split.csv").write_text("\n".join(rows) + "\n")
    return folder


def whole_and_in_parts(data: Path, steps: int) -> dict[str, dict[str, Any]]:
    """Return the settings of a run that holds the data whole, and of one with `PARTS` parts."""
    from msjax.data.sources import gather_entries
    from msjax.data.split import select_split
    from msjax.runs.config import load_config
    from msjax.training.examples import load_corpus

    whole = {"training.steps": steps, "training.decay_steps": steps, "training.validate_every": 0}
    config = load_config(PRESET, whole)
    entries = select_split(gather_entries(data, config.data), "train")
    # The margins of the chunks take room too, so start from an eighth and go up.
    gigabytes = sum(entry.path.stat().st_size for entry in entries) / PARTS / 1e9
    while True:
        in_parts = whole | {"training.corpus_gb": gigabytes}
        corpus, _ = load_corpus(load_config(PRESET, in_parts), entries)
        if corpus.count <= PARTS:
            print(corpus.description, flush=True)
            return {"whole": whole, "in parts": in_parts}
        gigabytes *= 1.05


def measure_memory(scratch: Path, options: argparse.Namespace) -> None:
    """Print the peak memory of a run that visits every part and then validates on eight nights."""
    train = options.recordings or 125
    val = min(8, train)
    needed = (train + val) * NIGHT_DISK_BYTES
    if shutil.disk_usage(scratch).free < needed:
        raise SystemExit(f"{scratch} needs {needed / 1e9:.0f} GB of free disk space.")
    data = join_recordings(scratch / "nights", minutes=NIGHT_HOURS * 60, train=train, val=val)
    settings = ["training.corpus_gb=2", f"training.validate_every={options.steps}"]
    paths = ["--data", data, "--out", scratch / "run"]
    cost = run_msjax("train", PRESET, *paths, "--steps", options.steps, "--set", *settings)
    print(f"{train * NIGHT_HOURS:,} simulated hours, {options.steps} steps: {cost}")


def measure_speed(scratch: Path, options: argparse.Namespace) -> None:
    """Print the steps a second of runs that take turns. Waiting for a part counts as training."""
    from msjax.data.sources import gather_entries
    from msjax.runs.config import load_config
    from msjax.training.train import train_on

    data = join_recordings(scratch / "cohort", minutes=40, train=options.recordings or 76)
    runs = whole_and_in_parts(data, options.steps)
    ratios = []
    for number in range(options.rounds):
        speeds = {}
        for name in sorted(runs, reverse=number % 2 == 1):
            config = load_config(PRESET, runs[name])
            entries = gather_entries(data, config.data)
            trained = train_on(config, entries, scratch / f"{name} {number}")
            speeds[name] = options.steps / trained.seconds
        ratios.append(speeds["in parts"] / speeds["whole"])
        print(*(f"{name} {speed:.1f} steps/s;" for name, speed in speeds.items()), flush=True)
    print(f"In parts against whole: {median_and_range(ratios)}")


def measure_kappa(scratch: Path, options: argparse.Namespace) -> None:
    """Print the MSE kappa on unseen subjects for a seed in each round, whole and in parts."""
    subjects = options.recordings or 40
    data = msjax.simulate(scratch / "cohort", subjects=subjects, minutes=10, seed=1)
    split_file = data / "split.csv"
    split_file.write_text(split_file.read_text().replace(",val,", ",test,"))
    for name, settings in whole_and_in_parts(data, options.steps).items():
        kappas = []
        for seed in range(options.rounds):
            seeded = settings | {"training.seed": seed}
            model = msjax.train(PRESET, data, scratch / f"{name} {seed}", settings=seeded)
            kappas.append(msjax.evaluate(model, data, split="test", stride=32)["kappa"]["MSE"])
        by_seed = ", ".join(f"{kappa:.3f}" for kappa in kappas)
        print(f"{name}: mean {statistics.mean(kappas):.3f} of {by_seed} (simulated)", flush=True)


def measure_start(scratch: Path, options: argparse.Namespace) -> None:
    """Print the time to the first step of a first and a second run, on EDF and on Bern files."""
    for file_format in ("edf", "mat"):
        data = join_recordings(
            scratch / file_format,
            minutes=40,
            train=options.recordings or 76,
            file_format=file_format,
        )
        ratios = []
        for _ in range(options.rounds):
            first, second, uncached = time_three_starts(data, scratch)
            ratios.append(second / first)
            print(
                f"{file_format}: first {first:.1f} s, second {second:.1f} s; {uncached:.1f} s with "
                "the compiled programs and no prepared recordings",
                flush=True,
            )
        print(f"{file_format}, second against first: {median_and_range(ratios)}", flush=True)


def time_three_starts(data: Path, scratch: Path) -> Iterator[float]:
    """Time a start with an empty cache, with a full one, and with its compiled programs alone."""
    cache = Path(os.environ["MSJAX_CACHE"])
    shutil.rmtree(cache, ignore_errors=True)
    yield time_to_first_step(data, scratch)
    yield time_to_first_step(data, scratch)
    shutil.rmtree(cache / "prepared")
    yield time_to_first_step(data, scratch)


def time_to_first_step(data: Path, scratch: Path) -> float:
    """Return the seconds until a new run announces its pace, which follows its second step."""
    with tempfile.TemporaryDirectory(dir=scratch) as run:
        command = [sys.executable, "-m", "msjax", "train", PRESET, "--data", str(data)]
        command += ["--out", run, "--steps", "2", "--set", "training.validate_every=0"]
        began = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as child:
            assert child.stdout
            times = {line: time.perf_counter() - began for line in child.stdout}
    if child.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{''.join(times)}")
    return next(seconds for line, seconds in times.items() if "At this pace" in line)


def median_and_range(ratios: list[float]) -> str:
    """Return ratios as `0.97 (0.95-1.01)`."""
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f}-{max(ratios):.2f})"


MEASUREMENTS = {
    "memory": measure_memory,
    "speed": measure_speed,
    "kappa": measure_kappa,
    "start": measure_start,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measurement", choices=MEASUREMENTS)
    parser.add_argument("scratch", type=Path, help="a folder to work in")
    parser.add_argument("--recordings", type=int, help="fewer, for a quick trial")
    parser.add_argument("--steps", type=int, default=750, help="of each run")
    parser.add_argument("--rounds", type=int, default=3, help="repeats; for kappa, seeds")
    options = parser.parse_args()
    options.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        os.environ["MSJAX_CACHE"] = str(Path(scratch, "cache"))
        os.environ.pop("MSJAX_CACHE_GB", None)
        MEASUREMENTS[options.measurement](Path(scratch), options)


if __name__ == "__main__":
    main()
