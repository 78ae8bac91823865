"""Artifact subspace reconstruction (ASR), through meegkit."""

import warnings
from typing import Any

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

from msjax._base.errors import InputError

WINDOW_SECONDS = 120
MIN_SECONDS = 15
_CHUNK_SECONDS = 0.5


def asr_class() -> Any:
    """meegkit's ASR, or an error that says how to get it or do without."""
    try:
        from meegkit.asr import ASR
    except ImportError as error:
        raise InputError(
            "This model cleans its input with ASR, which needs meegkit. Install the asr extra "
            '(pip install ".[asr]" in the msjax folder), or train without ASR: '
            "--set model.asr=false."
        ) from error
    return ASR


def reconstruct(
    signal: np.ndarray, good: np.ndarray, rate: float, cutoff: float
) -> tuple[np.ndarray, float]:
    """Clean an average-referenced (samples, channels) signal in half-overlapping windows.

    Each window is calibrated on its own `good` samples, and the windows are cross-faded.

    Returns:
        The cleaned signal, and the share of windows that had too little signal to calibrate on
        and were left as they were.
    """
    # The average reference makes the covariance singular: work in the subspace that it leaves.
    basis = scipy.linalg.null_space(np.ones((1, signal.shape[1])))
    size = min(len(signal), round(WINDOW_SECONDS * rate))
    starts = [*range(0, len(signal) - size, max(1, size // 2)), len(signal) - size]
    fade = np.hanning(size + 2)[1:-1, None]
    total, weight = np.zeros(signal.shape), np.zeros((len(signal), 1))
    skipped = 0
    for start in starts:
        window = slice(start, start + size)
        cleaned = _clean((signal[window] @ basis).T, good[window], rate, cutoff)
        skipped += cleaned is None
        total[window] += fade * (signal[window] if cleaned is None else cleaned.T @ basis.T)
        weight[window] += fade
    return (total / weight).astype(np.float32), skipped / len(starts)


def _clean(window: np.ndarray, good: np.ndarray, rate: float, cutoff: float) -> np.ndarray | None:
    asr = asr_class()(sfreq=rate, cutoff=cutoff)
    if good.sum() < MIN_SECONDS * rate:
        return None
    # meegkit takes one covariance per call, so it has to be fed in short chunks.
    chunks = np.array_split(window, round(window.shape[1] / rate / _CHUNK_SECONDS), axis=1)
    try:
        # The matrices are so small that threads only slow them down.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            asr.fit(window[:, good])
            cleaned = np.concatenate([asr.transform(chunk) for chunk in chunks], axis=1)
    except (ValueError, IndexError, np.linalg.LinAlgError):
        return None
    return cleaned if np.isfinite(cleaned).all() else None
