"""Opening a recording in any supported format."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path

from msjax._base.errors import InputError
from msjax._base.files import require_file
from msjax._data.bern import read_mat
from msjax._data.edf import read_edf
from msjax._data.montage import check_choices
from msjax._data.recording import Recording, Source
from msjax._data.units import check_statements

READERS = {".edf": read_edf, ".bdf": read_edf, ".rec": read_edf, ".mat": read_mat}
SCORING_ENDINGS = (".annotations.edf", "-hypnogram.edf", ".hypnogram.edf", "_hypnogram.edf")
"""EDF+ files that hold the scoring of a recording beside them, and no signals."""


def read_recording(
    path: str | os.PathLike[str],
    *,
    channels: Mapping[str, str] | None = None,
    units: str | Mapping[str, str] | None = None,
) -> Recording:
    """Open an EDF, EDF+, BDF or Bern `.mat` file.

    Channels are matched to roles, converted and filtered when a model scores the recording.

    Args:
        path: The file.
        channels: A label, or the difference of two, for any role that is not found by itself:
            `{"O1": "C3-A2"}`.
        units: The true unit (`uV`, `mV`, `V` or `nV`) where the file's is missing or wrong: one
            for every channel, or one for each label named.

    Raises:
        InputError: The file cannot be read, or does not hold a label that was named.
    """
    source = open_source(Path(path))
    if not source.channels:
        raise InputError(
            f"{path}: this file holds annotations and no signals. Name the recording itself; a "
            "scoring goes to --labels or to `msjax agree`."
        )
    stated = {"": units} if isinstance(units, str) else dict(units or {})
    source = dataclasses.replace(source, roles=dict(channels or {}), units=stated)
    check_choices(source)
    check_statements(source)
    return Recording(source)


def open_source(path: Path) -> Source:
    """Read a file by its ending. It may hold annotations alone."""
    require_file(path)
    if path.suffix.lower() not in READERS:
        raise InputError(
            f"{path}: not a recording that msjax reads ({', '.join(READERS)}). Export it as EDF."
        )
    try:
        return READERS[path.suffix.lower()](path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error


def recordings_in(folder: Path) -> list[Path]:
    """The recordings directly in a folder, by name."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Name the folder that holds the recordings.")
    paths = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in READERS
        and not path.name.startswith(".")
        and not path.name.lower().endswith(SCORING_ENDINGS)
    )
    if not paths:
        raise InputError(
            f"{folder}: no recordings ({', '.join(READERS)}) in this folder. `msjax fetch data` "
            "downloads the Bern recordings, and `msjax simulate` writes simulated ones."
        )
    return paths
