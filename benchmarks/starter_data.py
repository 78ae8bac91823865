"""Build the starter's training data: real people, signals derived from theirs, and simulation.

A track is one training recording made from a real one. Each kind of track has a reason:

- Deep sleep, filtered to the spectrum of stage 1, gives light sleep from 15 more people.
- 1-15 s of light sleep, inserted into the same person's wake, gives short episodes in a real
  signal.
- Half of a patient's minutes lose the narrow line near 22 Hz. That clinic's line changes with the
  stage, and a model would learn it.
- Awake people get a patient's slowest and fastest waves added. Their amplifiers have a narrower
  band, which must not become a sign of wake.
- Awake people's F7 and F8 serve as the EOG under any label. Real blinks must be familiar, and not a
  sign of wake.

`train_starter.py` and `on_real_people.py` import this module, and it is not run.

All tracks draw from one random generator, so the order of the draws decides the data.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from msjax.common.labels import MSE, UNSCORABLE, WAKE, events_from_labels
from msjax.data.recordings.edf_writer import write_edf
from msjax.data.signals.spec import Preparation
from msjax.data.split import DatasetEntry

from real_people import (
    FRONTAL_AS_EOG,
    RATE,
    StagedLead,
    assemble_folder,
    has_frontal_leads,
    read_entry,
    read_staged_lead,
    simulate_split,
)

SIMULATED_SUBJECTS = 20
"""The number of plain simulated subjects, and also of varied ones."""

_MINUTE = 60 * RATE
_FFT_SAMPLES = 2 * RATE
_FADE_SAMPLES = 60
_SHARE_WITH_EOG = 0.4
_WOVEN_MINUTES_OF_REAL_LIGHT_SLEEP = 80
_WOVEN_MINUTES_OF_IMITATED_LIGHT_SLEEP = 8


class Track(NamedTuple):
    """An EEG lead in microvolts at `RATE`, and a label for each of its samples."""

    lead: np.ndarray
    labels: np.ndarray


def build_training_folder(folder: Path, entries: Sequence[DatasetEntry], scratch: Path) -> Path:
    """Write a data folder of the tracks of real recordings and of simulated subjects; return it.

    Everything in it is assigned to `train`, whatever the split of the `entries`.

    Args:
        scratch: Where the simulated subjects are kept between calls.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(1)
    real_eogs = [_read_frontal_eog(entry) for entry in entries if has_frontal_leads(entry)]
    staged_leads = {entry: read_staged_lead(entry) for entry in entries}
    patients_wake = [
        remove_spectral_lines(staged.lead)[staged.stages == WAKE]
        for staged in staged_leads.values()
        if _has_wake_and_sleep(staged)
    ]

    written = []
    for entry, staged in staged_leads.items():
        if _has_wake_and_sleep(staged):
            tracks = _make_patient_tracks(rng, staged)
        else:
            tracks = _make_awake_tracks(rng, entry, staged.sleep_as_mse(), patients_wake)
        for suffix, track in tracks.items():
            path = folder / f"{entry.name}{suffix}.edf"
            _write_track(path, track, _borrow_eog(rng, real_eogs, len(track.lead)))
            written.append(DatasetEntry(path, entry.subject, "train"))

    plain = simulate_split(scratch, "train", seed=100, subjects=SIMULATED_SUBJECTS, varied=False)
    varied = simulate_split(scratch, "train", seed=101, subjects=SIMULATED_SUBJECTS, varied=True)
    return assemble_folder(folder, to_copy=plain + varied, already_there=written)


def _has_wake_and_sleep(staged: StagedLead) -> bool:
    """Return whether a recording has a minute each of wake and of sleep, as a patient's does."""
    return min((staged.stages == WAKE).sum(), (staged.stages > WAKE).sum()) >= _MINUTE


def _read_frontal_eog(entry: DatasetEntry) -> np.ndarray:
    """Read a recording's two frontal leads as the (samples, 2) EOG columns of a model's input."""
    return read_entry(entry, Preparation(), FRONTAL_AS_EOG).prepared.input("left")[:, 1:]


def _borrow_eog(
    rng: np.random.Generator, real_eogs: Sequence[np.ndarray], samples: int
) -> np.ndarray:
    """Return a (samples, 2) EOG that is pieced together from awake people's and from zeros.

    The pieces are drawn without regard to any label, so real blinks tell a model nothing.
    """
    if not real_eogs:
        return np.zeros((samples, 2))
    eog = np.zeros((0, 2))
    while len(eog) < samples:
        piece = real_eogs[int(rng.integers(len(real_eogs)))]
        if rng.random() >= _SHARE_WITH_EOG:
            piece = np.zeros_like(piece)
        eog = np.concatenate([eog, piece])
    return eog[:samples]


def _make_awake_tracks(
    rng: np.random.Generator,
    entry: DatasetEntry,
    labels: np.ndarray,
    patients_wake: Sequence[np.ndarray],
) -> dict[str, Track]:
    """Return the tracks of a person who stayed awake, by the suffix of their file names.

    They are O1, O2, and O1 with the slow and fast waves that a narrow amplifier left out.
    """
    preparation = Preparation(roles=("O1", "O2"), optional=("O2",))
    leads = read_entry(entry, preparation).prepared.signals
    tracks = {f"-{role}": Track(lead, labels) for role, lead in leads.items() if lead.any()}
    if patients_wake and leads["O2"].any():
        waves = _draw_slow_and_fast_waves(rng, patients_wake, len(labels))
        tracks["-wide"] = Track(leads["O1"] + waves, labels)
    return tracks


def _draw_slow_and_fast_waves(
    rng: np.random.Generator, patients_wake: Sequence[np.ndarray], samples: int
) -> np.ndarray:
    """Return a random stretch of a patient's wake, with only its slowest and fastest waves left."""
    wake = patients_wake[int(rng.integers(len(patients_wake)))]
    wake = np.resize(np.roll(wake, rng.integers(len(wake))), samples)
    hz = np.fft.rfftfreq(samples, 1 / RATE)
    # The gains of two Butterworth filters: a low-pass at 1.2-3 Hz, and a high-pass at 33 Hz.
    low_pass = rng.uniform(0.3, 1.1) / np.sqrt(1 + (hz / rng.uniform(1.2, 3)) ** 4)
    high_pass = rng.uniform(0.1, 0.8) / np.sqrt(1 + (33 / np.maximum(hz, 1)) ** 12)
    return np.fft.irfft(np.fft.rfft(wake) * (low_pass + high_pass), samples)


def _make_patient_tracks(rng: np.random.Generator, staged: StagedLead) -> dict[str, Track]:
    """Return the tracks of a patient who slept, by the suffix of their file names.

    They are the whole recording, lasting light sleep, and short episodes woven into wake. For a
    patient with less than a minute of N1, the light sleep is imitated from deeper sleep.
    """
    clean = StagedLead(remove_spectral_lines(staged.lead), staged.stages)
    lines = staged.lead - clean.lead
    wake, n1, n2, n3 = (clean.samples_in(stage) for stage in ("W", "N1", "N2", "N3"))
    has_light_sleep = len(n1) >= _MINUTE
    deep_sleep = np.concatenate([n2, n3])

    whole = Track(_restore_lines_at_random(rng, clean.lead, lines), staged.sleep_as_mse())

    lasting = np.tile(n1, 2) if has_light_sleep else _imitate_light_sleep(rng, wake, deep_sleep)
    light = Track(_restore_lines_at_random(rng, lasting, lines), np.full(len(lasting), MSE))

    if has_light_sleep:
        sleep = np.concatenate([n1, n2])
        minutes = _WOVEN_MINUTES_OF_REAL_LIGHT_SLEEP
    else:
        sleep = _imitate_light_sleep(rng, wake, deep_sleep)
        minutes = _WOVEN_MINUTES_OF_IMITATED_LIGHT_SLEEP
    episodes = _weave_episodes(rng, wake, sleep, minutes * _MINUTE)
    woven = Track(_restore_lines_at_random(rng, episodes.lead, lines), episodes.labels)

    return {"": whole, "-light": light, "-woven": woven}


def remove_spectral_lines(lead: np.ndarray) -> np.ndarray:
    """Return a lead with its narrow peaks at 16-44 Hz lowered to the spectrum around them.

    Such a line, aliased mains for example, can change with the stage, and a model would learn it.
    Sleep spindles lie below 16 Hz, and are kept.
    """
    hz, _, frames = signal.stft(lead, RATE, nperseg=_FFT_SAMPLES)  # (frequencies, seconds)
    # The power is averaged over 21 s, and its background is the median over 7.5 Hz.
    power = ndimage.uniform_filter1d(np.abs(frames) ** 2, 21, axis=1).clip(1e-9)
    background_share = ndimage.median_filter(power, (15, 1), mode="nearest") / power
    is_peak = (np.median(background_share, axis=1) < 0.6) & (hz > 16) & (hz < 44)
    is_line = ndimage.maximum_filter1d(is_peak, 3)  # A peak and the bin to either side of it.
    frames[is_line] *= np.sqrt(np.minimum(background_share[is_line], 1))
    _, cleaned = signal.istft(frames, RATE, nperseg=_FFT_SAMPLES)
    return cleaned[: len(lead)].astype(np.float32)


def _restore_lines_at_random(
    rng: np.random.Generator, lead: np.ndarray, lines: np.ndarray
) -> np.ndarray:
    """Return a lead with the removed spectral `lines` added back to a random half of its minutes.

    The minutes are drawn without regard to their labels, so the lines tell a model nothing.
    """
    minute_has_lines = rng.random(len(lead) // _MINUTE + 1) < 0.5
    sample_has_lines = np.repeat(minute_has_lines, _MINUTE)[: len(lead)]
    return lead + np.where(sample_has_lines, np.resize(lines, len(lead)), 0)


def _imitate_light_sleep(
    rng: np.random.Generator, wake: np.ndarray, deep_sleep: np.ndarray
) -> np.ndarray:
    """Return a person's deep sleep, filtered to have the spectrum of stage N1.

    Up to 12 Hz that spectrum is near the person's wake without its alpha peak. From 22 Hz it is
    near their sleep.
    """
    hz = np.fft.rfftfreq(_FFT_SAMPLES, 1 / RATE)
    wake_spectrum = _log_power_spectrum(wake)
    sleep_spectrum = _log_power_spectrum(deep_sleep)
    # Cut the alpha peak off just above a straight line from 4 to 14 Hz.
    outside_alpha = (hz <= 4) | (hz >= 14)
    under_alpha = np.interp(hz, hz[outside_alpha], wake_spectrum[outside_alpha])
    wake_without_alpha = np.minimum(wake_spectrum, under_alpha + 0.15)
    # At each frequency, a depth of 0 gives the power of wake and a depth of 1 that of sleep.
    depth = np.interp(hz, [12, 22], [rng.uniform(0, 0.35), rng.uniform(0.55, 1)])
    gain = np.exp((1 - depth) * (wake_without_alpha - sleep_spectrum) / 2).clip(0.1, 3)
    gain_by_bin = np.interp(np.fft.rfftfreq(len(deep_sleep), 1 / RATE), hz, gain)
    return np.fft.irfft(np.fft.rfft(deep_sleep) * gain_by_bin, len(deep_sleep))


def _log_power_spectrum(lead: np.ndarray) -> np.ndarray:
    """Return the logarithm of a lead's median power in each bin of 0.5 Hz, lightly smoothed."""
    _, _, power = signal.spectrogram(lead, RATE, "hann", _FFT_SAMPLES)
    return ndimage.gaussian_filter1d(np.log(np.median(power, axis=1) + 1e-9), 1)


def _weave_episodes(
    rng: np.random.Generator, wake: np.ndarray, sleep: np.ndarray, samples: int
) -> Track:
    """Return a track in which random pieces of wake (4-30 s) and of sleep (1-15 s) alternate.

    The pieces are cross-faded, and the label changes in the middle of each fade.
    """
    capacity = samples + 31 * RATE  # The last piece may run over the end.
    lead = np.zeros(capacity)
    labels = np.zeros(capacity, np.int8)
    fade_in = np.sin(np.linspace(0, np.pi / 2, _FADE_SAMPLES))
    position = 0
    is_asleep = False
    while position < samples:
        source = sleep if is_asleep else wake
        # An episode's length is log-uniform, so short ones are the most common.
        seconds = 15 ** rng.random() if is_asleep else rng.uniform(4, 30)
        length = int(RATE * seconds)
        start = rng.integers(len(source) - length - _FADE_SAMPLES)
        piece = source[start : start + length + _FADE_SAMPLES].copy()
        piece[:_FADE_SAMPLES] *= fade_in
        piece[-_FADE_SAMPLES:] *= fade_in[::-1]
        lead[position : position + len(piece)] += piece
        onset = position + _FADE_SAMPLES // 2
        labels[onset : onset + length] = MSE if is_asleep else WAKE
        position += length
        is_asleep = not is_asleep
    return Track(lead[:samples], labels[:samples])


def _write_track(path: Path, track: Track, eog: np.ndarray) -> None:
    """Write the whole seconds of a track and its EOG as an EDF+ file, with labels as events."""
    samples = len(track.lead) // RATE * RATE
    labels = np.where(track.labels < WAKE, UNSCORABLE, track.labels)
    events = events_from_labels(labels[:samples], RATE)
    signals = {"O1-M2": track.lead[:samples], "E2-M1": eog[:samples, 0], "E1-M1": eog[:samples, 1]}
    write_edf(path, events, start=None, equipment="", signals=signals, rate=RATE)
