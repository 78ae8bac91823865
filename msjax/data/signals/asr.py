"""Artifact subspace reconstruction (ASR), through meegkit.

ASR learns the usual variance of each principal component from quiet signal. Wherever a component
is far larger than that, it is rebuilt from the others.

Krishnamoorthy et al. run it in 2-minute windows that overlap by half, and leave the rest open. We
calibrate each window on itself, in the 15 dimensions that the average reference leaves, and
cross-fade the windows. Every 0.25 s is judged by the covariance of the 2 s around it, against
thresholds of at least `asr_cutoff` robust z-scores.
"""

import importlib
import warnings
from typing import Any

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

from msjax.common.errors import InputError

WINDOW_SECONDS = 120
"""ASR is calibrated anew on each window of this length."""
MIN_SECONDS = 15
"""A window with less good signal is not cleaned."""
_STEP_SECONDS = 0.25
_COVARIANCE_SECONDS = 2.0
_MAD_TO_SD = 1.4826
"""The standard deviation of a normal distribution, over its median absolute deviation."""


def _import_meegkit() -> Any:
    """Return meegkit's ASR module, or raise an error that says how to get it or do without."""
    try:
        return importlib.import_module("meegkit.asr")
    except ImportError as error:
        raise InputError(
            "This model cleans its input with ASR, which needs meegkit. Install the asr extra "
            '(pip install ".[asr]" in the msjax folder), or train without ASR: '
            "--set model.asr=false."
        ) from error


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
    total = np.zeros(signal.shape)
    weight = np.zeros((len(signal), 1))
    skipped = 0
    for start in starts:
        window = slice(start, start + size)
        cleaned = _clean_window((signal[window] @ basis).T, good[window], rate, cutoff)
        if cleaned is None:
            skipped += 1
            total[window] += fade * signal[window]
        else:
            total[window] += fade * (cleaned.T @ basis.T)
        weight[window] += fade
    return (total / weight).astype(np.float32), skipped / len(starts)


def _clean_window(
    window: np.ndarray, good: np.ndarray, rate: float, cutoff: float
) -> np.ndarray | None:
    """Calibrate ASR on the `good` samples of a (components, samples) window, and clean all of it.

    Returns:
        The cleaned window, or None if there is too little good signal or the calibration fails.
    """
    meegkit = _import_meegkit()
    if good.sum() < MIN_SECONDS * rate:
        return None
    asr = meegkit.ASR(sfreq=rate, cutoff=cutoff)
    step = round(_STEP_SECONDS * rate)
    half = round(_COVARIANCE_SECONDS * rate / 2)
    pieces = []
    try:
        # The matrices are so small that threads only slow them down.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            quiet = asr.fit(window[:, good])[1].ravel()
            # ASR judges the signal after a filter that stresses the frequencies of artefacts.
            weighted = meegkit.yulewalk_filter(window, rate)[0]
            state = asr.state_  # Its "T" is the matrix of thresholds.
            state["T"] = _raise_thresholds(
                state["T"], weighted[:, good][:, quiet], round(asr.win_len * rate), cutoff
            )
            # `ASR.transform` judges a piece by its own covariance. Over a long piece that rebuilds
            # all of it for one artefact; over a short one, chance alone passes the threshold.
            for start in range(0, window.shape[1], step):
                around = weighted[:, max(0, start + step - half) : start + step + half]
                covariance = around @ around.T / around.shape[1]
                piece, state = meegkit.asr_process(
                    window[:, start : start + step], None, state, covariance, method="euclid"
                )
                pieces.append(piece)
    except (ValueError, IndexError, np.linalg.LinAlgError):
        return None
    cleaned = np.concatenate(pieces, axis=1)
    return cleaned if np.isfinite(cleaned).all() else None


def _raise_thresholds(
    thresholds: np.ndarray, quiet: np.ndarray, size: int, cutoff: float
) -> np.ndarray:
    """Raise each component's threshold to at least `cutoff` robust z-scores of its quiet RMS.

    On two minutes meegkit's fit of the spread is too narrow by chance for some component, as
    low as z = 1.5, and clean signal would then be rebuilt throughout.
    """
    levels = np.linalg.norm(thresholds, axis=1, keepdims=True)
    components = (thresholds / levels) @ quiet[:, : quiet.shape[1] // size * size]
    rms = np.sqrt(np.square(components).reshape(len(levels), -1, size).mean(axis=2))
    median = np.median(rms, axis=1, keepdims=True)
    spread = _MAD_TO_SD * np.median(np.abs(rms - median), axis=1, keepdims=True)
    return thresholds * np.maximum(1, (median + cutoff * spread) / levels)
