"""What a network must state, so that one trainer, evaluator and scorer can serve it."""

import abc
import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from msjax.common.classes import check_classes
from msjax.common.errors import InputError
from msjax.common.labels import CLASSES
from msjax.common.messages import log
from msjax.data.signals.spec import Preparation
from msjax.devices.tiling import Kernel, Tiling, Variables, run_tiled

_PLAIN_BATCH = 200
"""The windows in one chunk of window-by-window scoring."""

HostPass = Callable[[Variables, np.ndarray], np.ndarray]
"""A function of the variables and all the rows of a recording, which runs on the host."""


@dataclass(frozen=True)
class Needs:
    """A network's input, its classes, and the shape of one training example.

    An example is anchored at one sample of a recording.

    Attributes:
        preparation: The channels, and how they are resampled and filtered.
        span: Samples in an example.
        lead: Samples of the example that come before its anchor.
        outputs: For each output, the sample that it describes, counted from the anchor.
        hop: Samples between the anchors of neighbouring examples.
        label_width: An output's label is the commonest among this many samples around it.
        classes: The name of each logit: the four Bern classes, their first two, or a list of
            your own, whose first is the class of unmarked time. With the first two, MSEc and ED
            have no weight in training, and count as wake in evaluation.
        horizon: The seconds from the last sample that an output uses to the one that it describes.
            `model.horizon` sets it; None for a model that looks ahead.
    """

    preparation: Preparation
    span: int
    lead: int
    outputs: tuple[int, ...] = (0,)
    hop: int = 1
    label_width: int = 1
    classes: tuple[str, ...] = CLASSES
    horizon: float | None = None

    @property
    def ahead(self) -> int:
        """The horizon in samples."""
        return round((self.horizon or 0) * self.preparation.rate)


class Architecture(abc.ABC):
    """A kind of network with its settings: the `[model]` section of a config.

    A subclass is a frozen dataclass whose fields are those settings. It must give a `name`, its
    `needs` and its `module`. It may also override `loss`, `optimizer`, `augment` and `metrics` to
    change how it is trained.

    To let the setting `model.classes` change its classes, give it a tuple field `classes` that
    `needs` and `module` follow. Without that field, msjax resizes the last layer if that is
    `nn.Dense` or `nn.Conv`, and scores window by window. Other networks, including some in NNX,
    must already have a logit for each class. If its classes never change, give them to `Needs`.

    Attributes:
        name: A class variable: the name by which a config and a run folder refer to it.

    Attributes that are not public:
        statistics_examples: About how many examples fresh batch-norm statistics are taken from.
    """

    name: ClassVar[str]
    statistics_examples: ClassVar[int] = 4096

    @property
    @abc.abstractmethod
    def needs(self) -> Needs:
        """The network's input, its classes, and the shape of one training example."""

    @abc.abstractmethod
    def module(self, dtype: str = "float32") -> nn.Module:
        """Return the Flax module, which is called as `module(microvolts, train)`.

        It takes (batch, span, channels), and gives logits of (batch, outputs, classes).

        Args:
            dtype: The type to which the factors of its products may be rounded.
        """

    def loss(self, logits: jax.Array, labels: jax.Array, weights: jax.Array) -> jax.Array:
        """Return the number to minimise: by default cross-entropy, weighted as Keras does it.

        Args:
            logits: (batch, outputs, classes), from the module.
            labels: (batch, outputs) Each is an index of a class.
            weights: (batch, outputs) By `training.imbalance`, and 0 where a label must not count.
        """
        log_probabilities = jax.nn.log_softmax(logits)
        of_labels = jnp.take_along_axis(log_probabilities, labels[..., None], axis=-1)[..., 0]
        return -(weights * of_labels).sum() / jnp.maximum((weights > 0).sum(), 1)

    def optimizer(self, learning_rate: jax.Array) -> Any:
        """Return an `optax.GradientTransformation` to train with, or None for the config's.

        Args:
            learning_rate: The step's rate, after warm-up and decay, as a traced scalar.
        """
        return None

    def augment(self, key: jax.Array, microvolts: jax.Array) -> jax.Array:
        """Return a training batch with random changes of your own. Scoring never calls this.

        Args:
            key: A random key, which follows from the seed and the step.
            microvolts: (batch, span, channels), after the config's own `[augmentation]`.
        """
        return microvolts

    def metrics(self, probabilities: np.ndarray, labels: np.ndarray) -> Mapping[str, float]:
        """Return measures of your own by name, which are logged at each validation.

        Args:
            probabilities: (rows, classes), of all validation rows that have a class.
            labels: (rows,) Each is an index of a class.
        """
        return {}

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return the fastest exact way to compute probabilities, `stride` samples apart."""
        return self.window_by_window(stride, dtype)

    def feature_tiling(self, stride: int, dtype: str) -> Tiling:
        """Return a tiling whose rows are feature vectors: the input of the last `nn.Dense`."""
        if len(self.needs.outputs) > 1:
            raise self._no_features_error()

        def features(variables: Variables, windows: jax.Array) -> jax.Array:
            dense_inputs = []

            def record_input(method: Any, arguments: Any, keywords: Any, context: Any) -> Any:
                if isinstance(context.module, nn.Dense) and arguments:
                    dense_inputs.append(arguments[0])
                return method(*arguments, **keywords)

            with nn.intercept_methods(record_input):
                self.module(dtype).apply(variables, windows, train=False)
            if not dense_inputs:
                raise self._no_features_error()
            return dense_inputs[-1].reshape(len(windows), -1).astype(jnp.float32)

        return self._over_windows(features, stride, self.needs.lead)

    def _no_features_error(self) -> InputError:
        return InputError(
            f"a {self.name} model has no feature vector to embed. Use a ladder, such as "
            "cnn_16s_embedding, or a network with one output that ends in nn.Dense."
        )

    def predict(
        self, variables: Variables, signal: np.ndarray, stride: int, dtype: str = "float32"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Score a prepared signal of (samples, channels), in microvolts.

        Returns:
            The sample that each row describes, and the probabilities as (rows, classes).
        """
        return run_tiled(cached_tiling(self, stride, dtype), variables, signal)

    def row_spacing(self, stride: int) -> int:
        """Return the samples between the rows of `predict`, which need not be `stride`."""
        return cached_tiling(self, stride, "float32").step

    def host_pass(self) -> HostPass | None:
        """Return what `predict` does on the host with the tiling's rows, for `bench` to time."""
        return None

    def with_horizon(self, horizon: float) -> "Architecture":
        """Return the causal version of this architecture, which `model.horizon` asks for.

        By default the network is given a window that ends at the last sample that it may use,
        and is scored window by window. That is causal whatever the network does. The built-in
        architectures answer for their own class alone: a subclass gets this default, since its
        module or its tiling may look anywhere.

        Args:
            horizon: Seconds from the last sample that an output uses to the one that it describes.

        Raises:
            InputError: The architecture cannot be causal.
        """
        return Causal(self, horizon)

    def window_by_window(self, stride: int, dtype: str) -> Tiling:
        """Return the plain tiling, which cuts out every window and runs the whole module on it.

        Of several outputs it keeps the one nearest to the anchor. Tests hold each fast tiling equal
        to this one.
        """
        needs = self.needs
        module = self.module(dtype)
        central = int(np.abs(needs.outputs).argmin())

        def probabilities(variables: Variables, windows: jax.Array) -> jax.Array:
            logits = jnp.asarray(module.apply(variables, windows, train=False))
            return jax.nn.softmax(logits[:, central].astype(jnp.float32))

        return self._over_windows(probabilities, stride, needs.lead + needs.outputs[central])

    def _over_windows(self, function: Kernel, stride: int, lead: int) -> Tiling:
        """Return a tiling that applies `function` to batches of windows, `stride` samples apart."""

        def kernel(variables: Variables, chunk: jax.Array) -> jax.Array:
            cut = functools.partial(jax.lax.dynamic_slice_in_dim, chunk, slice_size=self.needs.span)
            return function(variables, jax.vmap(cut)(jnp.arange(_PLAIN_BATCH) * stride))

        span = (_PLAIN_BATCH - 1) * stride + self.needs.span
        return Tiling(
            kernel, rows=_PLAIN_BATCH, span=span, step=stride, lead=lead, chunks_per_call=1
        )

    def initial_variables(self, seed: int = 0) -> Variables:
        """Return fresh weights and statistics, the same that `msjax.train` starts from.

        Args:
            seed: The value of `training.seed`.
        """
        return jax.tree.map(np.asarray, _initialise(self, jax.random.key(seed)))

    def variable_shapes(self) -> Variables:
        """Return the variables as `ShapeDtypeStruct`s, without computing any."""
        return _initialise.eval_shape(self, jax.random.key(0))


@dataclass(frozen=True)
class Wrapper(Architecture):
    """An architecture that changes another, and keeps its name and how it is trained."""

    inner: Architecture

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.inner.name

    def loss(self, logits: jax.Array, labels: jax.Array, weights: jax.Array) -> jax.Array:
        """Return the inner architecture's loss."""
        return loss_of(self.inner)(logits, labels, weights)

    def optimizer(self, learning_rate: jax.Array) -> Any:
        """Return the inner architecture's optimiser, if it has one."""
        hook = optimizer_of(self.inner)
        return hook(learning_rate) if hook else None

    def augment(self, key: jax.Array, microvolts: jax.Array) -> jax.Array:
        """Return the batch as the inner architecture changes it."""
        hook = augment_of(self.inner)
        return hook(key, microvolts) if hook else microvolts

    def metrics(self, probabilities: np.ndarray, labels: np.ndarray) -> Mapping[str, float]:
        """Return the inner architecture's measures."""
        hook = metrics_of(self.inner)
        return hook(probabilities, labels) if hook else {}


def unwrapped(architecture: Architecture) -> Architecture:
    """Return the registered architecture inside any wrappers for a horizon or own classes."""
    while isinstance(architecture, Wrapper):
        architecture = architecture.inner
    return architecture


@dataclass(frozen=True)
class Causal(Wrapper):
    """An architecture whose outputs use no sample after their moment.

    An output's *moment* is the last sample that it uses. The output describes the sample that is
    `horizon` seconds later. The inner network runs on a window that ends at the moment, and if it
    has several outputs, the last is kept.

    Attributes:
        uses_inner_tiling: Whether scoring may use the inner architecture's fast tiling. That is
            right only if each of its rows depends on that row's window alone.
    """

    horizon: float
    uses_inner_tiling: bool = dataclasses.field(default=False, repr=False)

    def __post_init__(self) -> None:
        preparation = self.inner.needs.preparation
        if preparation.asr_cutoff is not None:
            raise no_horizon_error(
                self, "ASR is calibrated on the signal around each moment. Set model.asr=false"
            )
        if preparation.baseline:
            raise no_horizon_error(
                self, "baseline is taken from the whole recording. Set model.baseline=0"
            )
        if self.needs.lead < 0:
            raise InputError(f"a model.horizon of {self.horizon:g} s lies before the window.")

    @property
    def needs(self) -> Needs:
        return self._causal_needs(moment=self.inner.needs.span - 1, outputs=(0,))

    def _causal_needs(self, moment: int, outputs: tuple[int, ...]) -> Needs:
        """Return the inner needs, with causal filters and the anchor a horizon after `moment`.

        `moment` is the last sample that the anchor's output uses, from the start of the example.
        """
        needs = self.inner.needs
        preparation = dataclasses.replace(needs.preparation, causal=True)
        needs = dataclasses.replace(needs, preparation=preparation, horizon=self.horizon)
        return dataclasses.replace(needs, lead=moment + needs.ahead, outputs=outputs)

    def module(self, dtype: str = "float32") -> nn.Module:
        """Return the inner network, cut down to its last output if it has several."""
        module = self.inner.module(dtype)
        outputs = self.inner.needs.outputs
        if len(outputs) == 1:
            return module
        return _OneOutput(module, index=outputs.index(max(outputs)))

    def tiling(self, stride: int, dtype: str) -> Tiling:
        """Return the inner tiling, shifted by the horizon, or else score window by window."""
        if self.uses_inner_tiling:
            return dataclasses.replace(self.inner.tiling(stride, dtype), lead=self.needs.lead)
        return self.window_by_window(stride, dtype)

    def feature_tiling(self, stride: int, dtype: str) -> Tiling:
        """Return the inner architecture's tiling for features, shifted by the horizon."""
        return dataclasses.replace(self.inner.feature_tiling(stride, dtype), lead=self.needs.lead)

    def streaming_tiling(self, stride: int, dtype: str) -> Tiling:
        """Return the tiling for a live stream: one row, whose moment is a chunk's last sample."""
        module = self.module(dtype)

        def kernel(variables: Variables, chunk: jax.Array) -> jax.Array:
            logits = jnp.asarray(module.apply(variables, chunk[None], train=False))
            return jax.nn.softmax(logits[0, -1:].astype(jnp.float32))

        return Tiling(kernel, rows=1, span=self.needs.span, step=stride, lead=self.needs.lead)


class _OneOutput(nn.Module):
    """A network of which only the output at `index` is kept: logits (batch, 1, classes)."""

    network: nn.Module
    index: int

    def setup(self) -> None:
        nn.share_scope(self, self.network)  # So that its variables keep their names.

    def __call__(self, microvolts: jax.Array, train: bool) -> Any:
        return self.network(microvolts, train=train)[:, self.index, None]


def no_horizon_error(architecture: Architecture, reason: str) -> InputError:
    """Return the error which says that an architecture cannot be causal, and why."""
    return InputError(f"{architecture.name} cannot have a model.horizon: {reason}.")


def resolve_classes(setting: object, default: tuple[str, ...]) -> tuple[str, ...]:
    """Return the checked names in a built-in architecture's `classes`, or `default` if unset.

    A subclass may use that field's name for something else, such as a count, which is ignored.
    """
    if not isinstance(setting, tuple | list):
        return default
    check_classes(setting)
    return tuple(setting)


def loss_of(architecture: Architecture) -> Callable[..., jax.Array]:
    """Return the architecture's own `loss`, or else the weighted cross-entropy."""
    own_loss = _own_method(architecture, "loss", ("logits", "labels", "weights"))
    return own_loss or functools.partial(Architecture.loss, architecture)


def optimizer_of(architecture: Architecture) -> Callable[..., Any] | None:
    """Return the architecture's own `optimizer` method, or None if it has none."""
    return _own_method(unwrapped(architecture), "optimizer", ("learning_rate",))


def augment_of(architecture: Architecture) -> Callable[..., jax.Array] | None:
    """Return the architecture's own `augment` method, or None if it has none."""
    return _own_method(unwrapped(architecture), "augment", ("key", "microvolts"))


def metrics_of(architecture: Architecture) -> Callable[..., Mapping[str, float]] | None:
    """Return the architecture's own `metrics` method, or None if it has none."""
    return _own_method(unwrapped(architecture), "metrics", ("probabilities", "labels"))


@functools.cache
def _own_method(
    architecture: Architecture, name: str, parameters: tuple[str, ...]
) -> Callable[..., Any] | None:
    """Return the method `name` if the architecture overrides it, with these parameters.

    A plug-in may use the name for a setting or a helper of its own. Such a helper gets a warning,
    once, since it might be a mistyped hook.
    """
    if getattr(type(architecture), name) is getattr(Architecture, name):
        return None
    method = getattr(architecture, name)
    if not callable(method):
        return None
    try:
        inspect.signature(method).bind(*parameters)
    except TypeError:
        log.warning(
            f"the {name} of {architecture.name!r} is not used, since it does not take "
            f"({', '.join(parameters)})"
        )
        return None
    return method


def count_values(variables: Variables) -> int:
    """Return the number of weights and moving statistics, which is what Keras counts."""
    return sum(leaf.size for leaf in jax.tree.leaves(variables))


def weights_digest(arrays: Any) -> str:
    """Return the SHA-256 of the values in a pytree of arrays, by which a run knows its parent."""
    return hashlib.sha256(b"".join(leaf.tobytes() for leaf in jax.tree.leaves(arrays))).hexdigest()


def same_shapes(first: object, second: object) -> bool:
    """Return whether two pytrees have the same structure, and arrays of the same shapes."""
    return jax.tree.map(np.shape, first) == jax.tree.map(np.shape, second)


@functools.cache
def cached_tiling(architecture: Architecture, stride: int, dtype: str) -> Tiling:
    """Return `architecture.tiling`, always as the same object, so that it compiles only once."""
    return architecture.tiling(stride, dtype)


@functools.partial(jax.jit, static_argnums=0)
def _initialise(architecture: Architecture, key: jax.Array) -> Variables:
    """Return fresh variables, with the collection `batch_stats` even if it is empty."""
    needs = architecture.needs
    example = jnp.zeros((1, needs.span, len(needs.preparation.roles)))
    return {"batch_stats": {}, **architecture.module("float32").init(key, example, train=False)}
