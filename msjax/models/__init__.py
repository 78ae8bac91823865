"""The networks, and what it takes to add one of your own."""

from typing import TYPE_CHECKING, Any

from msjax.common.settings import bounded
from msjax.data.signals.spec import Preparation
from msjax.models.architecture import Architecture, Needs
from msjax.models.cnn_lstm import CnnLstm
from msjax.models.deepconvnet import DeepConvNet
from msjax.models.features_lstm import FeaturesLstm
from msjax.models.ladder import Ladder
from msjax.models.layers import BatchNorm
from msjax.models.registry import register
from msjax.models.segmenter import Segmenter

if TYPE_CHECKING:
    from msjax.models.from_nnx import FromNnx

__all__ = [
    "Architecture",
    "BatchNorm",
    "CnnLstm",
    "DeepConvNet",
    "FeaturesLstm",
    "FromNnx",
    "Ladder",
    "Needs",
    "Preparation",
    "Segmenter",
    "bounded",
    "register",
]


def __getattr__(name: str) -> Any:
    """Import `FromNnx` on its first use, since Flax NNX would slow the start of every command."""
    if name == "FromNnx":
        from msjax.models.from_nnx import FromNnx

        return FromNnx
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
