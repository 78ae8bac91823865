"""From a recording to the array that a model reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from msjax._base.errors import InputError, counted, listing
from msjax._base.labels import SIDES
from msjax._base.notes import About, Note, notes
from msjax._base.settings import check_choice
from msjax._recordings.mne_raw import is_bad_span
from msjax._recordings.recording import Channel, Recording, check_length
from msjax._signals import asr, montage
from msjax._signals.baseline import equalise
from msjax._signals.filters import fir_filter, fourier_filter
from msjax._signals.quality import bad_samples, bridge, dead_seconds, doubts_about, levels_of
from msjax._signals.timeline import Timeline
from msjax._signals.units import microvolt_factor, microvolts_in

MIN_RATE = 50
MAX_RATE = 20_000
_LOUD_REFERENCE = 4


@dataclass(frozen=True)
class Preparation:
    """How a model wants its input. The defaults are those of Malafeev et al.

    Attributes:
        roles: The input channels, in order: electrodes, `EMG`, `ECG`, or any other label.
        optional: Roles that may be absent or dead, and are then zeros.
        reference: Under `mastoid` a model reads one hemisphere, and O2 can take O1's place.
        asr_cutoff: The z-score above which ASR rebuilds a component, or None for no ASR.
        baseline: How far, from 0 to 1, each EEG lead is equalised by its own wakeful spectrum.
    """

    roles: tuple[str, ...] = ("O1", "E2", "E1")
    optional: tuple[str, ...] = ()
    rate: int = 200
    band: tuple[float, float] = (0.5, 45.0)
    filter: Literal["fourier", "fir"] = "fourier"
    reference: Literal["mastoid", "average"] = "mastoid"
    asr_cutoff: float | None = None
    baseline: float = 0.0

    def __post_init__(self) -> None:
        check_choice("the filter", self.filter, ("fourier", "fir"))
        check_choice("the reference", self.reference, ("mastoid", "average"))
        roles = self.roles
        if not (
            isinstance(roles, tuple) and roles and all(isinstance(r, str) and r for r in roles)
        ):
            raise InputError(
                f'its roles are {roles!r}. Give a tuple of names, such as ("Cz", "EMG").'
            )
        if not 0 <= self.band[0] < self.band[1] or (self.filter == "fir" and not self.band[0]):
            raise InputError(f"no {self.filter} filter has the band {self.band}.")
        if self.asr_cutoff is not None and self.reference != "average":
            raise InputError('ASR needs reference="average".')

    @property
    def sides(self) -> tuple[str, ...]:
        """The sides that can be scored apart."""
        one_sided = self.reference == "mastoid" and "O1" in self.roles and "O2" not in self.roles
        return SIDES if one_sided else SIDES[:1]

    def roles_of(self, side: str) -> tuple[str, ...]:
        """The input channels when one side is scored."""
        return tuple("O2" if (role, side) == ("O1", "right") else role for role in self.roles)


@dataclass(frozen=True)
class Prepared:
    """A recording at a model's rate, in microvolts.

    Attributes:
        signals: A vector for each role, laid out by `timeline`.
        scorable: For each side that was prepared, where all its channels are usable.
        channels: The label that each role was given.
    """

    preparation: Preparation
    timeline: Timeline
    signals: dict[str, np.ndarray]
    scorable: dict[str, np.ndarray]
    channels: dict[str, str]
    warnings: tuple[Note, ...]

    def input(self, side: str) -> np.ndarray:
        """The model's (samples, channels) input for one side."""
        return np.stack([self.signals[role] for role in self.preparation.roles_of(side)], axis=1)


def prepare(
    recording: Recording, preparation: Preparation, sides: Sequence[str] = SIDES[:1]
) -> Prepared:
    """Choose the channels, convert, check, resample and filter them."""
    roles = list(dict.fromkeys(role for side in sides for role in preparation.roles_of(side)))
    warnings = list(recording.warnings)
    derivations = _choose(recording, preparation, roles, warnings)
    timeline = Timeline.of(recording.segments, preparation.rate)
    check_length(recording.title, timeline.size / timeline.rate)
    if gaps := len(recording.segments) - 1:
        seconds = recording.duration - sum(segment.duration for segment in recording.segments)
        warnings.append(
            f"the recording has {counted(gaps, 'gap')}, {seconds:.1f} s in all: unscorable"
        )
    recorded = np.zeros(timeline.size, bool)
    for position, length in zip(timeline.positions, timeline.lengths, strict=True):
        recorded[position : position + length] = True

    signals = {role: np.zeros(timeline.size, np.float32) for role in roles}
    usable = dict.fromkeys(roles, recorded)
    for role, derivation in derivations.items():
        read = _derive if montage.is_electrode(role) else _derive_sensor
        signals[role], bad = read(recording, derivation, preparation, timeline, warnings)
        marked, is_optional = (
            _marked_bad(recording, derivation, timeline),
            role in preparation.optional,
        )
        signals[role][bad | marked] = 0
        if not is_optional:
            usable[role] = recorded & ~(bad | marked)
        for where, why in ((bad, "flat, saturated or missing"), (marked, "in a BAD_ span")):
            if where.any():
                warnings.append(
                    f"{role} ({str(derivation)!r}) is {why} for {where.sum() / timeline.rate:.1f} "
                    "s, " + ("where it is left out" if is_optional else "which is unscorable")
                )
    scorable = {
        side: np.logical_and.reduce([usable[role] for role in preparation.roles_of(side)])
        for side in sides
    }
    if preparation.reference == "average":
        leads = {role: x for role, x in signals.items() if montage.is_electrode(role)}
        signals |= _clean_together(leads, scorable[sides[0]], preparation, warnings)
    if preparation.baseline:
        for role in set(filter(montage.is_electrode, derivations)) - set(montage.EOG):
            signals[role] = equalise(
                signals[role], usable[role], preparation.rate, preparation.baseline
            )
    channels = {role: str(derivation) for role, derivation in derivations.items()}
    once = tuple(dict.fromkeys(notes(About.SIGNAL, warnings)))
    return Prepared(preparation, timeline, signals, scorable, channels, once)


def _marked_bad(
    recording: Recording, derivation: montage.Derivation, timeline: Timeline
) -> np.ndarray:
    """The `BAD_` spans of all channels, and of this role's."""
    marked = np.zeros(timeline.size, bool)
    for event in recording.annotations or ():
        name, _, label = event.trial_type.partition("@@")
        if is_bad_span(name) and label in ("", *derivation.labels):
            marked[slice(*timeline.to_positions([event.onset, event.end]))] = True
    return marked


def _choose(
    recording: Recording, preparation: Preparation, roles: list[str], warnings: list[str]
) -> dict[str, montage.Derivation]:
    montage.check_roles(recording, roles)
    to_mastoid = preparation.reference == "mastoid"
    found = {role: montage.derive(recording, role, to_mastoid=to_mastoid) for role in roles}
    derivations = {role: derivation for role, derivation in found.items() if derivation}
    absent = [role for role in roles if role not in derivations]
    if missing := [role for role in absent if role not in preparation.optional]:
        raise montage.missing_roles_error(recording, missing)
    if absent:
        words = f"no channel found for {listing(absent)}; the model does without"
        warnings.append(Note(words, About.CHANNEL, absent))
    for role, derivation in list(derivations.items()):
        if bads := [label for label in derivation.labels if label in recording.bads]:
            fate = "is scored all the same; choose another with --channel"
            if role in preparation.optional:
                fate = "is left out"
                del derivations[role]
            words = f"{listing(map(repr, bads))} is marked as bad, and {role} {fate}"
            warnings.append(Note(words, About.CHANNEL, [role]))
    if not to_mastoid:
        if (
            len(
                {
                    montage.reference_of(d.channel)
                    for r, d in derivations.items()
                    if montage.is_electrode(r)
                }
            )
            > 1
        ):
            warnings.append("the channels have different references, which averaging cannot undo")
    elif not recording.conditioned:
        doubts = (montage.reference_warning(role, d) for role, d in derivations.items())
        warnings.extend(filter(None, doubts))
    return derivations


def _derive(
    recording: Recording,
    derivation: montage.Derivation,
    preparation: Preparation,
    timeline: Timeline,
    warnings: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """A role's conditioned signal, and where it is bad."""
    channel, reference = derivation.channel, derivation.reference
    raw, bad = _read_microvolts(recording, channel, preparation, warnings, is_reference=False)
    signal, bad = _condition(recording, raw, bad, channel.rate, preparation, timeline)
    if reference is None:
        return signal, bad
    raw, also_bad = _read_microvolts(recording, reference, preparation, warnings, is_reference=True)
    if also_bad.all():
        warnings.append(f"{reference.label!r} is flat throughout, as if it were the reference")
        return signal, bad
    other, also_bad = _condition(recording, raw, also_bad, reference.rate, preparation, timeline)
    good = ~(bad | also_bad)
    ratio = _size(other[good]) / (_size(signal[good]) or np.inf)
    if ratio > _LOUD_REFERENCE:
        words = (
            f"{reference.label!r} is {ratio:.0f} times the size of {channel.label!r}, so their "
            f'difference is mostly the former; pass --unit "{reference.label}=UNIT", '
            "or name the lead alone with --channel"
        )
        warnings.append(Note(words, About.UNIT))
    if np.array_equal(signal, other):
        also_bad = signal != 0
    return signal - other, bad | also_bad


def _derive_sensor(
    recording: Recording,
    derivation: montage.Derivation,
    preparation: Preparation,
    timeline: Timeline,
    warnings: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """As `_derive`, for what need not have the size or the rate of EEG. Any other unit stays."""
    parts = []
    for channel in filter(None, (derivation.channel, derivation.reference)):
        raw, factor = np.asarray(channel.read(), dtype=float), microvolts_in(recording, channel)
        if factor is None:
            warnings.append(f"channel {channel.label!r} is taken in its own unit, {channel.unit!r}")
        bad = ~(np.abs(raw) < 1e20) if factor is None else bad_samples(raw, channel.rate)
        raw = np.where(bad, 0, raw) * (factor or 1)
        parts.append(_condition(recording, raw, bad, channel.rate, preparation, timeline))
    (signal, bad), *others = parts
    return (signal - others[0][0], bad | others[0][1]) if others else (signal, bad)


def _size(signal: np.ndarray) -> float:
    return float(np.median(np.abs(signal[:: 1 + len(signal) // 100_000]))) if len(signal) else 0.0


def _read_microvolts(
    recording: Recording,
    channel: Channel,
    preparation: Preparation,
    warnings: list[str],
    *,
    is_reference: bool,
) -> tuple[np.ndarray, np.ndarray]:
    raw = np.asarray(channel.read(), dtype=float)
    if not MIN_RATE - 0.5 <= channel.rate <= MAX_RATE:
        raise InputError(
            f"{recording.title}: channel {channel.label!r} is sampled at {channel.rate:g} Hz, "
            f"outside the {MIN_RATE} to {MAX_RATE} Hz that can be scored. Choose another with "
            "--channel."
        )
    if channel.rate < 2 * preparation.band[1]:
        warnings.append(
            f"channel {channel.label!r} is sampled at {channel.rate:g} Hz, so its band ends at "
            f"{channel.rate / 2:g} Hz and not at the model's {preparation.band[1]:g} Hz"
        )
    bad = bad_samples(raw, channel.rate)
    levels = levels_of(raw, bad, channel.rate, preparation.band[1])
    factor, doubt = microvolt_factor(recording, channel, levels, is_reference=is_reference)
    warnings.extend([Note(doubt, About.UNIT)] if doubt else [])
    warnings.extend(
        doubts_about(channel.label, levels, factor) if levels and not is_reference else []
    )
    raw[bad] = 0
    raw *= factor
    return raw, bad if is_reference else bad | dead_seconds(raw, channel.rate)


def _condition(
    recording: Recording,
    raw: np.ndarray,
    bad: np.ndarray,
    rate: float,
    preparation: Preparation,
    timeline: Timeline,
) -> tuple[np.ndarray, np.ndarray]:
    """Resample and filter each segment of a channel, and lay it out on the timeline."""
    signal, new_bad = np.zeros(timeline.size, np.float32), np.zeros(timeline.size, bool)
    for start, stop, position, length in timeline.pieces(recording.segments, rate):
        if not len(piece := raw[start:stop]):
            continue
        bridge(piece, bad[start:stop])
        if preparation.filter == "fir":
            piece = fourier_filter(piece, rate, timeline.rate, length, (0, timeline.rate / 2))
            piece = fir_filter(piece, timeline.rate, preparation.band)
        elif not (recording.conditioned and rate == timeline.rate):
            piece = fourier_filter(piece, rate, timeline.rate, length, preparation.band)
        signal[position : position + length] = piece
        if bad[start:stop].any():
            firsts = (np.arange(length) * (len(bad[start:stop]) / length)).astype(int)
            new_bad[position : position + length] = np.logical_or.reduceat(bad[start:stop], firsts)
    return signal, new_bad


def _clean_together(
    signals: dict[str, np.ndarray], good: np.ndarray, preparation: Preparation, warnings: list[str]
) -> dict[str, np.ndarray]:
    stacked = np.stack(list(signals.values()), axis=1)
    stacked -= stacked.mean(axis=1, keepdims=True)
    if preparation.asr_cutoff is not None:
        stacked, skipped = asr.reconstruct(stacked, good, preparation.rate, preparation.asr_cutoff)
        if skipped:
            warnings.append(
                f"ASR could not be calibrated on {skipped:.0%} of the recording, which is scored "
                f"uncleaned; it needs {asr.MIN_SECONDS} s of good signal"
            )
    return dict(zip(signals, np.ascontiguousarray(stacked.T), strict=True))
