"""The layers that the networks of Malafeev et al. share, with Keras 2.2's conventions."""

import flax.linen as nn
import jax
import jax.numpy as jnp

from msjax._models.tiling import Variables

EPSILON = 1e-3
NOISE = 0.0005
GLOROT_NORMAL = nn.initializers.glorot_normal()


def batch_norm(name: str, train: bool, dtype: str) -> nn.BatchNorm:
    """Batch norm that stores each batch's statistics as they are: the trainer averages them."""
    return nn.BatchNorm(not train, momentum=0.0, epsilon=EPSILON, dtype=dtype, name=name)


def add_noise(module: nn.Module, x: jax.Array, train: bool) -> jax.Array:
    return x + NOISE * jax.random.normal(module.make_rng("dropout"), x.shape) if train else x


class Conv3(nn.Module):
    """A convolution with three taps and zero padding, over (batch, time, channels)."""

    filters: int
    dtype: str
    kernel_init: nn.initializers.Initializer = GLOROT_NORMAL

    @nn.compact
    def __call__(self, x: jax.Array, train: bool) -> jax.Array:
        kernel = self.param("kernel", self.kernel_init, (3, x.shape[-1], self.filters))
        bias = self.param("bias", nn.initializers.zeros, (self.filters,))
        x, kernel, bias = (array.astype(self.dtype) for array in (x, kernel, bias))
        if not train:
            layout = ("NWC", "WIO", "NWC")
            return bias + jax.lax.conv_general_dilated(x, kernel, (1,), "SAME", None, None, layout)
        # As one matrix product the gradient is quicker, though the forward pass alone is not.
        padded = jnp.pad(x, ((0, 0), (1, 1), (0, 0)))
        taps = jnp.concatenate([padded[:, :-2], x, padded[:, 2:]], axis=-1)
        product = taps.reshape(-1, taps.shape[-1]) @ kernel.reshape(-1, self.filters)
        return product.reshape(*x.shape[:2], self.filters) + bias


class Block(nn.Module):
    """Convolution, batch norm, ReLU and max-pool 2. An odd last element is pooled alone."""

    filters: int
    dtype: str
    pool: bool = True
    kernel_init: nn.initializers.Initializer = GLOROT_NORMAL

    @nn.compact
    def __call__(self, x: jax.Array, train: bool) -> jax.Array:
        x = Conv3(self.filters, self.dtype, self.kernel_init, name="conv")(x, train)
        x = batch_norm("norm", train, self.dtype)(x)
        if self.pool:
            # Pooling first leaves the ReLU half the work, and `where` has the cheapest gradient.
            x = jnp.concatenate([x, x[:, -1:]], axis=1) if x.shape[1] % 2 else x
            pairs = x.reshape(len(x), -1, 2, self.filters)
            x = jnp.where(pairs[:, :, 0] >= pairs[:, :, 1], pairs[:, :, 0], pairs[:, :, 1])
        return nn.relu(x)


def fold_norm(params: Variables, stats: Variables) -> tuple[jax.Array, jax.Array]:
    """A `Block`'s kernel and bias with its batch norm multiplied in."""
    scale = params["norm"]["scale"] * jax.lax.rsqrt(stats["norm"]["var"] + EPSILON)
    bias = (params["conv"]["bias"] - stats["norm"]["mean"]) * scale + params["norm"]["bias"]
    return params["conv"]["kernel"] * scale, bias
