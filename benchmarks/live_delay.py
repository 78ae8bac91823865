"""From a sample's arrival to its published row, through `msjax live` and Lab Streaming Layer.

    python benchmarks/live_delay.py scratch-live

It uses the local network, unless it is run in a network namespace of its own.
"""

import subprocess
import sys
import threading
import time

import numpy as np
import pylsl

RATE, CHUNK, SECONDS = 200, 4, 40
STEP = 32


def main() -> None:
    info = pylsl.StreamInfo("benchmark", "EEG", 3, RATE, "float32", "benchmark")
    info.set_channel_labels(["O1-M2", "E1-M1", "E2-M1"])
    info.set_channel_units("microvolts")
    outlet, sent = pylsl.StreamOutlet(info), []
    options = ["--stream", "benchmark", "--out", sys.argv[1], "--seconds", str(SECONDS)]
    command = subprocess.Popen([sys.executable, "-m", "msjax", "live", *options], stdout=sys.stderr)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "msjax", timeout=60)[0])
    inlet.open_stream()
    outlet.wait_for_consumers(60)

    def amplify() -> None:
        chunks = np.random.default_rng(0).normal(0, 20, (SECONDS * RATE // CHUNK, CHUNK, 3))
        for chunk in chunks:
            time.sleep(CHUNK / RATE)
            sent.append(time.perf_counter())
            outlet.push_chunk(chunk.tolist())

    threading.Thread(target=amplify).start()
    delays = []
    for sample in range(STEP, SECONDS * RATE, STEP):
        inlet.pull_sample(10)
        delays.append(1000 * (time.perf_counter() - sent[sample // CHUNK]))
    command.wait()
    median, tail, most = np.percentile(delays, [50, 99, 100])
    print(f"Median {median:.1f} ms, 99th percentile {tail:.1f} ms, longest {most:.1f} ms")


if __name__ == "__main__":
    main()
