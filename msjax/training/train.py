"""A training run from top to bottom: the data, the state, the step and the loop.

`train`, the public function, reads the config and lists the recordings. Then `train_on` is the
outline, and the four sections below it follow in that order. These parts have a file of their own:

- `parts.py` puts the recordings on the devices: all at once, or one part at a time.
- `window_extraction.py` cuts each step's batch out of them, on the device.
- `optimizer.py` is Nadam with gradient clipping, and the learning-rate schedule.
- `averaging.py` takes the batch-norm statistics anew for each checkpoint.
- `validation.py` computes Cohen's kappa on the validation recordings.

A step depends only on the state, the recordings and the config. No random state is carried along,
so a run that is stopped and resumed ends with the same weights as one that was never stopped.
"""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from flax import struct
from jax.typing import ArrayLike

from msjax.common.errors import Diverged, InputError, Interrupted, memory_advice
from msjax.common.messages import group_warnings, log, progress_bar
from msjax.data.dataset import LabelledSignals, load_labelled
from msjax.data.sources import Data, gather_entries
from msjax.data.split import DatasetEntry, select_split
from msjax.devices import hosts, mesh
from msjax.devices.kernel_variants import use_kernel_variant
from msjax.devices.tiling import Variables
from msjax.inference.loading import ModelLike, as_model, load_model
from msjax.inference.model import Model
from msjax.models.architecture import loss_of
from msjax.models.layers import batch_share, frozen_layers
from msjax.models.precision import matmul_precision
from msjax.runs.config import Config, ConfigLike, load_config
from msjax.runs.provenance import Provenance
from msjax.training import finetuning, optimizer
from msjax.training.averaging import (
    count_statistics_batches,
    mean_batch_statistics,
    share_of_newest,
    takes_fresh_statistics,
)
from msjax.training.corpus import MAX_INDEX, Corpus
from msjax.training.early_stopping import EarlyStopping
from msjax.training.examples import Loader, load_corpus, load_validation, warn_of_validation_leak
from msjax.training.freezing import hold_frozen, is_frozen
from msjax.training.interrupts import catch_stop_signals
from msjax.training.parts import CorpusParts
from msjax.training.run import TrainingRun, open_run
from msjax.training.run_writer import RunWriter
from msjax.training.step_config import StepConfig
from msjax.training.step_timer import StepTimer
from msjax.training.validation import validate, warn_if_no_best_checkpoint
from msjax.training.window_extraction import extract_batch


def train(
    config: ConfigLike,
    data: Data,
    out: str | os.PathLike[str],
    *,
    settings: Mapping[str, Any] | None = None,
    init: ModelLike | None = None,
) -> Model:
    """Train a model, or resume the run in `out`, and return the checkpoint that validated best.

    Args:
        config: A preset, a TOML file, or an architecture or its name with default training.
        data: A source or a list of sources. A source is a folder of labelled recordings, or a
            list of `LabelledRecording`. Its `train` split trains, and `val` validates.
        out: The run folder.
        settings: Other values for some keys of the config: `{"training.steps": 200}`.
        init: A model to fine-tune, or what `load_model` takes.

    Raises:
        InputError: The config or the data cannot be used, or differ from those of the run.
        TrainingError: The loss became NaN, or the disk is full.
        MemoryError: The message says which setting to lower.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once the state is saved.
    """
    with hosts.fail_together():
        resolved = load_config(config, settings)
        entries = gather_entries(data, resolved.data, out=Path(out))
        if resolved.training.validate_every and _is_one_training_subject(entries):
            log.info("The recordings are of one subject, so all of them train and none validates.")
            resolved = resolved.changed({"training.validate_every": 0})
        initial_model = None if init is None else as_model(init)

    model = train_on(resolved, entries, Path(out), init=initial_model).model

    # The leader loads the best checkpoint and sends it on: other hosts may not see the folder yet.
    with hosts.fail_together():
        if hosts.is_leader():
            model = load_model(Path(out))
    variables, step = hosts.broadcast_from_leader((model.variables, np.int32(model.step or 0)))
    return replace(model, variables=variables, step=int(step))


@dataclass(frozen=True)
class Trained:
    """What `train_on` returns.

    Attributes:
        model: The model at the run's last step, which need not be its best.
        seconds: The time spent in training steps, including those before the run was resumed.
    """

    model: Model
    seconds: float


def train_on(
    config: Config,
    entries: Sequence[DatasetEntry],
    folder: Path,
    *,
    init: Model | None = None,
    load: Loader = load_labelled,
) -> Trained:
    """Train on the entries' `train` split and validate on `val`. A run in `folder` is resumed.

    Args:
        init: A model to fine-tune.
        load: Reads recordings. A sweep passes one that keeps them from run to run.
    """
    with open_run(folder, config, init) as run:
        config = run.config  # Fine-tuning may have taken the layer sizes of `init`.

        corpus, validation_recordings, trained_on = load_data(config, entries, load)
        run.set_training_data(trained_on)
        warn_of_validation_leak(run.init, validation_recordings)

        state = create_or_restore_state(run)
        run.begin(state.to_checkpoint())

        timer = StepTimer(run.seconds)
        early_stopping = EarlyStopping(config.training, resumed_from=run.checkpoint)
        last_step = max(run.first_step, planned_steps(config, corpus))
        if early_stopping.should_stop:
            last_step = run.first_step

        has_steps_left = run.first_step < last_step
        if has_steps_left:
            run.announce(entries, corpus, last_step)
            run.write_description(entries)
        # A run that was killed just after its last step still has that step to validate.
        if has_steps_left or (validation_recordings and not run.is_validated):
            loop = TrainingLoop(
                config=config,
                state=state,
                corpus=corpus,
                validation_recordings=validation_recordings,
                last_step=last_step,
                early_stopping=early_stopping,
                timer=timer,
                writer=RunWriter(folder, config, run.first_step),
            )
            state = loop.run()

    return Trained(run.to_model(state.model_variables), timer.seconds)


# 1. The data


def load_data(
    config: Config, entries: Sequence[DatasetEntry], load: Loader
) -> tuple[CorpusParts, list[LabelledSignals], Provenance]:
    """Read the training corpus and the validation recordings, with a record of what they were."""
    training_entries = select_split(entries, "train")
    validation_entries: Sequence[DatasetEntry] = []
    if config.training.validate_every:
        remedy = ", or train without validation: --set training.validate_every=0"
        validation_entries = select_split(entries, "val", remedy)

    with group_warnings():
        corpus, trained_on = load_corpus(config, training_entries, load)
        recordings = load_validation(config, validation_entries, load)
    warn_if_no_best_checkpoint(recordings, config.model.needs.classes)
    identities = tuple(recording.identity() for recording in recordings)
    return corpus, recordings, replace(trained_on, validation=identities)


def planned_steps(config: Config, corpus: CorpusParts) -> int:
    """Return the run's length: `training.steps`, or else enough steps for `training.passes`."""
    settings = config.training
    return settings.steps or min(math.ceil(settings.passes * corpus.steps_per_pass), MAX_INDEX)


def _is_one_training_subject(entries: Sequence[DatasetEntry]) -> bool:
    """Return whether all recordings are of one subject and in `train`, so none can validate."""
    return {(entry.subject, entry.split) for entry in entries} == {(entries[0].subject, "train")}


# 2. The state


class TrainState(struct.PyTreeNode):
    """Everything that a training step changes.

    Attributes:
        step: The number of steps taken so far, as an int32 scalar.
        optimizer_state: The state of the optax chain. By default that is Nadam's two moments.
        variables: The Flax collections: `params`, `batch_stats`, and any others of the network.
        average: A moving average of the weights, laid out like `variables`. None unless
            `training.weight_average` is set.
        statistics: Batch-norm statistics that were taken anew for the current weights, or for
            their average. A step makes them stale, and drops them.
    """

    step: jax.Array | np.ndarray
    optimizer_state: optax.OptState
    variables: Variables
    average: Variables | None
    statistics: Variables | None = None

    @classmethod
    def create(cls, config: StepConfig, variables: Variables) -> TrainState:
        """Return the state before the first step. `variables` may be shapes alone."""
        return cls(
            step=np.zeros((), np.int32),
            variables=variables,
            optimizer_state=optimizer.initial_state(config, variables["params"]),
            average=variables if config.averages_weights else None,
        )

    @property
    def model_variables(self) -> Variables:
        """The variables to score with: the average if there is one, and any fresh statistics."""
        variables = self.variables if self.average is None else self.average
        return variables | {"batch_stats": self.statistics or variables["batch_stats"]}

    def to_checkpoint(self) -> dict[str, Any]:
        """Return the arrays under the names that they are stored by: the checkpoint format."""
        arrays = {"variables": self.variables, "step": self.step}
        arrays |= optimizer.to_checkpoint(self.optimizer_state)
        if self.average is not None:
            arrays["average"] = self.model_variables
        elif self.statistics:
            arrays["variables"] = self.model_variables
            arrays["moving_statistics"] = self.variables["batch_stats"]
        return arrays

    def from_checkpoint(self, arrays: Mapping[str, Any]) -> TrainState:
        """Return a state of the same structure that holds a checkpoint's arrays."""
        variables, statistics = arrays["variables"], None
        if "moving_statistics" in arrays:
            statistics = variables["batch_stats"]
            variables = variables | {"batch_stats": arrays["moving_statistics"]}
        return TrainState(
            step=arrays["step"],
            variables=variables,
            optimizer_state=optimizer.from_checkpoint(self.optimizer_state, arrays),
            average=arrays.get("average"),
            statistics=statistics,
        )


def create_or_restore_state(run: TrainingRun) -> TrainState:
    """Return the state of the run's newest checkpoint, or a fresh one if it has none."""
    step_config = StepConfig.of(run.config)
    if run.checkpoint:
        template = TrainState.create(step_config, run.config.model.variable_shapes())
        if takes_fresh_statistics(run.config.training):
            template = replace(template, statistics=template.variables["batch_stats"])
        return template.from_checkpoint(run.checkpoint.restore(template.to_checkpoint()))
    return TrainState.create(step_config, finetuning.initial_variables(run.config, run.init))


# 3. The step


class Metrics(NamedTuple):
    """The loss and the gradient's global norm before clipping: of one step, or summed over many."""

    loss: Any = 0.0
    gradient_norm: Any = 0.0

    def plus(self, other: Metrics) -> Metrics:
        """Return the sums of both, field by field."""
        return jax.tree.map(lambda first, second: first + second, self, other)


def apply_network(
    config: StepConfig,
    variables: Variables,
    windows: jax.Array,
    step: ArrayLike,
    batch_norm_share: Any,
) -> tuple[jax.Array, Variables]:
    """Run the network in training mode, and return its logits and the collections it updated.

    Args:
        windows: (batch, samples, channels), in microvolts.
        step: Chooses the dropout masks.
        batch_norm_share: The weight of this batch in batch norm's moving statistics: 1 - momentum.

    Returns:
        Logits (batch, outputs, classes), and every collection but `params`.
    """
    with (
        batch_share(batch_norm_share),
        frozen_layers(functools.partial(is_frozen, config.freeze)),
        use_kernel_variant(config.target.kernel_variant),
        matmul_precision(config.precision),
    ):
        logits, updated = config.model.module(config.dtype).apply(
            variables,
            windows,
            train=True,
            rngs={"dropout": config.keys.dropout.at(step)},
            mutable=[collection for collection in variables if collection != "params"],
        )
    return logits, dict(updated)


def update_on_batch(
    config: StepConfig,
    state: TrainState,
    windows: jax.Array,
    labels: jax.Array,
    label_weights: jax.Array,
) -> tuple[TrainState, Metrics]:
    """Take one gradient step on a batch, and return the new state and the step's metrics.

    Args:
        windows: (batch, samples, channels), in microvolts.
        labels: (batch, outputs)
        label_weights: The weight in the loss of each label, as in `Corpus`.
    """
    hyperparameters = config.hyperparameters
    # This is 1 - momentum, debiased: the first batches count for more in the moving statistics.
    batch_norm_share = share_of_newest(hyperparameters.batch_norm_momentum, state.step)

    def with_changes(changes: Variables) -> Variables:
        """Return the variables with these collections replaced, except in frozen layers."""
        return state.variables | hold_frozen(config.freeze, state.variables, changes)

    def compute_loss(params: Variables) -> tuple[jax.Array, Variables]:
        variables = with_changes({"params": params})  # So a frozen layer has no gradient.
        logits, updated = apply_network(config, variables, windows, state.step, batch_norm_share)
        # A label that is not among the model's classes has weight 0, so any class can stand in.
        classes = jnp.clip(labels, 0, logits.shape[-1] - 1)
        # Unless the architecture has its own loss, this is weighted cross-entropy.
        loss = loss_of(config.model)(logits.astype(jnp.float32), classes, label_weights[labels])
        return loss, updated

    params = state.variables["params"]
    (loss, updated), gradients = jax.value_and_grad(compute_loss, has_aux=True)(params)
    # Clipping needs the same norm, and the compiler computes it once for both.
    gradient_norm = optax.tree.norm(gradients)

    chain = optimizer.create_optimizer(config, state.step)
    updates, optimizer_state = chain.update(gradients, state.optimizer_state, params, value=loss)
    params = optax.apply_updates(params, updates)
    variables = with_changes(updated | {"params": params})

    average = None
    if state.average is not None:
        share = share_of_newest(hyperparameters.weight_average, state.step)
        averaged_params = optax.incremental_update(params, state.average["params"], share)
        average = with_changes(updated | {"params": averaged_params})

    new_state = TrainState(
        step=state.step + 1, variables=variables, optimizer_state=optimizer_state, average=average
    )
    return new_state, Metrics(loss, gradient_norm)


def train_step(config: StepConfig, state: TrainState, corpus: Corpus) -> tuple[TrainState, Metrics]:
    """Cut the next batch of windows out of the corpus, and take one gradient step on it."""
    windows, labels = extract_batch(config, corpus, state.step)
    return update_on_batch(config, state, windows, labels, jnp.asarray(corpus.label_weights))


@functools.partial(jax.jit, donate_argnames="state")
def train_steps(
    config: StepConfig, state: TrainState, corpus: Corpus, count: int
) -> tuple[TrainState, Metrics]:
    """Take `count` steps without returning to the host, and sum their metrics.

    Every count runs the same compiled loop, so how a run is divided into calls cannot change it.
    """
    last_step = state.step + count

    def has_steps_left(carry: tuple[TrainState, Metrics]) -> jax.Array:
        state, _ = carry
        return jnp.less(state.step, last_step)

    def take_step(carry: tuple[TrainState, Metrics]) -> tuple[TrainState, Metrics]:
        state, totals = carry
        state, metrics = train_step(config, state, corpus)
        return state, totals.plus(metrics)

    zeros = Metrics(jnp.zeros(()), jnp.zeros(()))
    result = jax.lax.while_loop(has_steps_left, take_step, (state, zeros))
    return jax.lax.with_sharding_constraint(result, config.target.replicated)


@jax.jit
def update_statistics(
    config: StepConfig, corpus: Corpus, variables: Variables, batch: int
) -> Variables:
    """Return the batch-norm statistics after one of a corpus's first batches, with no training."""
    step = corpus.steps_elsewhere + batch
    windows, _ = extract_batch(config, corpus, step)
    _, updated = apply_network(config, variables, windows, step, batch_norm_share=1.0)
    statistics = hold_frozen(config.freeze, variables, updated)["batch_stats"]
    return jax.lax.with_sharding_constraint(statistics, config.target.replicated)


# 4. The loop


class TrainingLoop:
    """Takes steps on the devices, and logs, saves and validates between them.

    A step is always saved before it is validated, so an interrupted validation loses no training.
    """

    def __init__(
        self,
        *,
        config: Config,
        state: TrainState,
        corpus: CorpusParts,
        validation_recordings: Sequence[LabelledSignals],
        last_step: int,
        early_stopping: EarlyStopping,
        timer: StepTimer,
        writer: RunWriter,
    ) -> None:
        self.config = config
        self.settings = config.training
        self.step_config = StepConfig.of(config)
        self.corpus = corpus
        self.validation_recordings = validation_recordings
        self.last_step = last_step
        self.early_stopping = early_stopping
        self.timer = timer
        self.writer = writer

        self.state: TrainState = mesh.place(state, self.step_config.target.replicated)
        self.step = int(state.step)
        self.saved_step = self.step
        self.logged_step = self.step
        self.logged_seconds = timer.seconds
        self.unlogged_metrics = Metrics()

    def run(self) -> TrainState:
        """Train until the last step or an early stop, and return the state there, on the host."""
        with self.corpus, catch_stop_signals() as received_signal:
            stop_if_asked = functools.partial(self._stop_on_signal, received_signal)
            # An earlier process may have been killed between saving a step and validating it.
            if self.step > self.early_stopping.validated_step and self._is_validation_due():
                self._validate(stop_if_asked)
            if not self._is_finished():
                self._train(stop_if_asked)
        return mesh.to_host(self.state)

    def _train(self, stop_if_asked: Callable[[], None]) -> None:
        """Take the remaining steps, a few seconds' worth at a time."""
        first_step = self.step
        self._take_steps(0)  # This only compiles, which must not count as training time.
        with progress_bar(
            None, "Training", total=self.last_step, initial=first_step, unit="step", delay=0
        ) as bar:
            while not self._is_finished():
                stop_if_asked()
                count = self.timer.steps_for_next_call(at_most=self._steps_until_due())
                with self.timer.timing(count):
                    self._take_steps(count)
                # The first call is one slow step, so the second is the first to show the pace.
                if self.step - count == first_step + 1:
                    self.timer.announce_pace(self.step, self.last_step, self.corpus.steps_per_pass)

                if self._is_due(self.settings.log_every):
                    bar.set_postfix(loss=self._log_metrics(), refresh=False)
                bar.update(count)

                is_overdue = self.timer.is_save_overdue(self.settings.checkpoint_seconds)
                if is_overdue or self._is_due(self.settings.validate_every):
                    self._save()
                if self._is_validation_due():
                    self._validate(stop_if_asked)
        stop_if_asked()

    def _take_steps(self, count: int) -> None:
        """Advance the state by `count` steps, and wait for their metrics."""
        corpus = self._load_part()
        state = replace(self.state, statistics=None)
        with memory_advice(
            f"Lower --batch-size (training.batch_size, now {self.settings.batch_size}) and choose "
            "a new --out, or use more devices. `msjax bench --target` shows what fits."
        ):
            self.state, totals = train_steps(self.step_config, state, corpus, count)
            totals = jax.tree.map(float, mesh.to_host(totals))
        self.step += count
        self._require_finite(totals)
        self.unlogged_metrics = self.unlogged_metrics.plus(totals)

    def _load_part(self) -> Corpus:
        """Return the next step's corpus. If that cannot be read, save the steps so far first."""
        try:
            return self.corpus.at(self.step)
        except (InputError, OSError):
            self._save()
            raise

    def _log_metrics(self) -> float:
        """Write the means since the last log to TensorBoard, and return the mean loss."""
        steps = self.step - self.logged_step
        seconds = self.timer.seconds - self.logged_seconds
        loss = self.unlogged_metrics.loss / steps
        rate = optimizer.learning_rate_at(self.step_config.hyperparameters, self.step - 1)
        scalars = {
            "train/loss": loss,
            "train/grad_norm": self.unlogged_metrics.gradient_norm / steps,
            "train/windows_per_second": steps * self.settings.batch_size / seconds,
            "train/learning_rate": float(rate),
        }
        self.writer.write_scalars(self.step, scalars)
        self.logged_step = self.step
        self.logged_seconds = self.timer.seconds
        self.unlogged_metrics = Metrics()
        return loss

    def _save(self) -> None:
        """Write a checkpoint of the current step, unless there is one."""
        if self.step == self.saved_step:
            return
        variables = self.state.model_variables
        if variables["batch_stats"] and takes_fresh_statistics(self.settings):
            corpus = self.corpus.at(self.step - 1)
            update = functools.partial(update_statistics, self.step_config, corpus)
            batches = count_statistics_batches(self.config)
            statistics = mean_batch_statistics(update, variables, batches)
            statistics = mesh.place(statistics, self.step_config.target.replicated)
            self.state = replace(self.state, statistics=statistics)
        arrays = mesh.to_host(self.state.to_checkpoint())
        self._require_finite(arrays["variables"])
        self.writer.save_checkpoint(self.step, self.timer.seconds, arrays, self.early_stopping.best)
        self.saved_step = self.step
        self.timer.mark_saved()

    def _validate(self, stop_if_asked: Callable[[], None]) -> None:
        """Score the validation recordings, record the result, and tell early stopping of it."""
        validation = validate(
            self.config,
            mesh.to_host(self.state.model_variables),
            self.validation_recordings,
            label_weights=self.corpus.label_weights,
            before_recording=stop_if_asked,
        )
        self.writer.write_validation(self.step, validation)
        self.early_stopping.update(self.step, validation.score)

    def _is_finished(self) -> bool:
        """Return whether the last step is reached, or validation has stopped improving."""
        return self.step >= self.last_step or self.early_stopping.should_stop

    def _is_due(self, every: int) -> bool:
        """Return whether this step is the last, or a multiple of `every` (0 has no multiples)."""
        return self.step == self.last_step or (every > 0 and self.step % every == 0)

    def _is_validation_due(self) -> bool:
        """Return whether the run validates at all, and this is a step at which it does."""
        return self.settings.validate_every > 0 and self._is_due(self.settings.validate_every)

    def _steps_until_due(self) -> int:
        """Return the number of steps until the next log, validation or part, or until the end."""
        periods = (self.settings.log_every, self.settings.validate_every)
        until_periods = [every - self.step % every for every in periods if every]
        until_next_part = self.corpus.steps_until_change(self.step)
        return min(*until_periods, until_next_part, self.last_step - self.step)

    def _require_finite(self, arrays: object) -> None:
        """Raise `Diverged` if any value in a pytree of host arrays is NaN or infinite."""
        if all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(arrays)):
            return
        kept = f"The checkpoint of step {self.saved_step} is kept. " if self.saved_step else ""
        raise Diverged(
            f"the loss or the weights became NaN or infinite by step {self.step}, so nothing "
            f"was saved. {kept}Train into another folder with a lower "
            "training.learning_rate, or with training.clip_norm set."
        )

    def _stop_on_signal(self, received_signal: Callable[[], int]) -> None:
        """Save and raise `Interrupted` if any host has had Ctrl-C or SIGTERM."""
        signal_number = received_signal()
        if signal_number:
            self._save()
            where = f"at step {self.step}, which is saved" if self.step else "before any step"
            raise Interrupted(f"Stopped {where}. The same command resumes.", signal_number)
