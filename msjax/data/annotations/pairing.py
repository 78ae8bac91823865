"""Listing the files beside a recording that may annotate it, by their names alone.

For `a.edf`:

    a.events.tsv    ->  paired, with the best rank
    a-nsrr.xml      ->  paired, with a worse rank
    a (Anna).csv    ->  a neighbour that is not paired
    a_channels.tsv  ->  not listed
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msjax.common.text import fold_case
from msjax.data.annotations.readers.formats import ANNOTATION_SUFFIXES
from msjax.data.recordings.bids import find_sidecars
from msjax.data.recordings.formats import is_recording

_ANNOTATION_WORD = "[._ -](events|annotations?|hypnogram|sleepscoring|scoring)"
_RANKED_ENDINGS = (
    r"\.events\.(tsv|csv|txt)|_events\.tsv",
    r"\.(tsv|csv|txt)",
    r"\.annotations\.edf|[-._]hypnogram\.edf",
    rf"{_ANNOTATION_WORD}\.edf",
    r"-nsrr\.xml",
    r"-profusion\.xml|\.edf\.xml",
    rf"({_ANNOTATION_WORD})?\.(tsv|csv|txt|xlsx|xml|annot|eannot|hyp)|[_-]annot\.fif",
)
"""What may follow the recording's name in the name of its annotations, best first."""
_UNREADABLE_SUFFIXES = (".rml", ".xls", ".ods", ".evt", ".sta", ".st", ".hypno", ".mrk")
"""Of annotation formats for which we have no reader."""
_OTHER_TABLES = re.compile(
    r"_(channels|electrodes|scans|sessions)\.tsv|^(participants\.tsv|summary\.tsv|split\.csv)$"
)
"""Tables of BIDS and of msjax that hold no annotations."""
_SLEEP_EDF_NAME = re.compile(r"(?P<night>s[ct]\d{4}\w)\w-psg")
"""Sleep-EDF pairs `ST7011J0-PSG` with `ST7011JP-Hypnogram`, whose `P` stands for the scorer."""


@dataclass(frozen=True)
class Neighbour:
    """A file that may annotate a recording.

    Attributes:
        rank: Lower for a better claim to hold the recording's labels, and None for no claim.
    """

    path: Path
    rank: tuple[int, ...] | None

    @property
    def is_paired(self) -> bool:
        """Whether its name is one of those under which a recording's labels are looked for."""
        return self.rank is not None


class FolderCache:
    """Finds the neighbours of recordings, and lists each folder only once to do so."""

    def __init__(self) -> None:
        self._listings: dict[Path, list[tuple[str, Path]]] = {}

    def neighbours(self, recording: Path) -> list[Neighbour]:
        """List the files that may hold annotations, and are named after this recording alone."""
        namesakes = self._find_namesakes(recording)
        recordings = [path for _, path in namesakes if is_recording(path)]
        # `a-2.events.tsv` has the name of `a.edf` in it, but belongs to `a-2.edf`.
        longer_names = [
            fold_case(path.stem) for path in recordings if len(path.stem) > len(recording.stem)
        ]
        patterns = _name_patterns(recording)
        found = {neighbour.path: neighbour for neighbour in self._find_bids_tables(recording)}
        for name, path in namesakes:
            rank = _rank_ending(name, patterns)
            if rank is not None and path.name != recording.name:
                found[path] = Neighbour(path, rank=(rank,))
                continue
            is_anothers = any(longer_name in name for longer_name in longer_names)
            if _may_hold_annotations(path) and path not in recordings and not is_anothers:
                found.setdefault(path, Neighbour(path, rank=None))
        return list(found.values())

    def _find_namesakes(self, recording: Path) -> list[tuple[str, Path]]:
        """List the files beside a recording that have its name in theirs, with folded names."""
        # `p1` is in `scoring_p1.txt`, but not in `p10.txt` or `exp1.txt`. A file's suffix does not
        # count, so `c` is not in `notes.csv`.
        names = "|".join(_name_patterns(recording))
        whole_name = re.compile(rf"(?<![a-z0-9])(?:{names})(?!\d)(?=.*\.)")
        stem = fold_case(recording.stem)
        sleep_edf = _SLEEP_EDF_NAME.fullmatch(stem)
        shared_part = sleep_edf["night"] if sleep_edf else _strip_signal_suffix(stem)
        return [
            (name, path)
            for name, path in self._list_folder(recording.parent)
            if shared_part in name and whole_name.search(name)  # The first test is much quicker.
        ]

    def _find_bids_tables(self, recording: Path) -> list[Neighbour]:
        """List the event tables that a BIDS recording inherits. They rank below all others."""
        sidecars = find_sidecars(
            recording, "events.tsv", lambda folder: (path for _, path in self._list_folder(folder))
        )
        return [Neighbour(path, rank=(len(_RANKED_ENDINGS), *rank)) for rank, path in sidecars]

    def _list_folder(self, folder: Path) -> list[tuple[str, Path]]:
        """Return the case-folded name and the path of everything in a folder."""
        if folder not in self._listings:
            self._listings[folder] = [
                (fold_case(path.name), path) for path in sorted(folder.iterdir())
            ]
        return self._listings[folder]


def _rank_ending(name: str, patterns: Sequence[str]) -> int | None:
    """Return the index in `_RANKED_ENDINGS` of what follows the recording's name, if it has one."""
    matches = (re.match(pattern, name) for pattern in patterns)
    endings = [name[match.end() :] for match in matches if match]
    for rank, ranked_ending in enumerate(_RANKED_ENDINGS):
        if any(re.fullmatch(ranked_ending, ending) for ending in endings):
            return rank
    return None


def _may_hold_annotations(path: Path) -> bool:
    """Return whether a file has a suffix of annotations, and is not known to be something else."""
    name = fold_case(path.name)
    has_suffix = path.suffix.lower() in (*ANNOTATION_SUFFIXES, *_UNREADABLE_SUFFIXES, ".edf")
    is_hidden_or_lock_file = name.startswith((".", "~$"))
    return has_suffix and not is_hidden_or_lock_file and not _OTHER_TABLES.search(name)


def _strip_signal_suffix(name: str) -> str:
    """Return a recording's name without the `_eeg` of BIDS, `_raw` of MNE or `-psg`."""
    return re.sub(r"(_eeg|[_-]raw|[_-]psg)$", "", name)


def _name_patterns(recording: Path) -> list[str]:
    """Return regular expressions for the names by which annotations may refer to a recording."""
    name = fold_case(recording.stem)
    patterns = [re.escape(name), re.escape(_strip_signal_suffix(name))]
    if sleep_edf := _SLEEP_EDF_NAME.fullmatch(name):
        patterns.append(rf"{sleep_edf['night']}\w(?=-hypnogram)")
    return patterns
