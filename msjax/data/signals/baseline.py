"""Equalising a lead by the recording's own wake, since people differ more than stages do.

The wake is taken to be the 40 % of the 8 s blocks with the least power at 2-7 Hz against 8-30 Hz.
So in a recording with little wake, sleep is taken for the baseline. Only the model sees the
equalised lead: a report shows the true signal.
"""

import math

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d, median_filter

LITTLE_WAKE_WARNING = (
    "this model judges the EEG against the recording's own wake (model.baseline), so it "
    "under-calls sleep in a recording with little wake"
)
_WINDOW_SECONDS = 2
_WINDOWS_PER_BLOCK = 4
_MAX_BLOCKS = 1000
_WAKEFUL_SHARE = 0.4
"""The share of the blocks, those with the least slow activity, that are taken for wake."""
_STANDARD_MICROVOLTS = 12.0
"""The RMS amplitude, at 1-35 Hz, to which wake is scaled."""
_MAX_SHAPE_GAIN = 4.0
_LINES_FROM_HZ = 16
_LINE_BINS = 13
"""A spectral line is what stands above the running median of this many bins."""


def equalise(signal: np.ndarray, good: np.ndarray, rate: int, strength: float) -> np.ndarray:
    """Filter a lead so that its most wakeful part has a standard size and a 1/f spectrum.

    Narrow lines above the spindles' band, such as aliased mains, are removed whatever the
    strength: a model would know a clinic by them.

    Args:
        signal: In microvolts, (samples,).
        good: Where the signal is usable. Elsewhere the result is zero. With no good window at
            all, the signal is returned as it is.
        strength: At 1 the whole difference in shape is removed, and at 0.5 half of it, in decibels.
    """
    size = _WINDOW_SECONDS * rate
    hz = scipy.fft.rfftfreq(size, 1 / rate)
    spectra = _block_log_spectra(signal, good, size)
    if spectra is None:
        return signal
    wakeful = _wakeful_spectrum(spectra, hz)

    above_median = np.maximum(wakeful - median_filter(wakeful, _LINE_BINS, mode="nearest"), 0)
    lines = np.where(hz > _LINES_FROM_HZ, above_median, 0)
    band = (hz >= 1) & (hz <= 35)
    standard = np.log(_STANDARD_MICROVOLTS**2 / hz[band] / (1 / hz[band]).sum())
    # Halving a log power gives a log amplitude, which is what the filter's gain acts on.
    excess = gaussian_filter1d((wakeful - lines)[band] - standard, 1.0, mode="nearest") / 2
    overall = excess[hz[band] <= 20].mean()
    limit = np.log(_MAX_SHAPE_GAIN)
    shape = np.clip(strength * (excess - overall), -limit, limit)

    padded_size = scipy.fft.next_fast_len(len(signal) + size, real=True)
    fine_hz = scipy.fft.rfftfreq(padded_size, 1 / rate)
    log_gain = -overall - np.interp(fine_hz, hz[band], shape) - np.interp(fine_hz, hz, lines / 2)
    spectrum = scipy.fft.rfft(signal, padded_size) * np.exp(log_gain).astype(np.float32)
    filtered = scipy.fft.irfft(spectrum, padded_size)
    return (filtered[: len(signal)] * good).astype(np.float32)


def _block_log_spectra(signal: np.ndarray, good: np.ndarray, size: int) -> np.ndarray | None:
    """Return the log power of blocks of good signal, (blocks, bins), or None if there is none.

    A block's power is the mean over a few windows of `size` samples, as in Welch's method.
    """
    whole = len(signal) // size * size
    is_good = good[:whole].reshape(-1, size).all(axis=1)
    windows = signal[:whole].reshape(-1, size)[is_good]
    per_block = min(len(windows), _WINDOWS_PER_BLOCK)
    if not per_block:
        return None
    blocks = windows[: len(windows) // per_block * per_block].reshape(-1, per_block, size)
    blocks = blocks[:: math.ceil(len(blocks) / _MAX_BLOCKS)]
    taper = np.hanning(size)
    periodograms = np.abs(scipy.fft.rfft(blocks * taper)) ** 2
    power = periodograms.mean(axis=1) * 2 / (size * (taper**2).sum())
    return np.log(power + 1e-6)


def _wakeful_spectrum(spectra: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Return the median of those log spectra with the least power at 2-7 Hz against 8-30 Hz."""
    slow = spectra[:, (hz >= 2) & (hz < 7)].mean(axis=1)
    fast = spectra[:, (hz >= 8) & (hz < 30)].mean(axis=1)
    slowness = slow - fast
    return np.median(spectra[slowness <= np.quantile(slowness, _WAKEFUL_SHARE)], axis=0)
