"""The time and memory of whole commands, on simulated recordings.

    python benchmarks/whole_process.py SCRATCH_FOLDER

The 16 s network here has had a few training steps: what it costs does not depend on its weights.
"""

import argparse
import os
import statistics
from pathlib import Path

from process import Cost, msjax

REPEATS = 3


def typical(*arguments: object) -> Cost:
    """The median time and the highest memory, after a run that warms the cache."""
    costs = [msjax(*arguments) for _ in range(REPEATS + 1)][1:]
    return Cost(statistics.median(c.seconds for c in costs), max(c.gigabytes for c in costs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True)
    os.environ["MSJAX_CACHE"] = str(folder / "cache")
    print("--help:", typical("--help"), flush=True)

    def simulate(name: str, subjects: int, minutes: int, kind: str) -> Path:
        size = ("--subjects", subjects, "--minutes", minutes)
        msjax("simulate", "--out", folder / name, *size, "--format", kind)
        return folder / name

    def train(preset: str, data: Path, *options: object) -> Cost:
        return msjax("train", preset, "--data", data, "--out", folder / preset, *options)

    cohort = simulate("cohort", 76, 40, "mat")
    (cohort / "split.csv").write_text(
        "recording,split\n" + "".join(f"{path.stem},train\n" for path in cohort.glob("*.mat"))
    )
    alone = ("--set", "training.validate_every=0")
    cost = train("cnn_16s", cohort, *alone, "--steps", 20, "--batch-size", 8)
    print("load 76 recordings of 40 min, and take 20 steps of 8:", cost, flush=True)
    cost = train("cnn_16s_u", cohort, *alone, "--steps", 2)
    print("the same with 2 steps of 200:", cost, flush=True)
    print("cnn_lstm, 1 step of 128:", train("cnn_lstm", cohort, *alone, "--steps", 1), flush=True)

    short, long = (simulate(f"{m}min", 1, m, "edf") / "sim0-001.edf" for m in (40, 480))
    score = ("score", "--model", folder / "cnn_16s", "--out", folder / "scored")
    forty = typical(*score, short)
    print("score 40 min:", forty, flush=True)
    night = msjax(*score, long)
    print(f"score 8 h: {night}, {night.seconds / forty.seconds:.1f} times 40 min", flush=True)
    print("score 40 min at every sample:", msjax(*score, short, "--stride", 1), flush=True)


if __name__ == "__main__":
    main()
