"""A random order of millions of examples that is computed, and never stored."""

import jax
import jax.numpy as jnp

_ROUNDS = 6


def permute(key: jax.Array, positions: jax.Array, size: jax.Array) -> jax.Array:
    """Where a permutation of `range(size)`, chosen by `key`, sends each of `positions`.

    A Feistel network permutes the numbers of an even count of bits. Applying it again to any
    result that is too large (cycle walking) narrows that to `size`.
    """
    size = size.astype(jnp.uint32)
    half = jnp.maximum((33 - jax.lax.clz(size - 1)) // 2, 1)
    mask = (1 << half) - 1
    round_keys = jax.random.bits(key, (_ROUNDS,), jnp.uint32)

    def feistel(numbers: jax.Array) -> jax.Array:
        left, right = numbers >> half, numbers & mask
        for round_key in round_keys:
            left, right = right, left ^ (_scramble(right ^ round_key) & mask)
        return (left << half) | right

    return jax.lax.while_loop(
        lambda numbers: (numbers >= size).any(),
        lambda numbers: jnp.where(numbers >= size, feistel(numbers), numbers),
        feistel(positions.astype(jnp.uint32)),
    ).astype(jnp.int32)


def _scramble(x: jax.Array) -> jax.Array:
    """Spread each input bit over all output bits, with the constants of MurmurHash3."""
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        x = (x ^ (x >> shift)) * jnp.uint32(factor)
    return x ^ (x >> 16)
