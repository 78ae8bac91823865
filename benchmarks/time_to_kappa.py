"""Measure how long the segmenter takes to train, and the MSE kappa that it reaches.

    python benchmarks/time_to_kappa.py SCRATCH_FOLDER

Times are of the whole process, from an empty compilation cache. The model is not validated
while it trains, so the 12 simulated subjects outside the training split are all unseen.

The three models that it trains find no MSE in two real minutes of one awake person, with eyes open
and closed and no EOG (`msjax score --tidy none --min-duration 0`). The files are `S001R01.edf` and
`S001R02.edf` of PhysioNet's EEG Motor Movement/Imagery data (Schalk et al. 2004). That shows
nothing about finding real episodes.
"""

import argparse
import json
import os
from pathlib import Path

from process import run_msjax


def simulate_cohort(data: Path) -> None:
    """Simulate 40 subjects, and assign all those that do not train to the test split."""
    run_msjax("simulate", "--out", data, "--subjects", 40, "--minutes", 10, "--seed", 1)
    split_file = data / "split.csv"
    split_file.write_text(split_file.read_text().replace(",val,", ",test,"))


def train_and_report(seed: int, data: Path, run: Path) -> None:
    """Train the segmenter, and print its time, steps and test kappa."""
    os.environ["MSJAX_CACHE"] = f"{run}-cache"
    training = ["--data", data, "--out", run, "--seed", seed, "--set", "training.validate_every=0"]
    cost = run_msjax("train", "segmenter", *training)
    json_path = run.with_suffix(".json")
    run_msjax(
        "evaluate", run, "--data", data, "--split", "test", "--stride", 32, "--json", json_path
    )
    evaluation = json.loads(json_path.read_text())
    print(
        f"Seed {seed}: {cost.seconds:.0f} s, {evaluation['model']['step']} steps, "
        f"MSE kappa {evaluation['kappa']['MSE']:.3f} (simulated)",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="a run for each")
    options = parser.parse_args()
    options.folder.mkdir(parents=True)
    data = options.folder / "cohort"
    simulate_cohort(data)
    for seed in options.seeds:
        train_and_report(seed, data, run=options.folder / f"segmenter-{seed}")


if __name__ == "__main__":
    main()
