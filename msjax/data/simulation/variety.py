"""What real recordings have and the basic simulation lacks: `msjax simulate --varied`.

It adds lasting sleep, with vertex waves, spindles, K-complexes and slow waves. Wake has more theta
and a changing muscle tone. Amplifiers pass from 0.1-1.5 Hz to 20-70 Hz.

This table compares the result with the real people of docs/starter.md. It gives sleep's power over
the same person's wake in dB, as the mean over people of the median 2 s spectrum.

                               People   0.5-2 Hz   4-8 Hz   8-12 Hz   16-25 Hz   35-45 Hz
    Real N2                         1          0       +1        +1         -2         -9
    Real N3                        19         +8       +3        +1         -3         -8
    Simulated MSE                  13         +1       +8        -2         -1         +1
    Simulated with --varied        13         +1       +3        -3         -4         -8

Real wake is still more restless. Its power at 16-25 Hz varies by 4.7 dB within a patient, against
1.8 dB in simulated subjects and 3.1 dB with `--varied`.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
import scipy.fft

from msjax.common.labels import MSE, constant_runs
from msjax.data.simulation import signals
from msjax.data.simulation.draw import RandomProcesses

_SLEEPER_SHARE = 0.6
_LASTING_SECONDS = 30


def with_lasting_sleep(
    rng: np.random.Generator, labels: dict[str, np.ndarray], rate: int
) -> dict[str, np.ndarray]:
    """Return the labels with, for most subjects who have episodes, one stretch of lasting sleep.

    It takes up to 40 % of the recording.
    """
    size = len(labels["left"])
    length = round(size * rng.uniform(0.1, 0.4))
    start = round(rng.uniform(0.4, 1) * (size - length))
    if (
        rng.random() > _SLEEPER_SHARE
        or length < _LASTING_SECONDS * rate
        or not labels["left"].any()
    ):
        return labels
    asleep = (np.arange(size) >= start) & (np.arange(size) < start + length)
    return {side: np.where(asleep, MSE, labels[side]).astype(np.int8) for side in labels}


def synthesise(
    rng: np.random.Generator,
    subject: signals.Subject,
    labels: dict[str, np.ndarray],
    electrodes: Sequence[str],
    rate: int,
    depth: np.ndarray | None = None,
) -> dict[str, np.ndarray]:
    """Return a (samples,) signal in microvolts for each electrode, with more variety.

    To `signals.synthesise` this adds a restless wake, deepening sleep, and an amplifier's band.

    Args:
        depth: (samples,) How deep the sleep is: about 0.2 in stage N1, 0.4 in N2 and 0.8 in N3.
            By default it grows through each stretch of lasting sleep.
    """
    draw = RandomProcesses(rng, len(labels["left"]), rate)
    amplitude = subject.background
    asleep = (labels["left"] == MSE) | (labels["right"] == MSE)
    awake = 1 - draw.smooth(asleep, 1.0)
    if depth is None:
        depth = _draw_sleep_depth(draw, asleep)
    lasting = np.clip(20 * depth, 0, 1)
    seed = rng.integers(2**32)

    def with_theta(share: float) -> dict[str, np.ndarray]:
        """Return the same basic signals each time, but for this share of the subject's theta."""
        weaker = dataclasses.replace(subject, theta=subject.theta * share)
        return signals.synthesise(np.random.default_rng(seed), weaker, labels, electrodes, rate)

    # Real light sleep has little more theta than wake. It differs in having less fast activity.
    recorded = with_theta(rng.uniform(0.6, 1))
    calm = with_theta(rng.uniform(0.2, 0.7))
    hz = scipy.fft.rfftfreq(draw.size, 1 / rate)
    slowing = 1 / np.hypot(1, (hz / rng.uniform(20, 40)) ** 2)

    muscle_tone = amplitude * rng.uniform(0.1, 0.8) * draw.envelope(0.03, 0.7)
    muscle_tone = muscle_tone * (0.35 + 0.65 * awake - 0.25 * lasting)
    wake_theta = amplitude * rng.uniform(0, 0.45) * draw.envelope(0.3, 0.4) * awake
    graphoelements = amplitude * _draw_graphoelements(draw, depth)
    slow_waves = amplitude * rng.uniform(1.2, 2.8) * np.clip(2 * depth - 0.9, 0, 1)

    high_pass_hz = rng.uniform(0.1, 1.5)
    low_pass_hz = rng.choice([20, 30, 35, 45, 70])
    order = rng.integers(1, 5)
    amplifier = hz / np.hypot(hz, high_pass_hz) / np.sqrt(1 + (hz / low_pass_hz) ** (2 * order))
    for name, signal in recorded.items():
        brain = (0.6 if name.startswith("E") else 1.0) * rng.lognormal(0, 0.15)
        waves = wake_theta * draw.band_noise(subject.theta_hz + 0.7, 1.3)
        waves = waves + slow_waves * draw.band_noise(1.0, 1.1)
        signal = signal + lasting * (_apply_gain(calm[name], slowing) - signal)
        signal += brain * (waves + graphoelements) + muscle_tone * draw.band_noise(30, 12)
        recorded[name] = _apply_gain(signal, amplifier)
    return recorded


def _apply_gain(signal: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Return the signal with each bin of its real Fourier transform multiplied by `gain`."""
    return scipy.fft.irfft(scipy.fft.rfft(signal) * gain, len(signal))


def _draw_sleep_depth(draw: RandomProcesses, asleep: np.ndarray) -> np.ndarray:
    """Return a depth that grows through each stretch of lasting sleep, and is 0 elsewhere."""
    depth = np.zeros(draw.size)
    for start, stop in zip(*constant_runs(asleep), strict=True):
        if asleep[start] and stop - start >= _LASTING_SECONDS * draw.rate:
            depth[start:stop] = np.linspace(0.05, draw.rng.uniform(0.3, 1.0), stop - start)
    return draw.smooth(depth, 1.0)


def _draw_graphoelements(draw: RandomProcesses, depth: np.ndarray) -> np.ndarray:
    """Return vertex waves from N1 on, and spindles and K-complexes from N2 on.

    Their unit is the amplitude of the background EEG.
    """

    def pulses(every: float, least_depth: float, size: float, seconds: float) -> np.ndarray:
        centres = draw.instants(every)
        sizes = size * draw.rng.lognormal(0, 0.3, len(centres))
        return draw.pulses(centres, np.where(depth[centres] > least_depth, sizes, 0), seconds)

    spindle_hz = draw.rng.uniform(11.5, 14.5)
    carrier = np.sin(2 * np.pi * spindle_hz * np.arange(draw.size) / draw.rate)
    spindles = pulses(every=10, least_depth=0.25, size=1.6, seconds=2.0) * carrier
    sharp = pulses(every=25, least_depth=0.25, size=6, seconds=0.7)
    k_complexes = 0.8 * np.roll(sharp, round(0.4 * draw.rate)) - sharp
    vertex_waves = pulses(every=15, least_depth=0.1, size=3.5, seconds=0.3)
    return spindles + k_complexes - vertex_waves
