"""Choosing the kernel variant: the way in which a layer is computed on one platform.

All variants have the same parameters and the same mathematics, and differ only in speed and in
rounding. A layer asks `kernel_variant()` while it is traced.

                            CPU                    GPU                 TPU
    A block's convolution   Matrix products, by    One cuDNN call      Two of stride 2, for even
    in training             Winograd's method                          and odd outputs
    Cutting a window        A slice                A slice             Whole rows of 128, shifted
    Time stretch            Gathered samples       Weighted sums       As the GPU
                                                   over slices
    The shuffle             Loops until done       128 iterations      As the GPU
    An LSTM in training     A loop                 Unrolled            Unrolled

All three pool before the ReLU, by the sign of batch norm's scale.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, cast

import jax

KernelVariant = Literal["cpu", "gpu", "tpu", "plain"]
"""`plain` is the definition, in Flax's own layers. It also serves any other platform."""

_CHOSEN: ContextVar[KernelVariant | None] = ContextVar("kernel_variant", default=None)


def variant_for_platform(platform: str) -> KernelVariant:
    """Return the kernel variant for a JAX platform, or `plain` if it has none of its own."""
    return cast(KernelVariant, platform) if platform in ("cpu", "gpu", "tpu") else "plain"


def kernel_variant() -> KernelVariant:
    """Return the variant that `use_kernel_variant` chose, or else the default platform's."""
    return _CHOSEN.get() or variant_for_platform(jax.default_backend())


@contextmanager
def use_kernel_variant(variant: KernelVariant) -> Iterator[None]:
    """Trace the block's layers in one kernel variant.

    JAX's caches do not see this choice. So make it inside a jitted function, from a static
    argument, or else a program that was traced for another variant may be reused.
    """
    token = _CHOSEN.set(variant)
    try:
        yield
    finally:
        _CHOSEN.reset(token)
