"""Opening a model: a run folder, a Keras file or the name of fetched weights."""

import dataclasses
import os
from pathlib import Path
from typing import Literal

from msjax.common.errors import InputError
from msjax.common.files import require_file
from msjax.common.messages import log
from msjax.common.settings import check_choice
from msjax.data.split import PAPER_SPLIT, published_split
from msjax.inference.model import Model
from msjax.inference.options import resolve_onset_threshold, resolve_threshold
from msjax.runs import model_file, published
from msjax.runs.checkpoints import Checkpoints, Which
from msjax.runs.folder import RUN_FILE, read_run, read_threshold
from msjax.runs.keras_import import import_keras
from msjax.runs.provenance import Provenance

_MAX_LAG_SECONDS = 30


def load_model(
    model: str | os.PathLike[str] | None = None,
    *,
    checkpoint: Literal["best", "latest"] = "best",
    lag: float | None = None,
    dtype: Literal["float32", "bfloat16"] = "float32",
) -> Model:
    """Open a trained model.

    Args:
        model: `starter`, a run folder, a file from `Model.save`, a Keras `.h5` file of Malafeev
            et al., or the name of weights that `msjax fetch weights` has downloaded. By default
            the published 16 s weights.
        checkpoint: Which of a run's checkpoints to load: `best` in validation, or `latest`.
        lag: Seconds to add to the model's times. By default 6 for a Keras CNN-LSTM, which was
            trained that far out of step, and otherwise 0.
        dtype: The precision of the network's products.

    Raises:
        InputError: The model is missing, damaged, or from a newer release.
    """
    check_choice("checkpoint", checkpoint, ("best", "latest"))
    check_choice("dtype", dtype, ("float32", "bfloat16"))
    if lag is not None and not 0 <= lag <= _MAX_LAG_SECONDS:
        raise InputError(f"the lag must lie between 0 and {_MAX_LAG_SECONDS} s, not {lag:g}.")
    path = Path(published.DEFAULT_MODEL if model is None else model)
    if model is None or (str(model) in published.WEIGHTS and not path.exists()):
        loaded = load_published(str(path))
    elif str(model) in published.PACKAGED and not (path / RUN_FILE).exists():
        loaded = _load_saved_model(published.PACKAGED[str(model)])
    elif path.is_dir():
        loaded = _load_run(path, checkpoint)
    elif path.exists() and path.suffix == model_file.SUFFIX:
        loaded = _load_saved_model(path)
    elif path.exists():
        loaded = _load_keras(path)
    else:
        raise InputError(
            f"{model}: no such model. Name one in the package ({', '.join(published.PACKAGED)}), "
            "a run folder, a .npz or Keras .h5 file, or fetched weights "
            f"({', '.join(published.WEIGHTS)})."
        )
    if lag and loaded.needs.horizon is not None:
        raise InputError(f"{model} has a horizon, which a lag would falsify. Leave the lag out.")
    return dataclasses.replace(loaded, dtype=dtype, lag=loaded.lag if lag is None else lag)


ModelLike = Model | str | os.PathLike[str]


def as_model(model: ModelLike) -> Model:
    """Return a `Model` as it is, or load the one that a name or path gives."""
    if isinstance(model, list | tuple):
        raise InputError(
            "a list is not one model. Give each by itself, or average them with msjax.ensemble."
        )
    return model if isinstance(model, Model) else load_model(model)


def load_published(name: str) -> Model:
    """Load weights of Malafeev et al. from the download cache, after checking their hash."""
    path = published.weights_path(name)
    if not path.is_file():
        raise InputError(
            f"the published weights {name} are not in {path.parent}. Run `msjax fetch weights` "
            "once, or name a run folder or a Keras .h5 file as the model. With no network, "
            "`--model starter` is in the package; `msjax inspect starter` gives its limits."
        )
    _, published_hash = published.WEIGHTS[name]
    if published.blob_hash(path) != published_hash:
        raise InputError(
            f"{path}: this is not the published file, since its hash differs. Run `msjax fetch "
            "weights` again, or name the file by its path to use it anyway."
        )
    return _load_keras(path)


def _load_run(folder: Path, which: Which) -> Model:
    """Load a run's best or latest checkpoint, with the averaged weights if the run keeps them."""
    run = read_run(folder)
    checkpoint = Checkpoints(folder).find(which)
    if checkpoint is None:
        raise InputError(f"{folder}: the run has no checkpoint yet. Run `msjax train` to go on.")
    config = run.config
    item = "average" if config.training.weight_average else "variables"
    variables = checkpoint.restore({item: config.model.variable_shapes()})[item]
    if item == "average" and variables["batch_stats"] and not checkpoint.own_statistics:
        log.warning(
            f"{folder}: an earlier release gave these averaged weights the batch-norm statistics "
            "of the live ones, so they may score badly. Train one step further to mend that."
        )
    threshold, tuned_on = read_threshold(folder, checkpoint.step)
    return Model(
        name=folder.resolve().name,
        architecture=config.model,
        variables=variables,
        trained_on=run.trained_on,
        step=checkpoint.step,
        threshold=threshold,
        tuned_on=tuned_on,
        config=config,
        onset_threshold=run.onset_threshold,
    )


def _load_saved_model(path: Path) -> Model:
    """Load a `.npz` file that `Model.save` wrote."""
    architecture, variables, metadata = model_file.read_model_file(path)
    try:
        return Model(
            name=path.stem,
            architecture=architecture,
            variables=variables,
            trained_on=Provenance.from_json(metadata["trained_on"]),
            lag=float(metadata["lag"]),
            step=metadata["step"],
            threshold=resolve_threshold(metadata["threshold"], own=None),
            tuned_on=tuple(metadata["tuned_on"]),
            onset_threshold=resolve_onset_threshold(metadata.get("onset_threshold"), own=None),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged. Restore it from a copy.") from error


def _load_keras(path: Path) -> Model:
    """Load a Keras `.h5` file. One of the published files is recognised by its hash."""
    require_file(path)
    imported = import_keras(path)
    names_by_hash = {digest: name for name, (_, digest) in published.WEIGHTS.items()}
    published_name = names_by_hash.get(published.blob_hash(path))
    # Any other file that the authors' scripts made would have their training set too. Listing
    # it lets an evaluation on those patients give a warning.
    patients = tuple(
        {"name": name} for name, split in published_split(PAPER_SPLIT).items() if split == "train"
    )
    if published_name is None:
        description = "unknown data (not one of the published files)"
        trained_on = Provenance(description, simulated=None, recordings=patients)
    else:
        description = f"{len(patients)} patients of the Bern MWT data, by Malafeev et al. 2021"
        trained_on = Provenance(description, simulated=False, recordings=patients)
    return Model(
        name=published_name or path.name,
        architecture=imported.architecture,
        variables=imported.variables,
        trained_on=trained_on,
        lag=imported.lag,
    )
