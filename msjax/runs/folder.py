"""The run folder: what `train` stores, and what must agree for it to resume."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msjax.common.errors import InputError, join_items
from msjax.common.files import read_json, write_json, write_text
from msjax.common.messages import log
from msjax.common.version import library_versions
from msjax.data.split import DatasetEntry, write_split
from msjax.runs.config import Config, load_config
from msjax.runs.provenance import Provenance

RUN_FILE = "run.json"
CONFIG_FILE = "config.toml"
SPLIT_FILE = "split.csv"
THRESHOLD_FILE = "threshold.json"
FREE_TO_CHANGE = (
    "training.steps",
    "training.passes",
    "training.patience",
    "training.log_every",
    "training.checkpoint_seconds",
    "data.split_file",
    "crossval.grid",
    "crossval.inner_folds",
)
"""The settings that may change when a run is resumed, because they do not alter a step.

What `split_file` decides is checked with the data instead.
"""

_STATISTICS = "training.batch_norm_statistics"


@dataclass(frozen=True)
class RunDescription:
    """What a run folder says about its run, apart from the checkpoints.

    Attributes:
        initial_weights: The digest of the weights that the run fine-tunes, if it does.
        onset_threshold: That of the model which it fine-tunes, and which its own models keep.
    """

    config: Config
    trained_on: Provenance
    initial_weights: str | None
    onset_threshold: float | None = None


def read_run(folder: Path) -> RunDescription:
    """Read a run folder's config and the record of its data."""
    if not (folder / RUN_FILE).is_file():
        if inner := sorted(path.parent.name for path in folder.glob(f"*/{RUN_FILE}")):
            raise InputError(
                f"{folder}: not a run folder, but it holds some. Name one: {join_items(inner)}."
            )
        raise InputError(
            f"{folder}: not a run folder, since it has no {RUN_FILE}. Name the --out of "
            "`msjax train`, or a Keras .h5 file."
        )
    content = read_json(folder / RUN_FILE)
    try:
        trained_on = Provenance.from_json(content["trained_on"])
        initial_weights = content["initial_weights"]
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / RUN_FILE}: damaged. Restore it from a copy.") from error
    onset_threshold = content.get("onset_threshold")
    if onset_threshold is not None and not _is_probability(onset_threshold):
        raise InputError(f"{folder / RUN_FILE}: damaged. Restore it from a copy.")
    config = load_config(folder / CONFIG_FILE, warn=False)
    return RunDescription(config, trained_on, initial_weights, onset_threshold)


def write_run(folder: Path, run: RunDescription, entries: Sequence[DatasetEntry]) -> None:
    """Write a run's config, the record of its data and its split into its folder."""
    content = {
        "versions": library_versions(),
        "initial_weights": run.initial_weights,
        "onset_threshold": run.onset_threshold,
        "trained_on": run.trained_on.to_json(),
    }
    write_json(folder / RUN_FILE, content)
    write_text(folder / CONFIG_FILE, run.config.toml())
    write_split(folder / SPLIT_FILE, entries)


def refuse_foreign_folder(folder: Path) -> None:
    """Raise if training would overwrite files that do not belong to a run."""
    if (folder / RUN_FILE).exists():
        read_json(folder / RUN_FILE)  # This raises if it is damaged or of a newer format.
        return
    in_the_way = [name for name in (CONFIG_FILE, SPLIT_FILE) if (folder / name).exists()]
    if in_the_way:
        raise InputError(
            f"{folder}: it is not a run folder, and training would replace its "
            f"{join_items(in_the_way)}. Choose another --out."
        )


def resolve_defaults(config: Config, stored: Mapping[str, Any] | None) -> Config:
    """Settle what depends on when a run or a study began, so that it goes on as it began.

    `batch_norm_statistics` is `fresh` in a new one, and otherwise stays what it was. Releases
    before that setting used `moving` statistics. They also kept a preset's `steps` when `passes`
    was changed, so such a run keeps that length.

    Args:
        stored: The `Config.flat` that it was begun with, or None if it is new.
    """
    statistics = "fresh" if stored is None else stored.get(_STATISTICS, "moving")
    if stored and statistics == "moving" and config.replaced_steps:
        stored_length = (stored.get("training.steps"), stored.get("training.passes"))
        if stored_length == (config.replaced_steps, config.training.passes):
            log.warning(
                f"this run began with the config's {config.replaced_steps:,} steps in place of "
                "training.passes, and keeps that length. --steps N extends it."
            )
            config = config.changed({"training.steps": config.replaced_steps})
    return config.changed({_STATISTICS: config.training.batch_norm_statistics or statistics})


def setting_differences(before: Mapping[str, object], after: Mapping[str, object]) -> list[str]:
    """Return a phrase for each setting whose value has changed."""
    return [
        f"{key} was {before.get(key)!r} and is now {after.get(key)!r}"
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    ]


def config_differences(old: Config, new: Config) -> list[str]:
    """Return a phrase for each changed setting that forbids resuming."""

    def fixed_settings(config: Config) -> dict[str, object]:
        return {key: value for key, value in config.flat().items() if key not in FREE_TO_CHANGE}

    old = resolve_defaults(old, stored=old.flat())
    return setting_differences(fixed_settings(old), fixed_settings(new))


def refuse_differences(folder: Path, differences: Sequence[str]) -> None:
    """Raise an error that lists why the run cannot be resumed, if there are any differences."""
    if differences:
        raise InputError(
            f"{folder}: cannot resume, because {join_items(differences, 12)}. Repeat the first "
            "command on the same data, or choose another --out."
        )


def write_threshold(folder: Path, step: int, threshold: float, tuned_on: Sequence[str]) -> None:
    """Store the MSE threshold of a step's checkpoint, with the recordings that chose it."""
    write_json(
        folder / THRESHOLD_FILE, {"step": step, "threshold": threshold, "tuned_on": tuned_on}
    )


def read_threshold(folder: Path, step: int) -> tuple[float | None, tuple[str, ...]]:
    """Return the threshold stored for a step's checkpoint, and the recordings that chose it.

    The threshold is None if there is none, or if it was chosen for another step.
    """
    path = folder / THRESHOLD_FILE
    if not path.exists():
        return None, ()
    content = read_json(path)
    if not _is_probability(content.get("threshold")):
        raise InputError(f"{path}: damaged. Delete it, and store the threshold again.")
    if content.get("step") != step:
        log.warning("%s is not used, since it was chosen for another checkpoint", path)
        return None, ()
    return content["threshold"], tuple(content.get("tuned_on", ()))


def _is_probability(value: object) -> bool:
    """Return whether a stored value can be a threshold."""
    return isinstance(value, float) and 0 < value <= 1
