"""A model's scoring of one recording."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from msjax.common.classes import microsleep_index
from msjax.common.display import DisplayTable, Paragraphs, as_html, as_text
from msjax.common.errors import InputError, counted
from msjax.common.labels import Event
from msjax.common.warnings import ResultWarning, WarningCollector, WarningKind
from msjax.data.recordings.recording import Recording
from msjax.data.signals.preparation import PreparedRecording
from msjax.inference.alarms import Alarm, find_alarms
from msjax.inference.class_events import find_class_events
from msjax.inference.episodes import Prediction, find_confident_spans, find_events
from msjax.inference.folding import fold_probabilities
from msjax.inference.options import (
    Rules,
    Threshold,
    Tidy,
    resolve_onset_threshold,
    resolve_threshold,
)
from msjax.inference.summary import ScoredRecording
from msjax.inference.summary_json import ScoringMethod, summarise_classes, summarise_recording
from msjax.inference.trials import TrialOptions, Trials
from msjax.inference.warnings import require_mse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_EVENTS = 20


class Scoring:
    """The probability of each class throughout a recording. Get one from `Model.score`.

    Attributes:
        samples: (n,) The sample that each row describes, at `rate`, from the recording's start.
            A gap in the recording has no rows. A horizon above 0 gives some past its end.
        probabilities: (n, classes), for the left side (O1). Change or replace them, and the
            events, the summary and the report follow.
        probabilities_right: The same for O2, or None unless both sides were scored.
        scorable: (n,) False where the left side's signal is flat, saturated or missing. The
            probabilities there mean nothing, and events and summary leave them out.
        classes: The name of each column.
        rate: The model's sampling rate in Hz.
        warnings: What the reader of this scoring should know.
    """

    def __init__(
        self,
        *,
        recording: Recording,
        prepared: PreparedRecording,
        predictions: Mapping[str, Prediction],
        model: Mapping[str, Any],
        onset_threshold: float | None,
        warnings: Sequence[ResultWarning],
        trial_options: TrialOptions,
        trials: Trials,
    ) -> None:
        self.recording = recording
        self.prepared = prepared
        self.trial_options = trial_options
        self._predictions = predictions
        self._model = model
        self._onset_threshold = onset_threshold
        self._warnings = warnings
        self._trials = trials

        # The public rows are those that lie in no gap, and then any past the recording's end.
        timeline = prepared.timeline
        left = predictions["left"]
        self._is_recorded = timeline.recorded(left.positions)
        positions = left.positions[self._is_recorded]
        self._recorded_count = len(positions)
        self._samples = timeline.to_samples(positions)
        self._scorable = self._scorable_rows("left")
        if left.beyond:
            future_samples = timeline.to_samples(left.beyond.positions)
            self._samples = np.concatenate([self._samples, future_samples])
        self._samples.flags.writeable = False
        self._scorable.flags.writeable = False

        # These are copies that the user may change. `_predictions` keeps the model's own.
        self._probabilities: dict[str, np.ndarray] = {}
        for side, prediction in predictions.items():
            rows = prediction.probabilities[self._is_recorded]
            if prediction.beyond:
                rows = np.concatenate([rows, prediction.beyond.probabilities])
            self._probabilities[side] = rows

    @property
    def samples(self) -> np.ndarray:
        return self._samples

    @property
    def scorable(self) -> np.ndarray:
        return self._scorable

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self._model["classes"])

    @property
    def has_mse(self) -> bool:
        """Whether MSE is among the classes. Episodes, latencies and alarms need it."""
        return microsleep_index(self.classes) is not None

    @property
    def rate(self) -> int:
        return self.prepared.preparation.rate

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        if not self.has_mse:  # There are no latencies, so the trials do not matter.
            return tuple(self._warnings)
        # The lack of lights marks bears on latencies alone, so only the summary warns of it.
        about_trials = [
            warning
            for warning in self._trials.warnings
            if warning.about is not WarningKind.NO_MARKS
        ]
        return (*self._warnings, *about_trials)

    @property
    def probabilities(self) -> np.ndarray:
        return self._probabilities["left"]

    @probabilities.setter
    def probabilities(self, values: ArrayLike) -> None:
        self._set_probabilities("left", values)

    @property
    def probabilities_right(self) -> np.ndarray | None:
        return self._probabilities.get("right")

    @probabilities_right.setter
    def probabilities_right(self, values: ArrayLike) -> None:
        self._set_probabilities("right", values)

    def _set_probabilities(self, side: str, values: ArrayLike) -> None:
        """Replace one side's probabilities by a copy of `values`, which must have their shape."""
        if side not in self._probabilities:
            raise InputError("the right side was not scored: pass both_sides=True to score.")
        array = np.array(values, np.float32)
        shape = self._probabilities[side].shape
        if array.shape != shape:
            raise InputError(f"probabilities have the shape {shape}, not {array.shape}.")
        self._probabilities[side] = array

    def current_predictions(self) -> dict[str, Prediction]:
        """Return each side's prediction, with any change that was made to the probabilities."""
        predictions = dict(self._predictions)
        for side in self._changed_sides():
            changed = self._probabilities[side][: self._recorded_count]
            if not np.isfinite(changed).all():
                raise InputError("the probabilities were changed, and are not all finite.")
            probabilities = predictions[side].probabilities.copy()
            probabilities[self._is_recorded] = changed
            predictions[side] = replace(predictions[side], probabilities=probabilities)
        return predictions

    def _changed_sides(self) -> list[str]:
        """List the sides whose probabilities differ from the model's."""
        return [
            side
            for side, prediction in self._predictions.items()
            if not np.array_equal(
                self._probabilities[side][: self._recorded_count],
                prediction.probabilities[self._is_recorded],
                equal_nan=True,
            )
        ]

    def make_rules(
        self, threshold: Threshold = None, onset_threshold: float | None = None, **others: Any
    ) -> Rules:
        """Build the episode rules from the keywords of `summary`, and the model's thresholds."""
        rules = Rules(
            **others,
            threshold=resolve_threshold(threshold, self._model["threshold"]),
            onset_threshold=resolve_onset_threshold(onset_threshold, self._onset_threshold),
        )
        if rules.threshold or rules.onset_threshold:
            require_mse(self._model, "a threshold")
        return rules

    def find_episodes(self, rules: Rules, trials: Trials) -> ScoredRecording:
        """Turn the probabilities into events, and pair them with the trials."""
        timeline = self.prepared.timeline
        predictions = self.current_predictions()
        find = find_events if self.has_mse else find_class_events
        return ScoredRecording(
            name=self.recording.name,
            duration=timeline.duration,
            events=find(predictions, timeline, rules, self.classes),
            trials=trials,
            confident=find_confident_spans(
                predictions, timeline, rules.onset_threshold, self.classes
            ),
        )

    def summarise(
        self,
        scored: ScoredRecording,
        rules: Rules,
        more_warnings: Iterable[ResultWarning] = (),
        *,
        title: str | None = None,
    ) -> dict[str, Any]:
        """Return the content of `NAME.summary.json` for episodes that `find_episodes` gave."""
        warnings = WarningCollector()
        warnings.extend(self._warnings)
        if self._changed_sides():
            warnings.add("a program changed the model's probabilities", WarningKind.MODEL)
        warnings.extend(more_warnings)
        method = ScoringMethod(self.prepared.channels, rules, self._model)
        if not self.has_mse:
            return summarise_classes(self.recording, scored.events, method, warnings, title=title)
        return summarise_recording(self.recording, scored, method, warnings, title=title)

    def events(
        self,
        *,
        tidy: Tidy = Rules.tidy,
        tidy_seconds: float = Rules.tidy_seconds,
        min_duration: float = Rules.min_duration,
        max_duration: float = Rules.max_duration,
        threshold: Threshold = None,
    ) -> list[Event]:
        """Return the episodes and the unscorable stretches, in order.

        If a model's own classes include MSE, the others count as wake, or as asleep if they are
        stages of sleep. With no MSE, each run of a class but the first is an event, and one that
        is shorter than `min_duration` takes the class of the run before it.

        Args:
            tidy: `majority` takes the commonest class in each bin of `tidy_seconds`, `median`
                filters the probabilities over that time, and `none` leaves fragments in.
            tidy_seconds: The length of that bin or filter.
            min_duration: An episode of fewer seconds than this counts as wake.
            max_duration: An MSE of more seconds than this is `sleep`.
            threshold: As in `Model.score`, whose choice is the default.
        """
        rules = self.make_rules(
            tidy=tidy,
            tidy_seconds=tidy_seconds,
            min_duration=min_duration,
            max_duration=max_duration,
            threshold=threshold,
        )
        return list(self.find_episodes(rules, self._trials).events)

    def alarms(self, threshold: Threshold = None) -> list[Alarm]:
        """Return the alarms that `Model.stream` would have raised, each once.

        Args:
            threshold: The probability of MSE from which an alarm is raised, as in `Model.stream`.

        Raises:
            InputError: The model has no horizon, so it has looked ahead, or it has no class MSE.
        """
        require_mse(self._model, "an alarm")
        if self._model["horizon_s"] is None:
            raise InputError("only a model with a model.horizon gives alarms.")
        # The prediction still has the rows that lie in a gap, which are needed to end an alarm.
        left = self.current_predictions()["left"]
        future = slice(self._recorded_count, None)
        left_samples = self.prepared.timeline.to_samples(left.positions)
        probabilities = np.concatenate([left.probabilities, self.probabilities[future]])
        return find_alarms(
            samples=np.concatenate([left_samples, self.samples[future]]),
            probabilities=fold_probabilities(probabilities, self.classes),
            scorable=np.concatenate([left.scorable[left.positions], self.scorable[future]]),
            rate=self.rate,
            threshold=self.make_rules(threshold).threshold,
        )

    def summary(self, **rules: Any) -> dict[str, Any]:
        """Return what `NAME.summary.json` holds.

        Args:
            rules: The keywords of `events`, and `onset_threshold` as in `Model.score`.
        """
        chosen = self.make_rules(**rules)
        return self.summarise(self.find_episodes(chosen, self._trials), chosen)

    def plot(self, **rules: Any) -> "Figure":
        """Return a Matplotlib figure of the probabilities over time, above the events.

        A notebook shows the figure, and `savefig` writes it.

        Args:
            rules: The keywords of `summary`.
        """
        from msjax.inference.figures import draw_scoring  # Matplotlib is slow to import.

        chosen = self.make_rules(**rules)
        scored = self.find_episodes(chosen, self._trials)
        return draw_scoring(
            title=f"{scored.name}, scored by {self._model['name']}",
            classes=self.classes,
            seconds=self.samples / self.rate,
            probabilities={
                side: np.where(self._scorable_rows(side)[:, None], rows, np.nan)
                for side, rows in self._probabilities.items()
            },
            scored=scored,
            threshold=chosen.threshold,
        )

    def _scorable_rows(self, side: str) -> np.ndarray:
        """Return whether each row of one side's probabilities is scorable."""
        prediction = self._predictions[side]
        scorable = prediction.scorable[prediction.positions[self._is_recorded]]
        if prediction.beyond:
            scorable = np.concatenate([scorable, prediction.beyond.scorable])
        return scorable

    def _paragraphs(self) -> Paragraphs:
        """Return a title and a table of the first events, to show as text or in a notebook."""
        events = self.events()
        title = f"Scoring of {self.recording.name!r}: {counted(len(events), 'event')}"
        if len(events) > _SHOWN_EVENTS:
            title += f", of which the first {_SHOWN_EVENTS} follow"
        rows = [
            [event.trial_type, event.onset, event.duration, event.confidence]
            for event in events[:_SHOWN_EVENTS]
        ]
        return [title, DisplayTable(["Class", "Onset, s", "Duration, s", "Confidence"], rows)]

    def __repr__(self) -> str:
        return as_text(self._paragraphs())

    def _repr_html_(self) -> str:
        return as_html(self._paragraphs())
