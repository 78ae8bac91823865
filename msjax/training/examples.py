"""Read a run's training and validation recordings, and record what the model is trained on."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from msjax.common.classes import are_own_classes
from msjax.common.errors import InputError, counted, join_items
from msjax.common.messages import log
from msjax.common.shell import shell_quote
from msjax.data.dataset import LabelledSignals, load_labelled, warn_of_unused_options
from msjax.data.reader import Reader
from msjax.data.split import DatasetEntry
from msjax.inference.model import Model
from msjax.runs.config import Config
from msjax.runs.provenance import Provenance
from msjax.training.corrections import describe_corrections, describe_unseen
from msjax.training.parts import CorpusParts

Loader = Callable[..., Iterable[LabelledSignals]]
"""A function with the arguments of `load_labelled`. A sweep passes one that has a cache."""
_MOST_NAMES = 40
"""The most events or recordings that one message names."""


def load_corpus(
    config: Config, entries: Sequence[DatasetEntry], load: Loader = load_labelled
) -> tuple[CorpusParts, Provenance]:
    """Read the training recordings into a corpus, and return it with a record of what they were."""
    reader = Reader(config.data)
    needs = config.model.needs
    both_sides = config.training.both_sides
    recordings = load(
        entries, needs.preparation, reader, both_sides=both_sides, classes=needs.classes
    )
    record = _TrainingRecord(needs.classes)
    corpus = CorpusParts(record.watch(recordings), config)
    warn_of_unused_options(reader)
    return corpus, record.provenance()


class _TrainingRecord:
    """Notes what the training recordings are as they pass, without keeping any of them."""

    def __init__(self, classes: Sequence[str]) -> None:
        self._entries: list[DatasetEntry] = []
        self._identities: list[dict[str, str]] = []
        self._simulated: list[bool] = []
        self._corrections: list[str] = []
        self._unreviewed: list[str] = []
        self._unseen: list[str] = []
        self._names: dict[str, None] = {}
        # Of the Bern classes, MSEc and ED may be absent. The corpus asks for the other two.
        self._missing_classes = dict(enumerate(classes)) if are_own_classes(classes) else {}

    def watch(self, recordings: Iterable[LabelledSignals]) -> Iterator[LabelledSignals]:
        """Pass the recordings on one at a time, and raise at the end if a class never occurred."""
        for recording in recordings:
            self._note(recording)
            yield recording
        if self._missing_classes:
            missing = list(self._missing_classes.values())
            found = join_items(map(repr, self._names), _MOST_NAMES) if self._names else "none"
            raise InputError(
                f"the training recordings have no example of {join_items(missing)}. The names in "
                f"their annotations are {found}. Map one with --event "
                f"{shell_quote(f'NAME={missing[0]}')}, or change model.classes."
            )

    def _note(self, recording: LabelledSignals) -> None:
        name = recording.entry.name
        self._entries.append(recording.entry)
        self._identities.append(recording.identity())
        self._simulated.append(recording.simulated)
        if description := describe_corrections(name, recording.authorship.reviews):
            self._corrections.append(description)
        if recording.is_unreviewed:
            self._unreviewed.append(name)
        if description := describe_unseen(name, recording.unseen_seconds):
            self._unseen.append(description)
        self._names.update(dict.fromkeys(recording.names))
        for label in list(self._missing_classes):
            if any((side == label).any() for side in recording.labels.values()):
                del self._missing_classes[label]

    def provenance(self) -> Provenance:
        """Return the record of all recordings that have passed."""
        return Provenance(
            description=_describe_recordings(self._entries, self._simulated),
            simulated=any(self._simulated),
            recordings=tuple(self._identities),
            corrections=tuple(self._corrections),
            unreviewed=tuple(self._unreviewed),
            unseen=tuple(self._unseen),
        )


def _describe_recordings(entries: Sequence[DatasetEntry], simulated: Sequence[bool]) -> str:
    """Return a phrase such as "6 simulated recordings of 3 subjects"."""
    if all(simulated):
        noun = "simulated recording"
    elif any(simulated):
        noun = "partly simulated recording"
    else:
        noun = "recording"
    subjects = {entry.subject for entry in entries}
    phrase = f"{counted(len(entries), noun)} of {counted(len(subjects), 'subject')}"
    sources = {entry.source for entry in entries}
    return f"{phrase} from {len(sources)} sources" if len(sources) > 1 else phrase


def load_validation(
    config: Config, entries: Sequence[DatasetEntry], load: Loader = load_labelled
) -> list[LabelledSignals]:
    """Read the validation recordings. Only their left side is scored, as in the paper."""
    needs = config.model.needs
    reader = Reader(config.data)
    return list(load(entries, needs.preparation, reader, both_sides=False, classes=needs.classes))


def warn_of_validation_leak(init: Model | None, recordings: Iterable[LabelledSignals]) -> None:
    """Warn if the model that a run fine-tunes was trained on any of its validation recordings."""
    if init is None:
        return
    if seen := init.trained_on.names_seen(recordings):
        log.warning(
            f"it validates on {join_items(seen, _MOST_NAMES)}, in the training set of {init.name} "
            "(the same file, name or subject), so validation may be too high and may choose the "
            "wrong checkpoint"
        )
