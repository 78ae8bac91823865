"""A trained network that scores recordings."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import flax.linen as nn
import numpy as np
from numpy.typing import ArrayLike

from msjax.common.errors import InputError
from msjax.common.labels import SIDES
from msjax.common.messages import warn_about
from msjax.common.warnings import ResultWarning, WarningCollector, WarningKind
from msjax.data.reader import Reader
from msjax.data.recordings.recording import Recording
from msjax.data.settings import DataSettings
from msjax.data.signals.preparation import PreparedRecording, prepare
from msjax.data.signals.stream_preprocessor import StreamPreprocessor, describe_stream
from msjax.devices.tiling import Variables
from msjax.inference.episodes import FutureRows, Prediction
from msjax.inference.options import (
    DEFAULT_STRIDE,
    Threshold,
    check_stride,
    resolve_onset_threshold,
    resolve_threshold,
)
from msjax.inference.scoring import Scoring
from msjax.inference.stream import (
    Stream,
    causally_scorable,
    first_row,
    require_causal,
    streaming_tiling,
)
from msjax.inference.trials import TrialOptions, Trials, choose_trials
from msjax.inference.warnings import model_warnings, require_mse
from msjax.models.architecture import Architecture, Needs, count_values
from msjax.runs.config import Config
from msjax.runs.model_file import write_model_file
from msjax.runs.provenance import Provenance


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained detector: an architecture with its weights.

    Get one from `load_model`, `train` or `Windows.to_model`.

    Attributes:
        name: What tables and reports call it.
        variables: The Flax variables of `module`, as NumPy arrays.
        threshold: The probability from which it calls MSE, or None for the most probable class.
        onset_threshold: The probability from which the time of an unreviewed episode counts toward
            sleep onset, or None if all of it does.

    Attributes that are not public:
        trained_on: What is known of its training data.
        lag: Seconds to add to the time of each output.
        dtype: The precision of the network's products.
        step: The training step of the checkpoint, if it came from one.
        tuned_on: The recordings on which that threshold was chosen.
        config: The config of its training run, if it came from one.
    """

    name: str
    architecture: Architecture
    variables: Variables
    trained_on: Provenance
    lag: float = 0.0
    dtype: str = "float32"
    step: int | None = None
    threshold: float | None = None
    tuned_on: tuple[str, ...] = ()
    config: Config | None = None
    onset_threshold: float | None = None

    @property
    def module(self) -> nn.Module:
        """The Flax module, which is differentiable in its input and its weights.

        `module.apply(variables, microvolts, train=False)` takes (batch, span, channels), and gives
        logits of (batch, outputs, classes).
        """
        return self.architecture.module(self.dtype)

    @property
    def needs(self) -> Needs:
        """The shape of the module's input, its channels and rate, and the times of its outputs."""
        return self.architecture.needs

    @property
    def classes(self) -> tuple[str, ...]:
        """The name of each column of a scoring's probabilities."""
        return self.needs.classes

    @property
    def rate(self) -> int:
        """The sampling rate in Hz to which recordings are brought."""
        return self.needs.preparation.rate

    @property
    def read_with(self) -> DataSettings:
        """The settings with which its training data were read. They apply to no other files."""
        return self.config.data if self.config else DataSettings()

    def with_threshold(self, threshold: Threshold) -> "Model":
        """Return the model with another threshold, as in `score`. None keeps its own."""
        if threshold is None:
            return self
        resolved = resolve_threshold(threshold, self.threshold)
        if resolved:
            require_mse(self.describe(), "a threshold")
        return replace(self, threshold=resolved, tuned_on=())

    def with_onset_threshold(self, onset_threshold: float | None) -> "Model":
        """Return the model with another onset threshold, which `save` then stores.

        Args:
            onset_threshold: A probability, as in `score`. None keeps the model's own.
        """
        if onset_threshold is None:
            return self
        resolved = resolve_onset_threshold(onset_threshold, self.onset_threshold)
        if resolved:
            require_mse(self.describe(), "an onset threshold")
        return replace(self, onset_threshold=resolved)

    def score(
        self,
        recording: Recording,
        stride: int = DEFAULT_STRIDE,
        *,
        both_sides: bool = False,
        lights_off: float | None = None,
        trials: Sequence[Sequence[float]] | None = None,
        threshold: Threshold = None,
        onset_threshold: float | None = None,
        trial_minutes: float | None = None,
    ) -> Scoring:
        """Find the probability of each class throughout a recording.

        Warnings go to the `msjax` logger as well as into the result.

        Args:
            recording: From `read_recording`, `Recording.from_arrays` or `Recording.from_mne`.
            stride: Samples between rows, at `rate`. The segmenter, `features_lstm` and the
                CNN-LSTM have steps of their own: 32, 40 and 50 samples. They round the stride
                down to a multiple of that step, but never below one step.
            both_sides: Score O2 as well as O1, and give each event a side.
            lights_off: Seconds into the recording at which its one trial starts.
            trials: A pair of seconds, lights-off and lights-on, for each trial. By default they
                come from its annotations, and with none the whole recording is one trial.
            threshold: Call MSE where its probability reaches this. `"argmax"` takes the most
                probable class, as does the default unless the model has a threshold stored.
            onset_threshold: An unreviewed episode counts toward sleep onset only where its
                probability reaches this. With 0 all of it counts, as it does by default unless
                the model has an onset threshold stored.
            trial_minutes: The protocol's length of a trial; 40 by default.

        Returns:
            A `Scoring`.

        Raises:
            InputError: A channel is missing, ambiguous or in an impossible unit.
        """
        if not isinstance(recording, Recording):
            raise TypeError(f"score takes a Recording, not {type(recording).__name__}")
        options = TrialOptions(trials, lights_off, trial_minutes)
        marks = Reader().own_lights(recording)
        chosen = choose_trials(recording.title, recording.duration, options, [marks])
        model = self.with_threshold(threshold).with_onset_threshold(onset_threshold)
        scoring = model.score_trials(recording, chosen, options, stride, both_sides=both_sides)
        warn_about(recording.name, scoring.warnings)
        return scoring

    def score_trials(
        self,
        recording: Recording,
        trials: Trials,
        trial_options: TrialOptions,
        stride: int,
        *,
        both_sides: bool,
    ) -> Scoring:
        """Score a recording whose trials are already chosen, and log nothing. Not public."""
        preparation = self.needs.preparation
        if both_sides and preparation.sides != SIDES:
            raise InputError(f"{self.name} does not read O1 and O2 apart: omit --both-sides.")
        sides = SIDES if both_sides else ("left",)
        prepared = prepare(recording, preparation, sides)
        predictions = {side: self.predict(prepared, side, stride) for side in sides}
        description = self.describe()
        warnings = WarningCollector()
        warnings.extend(model_warnings(description))
        warnings.extend(_scant_signal_warnings(self.needs.span, prepared, predictions))
        warnings.extend(prepared.warnings)
        return Scoring(
            recording=recording,
            prepared=prepared,
            predictions=predictions,
            model=description,
            onset_threshold=self.onset_threshold,
            warnings=list(warnings),
            trial_options=trial_options,
            trials=trials,
        )

    def stream(
        self,
        labels: Sequence[str],
        rate: float,
        *,
        unit: str = "uV",
        channels: Mapping[str, str] | None = None,
        stride: int = DEFAULT_STRIDE,
        threshold: Threshold = None,
    ) -> Stream:
        """Score a signal as it arrives: `stream.push(block)` gives the rows that `score` would.

        The model must have a `model.horizon`. Do not rely on it to keep anyone awake or safe.
        A model with no class MSE gives its rows, and no alarms.

        Args:
            labels: The name of each channel, in the order of a block's rows.
            rate: The amplifier's sampling rate in Hz.
            unit: The unit of the samples, as in `Recording.from_arrays`.
            channels: The channel for each role, as in `Recording.from_arrays`.
            stride: Samples between rows, as in `score`.
            threshold: The probability of MSE from which an alarm is raised.

        Returns:
            A `Stream`.

        Raises:
            InputError: The model looks ahead, or a channel is missing or ambiguous.
        """
        if isinstance(labels, str) or not all(isinstance(label, str) for label in labels):
            raise InputError(f"labels is a list with a name for each channel, not {labels!r}.")
        described = describe_stream("stream", labels, [unit] * len(labels), float(rate))
        described = replace(described, roles=dict(channels or {}))
        require_causal(self.needs)
        preprocessor = StreamPreprocessor(described, self.needs.preparation)
        return self.with_threshold(threshold).start_stream(preprocessor, stride)

    def start_stream(self, preprocessor: StreamPreprocessor, stride: int) -> Stream:
        """Start a stream whose channels are already chosen. Not public."""
        check_stride(stride)
        tiling = streaming_tiling(self.architecture, int(stride), self.dtype)
        warn_about(self.name, model_warnings(self.describe()))
        return Stream(preprocessor, self.needs, tiling, self.variables, self.threshold)

    def windows_at(self, recording: Recording, seconds: ArrayLike) -> np.ndarray:
        """Cut the module's input at each time, as (times, span, channels) in microvolts.

        Each window starts `needs.lead` samples before its time, and is 0 outside the recording.

        Args:
            recording: It is resampled and filtered as for `score`.
            seconds: One time or several, from the start of the recording.
        """
        times = np.atleast_1d(np.asarray(seconds, float))
        if not ((times >= 0) & (times < recording.duration)).all():
            raise InputError(f"{recording.title}: times lie from 0 to {recording.duration:g} s.")
        needs = self.needs
        prepared = prepare(recording, needs.preparation)
        signal = np.pad(prepared.input("left"), ((needs.lead, needs.span), (0, 0)))
        starts = prepared.timeline.to_positions(times)
        return signal[starts[:, None] + np.arange(needs.span)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to one `.npz` file, which `load_model` and every command take.

        Args:
            path: The file to write.
        """
        metadata = {
            "trained_on": self.trained_on.to_json(),
            "lag": self.lag,
            "step": self.step,
            "threshold": self.threshold,
            "tuned_on": self.tuned_on,
            "onset_threshold": self.onset_threshold,
        }
        write_model_file(Path(path), self.architecture, self.variables, metadata)

    def predict(self, prepared: PreparedRecording, side: str, stride: int) -> Prediction:
        """Run the network over one side of a prepared recording, a row every `stride` samples."""
        check_stride(stride)
        if self.needs.horizon is not None:
            return self._predict_causally(prepared, side, int(stride))
        positions, probabilities = self.architecture.predict(
            self.variables, prepared.input(side), int(stride), self.dtype
        )
        size = prepared.timeline.size
        lag_samples = round(self.lag * prepared.timeline.rate)
        # The signal must be usable both where a row was read and where the lag moves it to.
        usable = prepared.scorable[side]
        scorable = usable & np.pad(usable, (lag_samples, 0))[:size]
        # In a recording shorter than one frame, the only row is its last sample's.
        positions = np.minimum(positions, size - 1) + lag_samples
        row_count = np.searchsorted(positions, size)
        if row_count == 0:
            scorable[:] = False
        return Prediction(positions[:row_count], probabilities[:row_count], scorable)

    def _predict_causally(self, prepared: PreparedRecording, side: str, stride: int) -> Prediction:
        """Return the rows that `stream` would give for one side of a whole recording."""
        ahead = self.needs.ahead
        size = prepared.timeline.size
        # A positive horizon describes samples past the end. The model never reads this padding.
        overhang = max(ahead, 0)
        signal = np.pad(prepared.input(side), ((0, overhang), (0, 0)))
        positions, probabilities = self.architecture.predict(
            self.variables, signal, stride, self.dtype
        )
        is_streamed = (positions >= first_row(self.needs)) & (positions < size + ahead)
        inside = is_streamed & (positions < size)
        beyond = is_streamed & (positions >= size)

        usable = prepared.scorable[side]
        scorable = causally_scorable(np.arange(size + overhang), usable, self.needs)
        future_rows = FutureRows(
            positions[beyond], probabilities[beyond], scorable[positions[beyond]]
        )
        scorable = scorable[:size] & inside.any()
        if ahead >= 0:
            # A stream cannot know that it predicts into a gap, but a recording shows it.
            scorable &= prepared.timeline.recorded(np.arange(size))
        return Prediction(positions[inside], probabilities[inside], scorable, future_rows)

    def describe(self) -> dict[str, Any]:
        """Return the facts about the model that a summary stores under `model`."""
        needs = self.needs
        return {
            "name": self.name,
            "architecture": self.architecture.name,
            "trained_on": self.trained_on.description,
            "trained_on_simulated_data": self.trained_on.simulated,
            "step": self.step,
            "values": count_values(self.variables),
            "classes": list(needs.classes),
            "roles": list(needs.preparation.roles),
            "rate_hz": needs.preparation.rate,
            "window_s": needs.span / needs.preparation.rate,
            "lag_s": self.lag,
            "horizon_s": needs.horizon,
            "baseline": needs.preparation.baseline,
            "dtype": self.dtype,
            "threshold": self.threshold,
            "caution": self.trained_on.whole_caution,
            "corrections": list(self.trained_on.corrections) or None,
            "card": self.trained_on.card,
        }

    def __repr__(self) -> str:
        return f"<Model {self.name!r}, trained on {self.trained_on.description}>"


def _scant_signal_warnings(
    span: int, prepared: PreparedRecording, predictions: Mapping[str, Prediction]
) -> Iterator[ResultWarning]:
    """Yield warnings if no segment fills a window of `span` samples, or nothing is scorable."""
    timeline = prepared.timeline
    longest = timeline.lengths.max()
    if longest < span:
        yield ResultWarning(
            f"{longest / timeline.rate:g} s of unbroken signal is shorter than the model's window "
            f"of {span / timeline.rate:g} s, so the scoring is less reliable",
            WarningKind.SIGNAL,
        )
    if not any(prediction.scorable.any() for prediction in predictions.values()):
        yield ResultWarning("no part of the recording could be scored", WarningKind.SIGNAL)
