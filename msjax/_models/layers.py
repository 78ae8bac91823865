"""The layers that the networks share, with Keras 2.2's conventions."""

from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp

from msjax._models.tiling import Variables

EPSILON = 1e-3
NOISE = 0.0005
GLOROT_NORMAL = nn.initializers.glorot_normal()
_WINOGRAD_CHANNELS = 8
"""With fewer input channels, the sums around Winograd's products cost more than they save."""


def add_noise(module: nn.Module, x: jax.Array, train: bool) -> jax.Array:
    return x + NOISE * jax.random.normal(module.make_rng("dropout"), x.shape) if train else x


def side_by_side(x: jax.Array, taps: int, dilation: int = 1) -> jax.Array:
    """For each time of (batch, time, channels), the channels of `taps` steps in one row."""
    if taps > 2 and taps % 2 == 0:  # A few wide copies are quicker than many narrow ones.
        return side_by_side(side_by_side(x, taps // 2, dilation), 2, taps // 2 * dilation)
    size = x.shape[1] - (taps - 1) * dilation
    return jnp.concatenate([x[:, tap * dilation :][:, :size] for tap in range(taps)], axis=-1)


def convolve(
    x: jax.Array, kernel: jax.Array, *, train: bool, padding: int = 0, dilation: int = 1
) -> jax.Array:
    """(batch, time, in) with a (taps, in, out) kernel.

    Training spells it as one matrix product. On a CPU, XLA's own convolution is quicker
    forward, but its gradient can be ten times slower.
    """
    if not train:
        return jax.lax.conv_general_dilated(
            x, kernel, (1,), [(padding, padding)], None, (dilation,), ("NWC", "WIO", "NWC")
        )
    rows = side_by_side(jnp.pad(x, ((0, 0), (padding, padding), (0, 0))), len(kernel), dilation)
    product = rows.reshape(-1, rows.shape[-1]) @ kernel.reshape(-1, kernel.shape[-1])
    return product.reshape(*rows.shape[:2], -1)


def convolve_pair(a: Any, b: Any, c: Any, d: Any, kernel: jax.Array) -> tuple[jax.Array, jax.Array]:
    """A three-tap convolution at `b` and at `c`, by Winograd's F(2, 3): four products for six."""
    k0, k1, k2 = kernel
    both, apart = (b + c) @ ((k0 + k1 + k2) / 2), (c - b) @ ((k0 - k1 + k2) / 2)
    return (a - c) @ k0 + both + apart, (d - b) @ k2 + both - apart


class Conv(nn.Module):
    """A convolution over (batch, time, channels), with zero padding if `same`."""

    filters: int
    taps: int
    dtype: str
    same: bool = True
    kernel_init: nn.initializers.Initializer = GLOROT_NORMAL

    @nn.compact
    def weights(self, channels: int) -> tuple[jax.Array, jax.Array]:
        kernel = self.param("kernel", self.kernel_init, (self.taps, channels, self.filters))
        return kernel.astype(self.dtype), self.param("bias", nn.initializers.zeros, (self.filters,))

    def __call__(self, x: jax.Array, train: bool, dilation: int = 1) -> jax.Array:
        kernel, bias = self.weights(x.shape[-1])
        padding = dilation * (self.taps // 2) if self.same else 0
        x = convolve(x.astype(self.dtype), kernel, train=train, padding=padding, dilation=dilation)
        return x + bias.astype(self.dtype)


class BatchNorm(nn.Module):
    """Batch norm that stores each batch's statistics as they are: the trainer averages them."""

    @nn.compact
    def affine(
        self, parts: Sequence[jax.Array], train: bool, offset: Any = 0.0
    ) -> tuple[jax.Array, jax.Array]:
        """The scale and shift that normalise `offset` + x, for x in equally large `parts`."""
        shape, dtype = parts[0].shape[-1:], parts[0].dtype
        scale = self.param("scale", nn.initializers.ones, shape)
        bias = self.param("bias", nn.initializers.zeros, shape)
        moving_mean = self.variable("batch_stats", "mean", jnp.zeros, shape)
        moving_var = self.variable("batch_stats", "var", jnp.ones, shape)
        mean, var = moving_mean.value - offset, moving_var.value
        if train:
            rows = [part.reshape(-1, *shape).astype(jnp.float32) for part in parts]
            mean = jnp.mean(sum(rows) / len(rows), axis=0)
            var = jnp.maximum(jnp.mean(sum(x * x for x in rows) / len(rows), axis=0) - mean**2, 0)
            moving_mean.value, moving_var.value = mean + offset, var
        scale = scale * jax.lax.rsqrt(var + EPSILON)
        return scale.astype(dtype), (bias - mean * scale).astype(dtype)

    def __call__(self, x: jax.Array, train: bool) -> jax.Array:
        scale, shift = self.affine([x], train)
        return x * scale + shift


class Block(nn.Module):
    """Convolution, batch norm, ReLU and max-pool 2. An odd last element is pooled alone."""

    filters: int
    dtype: str
    pool: bool = True
    kernel_init: nn.initializers.Initializer = GLOROT_NORMAL

    @nn.compact
    def __call__(self, x: jax.Array, train: bool) -> jax.Array:
        batch, length, channels = x.shape
        conv = Conv(self.filters, 3, self.dtype, kernel_init=self.kernel_init, name="conv")
        kernel, bias = conv.weights(channels)
        norm = BatchNorm(name="norm")
        x = x.astype(self.dtype)
        if train and self.pool and length % 2 == 0 and channels >= _WINOGRAD_CHANNELS:
            even, odd = _convolve_in_pairs(x, kernel)
            scale, shift = norm.affine([even, odd], train, bias)
        else:
            x = convolve(x, kernel, train=train, padding=1)
            scale, shift = norm.affine([x], train, bias)
            if not self.pool:
                return nn.relu(x * scale + shift)
            x = jnp.concatenate([x, x[:, -1:]], axis=1) if length % 2 else x
            pairs = x.reshape(-1, 2, self.filters)
            even, odd = pairs[:, 0], pairs[:, 1]
        # Pooling first halves the rest of the work, and `where` has the cheapest gradient.
        pooled = jnp.where((even - odd) * scale >= 0, even, odd)
        return nn.relu(pooled * scale + shift).reshape(batch, -1, self.filters)


def _convolve_in_pairs(x: jax.Array, kernel: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The even and the odd outputs, each as (batch * time / 2, filters)."""
    even, odd = jnp.split(x.reshape(len(x), x.shape[1] // 2, -1), 2, axis=-1)
    before = jnp.pad(odd[:, :-1], ((0, 0), (1, 0), (0, 0)))
    after = jnp.pad(even[:, 1:], ((0, 0), (0, 1), (0, 0)))
    a, b, c, d = (part.reshape(-1, x.shape[-1]) for part in (before, even, odd, after))
    return convolve_pair(a, b, c, d, kernel)


def fold_norm(params: Variables, stats: Variables) -> tuple[jax.Array, jax.Array]:
    """A `Block`'s kernel and bias with its batch norm multiplied in."""
    scale = params["norm"]["scale"] * jax.lax.rsqrt(stats["norm"]["var"] + EPSILON)
    bias = (params["conv"]["bias"] - stats["norm"]["mean"]) * scale + params["norm"]["bias"]
    return params["conv"]["kernel"] * scale, bias
