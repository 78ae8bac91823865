"""Simulated nights, staged in epochs of 30 s."""

from collections.abc import Sequence

import numpy as np

from msjax.common.labels import EPOCH_SECONDS, MSE, SIDES, WAKE
from msjax.data.simulation import signals, variety
from msjax.data.simulation.draw import RandomProcesses

# The stages of one sleep cycle in their order, each with its usual share of the time.
_CYCLE = (("W", 0.25), ("N1", 0.15), ("N2", 0.2), ("N3", 0.15), ("N2", 0.1), ("REM", 0.15))
_CYCLE_EPOCHS = 180
# The range of each stage's depth, on the scale of `variety.synthesise`.
_DEPTHS = {"W": (0, 0), "REM": (0.05, 0.08), "N1": (0.12, 0.22), "N2": (0.3, 0.45), "N3": (0.7, 1)}
_EYE_POLARITY = {"E1": -1, "E2": 1}


def draw_stages(rng: np.random.Generator, epochs: int) -> list[str]:
    """Return a stage for each epoch, in cycles of about 90 minutes.

    A shorter night is one compressed cycle, which has every stage if there are 6 epochs.
    """
    bouts = _CYCLE * max(1, round(epochs / _CYCLE_EPOCHS))
    shares = np.array([share for _, share in bouts]) * rng.lognormal(0, 0.3, len(bouts))
    lengths = 1 + rng.multinomial(max(0, epochs - len(bouts)), shares / shares.sum())
    return np.repeat([stage for stage, _ in bouts], lengths)[:epochs].tolist()


def synthesise(
    rng: np.random.Generator,
    subject: signals.Subject,
    stages: Sequence[str],
    electrodes: Sequence[str],
    rate: int,
) -> dict[str, np.ndarray]:
    """Return a (samples,) signal in microvolts for each electrode, following the stages.

    N1 has vertex waves, N2 spindles and K-complexes, N3 slow waves, and REM rapid eye movements.
    """
    epoch_samples = round(EPOCH_SECONDS * rate)
    draw = RandomProcesses(rng, len(stages) * epoch_samples, rate)
    depth = np.repeat([rng.uniform(*_DEPTHS[stage]) for stage in stages], epoch_samples)
    labels = dict.fromkeys(SIDES, np.where(depth > 0, MSE, WAKE).astype(np.int8))
    recorded = variety.synthesise(
        rng, subject, labels, electrodes, rate, depth=draw.smooth(depth, 1.0)
    )
    is_rem = np.repeat([stage == "REM" for stage in stages], epoch_samples)
    gaze = 3 * subject.eye * draw.saccades(is_rem) * draw.smooth(is_rem, 1.0)
    return {name: signal + _EYE_POLARITY.get(name, 0) * gaze for name, signal in recorded.items()}
