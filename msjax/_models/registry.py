"""Every architecture, under the name that a config gives it."""

from msjax._models.architecture import Architecture
from msjax._models.cnn_lstm import CnnLstm
from msjax._models.deepconvnet import DeepConvNet
from msjax._models.ladder import Ladder
from msjax._models.segmenter import Segmenter

ARCHITECTURES: dict[str, type[Architecture]] = {
    kind.name: kind for kind in (Ladder, CnnLstm, DeepConvNet, Segmenter)
}
