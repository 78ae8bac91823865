"""The CNN-LSTM of Malafeev et al. 2021: a CNN on each 1 s frame, and LSTMs across the frames.

The paper is doi:10.3389/fnins.2021.564098. One training sequence has these shapes:

    input                      (1150, 3)         O1, E2 and E1 at 200 Hz
    frames                     (20, 200, 3)      1 s each, every 0.25 s
    block 0                    (20, 200, 128)    convolution, batch norm, ReLU
    blocks 1 to 8              (20, 256)         the same, with a max-pool that halves a frame
    two bidirectional LSTMs    (20, 64)          with batch norm before, between and after
    output                     (20, 2)           the logits of each frame's middle
"""

from dataclasses import dataclass, field
from typing import ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import scipy.special

from msjax.common.labels import CLASSES
from msjax.common.settings import bounded
from msjax.data.signals.spec import Preparation
from msjax.devices.tiling import Tiling, Variables
from msjax.models.architecture import (
    Architecture,
    HostPass,
    Needs,
    no_horizon_error,
    resolve_classes,
)
from msjax.models.fast.products import sliding_frames
from msjax.models.ladder import Block
from msjax.models.layers import EPSILON, GLOROT_NORMAL, BatchNorm, add_noise
from msjax.models.lstm import Bidirectional, run_bidirectional

FRAME = 200
"""The samples in a frame."""
HOP = 50
"""The samples from one frame to the next."""
POOLED_BLOCKS = 8
LSTM_LAYERS = 2
_LABEL_WIDTH = 40
"""A frame's label is the commonest in this many samples at its middle."""
_CNN_CHUNK_FRAMES = 128
"""The frames that the CNN takes at a time in scoring."""


class CnnLstmNetwork(nn.Module):
    """From (batch, samples, channels) in microvolts to logits of (batch, frames, classes)."""

    settings: "CnnLstm"
    dtype: str

    @nn.compact
    def __call__(self, microvolts: jax.Array, train: bool) -> jax.Array:
        settings = self.settings
        x = FrameNetwork(settings, self.dtype, name="cnn")(microvolts, train)
        for layer in range(LSTM_LAYERS):
            x = BatchNorm(name=f"norm{layer}")(x, train)
            x = Bidirectional(settings.units, settings.dropout, name=f"lstm{layer}")(x, train)
        x = BatchNorm(name=f"norm{LSTM_LAYERS}")(x, train)
        classes = resolve_classes(settings.classes, CLASSES[:2])
        return nn.Dense(len(classes), kernel_init=GLOROT_NORMAL, name="output")(x)


class FrameNetwork(nn.Module):
    """The CNN, from (batch, samples, channels) in microvolts to (batch, frames, features)."""

    settings: "CnnLstm"
    dtype: str

    @nn.compact
    def __call__(self, microvolts: jax.Array, train: bool) -> jax.Array:
        batch, _, channels = microvolts.shape
        scaled = jnp.clip((microvolts + 100) / 200, 0, 1)  # From ±100 microvolts to [0, 1].
        hops = scaled.reshape(batch, -1, HOP * channels)
        frames = sliding_frames(hops, FRAME // HOP)
        x = add_noise(self, frames.reshape(-1, FRAME, channels), train)
        widths = [self.settings.first_filters] + [self.settings.filters] * POOLED_BLOCKS
        init = nn.initializers.glorot_uniform()
        for index, filters in enumerate(widths):
            block = Block(
                filters, self.dtype, pool=index > 0, kernel_init=init, name=f"block{index}"
            )
            x = block(x, train)
        return x.reshape(*frames.shape[:2], -1)


@dataclass(frozen=True)
class CnnLstm(Architecture):
    """Settings of the CNN-LSTM.

    Attributes:
        first_filters: The number of filters in the first block, which does not pool.
        filters: The number of filters in each of the eight blocks that follow.
        units: The size of each LSTM, in each direction.
        dropout: The rate on each LSTM's input and on its recurrence.
        frames: The length of a training sequence. Scoring takes a whole recording as one.
        classes: Names of your own, in place of wake and MSE.
    """

    name: ClassVar[str] = "cnn_lstm"
    statistics_examples: ClassVar[int] = 1024  # Each has many frames, and is costly.
    first_filters: int = bounded(128, 1, 4096)
    filters: int = bounded(256, 1, 4096)
    units: int = bounded(32, 1, 4096)
    dropout: float = bounded(0.4, 0, 0.95)
    frames: int = bounded(20, 1, 1000)
    classes: tuple[str, ...] | None = field(default=None, kw_only=True)

    @property
    def needs(self) -> Needs:
        middle = self.frames // 2
        return Needs(
            Preparation(),
            span=(self.frames - 1) * HOP + FRAME,
            lead=middle * HOP + FRAME // 2,
            outputs=tuple((frame - middle) * HOP for frame in range(self.frames)),
            label_width=_LABEL_WIDTH,
            classes=resolve_classes(self.classes, CLASSES[:2]),
        )

    def module(self, dtype: str = "float32") -> nn.Module:
        return CnnLstmNetwork(self, dtype)

    def with_horizon(self, horizon: float) -> Architecture:
        """Raise, since this network's outputs depend on later samples."""
        if type(self) is not CnnLstm:
            return super().with_horizon(horizon)
        raise no_horizon_error(self, "its LSTM also runs backwards")

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return a tiling of the CNN alone. It has every frame, since the LSTMs need them all."""

        def kernel(variables: Variables, chunk: jax.Array) -> jax.Array:
            cnn_variables = {collection: tree["cnn"] for collection, tree in variables.items()}
            features = FrameNetwork(self, dtype).apply(cnn_variables, chunk[None], train=False)
            return jnp.asarray(features)[0]

        span = (_CNN_CHUNK_FRAMES - 1) * HOP + FRAME
        half = FRAME // 2  # A row describes its frame's middle, and no frame is padded.
        return Tiling(
            kernel, rows=_CNN_CHUNK_FRAMES, span=span, step=HOP, lead=half, first=half, tail=half
        )

    def row_spacing(self, stride: int) -> int:
        """Return the stride, rounded down to whole frames, of which there is at least one."""
        return max(1, stride // HOP) * HOP

    def host_pass(self) -> HostPass:
        """Return the LSTMs and the output layer, which turn the CNN's features into logits."""
        return _run_lstm_layers

    def predict(
        self, variables: Variables, signal: np.ndarray, stride: int, dtype: str = "float32"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Score a whole signal as one sequence: the CNN in chunks, then the LSTMs on the host."""
        samples, features = super().predict(variables, signal, stride, dtype)
        logits = _run_lstm_layers(variables, features)
        every = self.row_spacing(stride) // HOP
        return samples[::every], scipy.special.softmax(logits[::every], axis=1)


def _run_lstm_layers(variables: Variables, x: np.ndarray) -> np.ndarray:
    """Return the logits of a sequence of any length, from its (frames, features).

    These are the layers of `CnnLstmNetwork` after the CNN. `x` is overwritten, to save memory.
    """
    params = variables["params"]
    for layer in range(LSTM_LAYERS):
        _normalise_in_place(x, variables, f"norm{layer}")
        x = run_bidirectional(params[f"lstm{layer}"], x)
    _normalise_in_place(x, variables, f"norm{LSTM_LAYERS}")
    return x @ params["output"]["kernel"] + params["output"]["bias"]


def _normalise_in_place(x: np.ndarray, variables: Variables, name: str) -> None:
    """Apply the named batch norm to (frames, features), with its stored statistics."""
    params = variables["params"][name]
    statistics = variables["batch_stats"][name]
    x -= statistics["mean"]
    x *= params["scale"] / np.sqrt(statistics["var"] + EPSILON)
    x += params["bias"]
