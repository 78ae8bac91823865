"""Time two 3-step runs of `cnn_4s` in one process. They differ in seed and rates.

python benchmarks/second_run.py scratch-second
"""

import sys
import tempfile
import time
from pathlib import Path

import msjax


def main() -> None:
    data = Path(sys.argv[1]) / "cohort"
    if not data.exists():
        msjax.simulate(data, subjects=6, minutes=2)
    train, seconds = msjax.train, []
    for seed, rate, decay in ((0, 0.002, 0.0), (1, 0.001, 0.01)):
        settings = {"steps": 3, "seed": seed, "learning_rate": rate, "weight_decay": decay}
        with tempfile.TemporaryDirectory(dir=data.parent) as run:
            start = time.perf_counter()
            train("cnn_4s", data, run, settings={"training": settings})
            seconds.append(time.perf_counter() - start)
    print(f"First {seconds[0]:.1f} s, second {seconds[1]:.1f} s: {seconds[1] / seconds[0]:.2f}")


if __name__ == "__main__":
    main()
