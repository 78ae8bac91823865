"""Playing a file as if it were a live signal."""

import dataclasses
import math
import time
from collections.abc import Iterator

import numpy as np

from msjax.clinic.live.source import SampleBlock, lost_blocks
from msjax.common.errors import join_items
from msjax.common.warnings import WarningCollector
from msjax.data.annotations.finding import find_annotations
from msjax.data.reader import Reader
from msjax.data.recordings.recording import Channel, Recording
from msjax.data.signals.causal_filter import CausalFilter
from msjax.data.signals.leads import bad_spans, check_rate, choose_channels
from msjax.data.signals.masked_signal import MaskedSignal
from msjax.data.signals.preparation import look_ahead_warnings
from msjax.data.signals.spec import Preparation
from msjax.data.signals.stream_preprocessor import describe_stream, positions_of
from msjax.data.signals.timeline import Piece, Timeline
from msjax.inference.trials import TrialOptions, choose_trials

_BLOCK_SECONDS = 0.04
_LONGEST_SLEEP_SECONDS = 0.1


class Replay:
    """A `SignalSource` of the channels of a recording that a model needs.

    Gaps and `BAD_` spans come as lost samples. All channels come at the fastest one's rate.

    Args:
        speed: How many times faster than life to play it.
    """

    def __init__(self, recording: Recording, preparation: Preparation, speed: float) -> None:
        self._recording = recording
        self._speed = speed
        self.warnings = list(recording.warnings)
        # The warnings about this choice are left to the stream, which makes it again.
        derivations = choose_channels(recording, preparation, preparation.roles, WarningCollector())
        self._bad_spans = {
            channel: bad_spans(recording, derivation)
            for derivation in derivations.values()
            for channel in derivation.channels
        }
        channels = list(self._bad_spans)
        for channel in channels:
            check_rate(recording, channel)
        self._rate = max(channel.rate for channel in channels)
        if slower := [repr(channel.label) for channel in channels if channel.rate != self._rate]:
            self.warnings.append(
                f"{join_items(slower)}: resampled to the others' {self._rate:g} Hz, which delays "
                "it, so the rows differ from those of `msjax score`"
            )
        self.warnings += look_ahead_warnings(recording)
        labels = [channel.label for channel in channels]
        units = [channel.unit for channel in channels]
        self.header = dataclasses.replace(
            describe_stream(recording.name, labels, units, self._rate),
            roles=positions_of(derivations, channels) if recording.roles else {},
            units={key: unit for key, unit in recording.units.items() if key in ("", *labels)},
            simulated=recording.simulated,
            conditioned=recording.conditioned,
        )

    def trials(self, reader: Reader, minutes: float | None) -> list[tuple[float, float]]:
        """Return each trial's lights-off and lights-on by the marks that `score` would use, if any.

        A trial that lasts to the end of the file has its lights-on at infinity.
        """
        recording = self._recording
        lights = find_annotations(recording, reader).lights
        options = TrialOptions(minutes=minutes)
        found = choose_trials(recording.title, recording.duration, options, lights)
        spans = []
        for trial in found.in_order:
            lights_on = trial.lights_on if trial.lights_on < recording.duration else math.inf
            spans.append((max(trial.lights_off, 0.0), lights_on))
        return spans if found.source == "marks" else []

    def blocks(self) -> Iterator[SampleBlock]:
        """Yield each block when it is due, and empty ones during a long wait."""
        began = None
        count = 0
        for block in self._all_blocks():
            began = began or time.monotonic()
            count += block.samples.shape[1]
            due = began + count / self._rate / self._speed
            while (wait := due - time.monotonic()) > 0:
                time.sleep(min(wait, _LONGEST_SLEEP_SECONDS))
                if wait > _LONGEST_SLEEP_SECONDS:
                    yield SampleBlock(block.samples[:, :0])
            yield block

    def _all_blocks(self) -> Iterator[SampleBlock]:
        """Yield the whole recording in blocks with no waiting, and its gaps at full length."""
        timeline = Timeline.of(self._recording.segments, self._rate)
        signals = np.stack([self._read_channel(channel, timeline) for channel in self._bad_spans])
        size = max(1, round(min(1, _BLOCK_SECONDS * self._speed) * self._rate))
        sent = 0
        segments = zip(timeline.positions, timeline.samples, timeline.lengths, strict=True)
        for position, first_sample, length in segments:
            yield from lost_blocks(int(first_sample - sent), self.header)
            segment = signals[:, position : position + length]
            for start in range(0, length, size):
                yield SampleBlock(segment[:, start : start + size])
            sent = first_sample + length

    def _read_channel(self, channel: Channel, timeline: Timeline) -> np.ndarray:
        """Return a whole channel at the replay's rate, with NaN in gaps and `BAD_` spans."""
        raw = np.asarray(channel.read(), float)

        def convert(piece: Piece) -> MaskedSignal:
            samples = raw[piece.source]
            if channel.rate == self._rate:
                return MaskedSignal(samples, np.zeros(len(samples), bool))
            resampler = CausalFilter(channel.rate, self._rate, band=(0, math.inf), kind="other")
            return resampler.push(samples)

        signal, bad = timeline.lay_out(
            self._recording.segments, channel.rate, convert, fill=np.nan, dtype=float
        )
        signal[bad | timeline.mask_spans(self._bad_spans[channel])] = np.nan
        return signal
