"""Measure the time and peak memory of whole `msjax` commands, on simulated recordings.

    python benchmarks/whole_process.py SCRATCH_FOLDER

The 16 s network here has had a few training steps: what it costs does not depend on its weights.
"""

import argparse
import os
import statistics
from pathlib import Path

from process import Cost, run_msjax

REPEATS = 3


def measure_warm(*arguments: object) -> Cost:
    """Repeat a command, after a run that warms the cache; return the median time and top memory."""
    run_msjax(*arguments)
    costs = [run_msjax(*arguments) for _ in range(REPEATS)]
    return Cost(
        seconds=statistics.median(cost.seconds for cost in costs),
        gigabytes=max(cost.gigabytes for cost in costs),
    )


def simulate(out: Path, *, subjects: int, minutes: int, file_format: str) -> Path:
    """Run `msjax simulate`, and return the folder that it wrote."""
    size = ["--subjects", subjects, "--minutes", minutes]
    run_msjax("simulate", "--out", out, *size, "--format", file_format)
    return out


def measure_training(folder: Path) -> None:
    """Print the cost of short runs on a cohort of the paper's size. They are left in `folder`."""
    cohort = simulate(folder / "cohort", subjects=76, minutes=40, file_format="mat")
    all_in_train = "".join(f"{path.stem},train\n" for path in cohort.glob("*.mat"))
    (cohort / "split.csv").write_text(f"recording,split\n{all_in_train}")

    def train(preset: str, *options: object) -> Cost:
        paths = ["--data", cohort, "--out", folder / preset]
        return run_msjax("train", preset, *paths, "--set", "training.validate_every=0", *options)

    cost = train("cnn_16s", "--steps", 20, "--batch-size", 8)
    print("load 76 recordings of 40 min, and take 20 steps of 8:", cost, flush=True)
    cost = train("cnn_16s_u", "--steps", 2)
    print("the same with 2 steps of 200:", cost, flush=True)
    cost = train("cnn_lstm", "--steps", 1)
    print("cnn_lstm, 1 step of 128:", cost, flush=True)


def measure_scoring(folder: Path, run: Path) -> None:
    """Print the cost of scoring a trial of 40 minutes and a night of 8 hours with a run's model."""

    def simulate_recording(minutes: int) -> Path:
        out = simulate(folder / f"{minutes}min", subjects=1, minutes=minutes, file_format="edf")
        return out / "sim0-001.edf"

    trial = simulate_recording(40)
    night = simulate_recording(480)
    score = ["score", "--model", run, "--out", folder / "scored"]
    trial_cost = measure_warm(*score, trial)
    print("score 40 min:", trial_cost, flush=True)
    night_cost = run_msjax(*score, night)
    ratio = night_cost.seconds / trial_cost.seconds
    print(f"score 8 h: {night_cost}, {ratio:.1f} times 40 min", flush=True)
    print("score 40 min at every sample:", run_msjax(*score, trial, "--stride", 1), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True)
    os.environ["MSJAX_CACHE"] = str(folder / "cache")
    print("--help:", measure_warm("--help"), flush=True)
    measure_training(folder)
    measure_scoring(folder, run=folder / "cnn_16s")


if __name__ == "__main__":
    main()
