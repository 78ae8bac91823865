"""The segmenter's MSE kappa after its preset, against `cnn_16s_u`'s after ten minutes.

    python benchmarks/time_to_kappa.py SCRATCH_FOLDER

Times are of the whole process, from an empty compilation cache. Neither model is validated
while it trains, so the 12 simulated subjects outside the training split are all unseen.
"""

import argparse
import json
import os
from pathlib import Path

from process import msjax

LIMITS = {"cnn_16s_u": 600, "segmenter": None}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    options = parser.parse_args()
    options.folder.mkdir(parents=True)
    data = options.folder / "cohort"
    msjax("simulate", "--out", data, "--subjects", 40, "--minutes", 10, "--seed", 1)
    split = data / "split.csv"
    split.write_text(split.read_text().replace(",val,", ",test,"))

    for seed in options.seeds:
        for preset, limit in LIMITS.items():
            run = options.folder / f"{preset}-{seed}"
            os.environ["MSJAX_CACHE"] = f"{run}-cache"
            training = ("--seed", seed, "--set", "training.validate_every=0")
            cost = msjax("train", preset, "--data", data, "--out", run, *training, stop_after=limit)
            report = run.with_suffix(".json")
            msjax(
                "evaluate", run, "--data", data, "--split", "test", "--stride", 32, "--json", report
            )
            result = json.loads(report.read_text())
            print(
                f"{preset}, seed {seed}: {cost.seconds:.0f} s, {result['model']['step']} steps, "
                f"MSE kappa {result['kappa']['MSE']:.3f} (simulated)",
                flush=True,
            )


if __name__ == "__main__":
    main()
