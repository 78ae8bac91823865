"""The feature-based detector of Skorucak et al. 2020: spectral features, and an LSTM over them.

The seven features are delta, theta, alpha and beta power, theta / (alpha + beta), eye movements,
and the median frequency. The network always computes in float32. One window has these shapes:

    input        (1960, 3)    O1, E2 and E1 at 200 Hz
    features     (45, 7)      of a 1 s epoch every 0.2 s, by `spectral_features.py`; batch norm
    lstm         (100,)       its last output, with dropout
    output       (2,)         the logits of the window's middle

We have read only the paper's abstract, and the account of it by Malafeev et al. Our choices are:

- The spectrum is autoregressive, of order 16, by Burg's method on the signal at 100 Hz, every
  0.1 Hz. The bands are 0.8-4, 4-8, 8-12 and 12-26 Hz, and the median is over all four.
- Eye movements are the delta power of E1 - E2, over that of the EEG.
- All features but the median are logarithms, and batch norm scales them.
- One LSTM layer reads 9 s of features, and judges their middle.
- The preset trains with Nadam for 2,000 steps of 64, unweighted.

We depart from the paper in two ways. It removes ECG artefacts, and we do not. It takes both leads
and episodes on both sides, and we take one lead at a time, with its own labels.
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
from msjax.models.architecture import Architecture, Needs, no_horizon_error, resolve_classes
from msjax.models.fast.products import sliding_frames
from msjax.models.layers import BatchNorm
from msjax.models.lstm import Lstm
from msjax.models.spectral_features import features

EPOCH = 200
"""The samples from which one row of features is computed."""
HOP = 40
"""The samples from one epoch to the next."""
_CHUNK_EPOCHS = 1024


class FeaturesLstmNetwork(nn.Module):
    """From (batch, samples, channels) in microvolts to logits of (batch, 1, classes)."""

    settings: "FeaturesLstm"

    def __call__(self, microvolts: jax.Array, train: bool) -> jax.Array:
        return self.classify(_feature_rows(microvolts), train)[:, None]

    @nn.compact
    def classify(self, rows: jax.Array, train: bool) -> jax.Array:
        """Return logits of (batch, classes), from features of (batch, epochs, 7)."""
        x = BatchNorm(name="norm")(rows, train)
        x = Lstm(self.settings.units, dropout=0.0, name="lstm")(x, train)
        x = nn.Dropout(self.settings.dropout, deterministic=not train)(x[:, -1])
        classes = resolve_classes(self.settings.classes, CLASSES[:2])
        return nn.Dense(len(classes), name="output")(x)


def _feature_rows(microvolts: jax.Array) -> jax.Array:
    """Return each epoch's features, from (batch, samples, channels) to (batch, epochs, 7)."""
    # Every second sample is dropped. At the full rate, the empty band above 45 Hz would let
    # rounding errors shape the spectrum.
    eeg, right, left = jnp.moveaxis(microvolts[:, ::2], -1, 0)
    eyes = left - right

    def epochs(signal: jax.Array) -> jax.Array:
        hops = signal.reshape(len(signal), -1, HOP // 2)
        return sliding_frames(hops, EPOCH // HOP)

    return features(epochs(eeg), epochs(eyes), Preparation.rate // 2)


@dataclass(frozen=True)
class FeaturesLstm(Architecture):
    """Settings of the feature-based detector.

    Attributes:
        context_seconds: The length of signal that the LSTM reads, to judge its middle.
        units: The size of the LSTM.
        dropout: The rate on its output.
        classes: Names of your own, in place of wake and MSE.
    """

    name: ClassVar[str] = "features_lstm"
    context_seconds: float = bounded(9.0, 0.2, 60)
    units: int = bounded(100, 1, 4096)
    dropout: float = bounded(0.3, 0, 0.95)
    classes: tuple[str, ...] | None = field(default=None, kw_only=True)

    @property
    def rows(self) -> int:
        """The number of feature rows in a window."""
        return round(self.context_seconds * Preparation.rate / HOP)

    @property
    def needs(self) -> Needs:
        span = (self.rows - 1) * HOP + EPOCH
        return Needs(
            Preparation(optional=("E2", "E1")),
            span=span,
            lead=span // 2,
            hop=HOP,
            classes=resolve_classes(self.classes, CLASSES[:2]),
        )

    def module(self, dtype: str = "float32") -> nn.Module:
        return FeaturesLstmNetwork(self)

    def with_horizon(self, horizon: float) -> Architecture:
        """Raise, since this network's outputs depend on later samples."""
        if type(self) is not FeaturesLstm:
            return super().with_horizon(horizon)
        raise no_horizon_error(self, "it judges the middle of its context")

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return a tiling that computes each epoch's features once, for all its windows."""
        every = max(1, stride // HOP)
        count = max(1, _CHUNK_EPOCHS // every)

        def kernel(variables: Variables, chunk: jax.Array) -> jax.Array:
            rows = _feature_rows(chunk[None])[0]
            windows = rows[every * np.arange(count)[:, None] + np.arange(self.rows)]
            logits = FeaturesLstmNetwork(self).apply(variables, windows, False, method="classify")
            return jax.nn.softmax(jnp.asarray(logits))

        span = (count - 1) * every * HOP + self.needs.span
        return Tiling(kernel, rows=count, span=span, step=every * HOP, lead=self.needs.lead)
