"""What a model was trained on."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from msjax.data.dataset import LabelledSignals

_NAME_KEYS = ("name", "subject")
_PARTS_THAT_MUST_STAY = {
    "file": "signal_sha256",
    "labels": "labels_sha256",
    "channels or units in the data.toml": "own_montage",
}


@dataclass(frozen=True)
class Provenance:
    """The training data of a model.

    Each recording of a run has a `name`, a `subject`, `signal_sha256` and `labels_sha256`. Where
    they apply, it also has its `source` and `source_number`, the `own_montage` that a `data.toml`
    chose, and the key `anonymous` if msjax had to make up its name.

    Attributes:
        description: In words, for reports.
        simulated: Whether any of it was simulated. None if that is unknown.
        recordings: Each has a `name` and, in a run, its subject and digests.
        validation: Likewise, for the recordings that chose the best checkpoint.
        parent: The training data of the model that this one was fine-tuned from.
        caution: A warning that every result shows. It replaces the one about simulated data.
        card: Its measured figures and how it was made, in words.
        corrections: For each recording with reviewed rows, their counts in words.
        unreviewed: The recordings whose labels had a model's unreviewed rows.
        unseen: For each reviewed recording, the time left out because nobody saw it, in words.
    """

    description: str
    simulated: bool | None
    recordings: tuple[Mapping[str, str], ...] = ()
    validation: tuple[Mapping[str, str], ...] = ()
    parent: Provenance | None = None
    caution: str | None = None
    card: str | None = None
    corrections: tuple[str, ...] = ()
    unreviewed: tuple[str, ...] = ()
    unseen: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Provenance:
        """Read what `to_json` gave. Files of earlier releases lack the last five fields."""
        return cls(
            description=content["description"],
            simulated=content["simulated"],
            recordings=tuple(content["recordings"]),
            validation=tuple(content["validation"]),
            parent=cls.from_json(content["parent"]) if content["parent"] else None,
            caution=content.get("caution"),
            card=content.get("card"),
            corrections=tuple(content.get("corrections", ())),
            unreviewed=tuple(content.get("unreviewed", ())),
            unseen=tuple(content.get("unseen", ())),
        )

    def to_json(self) -> dict[str, Any]:
        """Return the fields as JSON values. Their names are the stored keys."""
        return dataclasses.asdict(self)

    def after(self, parent: Provenance | None) -> Provenance:
        """Return this record for a model that was fine-tuned from one trained on `parent`."""
        if parent is None:
            return self
        return dataclasses.replace(
            self,
            description=f"{self.description}, after {parent.description}",
            simulated=self.simulated or parent.simulated,
            parent=parent,
        )

    @property
    def whole_caution(self) -> str | None:
        """The warning to show: for a fine-tuned model, that of the model it first came from."""
        first = self
        while first.parent:
            first = first.parent
        if first is self or not first.caution:
            return first.caution
        return f"fine-tuned from a model with this caution, which still holds: {first.caution}"

    def names_seen(self, recordings: Iterable[LabelledSignals]) -> list[str]:
        """Return the names of those recordings that the model or a parent was trained on."""
        return [
            recording.entry.name
            for recording in recordings
            if self.saw(recording.identity(), recording.entry.source.name)
        ]

    def saw(self, identity: Mapping[str, str], source_name: str = "") -> bool:
        """Return whether the model or a parent trained on a recording's signal, name or subject.

        Args:
            source_name: Of the recording's source. If that was one of several that the model
                trained on, then the names and subjects of the others are other people's.
        """
        signal = identity["signal_sha256"]
        if any(seen.get("signal_sha256") == signal for seen in self.recordings):
            return True
        if "anonymous" not in identity:
            source = self._recognise_source(signal, identity.get("source", source_name))
            for seen in self.recordings:
                may_be_same = "anonymous" not in seen and source in (None, seen.get("source"))
                if may_be_same and any(seen.get(key) == identity[key] for key in _NAME_KEYS):
                    return True
        return self.parent is not None and self.parent.saw(identity, source_name)

    def _recognise_source(self, signal: str, name: str) -> str | None:
        """Return which of the model's several sources a recording is of, or None if unknown."""
        for seen in self.validation:
            if seen.get("signal_sha256") == signal:
                return seen.get("source")
        sources = {seen.get("source") for seen in (*self.recordings, *self.validation)}
        return name if name in sources else None

    def _source_names(self) -> list[str]:
        """Return the names of the sources in their order, or none if there was only one."""
        identities = (*self.recordings, *self.validation)
        names = {
            int(seen["source_number"]): seen["source"] for seen in identities if "source" in seen
        }
        return [names[number] for number in sorted(names)]

    def differences(self, new: Provenance) -> list[str]:
        """Return a phrase for each training or validation recording that `new` does not share."""
        before, after = self._source_names(), new._source_names()
        if before != after and sorted(before) == sorted(after):
            return [f"the sources were in the order {', '.join(before)}"]
        return [
            *_recording_differences("training", self.recordings, new.recordings),
            *_recording_differences("validation", self.validation, new.validation),
        ]


def full_name(identity: Mapping[str, str]) -> str:
    """Return a recording's name, after that of its source if there are several: `bern/p01`."""
    return f"{identity['source']}/{identity['name']}" if "source" in identity else identity["name"]


def _recording_differences(
    purpose: str, old: Sequence[Mapping[str, str]], new: Sequence[Mapping[str, str]]
) -> list[str]:
    """Return a phrase for each recording that was added, lost or changed.

    A source is known by its place among the sources, so its folder may have been renamed.

    Args:
        purpose: `training` or `validation`, for the phrases.
        old, new: The recordings' identities, with their names and digests.
    """
    before = {(identity.get("source_number", "1"), identity["name"]): identity for identity in old}
    after = {(identity.get("source_number", "1"), identity["name"]): identity for identity in new}
    lost = [full_name(identity) for key, identity in before.items() if key not in after]
    gained = [full_name(identity) for key, identity in after.items() if key not in before]
    changes = [f"the {purpose} data have lost {name}" for name in lost]
    changes += [f"the {purpose} data have gained {name}" for name in gained]
    return changes + [
        f"the {part} of {full_name(after[key])} changed"
        for key in sorted(before.keys() & after.keys())
        for part, field in _PARTS_THAT_MUST_STAY.items()
        if before[key].get(field) != after[key].get(field)
    ]
