"""The segmenter: a small fully convolutional network that labels a whole segment at once.

It is this project's own, and comes from neither paper. One 32 s segment has these shapes:

    input        (6400, 3)    O1, E2 and E1 at 200 Hz
    bank         (200, 49)    log power in 16 learned bands, every 0.16 s: the EEG's spectral shape,
                              its level, and vertical and horizontal eye movement
    mix          (200, 48)    dense
    conv0 to 5   (200, 48)    residual: layer norm, ReLU, and a dilated convolution of 3 taps
    output       (200, 4)     the logits of each step
"""

from dataclasses import dataclass, field
from typing import ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from msjax.common.labels import CLASSES
from msjax.common.settings import bounded
from msjax.data.signals.spec import Preparation
from msjax.devices.tiling import Tiling, Variables
from msjax.models.architecture import Architecture, Causal, Needs, resolve_classes
from msjax.models.fast.products import sliding_frames
from msjax.models.layers import Conv
from msjax.models.precision import dense, matmul

STEP = 32
"""Samples between outputs: 0.16 s."""
_TAPS = 128
"""The length of each filter of the bank, in samples."""
_POWER_FLOOR = 0.25
"""Square microvolts added to every power, so that a missing channel has a logarithm."""
_CHUNK_STEPS = 2048


class SegmenterNetwork(nn.Module):
    """From (batch, samples, channels) in microvolts to logits of (batch, steps, classes).

    Attributes:
        causal: Put all padding on the left, so that no output depends on a later step.
    """

    settings: "Segmenter"
    dtype: str
    causal: bool = False

    @nn.compact
    def __call__(self, microvolts: jax.Array, train: bool) -> jax.Array:
        settings = self.settings
        x = dense(settings.width, self.dtype, name="mix")(self._log_power(microvolts))
        for index, dilation in enumerate(settings.dilations):
            y = nn.relu(nn.LayerNorm(name=f"norm{index}")(x))
            if self.causal:
                y = jnp.pad(y, ((0, 0), (2 * dilation, 0), (0, 0)))
            conv = Conv(settings.width, 3, self.dtype, same=not self.causal, name=f"conv{index}")
            x += conv(y, train, dilation)
        classes = resolve_classes(settings.classes, CLASSES)
        return nn.Dense(len(classes), name="output")(nn.relu(nn.LayerNorm(name="norm")(x)))

    def _log_power(self, microvolts: jax.Array) -> jax.Array:
        """Apply the filter bank, and return features of (batch, steps, 3 * bands + 1)."""
        bands = self.settings.bands
        bank = self.param("bank", lambda _: jnp.asarray(_wavelets(bands)))
        batch, _, channels = microvolts.shape
        hop = STEP // 2
        margin = _TAPS - hop
        padding = (margin, 0) if self.causal else (margin // 2, margin // 2)
        padded = jnp.pad(microvolts.swapaxes(1, 2), ((0, 0), (0, 0), padding))
        frames = sliding_frames(padded.reshape(batch * channels, -1, hop), _TAPS // hop)
        # The bank is stored at ten times its size, which slows its learning to suit its taps.
        waves = matmul(frames, bank / 10, self.dtype)

        def log_power(wave: jax.Array) -> jax.Array:
            # A step's power in a band is the mean of four values: two hops, cosine and sine.
            power = (wave**2).reshape(batch, -1, 4, bands).mean(axis=2)
            return jnp.log(power + _POWER_FLOOR) / 2

        eeg, right, left = waves.reshape(batch, channels, -1, 2 * bands).swapaxes(0, 1)
        spectrum = log_power(eeg)
        level = spectrum.mean(axis=-1, keepdims=True)
        # Sum and difference are vertical and horizontal eye movement, whichever eye comes first.
        eyes = [log_power(left + right) / 2, log_power(left - right) / 2]
        return jnp.concatenate([spectrum - level, level - 1, *eyes], axis=-1)


def _wavelets(bands: int) -> np.ndarray:
    """Return the bank's first weights (taps, 2 * bands): Morlet wavelets, as cosines and sines.

    Three quarters of them lie from 1 to 13 Hz, where sleep onset shows, and the rest up to 35 Hz.
    """
    hz = np.interp(np.linspace(0, 1, bands), [0, 0.75, 1], [1, 13, 35])
    time = (np.arange(_TAPS)[:, None] - (_TAPS - 1) / 2) / Preparation.rate
    envelope = np.exp(-0.5 * (time / np.minimum(0.15, 1.5 / hz)) ** 2)
    waves = envelope / envelope.sum(axis=0) * np.exp(2j * np.pi * hz * time)
    return 20 * np.hstack([waves.real, waves.imag]).astype(np.float32)


@dataclass(frozen=True)
class Segmenter(Architecture):
    """Settings of the segmenter.

    Attributes:
        bands: Pairs of filters in the learned filter bank.
        width: The channels of each residual convolution.
        dilations: The dilation of each residual convolution. Together they set the context.
        segment_seconds: The length of a training example.
        baseline: How far the EEG is equalised by the recording's own wakeful spectrum.
        classes: Names of your own, in place of the four Bern classes.
    """

    name: ClassVar[str] = "segmenter"
    bands: int = bounded(16, 2, 256)
    width: int = bounded(48, 1, 4096)
    dilations: tuple[int, ...] = bounded((1, 2, 4, 8, 16, 1), 1, 256)
    segment_seconds: float = bounded(32.0, 1, 600)
    baseline: float = bounded(0.0, 0, 1)
    classes: tuple[str, ...] | None = field(default=None, kw_only=True)

    @property
    def needs(self) -> Needs:
        steps = round(self.segment_seconds * Preparation.rate / STEP)
        return Needs(
            Preparation(optional=("E2", "E1"), baseline=self.baseline),
            span=steps * STEP,
            lead=steps // 2 * STEP + STEP // 2,
            outputs=tuple((step - steps // 2) * STEP for step in range(steps)),
            classes=resolve_classes(self.classes, CLASSES),
        )

    def module(self, dtype: str = "float32") -> nn.Module:
        return SegmenterNetwork(self, dtype)

    def with_horizon(self, horizon: float) -> Architecture:
        """Return the causal segmenter, which keeps all the outputs of a segment."""
        if type(self) is not Segmenter:
            return super().with_horizon(horizon)
        return CausalSegmenter(self, horizon)

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return a tiling of long chunks, each with the context that it needs on both sides."""
        context = _context_steps(self)
        lead = context * STEP + STEP // 2
        return _overlapping_tiling(
            self.module(dtype), stride, margins=(context, context), lead=lead, rows=None
        )


@dataclass(frozen=True)
class CausalSegmenter(Causal):
    """The segmenter with all its padding on the left, so that every output is causal."""

    inner: Segmenter

    @property
    def needs(self) -> Needs:
        outputs = self.inner.needs.outputs
        # The first output's moment is the last sample of the first step.
        return self._causal_needs(moment=STEP - 1 - outputs[0], outputs=outputs)

    def module(self, dtype: str = "float32") -> nn.Module:
        return SegmenterNetwork(self.inner, dtype, causal=True)

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return a tiling of long chunks, each of which starts with the context that it needs."""
        return self._causal_tiling(stride, dtype, rows=None)

    def streaming_tiling(self, stride: int, dtype: str) -> Tiling:
        """Return the tiling for a live stream: one row, whose moment is a chunk's last sample."""
        return self._causal_tiling(stride, dtype, rows=1)

    def _causal_tiling(self, stride: int, dtype: str, rows: int | None) -> Tiling:
        """Return a tiling of `rows` rows a chunk, with the whole context before the first."""
        past_steps = 2 * _context_steps(self.inner)
        lead = past_steps * STEP + STEP - 1 + self.needs.ahead
        return _overlapping_tiling(
            self.module(dtype), stride, margins=(past_steps, 0), lead=lead, rows=rows
        )


def _context_steps(settings: Segmenter) -> int:
    """Return how many steps to either side an output depends on, at most."""
    return sum(settings.dilations) + _TAPS // STEP


def _overlapping_tiling(
    module: nn.Module, stride: int, margins: tuple[int, int], lead: int, rows: int | None
) -> Tiling:
    """Return a tiling whose chunks overlap by the network's context, so that no border shows.

    Args:
        margins: The steps at a chunk's start and at its end whose outputs are dropped.
        rows: The rows of a chunk, or None for as many as suit a whole recording.
    """
    before, after = margins
    every = max(1, stride // STEP)
    rows = rows or max(1, _CHUNK_STEPS // every)
    steps = (rows - 1) * every + 1

    def kernel(variables: Variables, chunk: jax.Array) -> jax.Array:
        logits = jnp.asarray(module.apply(variables, chunk[None], False))
        return jax.nn.softmax(logits[0, before : before + steps : every])

    span = (before + steps + after) * STEP
    return Tiling(kernel, rows=rows, span=span, step=every * STEP, lead=lead)
