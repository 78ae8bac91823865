"""The CNN ladder of Malafeev et al. 2021: blocks that halve a window down to one step.

The paper is doi:10.3389/fnins.2021.564098. For its 16 s network, one window has these shapes:

    input                      (3200, 3)     O1, E2 and E1 at 200 Hz
    block 0                    (1600, 32)    convolution, batch norm, ReLU, max-pool
    block 1                    (800, 64)
    blocks 2 to 5              (50, 128)
    blocks 6 to 11             (1, 256)
    hidden                     (256,)        dense, between two batch norms with dropout
    output                     (4,)          the logits of the window's middle sample
"""

from dataclasses import dataclass, field
from typing import ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp

from msjax.common.errors import InputError
from msjax.common.labels import CLASSES
from msjax.common.settings import bounded
from msjax.data.signals.spec import Preparation
from msjax.devices.kernel_variants import kernel_variant
from msjax.devices.tiling import Tiling, Variables
from msjax.models.architecture import Architecture, Causal, Needs, resolve_classes
from msjax.models.fast.blocks import fast_block, fold_norm
from msjax.models.fast.shared_windows import shared_ladder
from msjax.models.layers import EPSILON, GLOROT_NORMAL, BatchNorm, Conv, add_noise, momentum
from msjax.models.precision import dense

_CHUNK_WINDOWS = 16_384
"""The windows in a chunk of scoring, at a stride of 1."""
_CHUNK_SAMPLES = 65_536
"""The most samples that a chunk advances by, at any stride."""


class Block(nn.Module):
    """Convolution of 3 taps, batch norm, ReLU, and a max-pool that halves the length.

    It takes (batch, time, channels). An odd last step is pooled alone.

    The Flax layers below are the definition. They run under the kernel variant `plain`: in the
    tests, as the benchmark's baseline, and on a platform that has no variant of its own. On a CPU,
    GPU or TPU, `fast/blocks.py` computes the same from the same parameters, more quickly.
    """

    filters: int
    dtype: str
    pool: bool = True
    kernel_init: nn.initializers.Initializer = GLOROT_NORMAL

    @nn.compact
    def __call__(self, x: jax.Array, train: bool) -> jax.Array:
        if kernel_variant() == "plain":
            x = nn.Conv(
                self.filters, (3,), dtype=self.dtype, kernel_init=self.kernel_init, name="conv"
            )(x)
            x = nn.BatchNorm(
                use_running_average=not train, momentum=momentum(), epsilon=EPSILON, name="norm"
            )(x)
            x = nn.relu(x)
            return nn.max_pool(x, (2,), strides=(2,), padding="SAME") if self.pool else x
        conv = Conv(
            self.filters, taps=3, dtype=self.dtype, kernel_init=self.kernel_init, name="conv"
        )
        return fast_block(conv, BatchNorm(name="norm"), x, train, self.pool)


class LadderNetwork(nn.Module):
    """From (batch, samples, channels) in microvolts to logits of (batch, 1, classes)."""

    settings: "Ladder"
    dtype: str

    def setup(self) -> None:
        filters = self.settings.filters
        for index in range(self.settings.depth):
            block = Block(filters[min(index, len(filters) - 1)], self.dtype)
            setattr(self, f"block{index}", block)

    def __call__(self, microvolts: jax.Array, train: bool) -> jax.Array:
        x = add_noise(self, _scaled(microvolts), train)
        for index in range(self.settings.depth):
            x = getattr(self, f"block{index}")(x, train)
        _, logits = self.head(x, train)
        return logits[:, None]

    @nn.compact
    def head(self, x: jax.Array, train: bool) -> tuple[jax.Array, jax.Array]:
        """Return the feature vector and the logits, from the last block's output."""
        settings = self.settings
        if settings.embedding:
            x = nn.relu(Conv(settings.embedding, 3, self.dtype, name="embedding")(x, train))
        features = x.reshape(len(x), -1)
        x = BatchNorm(name="features_norm")(features, train)
        x = nn.Dropout(settings.dropout)(x, deterministic=not train)
        x = dense(settings.hidden, self.dtype, kernel_init=GLOROT_NORMAL, name="hidden")(x)
        x = BatchNorm(name="hidden_norm")(nn.relu(x), train)
        x = nn.Dropout(settings.dropout)(x, deterministic=not train)
        classes = resolve_classes(settings.classes, CLASSES)
        logits = nn.Dense(len(classes), kernel_init=GLOROT_NORMAL, name="output")(x)
        return features, logits


def _scaled(microvolts: jax.Array) -> jax.Array:
    """Return the input as the paper scales it: 100 microvolts is 1, and more is clipped."""
    return jnp.clip(microvolts / 100, -1, 1)


@dataclass(frozen=True)
class Ladder(Architecture):
    """Settings of the ladder.

    Attributes:
        window_seconds: The length of the input, which sets the number of blocks.
        filters: The number of filters in each block. The last value repeats for further blocks.
        eog: Whether E2 and E1 follow the EEG channel.
        embedding: Filters of one more convolution before the head, or 0 for none.
        hidden: The units of the head's dense layer.
        dropout: The rate before and after that layer.
        classes: Names of your own, in place of the four Bern classes.
    """

    name: ClassVar[str] = "ladder"
    window_seconds: float = bounded(16.0, 0.1, 64)
    filters: tuple[int, ...] = bounded((32, 64, 128, 128, 128, 128, 256), 1, 4096)
    eog: bool = True
    embedding: int = bounded(0, 0, 4096)
    hidden: int = bounded(256, 1, 16384)
    dropout: float = bounded(0.5, 0, 0.95)
    classes: tuple[str, ...] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if len(self.filters) > self.depth:
            raise InputError(
                f"model.filters has {len(self.filters)} values, but a {self.window_seconds:g} s "
                f"window has {self.depth} blocks."
            )

    @property
    def window(self) -> int:
        """The length of the input in samples."""
        return round(self.window_seconds * Preparation.rate)

    @property
    def depth(self) -> int:
        """The number of blocks: the halvings that leave one step of the window."""
        return (self.window - 1).bit_length()

    @property
    def needs(self) -> Needs:
        preparation = Preparation() if self.eog else Preparation(roles=("O1",))
        classes = resolve_classes(self.classes, CLASSES)
        return Needs(preparation, span=self.window, lead=self.window // 2, classes=classes)

    def module(self, dtype: str = "float32") -> nn.Module:
        return LadderNetwork(self, dtype)

    def with_horizon(self, horizon: float) -> Architecture:
        """Return the version for live use, which judges `horizon` seconds after its window's end.

        It is scored as quickly as this one, since no result depends on a sample outside its window.
        """
        if type(self) is not Ladder:
            return super().with_horizon(horizon)
        return Causal(self, horizon, uses_inner_tiling=True)

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return how to score a long signal: in chunks whose windows share most of their work.

        Each window gives one row of probabilities. `devices/tiling.py` runs the chunks.
        """
        return self._shared_tiling(stride, dtype, probabilities=True)

    def feature_tiling(self, stride: int, dtype: str) -> Tiling:
        """Return the same tiling for the feature vector, which is the input of the head."""
        return self._shared_tiling(stride, dtype, probabilities=False)

    def _shared_tiling(self, stride: int, dtype: str, *, probabilities: bool) -> Tiling:
        """Return a tiling by `fast/shared_windows.py`, of probabilities or else of features."""
        network = LadderNetwork(self, dtype)

        def kernel(variables: Variables, chunk: jax.Array) -> jax.Array:
            params, stats = variables["params"], variables["batch_stats"]
            names = [f"block{index}" for index in range(self.depth)]
            blocks = [fold_norm(params[name], stats[name]) for name in names]
            top = shared_ladder(blocks, _scaled(chunk), self.window, stride, dtype)
            features, logits = network.apply(variables, top, False, method=LadderNetwork.head)
            return jax.nn.softmax(jnp.asarray(logits)) if probabilities else jnp.asarray(features)

        # Each factor of two in the stride halves the work that the windows share, so a chunk can
        # be longer. An odd factor only leaves windows out.
        power_of_two = stride & -stride  # The largest that divides the stride.
        rows = max(1, min(_CHUNK_WINDOWS * power_of_two, _CHUNK_SAMPLES) // stride)
        span = (rows - 1) * stride + self.window
        return Tiling(kernel, rows=rows, span=span, step=stride, lead=self.needs.lead)
