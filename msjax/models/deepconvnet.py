"""The 16-channel CNN of Krishnamoorthy et al., which judges the end of a 4 s window.

No convolution is padded, and each has 40 taps. One window has these shapes:

    input        (1024, 16)       the 10-20 electrodes at 256 Hz
    temporal     (985, 16, 25)    a convolution of each electrode alone, and ReLU
    spatial      (328, 25)        a mix of all electrodes, batch norm, max-pool of 3, ReLU
    conv0        (96, 50)         convolution, max-pool of 3, ReLU
    conv1        (19, 100)        the same
    output       (2,)             the logits of the window's last sample
"""

import functools
from dataclasses import dataclass, field
from typing import ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp

from msjax.common.errors import InputError
from msjax.common.labels import CLASSES
from msjax.common.settings import bounded
from msjax.data.signals.montage import TEN_TWENTY
from msjax.data.signals.spec import Preparation
from msjax.devices.tiling import Tiling, Variables
from msjax.models.architecture import Architecture, Causal, Needs, resolve_classes
from msjax.models.layers import BatchNorm, Conv
from msjax.models.precision import dense

WINDOW = 1024
TAPS = 40
POOL = 3
LAST_LENGTH = 19
"""The time steps that are left of a window after the last pooling."""
_INPUT_MICROVOLTS = 20
"""The input is divided by this."""
_CHUNK_SAMPLES = 16_384


class DeepConvNetwork(nn.Module):
    """From (batch, samples, channels) in microvolts to logits of (batch, windows, classes).

    The input is one window. With `every_window` it may be longer, and there are logits for the
    window that starts at each sample.
    """

    settings: "DeepConvNet"
    dtype: str

    @nn.compact
    def __call__(self, microvolts: jax.Array, train: bool, every_window: bool = False) -> jax.Array:
        temporal, spatial, *later = self.settings.filters
        batch, _, channels = microvolts.shape
        conv = functools.partial(Conv, taps=TAPS, dtype=self.dtype, same=False)
        x = (microvolts / _INPUT_MICROVOLTS).swapaxes(1, 2).reshape(batch * channels, -1, 1)
        x = nn.relu(conv(temporal, name="temporal")(x, train))
        x = x.reshape(batch, channels, -1, temporal).swapaxes(1, 2)
        x = dense(spatial, self.dtype, name="spatial")(x.reshape(*x.shape[:2], -1))
        x = BatchNorm(name="norm")(x, train)
        x, dilation = _pool_and_relu(x, 1, every_window)
        for index, filters in enumerate(later):
            x = conv(filters, name=f"conv{index}")(x, train, dilation)
            x, dilation = _pool_and_relu(x, dilation, every_window)
        classes = resolve_classes(self.settings.classes, CLASSES[:2])
        # The dense layer, as a convolution that covers all that is left of a window.
        output = conv(len(classes), taps=LAST_LENGTH, dtype="float32", name="output")
        return output(x, train, dilation)


def _pool_and_relu(x: jax.Array, dilation: int, every_window: bool) -> tuple[jax.Array, int]:
    """Apply a max-pool and ReLU, and return the result and the dilation for the next layer.

    One window keeps every third step. With `every_window` all steps are kept, since other windows
    need them, and the following layers skip by a three times larger dilation instead.
    """
    size = x.shape[1] - (POOL - 1) * dilation
    skip = 1 if every_window else POOL
    largest, *others = (x[:, tap * dilation : tap * dilation + size : skip] for tap in range(POOL))
    # `max` is not used: its gradient divides by the number of inputs that equal the result. XLA may
    # compute them again with other rounding, and then that number is 0.
    for other in others:
        largest = jnp.where(largest >= other, largest, other)
    return nn.relu(largest), dilation * POOL // skip


@dataclass(frozen=True)
class DeepConvNet(Architecture):
    """Settings of the 16-channel network.

    Attributes:
        filters: The number of filters in the temporal, the spatial and the two later convolutions.
        asr: Whether artifact subspace reconstruction (ASR) cleans the input.
        asr_cutoff: The z-score above which ASR rebuilds a component.
        classes: Names of your own, in place of wake and MSE.
    """

    name: ClassVar[str] = "deepconvnet"
    filters: tuple[int, ...] = bounded((25, 25, 50, 100), 1, 4096)
    asr: bool = True
    asr_cutoff: float = bounded(5.0, 1, 1000)
    classes: tuple[str, ...] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if len(self.filters) != 4:
            raise InputError(f"model.filters needs 4 values, not {len(self.filters)}.")

    @property
    def needs(self) -> Needs:
        preparation = Preparation(
            roles=TEN_TWENTY,
            rate=256,
            band=(1.0, 45.0),
            filter="fir",
            reference="average",
            asr_cutoff=self.asr_cutoff if self.asr else None,
        )
        classes = resolve_classes(self.classes, CLASSES[:2])
        return Needs(preparation, span=WINDOW, lead=WINDOW - 1, hop=64, classes=classes)

    def module(self, dtype: str = "float32") -> nn.Module:
        return DeepConvNetwork(self, dtype)

    def with_horizon(self, horizon: float) -> Architecture:
        """Return the causal version, which keeps the fast tiling: no row sees past its window."""
        if type(self) is not DeepConvNet:
            return super().with_horizon(horizon)
        return Causal(self, horizon, uses_inner_tiling=True)

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return a tiling that runs all windows as one dilated network, exact as none is padded."""
        rows = max(1, _CHUNK_SAMPLES // stride)

        def kernel(variables: Variables, chunk: jax.Array) -> jax.Array:
            logits = self.module(dtype).apply(variables, chunk[None], False, every_window=True)
            return jax.nn.softmax(jnp.asarray(logits)[0, ::stride][:rows])

        span = (rows - 1) * stride + WINDOW
        return Tiling(kernel, rows=rows, span=span, step=stride, lead=self.needs.lead)
