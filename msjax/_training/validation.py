"""Scoring the validation recordings during a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from msjax._base.labels import MSE
from msjax._compute.tiling import Variables
from msjax._datasets.dataset import Labelled
from msjax._evaluation.comparison import Comparison, episode_counts
from msjax._evaluation.evaluate import compare
from msjax._evaluation.matching import episode_measures
from msjax._evaluation.measures import ByClass, count_measures
from msjax._evaluation.threshold import counts_by_threshold
from msjax._runs.config import Config
from msjax._runs.provenance import Provenance
from msjax._scoring.model import Model


@dataclass(frozen=True)
class Validation:
    """`curve` is from `counts_by_threshold`, and `example` is the recording with the most MSE.

    `unreviewed` names the recordings whose labels have a model's unreviewed rows.
    """

    confusion: np.ndarray
    kappa: ByClass
    loss: float | None
    episode_f1: float | None
    curve: np.ndarray
    example: Comparison
    unreviewed: list[str]

    @property
    def score(self) -> float | None:
        """With no MSE in the labels, kappa is 0 for any false alarm and cannot rank anything."""
        return self.kappa["MSE"] if self.confusion[MSE].any() else None


def validate(
    config: Config,
    label_weights: np.ndarray,
    recordings: Sequence[Labelled],
    variables: Variables,
    between: Callable[[], None],
) -> Validation:
    """The loss is weighted as in training."""
    model = Model("", config.model, variables, Provenance("", None), dtype=config.training.dtype)
    comparisons, loss = [], 0.0
    for recording in recordings:
        between()
        comparisons.append(each := compare(model, recording, config.training.validation_stride))
        assert each.probabilities is not None
        given = each.probabilities[np.arange(len(each.truth)), each.truth]
        loss -= float(label_weights[each.truth] @ np.log(np.maximum(given, 1e-30)))
    confusion = np.sum([each.confusion for each in comparisons], axis=0)
    return Validation(
        confusion,
        count_measures(confusion, model.classes)["kappa"],
        loss / confusion.sum() if confusion.any() else None,
        episode_measures(np.sum([episode_counts(each) for each in comparisons], axis=0))["f1"],
        counts_by_threshold(comparisons),
        max(comparisons, key=lambda each: each.confusion[MSE].sum()),
        [each.entry.name for each in recordings if each.is_unreviewed],
    )
