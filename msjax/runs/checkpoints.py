"""A run's checkpoints. Nothing else in the package touches Orbax.

A checkpoint is a folder named after its step, which appears whole in one rename. It holds the Orbax
`state` and a manifest, `checkpoint.json`. The manifest has the digests of the state's files, so
damage is noticed, and the step's validation result once that is known.
"""

import logging
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from msjax.common.errors import InputError, TrainingError
from msjax.common.files import STAGING_PREFIX, file_digest, read_json, staging_folder, write_json
from msjax.common.messages import log
from msjax.models.architecture import same_shapes

KEPT = 2
"""This many of the newest checkpoints are kept, and as many of the best, so each has a spare."""

_MANIFEST = "checkpoint.json"
_STEP_DIGITS = 9
_METADATA_BYTES = 2**20
"""An upper bound on what Orbax writes besides the arrays."""

Which = Literal["best", "latest"]


class BestScore(NamedTuple):
    """The first step that reached the highest validation score so far."""

    step: int
    score: float


@dataclass(frozen=True)
class Checkpoint:
    """One saved step.

    Attributes:
        seconds: The time spent in training steps up to this one.
        validation: The kappas and the score, or None until the step has been validated.
        best: The best of the validations before this step's own, for early stopping.
        own_statistics: Whether averaged weights have batch-norm statistics of their own. An
            earlier release stored the live weights' statistics with them.
    """

    path: Path
    step: int
    seconds: float
    validation: dict[str, Any] | None
    best: BestScore | None
    own_statistics: bool

    @property
    def score(self) -> float | None:
        """The validation score that ranks this checkpoint, or None if it has none."""
        return self.validation.get("score") if self.validation else None

    def restore(self, template: dict[str, Any]) -> dict[str, Any]:
        """Read the saved arrays as NumPy arrays, whatever devices wrote them.

        Args:
            template: The pytree to read, as arrays or their shapes. It may leave out stored keys.

        Raises:
            InputError: The stored arrays have other names or shapes.
        """
        ocp = _import_orbax()
        as_numpy = jax.tree.map(lambda _: ocp.RestoreArgs(restore_type=np.ndarray), template)
        request = ocp.args.PyTreeRestore(template, restore_args=as_numpy, partial_restore=True)
        mismatch = (
            f"{self.path}: its arrays do not fit config.toml. Undo any edit to that file, or to "
            "the network or the optimiser of a plug-in."
        )
        try:
            with _open_checkpointer() as checkpointer:
                state = checkpointer.restore((self.path / "state").resolve(), args=request)
        except (ValueError, KeyError) as error:
            raise InputError(mismatch) from error
        leaves = jax.tree.leaves(state)
        if not same_shapes(state, template) or not all(
            isinstance(leaf, np.ndarray) for leaf in leaves
        ):
            raise InputError(mismatch)
        return state


class Checkpoints:
    """The checkpoints of one run folder."""

    def __init__(self, run: Path) -> None:
        self.folder = run / "checkpoints"

    def exist(self) -> bool:
        """Return whether the run has any checkpoint, intact or not."""
        return bool(self._list_folders())

    def newest_step(self) -> int:
        """Return the step of the newest intact checkpoint, or 0 if there is none."""
        for path, checkpoint in self._read_manifests().items():
            if _is_intact(path):
                return checkpoint.step
        return 0

    def find(self, which: Which) -> Checkpoint | None:
        """Return the best or the newest intact checkpoint, with a warning for each damaged one.

        If none has a validation score, the newest is the best. A run with no checkpoint gives None.

        Raises:
            InputError: Every checkpoint is damaged.
        """
        paths = self._list_folders()
        if not paths:
            return None
        readable = self._read_manifests()
        if which == "best":
            ranked = [checkpoint.path for checkpoint in _rank_by_score(readable.values())]
            paths = ranked + [path for path in paths if path not in ranked]
        for path in paths:
            if path in readable and _is_intact(path):
                return readable[path]
            log.warning("%s is damaged, so an earlier checkpoint is used if there is one", path)
        raise InputError(
            f"{self.folder}: every checkpoint is damaged. Restore the run from a copy, or train "
            "into another folder."
        )

    def clear_after(self, step: int) -> None:
        """Remove half-written saves, and rename the checkpoints after `step` to `damaged-STEP`.

        A run resumes from its newest intact checkpoint, so any later one is damaged.
        """
        for path in self.folder.glob(f"{STAGING_PREFIX}*"):
            shutil.rmtree(path)
        for path in self._list_folders():
            if int(path.name) > step:
                aside = path.with_name(f"damaged-{path.name}")
                shutil.rmtree(aside, ignore_errors=True)
                path.rename(aside)

    def save(
        self, step: int, seconds: float, state: dict[str, Any], best: BestScore | None = None
    ) -> None:
        """Write a checkpoint, and only then remove the older ones that are not kept.

        Args:
            seconds: The time spent in training steps so far.
            state: A pytree of host arrays.
            best: The best validation so far.

        Raises:
            TrainingError: It could not be written, as when the disk is full.
        """
        try:
            with staging_folder(self.folder) as scratch:
                _require_disk_space(scratch, state)
                path = scratch / _folder_name(step)
                with _open_checkpointer() as checkpointer:
                    checkpointer.save((path / "state").resolve(), state)
                # Orbax writes the absolute path here and never reads it. A shared run must not
                # give away where it was made.
                for marker in path.glob("state/commit_success.txt"):
                    marker.write_text("")
                manifest = {
                    "seconds": seconds,
                    "validation": None,
                    "best": best,
                    "own_statistics": True,
                    "sha256": _digest_files(path),
                }
                write_json(path / _MANIFEST, manifest)
        except (OSError, ValueError) as error:  # TensorStore reports a full disk as ValueError.
            # TensorStore appends its source locations in brackets, which help no user.
            cause = getattr(error, "strerror", None) or str(error).split("[")[0].strip()
            raise TrainingError(
                f"{self.folder}: the checkpoint of step {step} could not be written ({cause}). "
                "Earlier checkpoints are intact. Free some disk space and run the command again."
            ) from error
        self._prune()

    def record_validation(self, step: int, validation: dict[str, Any]) -> None:
        """Add a validation's result to the manifest of that step's checkpoint."""
        path = self.folder / _folder_name(step) / _MANIFEST
        write_json(path, read_json(path) | {"validation": validation})

    def _list_folders(self) -> list[Path]:
        """Return the checkpoints' folders, newest first."""
        return sorted(self.folder.glob("[0-9]" * _STEP_DIGITS), reverse=True)

    def _read_manifests(self) -> dict[Path, Checkpoint]:
        """Return the checkpoints whose manifests can be read, by folder, newest first."""
        checkpoints = {}
        for path in self._list_folders():
            try:
                manifest = read_json(path / _MANIFEST)
                checkpoints[path] = Checkpoint(
                    path=path,
                    step=int(path.name),
                    seconds=manifest["seconds"],
                    validation=manifest["validation"],
                    best=BestScore(*manifest["best"]) if manifest.get("best") else None,
                    own_statistics="own_statistics" in manifest,
                )
            except (InputError, KeyError, TypeError):
                continue
        return checkpoints

    def _prune(self) -> None:
        """Delete every checkpoint that is neither among the newest nor among the best."""
        best = [checkpoint.path for checkpoint in _rank_by_score(self._read_manifests().values())]
        for path in set(self._list_folders()[KEPT:]) - set(best[:KEPT]):
            # It is renamed first, so that a kill cannot leave half a checkpoint under its name.
            shutil.rmtree(path.rename(path.with_name(STAGING_PREFIX + path.name)))


def _rank_by_score(checkpoints: Collection[Checkpoint]) -> list[Checkpoint]:
    """Return the checkpoints that have a score, best first. Of equals, the newest comes first."""
    scored = [checkpoint for checkpoint in checkpoints if checkpoint.score is not None]
    return sorted(scored, key=lambda checkpoint: (checkpoint.score, checkpoint.step), reverse=True)


def _folder_name(step: int) -> str:
    """Return a checkpoint's name: its step, padded with zeros so that names sort as steps do."""
    return str(step).zfill(_STEP_DIGITS)


def _require_disk_space(folder: Path, state: dict[str, Any]) -> None:
    """Raise `OSError` unless the folder has room for the state, by writing as many bytes.

    If Orbax met the full disk itself, each of its unfinished writes would print a traceback.
    """
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(_METADATA_BYTES + sum(leaf.nbytes for leaf in jax.tree.leaves(state))))


def _digest_files(path: Path) -> dict[str, str]:
    """Return the SHA-256 of each file of a checkpoint's state, by its relative path."""
    files = sorted(file for file in (path / "state").rglob("*") if file.is_file())
    return {file.relative_to(path).as_posix(): file_digest(file) for file in files}


def _is_intact(path: Path) -> bool:
    """Return whether every file in a checkpoint's manifest still has its digest."""
    saved = read_json(path / _MANIFEST).get("sha256")
    return isinstance(saved, dict) and bool(saved) and saved.items() <= _digest_files(path).items()


def _import_orbax() -> Any:
    """Return `orbax.checkpoint`, whose import is slow and writes to the log."""
    with _silence_orbax():
        import orbax.checkpoint

    return orbax.checkpoint


@contextmanager
def _open_checkpointer() -> Iterator[Any]:
    """Yield a silent Orbax checkpointer that waits for no other process.

    Every process holds the whole state, so one can save or restore it alone.
    """
    ocp = _import_orbax()
    process = jax.process_index()
    alone = ocp.options.MultiprocessingOptions(primary_host=process, active_processes={process})
    with _silence_orbax():
        handler = ocp.PyTreeCheckpointHandler(multiprocessing_options=alone)
        yield ocp.Checkpointer(handler, multiprocessing_options=alone)


@contextmanager
def _silence_orbax() -> Iterator[None]:
    """Hide Orbax's log during the block, and leave the program's logging as it was.

    Orbax logs through absl, which calls `logging.basicConfig` if the program has not. That would
    change the form of every later warning, and make the program's own call do nothing.
    """
    orbax_log = logging.getLogger("absl")
    level = orbax_log.level
    had_handlers = bool(logging.root.handlers)
    orbax_log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        orbax_log.setLevel(level)
        if not had_handlers:
            logging.root.handlers.clear()
