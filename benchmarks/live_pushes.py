"""Time `starter_live` on blocks of 0.16 s at 256 Hz, after 5 minutes and after 8 hours. On Linux.

python benchmarks/live_pushes.py
"""

import os
import time
from pathlib import Path

import jax.monitoring
import numpy as np

import msjax

RATE, BLOCK, LABELS = 256, 41, ["O1-M2", "E1-M1", "E2-M1"]
FIVE_MINUTES = 300 * RATE // BLOCK


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def main() -> None:
    model, rng = msjax.load_model("starter_live"), np.random.default_rng(0)
    old, young = (model.stream(LABELS, RATE) for _ in range(2))
    events: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, duration_secs, **_: events.append(event)
    )

    def push(stream: msjax.Stream) -> float:
        block, start = rng.normal(0, 20, (3, BLOCK)), time.perf_counter()
        stream.push(block)
        return 1000 * (time.perf_counter() - start)

    for _ in range(FIVE_MINUTES):
        push(young), push(old)
    early = megabytes()
    for _ in range(95 * FIVE_MINUTES):
        push(old)
    late = megabytes()
    in_turn = np.array([(push(young), push(old)) for _ in range(FIVE_MINUTES)])
    for title, times, memory in zip(("5 min", "8 h"), in_turn.T, (early, late), strict=True):
        median, tail = np.percentile(times, [50, 99])
        print(
            f"After {title}: median {median:.2f} ms, 99th percentile {tail:.2f} ms, {memory:.0f} MB"
        )
    print(f"Compilations since the start: {sum('compile' in name for name in events)}")


if __name__ == "__main__":
    main()
