"""The architectures by name, and converting between one and a config's `[model]` section."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import Any, TypeVar

from msjax.common.errors import InputError, describe_user_error, suggest_choice
from msjax.common.messages import log
from msjax.common.settings import from_table, to_table
from msjax.models.architecture import Architecture, Causal, resolve_classes
from msjax.models.cnn_lstm import CnnLstm
from msjax.models.contract import check_class, check_network
from msjax.models.deepconvnet import DeepConvNet
from msjax.models.ensemble import Ensemble
from msjax.models.features_lstm import FeaturesLstm
from msjax.models.horizon import Horizon, with_horizon
from msjax.models.ladder import Ladder
from msjax.models.own_classes import OwnClasses, has_classes_setting, with_classes
from msjax.models.segmenter import Segmenter

ENTRY_POINTS = "msjax.architectures"
BUILT_IN = (Ladder, CnnLstm, DeepConvNet, Segmenter, FeaturesLstm)
ARCHITECTURES: dict[str, type[Architecture]] = {kind.name: kind for kind in BUILT_IN}

Kind = TypeVar("Kind", bound=type[Architecture])


@dataclass(frozen=True)
class _Classes:
    """The key `model.classes`, for a plug-in that has no field of that name."""

    classes: tuple[str, ...] | None = None


def register(kind: Kind) -> Kind:
    """Register an architecture of your own, so that configs and run folders can name it.

    Use it as a class decorator. Defining the same class again, as a notebook's cell does,
    replaces it.

    Args:
        kind: A frozen dataclass that derives from `Architecture`.

    Raises:
        InputError: The name is taken, or the class is not a frozen dataclass of `Architecture`.
    """
    check_class(kind)
    owner = ARCHITECTURES.get(kind.name, kind)
    if (owner.__module__, owner.__qualname__) != (kind.__module__, kind.__qualname__):
        whose = "msjax" if owner in BUILT_IN else f"the class {owner.__qualname__}"
        raise InputError(
            f"the architecture name {kind.name!r} is taken by {whose}. Give {kind.__qualname__} "
            "another `name`."
        )
    ARCHITECTURES[kind.name] = kind
    return kind


def is_known(name: str) -> bool:
    """Return whether an architecture has this name, loading installed plug-ins if none has yet."""
    if name not in ARCHITECTURES:
        _load_installed()
    return name in ARCHITECTURES


def architecture_from(table: Mapping[str, Any]) -> Architecture:
    """Build the architecture that a config's `[model]` section describes.

    Raises:
        InputError: Its name or a setting is wrong, or a plug-in's network cannot run.
    """
    settings = dict(table)
    name = settings.pop("architecture", None)
    if name is None:
        raise InputError(f"model.architecture is missing. Allowed: {', '.join(ARCHITECTURES)}.")
    if name == Ensemble.name:
        return _build_ensemble(settings)
    if not is_known(str(name)):
        raise InputError(
            f"model.architecture cannot be {name!r}. {suggest_choice(str(name), ARCHITECTURES)} "
            "For one of your own, name its file with --plugin FILE.py or, in Python, import it "
            "first."
        )
    kind = ARCHITECTURES[name]
    horizon = None
    # A plug-in that has a setting of that name keeps it.
    if "horizon" in settings and not hasattr(kind, "horizon"):
        horizon = from_table(Horizon, {"horizon": settings.pop("horizon")}, "model").horizon
    return with_horizon(_build_with_classes(kind, settings), horizon)


def _build_ensemble(settings: dict[str, Any]) -> Ensemble:
    """Build an ensemble, whose only setting is the list of its members' `[model]` sections."""
    members = settings.get("members")
    is_list_of_tables = isinstance(members, list) and all(
        isinstance(member, Mapping) for member in members
    )
    if not (members and is_list_of_tables) or len(settings) > 1:
        raise InputError("an ensemble's [model] is a list of members. Change those instead.")
    return Ensemble(tuple(architecture_from(member) for member in members))


def _build_with_classes(kind: type[Architecture], settings: dict[str, Any]) -> Architecture:
    """Build an architecture from its settings, which may include `classes`, and check it."""
    classes = None
    if "classes" in settings and not has_classes_setting(kind):
        classes = from_table(_Classes, {"classes": settings.pop("classes")}, "model").classes
    architecture = from_table(kind, settings, "model", other_keys=("classes", "horizon"))
    if issubclass(kind, BUILT_IN):
        # A subclass inherits the field, but its own `needs` or `module` might not follow it.
        classes = resolve_classes(settings.get("classes"), default=()) or None
    if kind not in BUILT_IN:
        check_network(architecture)
    return with_classes(architecture, classes) if classes else architecture


def architecture_table(architecture: Architecture) -> dict[str, Any]:
    """Return an architecture as a config's `[model]` section, which `architecture_from` reads."""
    if isinstance(architecture, Ensemble):
        return {
            "architecture": Ensemble.name,
            "members": [architecture_table(member) for member in architecture.members],
        }
    if isinstance(architecture, Causal):
        return {**architecture_table(architecture.inner), "horizon": architecture.horizon}
    if isinstance(architecture, OwnClasses):
        return {**architecture_table(architecture.inner), "classes": list(architecture.classes)}
    return {"architecture": architecture.name, **to_table(architecture)}


@functools.cache
def _load_installed() -> None:
    """Register the architectures of installed packages, once.

    An entry point names either a class, or a module that registers its own when it is imported.
    """
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            loaded = entry.load()
            if isinstance(loaded, type):
                register(loaded)
        except Exception as error:  # One broken package must not cost the others.
            log.warning("the plug-in %s is not loaded: %s", entry.value, describe_user_error(error))
