"""Moving averages in training, and batch-norm statistics that are taken anew.

Batch norm scores with a moving average of the statistics of the last hundred or so batches. The
weights have changed since those batches, so the average is stale, and a validation with it is
mostly noise. So by default the statistics are taken anew whenever a checkpoint is saved, as the
mean over a fixed set of batches.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from msjax.devices import mesh
from msjax.devices.tiling import Variables
from msjax.models.architecture import unwrapped
from msjax.runs.config import Config, TrainingSettings

_MIN_BATCHES = 8
_MAX_BATCHES = 64
_SHIFT = 1024
_MIN_SHARE = 1e-5
"""An array in which a batch has less weight than this is a sum or a maximum, and no average."""


def share_of_newest(momentum: jax.Array, step: ArrayLike) -> jax.Array:
    """Return the weight of the newest value in a debiased moving average, at `step`.

    It is 1 at step 0, so the initial value is forgotten at once, as in Keras 2.2's batch norm. It
    then falls towards `1 - momentum`.
    """
    return (1 - momentum) / (1 - momentum ** (step + 1.0))


def takes_fresh_statistics(settings: TrainingSettings) -> bool:
    """Return whether a run takes its batch-norm statistics anew for each checkpoint.

    Averaged weights always need that, since the moving statistics are those of the live weights.
    """
    return settings.batch_norm_statistics == "fresh" or settings.weight_average > 0


def count_statistics_batches(config: Config) -> int:
    """Return the number of training batches that fresh statistics are the mean of."""
    batches = unwrapped(config.model).statistics_examples // config.training.batch_size
    return min(max(batches, _MIN_BATCHES), _MAX_BATCHES)


def mean_batch_statistics(
    update: Callable[[Variables, int], Variables], variables: Variables, batches: int
) -> Variables:
    """Return the mean of the batch-norm statistics of a run's first batches, as host arrays.

    The batches are always the same, so the result depends on the weights alone.

    A layer does not return a batch's own statistics. It returns `m * old + (1 - m) * batch`, and a
    user's layer may have any momentum m. So the first batch runs once more with `old` shifted,
    which shows m, and then the batches' statistics can be solved for. Differentiating would not
    do, since NNX stops the gradient there.

    Args:
        update: Takes the variables and a batch's number. It runs the network on that batch, and
            returns the updated `batch_stats` collection.
        batches: How many to take the mean of.
    """
    old = mesh.to_host(variables["batch_stats"])

    def updated(statistics: Variables, batch: int) -> Variables:
        return mesh.to_host(update(variables | {"batch_stats": statistics}, batch))

    by_batch = [updated(old, batch) for batch in range(batches)]
    new = jax.tree.map(lambda *arrays: np.stack(arrays), *by_batch)
    shifted = jax.tree.map(_shift, old, new)
    return jax.tree.map(_solve_for_mean, old, new, shifted, updated(shifted, 0))


def _is_moving(old: np.ndarray, new: np.ndarray) -> bool:
    """Return whether an array can be a moving average, and not a counter or a frozen layer's."""
    return jnp.issubdtype(old.dtype, jnp.floating) and bool((new != old).any())


def _shift(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return a moving average far from `old`. A frozen layer's stays, as later layers see it."""
    return (_SHIFT * (1 + np.abs(old))).astype(old.dtype) if _is_moving(old, new) else old


def _solve_for_mean(
    old: np.ndarray, new: np.ndarray, shifted: np.ndarray, new_from_shifted: np.ndarray
) -> np.ndarray:
    """Solve `new = m * old + (1 - m) * batch` for the mean batch, or else keep `old`.

    Args:
        new: (batches, ...) What the layer made of `old` and each batch.
        new_from_shifted: What it made of `shifted` and the first batch.
    """
    if not _is_moving(old, new):
        return old
    new = new.astype(np.float64)
    share = 1 - (new_from_shifted - new[0]) / (shifted.astype(np.float64) - old)
    mean = old + (new.mean(axis=0) - old) / np.maximum(share, _MIN_SHARE)
    return np.where(share > _MIN_SHARE, mean, old).astype(old.dtype)
