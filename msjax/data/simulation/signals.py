"""EEG and EOG that follow a simulated subject's states.

Subjects differ in their 1/f background and their alpha rhythm, and a fifth have almost no alpha.
Wake includes closed eyes, blinks, saccades, muscle, ECG and movement. An episode fades in with
theta and slow eye movements, sometimes on one side only.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msjax.data.simulation.draw import RandomProcesses

# Each electrode's place: left (-1) to right (1), and back (-1) to front (1).
_LEFT = {
    "Fp1": (-0.3, 0.95),
    "F3": (-0.4, 0.5),
    "F7": (-0.8, 0.6),
    "C3": (-0.5, 0.0),
    "T3": (-1.0, 0.0),
    "P3": (-0.4, -0.5),
    "T5": (-0.8, -0.6),
    "O1": (-0.3, -0.95),
    "E1": (-1.0, 1.1),
}
# An electrode on the right mirrors the one whose number is one less.
_PLACES = _LEFT | {f"{name[:-1]}{int(name[-1]) + 1}": (-x, y) for name, (x, y) in _LEFT.items()}


@dataclass(frozen=True)
class Subject:
    """What stays the same between one person's sessions. Amplitudes are in microvolts.

    Attributes:
        background: The amplitude of the EEG's 1/f noise.
        slope: The exponent by which that noise's power falls.
        alpha: The amplitude of the alpha rhythm, at `alpha_hz`, awake with closed eyes.
        theta: The amplitude of the theta rhythm, at `theta_hz`, in sleep.
        eye: A factor on the size of eye movements.
        heart: The amplitude of the ECG that leaks into the EEG, at `pulse_hz`.
    """

    background: float
    slope: float
    alpha_hz: float
    alpha: float
    theta_hz: float
    theta: float
    eye: float
    heart: float
    pulse_hz: float


def draw_subject(rng: np.random.Generator) -> Subject:
    """Return a random subject. One in five has almost no alpha rhythm."""
    background = 10 * rng.lognormal(0, 0.3)
    almost_no_alpha = rng.random() < 0.2
    return Subject(
        background=background,
        slope=rng.uniform(0.9, 1.8),
        alpha_hz=rng.uniform(8.3, 12),
        alpha=background * (0.15 if almost_no_alpha else 1.6 * rng.lognormal(0, 0.45)),
        theta_hz=rng.uniform(4.3, 6.5),
        theta=background * rng.uniform(0.75, 1.4),
        eye=rng.lognormal(0, 0.3),
        heart=rng.uniform(0, 14),
        pulse_hz=rng.uniform(0.9, 1.4),
    )


def synthesise(
    rng: np.random.Generator,
    subject: Subject,
    labels: dict[str, np.ndarray],
    electrodes: Sequence[str],
    rate: int,
) -> dict[str, np.ndarray]:
    """Return a (samples,) signal in microvolts for each electrode, following each side's labels.

    With sleep the alpha rhythm gives way to theta, the eyes close and roll, and the muscles relax.
    """
    draw = RandomProcesses(rng, len(labels["left"]), rate)
    depth = draw.depths(labels)
    deepest = np.maximum(*depth.values())
    resting = draw.smooth(draw.spells(every=70, lasting=12), 0.4)
    # The lids close, and the eyes begin to roll, a little before the EEG changes.
    ahead = np.maximum(deepest, np.r_[deepest[rate:], np.zeros(rate)])
    closed = np.maximum(resting, np.clip(2.5 * ahead - 0.5, 0, 1))
    rolling = np.clip(1.5 * ahead, 0, 1) + 0.3 * resting
    horizontal = subject.eye * (
        draw.saccades(1 - closed)
        + 28 * rolling * draw.envelope(0.1, 0.5) * draw.band_noise(0.45, 0.25)
    )
    vertical = subject.eye * (
        draw.blinks(1 - closed) + 0.3 * draw.saccades(1 - closed) + 40 * closed
    )
    # The sources that all electrodes share.
    background = draw.pink_noise(subject.slope)
    heartbeat = draw.heartbeat(subject.pulse_hz)
    alpha = draw.band_noise(subject.alpha_hz, 0.5)
    theta = draw.band_noise(subject.theta_hz, 1.2)
    alpha_size = subject.alpha * (0.3 + 0.7 * closed) * draw.envelope(0.3, 0.35)
    tension = 1.2 + 14 * draw.smooth(draw.spells(every=45, lasting=1.5), 0.2) * (1 - deepest)
    movement = np.where(deepest < 0.2, draw.smooth(draw.spells(every=150, lasting=1.5), 0.5), 0)
    drift = draw.envelope(0.05, 0.15)

    signals = {}
    for name in electrodes:
        x, y = _PLACES[name]
        sleep = depth["left" if x < 0 else "right"]
        # The eyes show most at the front of the head, and alpha at the back.
        front = np.exp(2.5 * (y - 1.1))
        back = np.exp(-1.2 * (y + 0.95))
        brain = 0.6 if name.startswith("E") else 1.0
        own_alpha = 0.8 * alpha + 0.6 * draw.band_noise(subject.alpha_hz, 0.5)
        own_theta = 0.6 * theta + 0.8 * draw.band_noise(subject.theta_hz, 1.2)
        noise = 0.5 * background + 0.85 * draw.pink_noise(subject.slope)
        signals[name] = rng.lognormal(0, 0.1) * (
            brain * subject.background * drift * (1 + 0.15 * sleep) * noise
            + back * alpha_size * np.clip(1 - 1.15 * sleep, 0.08, 1) * own_alpha
            + brain**2 * subject.theta * (0.2 + sleep) * draw.envelope(0.4, 0.25) * own_theta
            + 0.2 * subject.background * (1 - 0.6 * sleep) * draw.band_noise(20, 5)  # Beta
            + front * (x * horizontal + (0.6 if name == "E2" else 1) * vertical)  # Eyes
            + (0.5 + abs(x)) * tension * draw.band_noise(45, 18)  # Muscle
            + subject.heart * (x + 0.7) * heartbeat
            + 90 * movement * draw.band_noise(1.0, 1.5)
        )
    return signals
