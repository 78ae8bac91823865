"""The plots of training, evaluation and the experiments."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from msjax._base.files import staging
from msjax._data.labels import CLASSES, NAMES
from msjax._evaluation.comparison import Comparison
from msjax._evaluation.evaluate import Evaluation
from msjax._evaluation.measures import ByClass
from msjax._report.colours import COLOURS
from msjax._scoring.episodes import stretches

_DPI = 120


def save(figure: Figure, path: Path) -> None:
    with staging(path.parent) as scratch:
        figure.savefig(scratch / path.name, dpi=_DPI)


def _figure(width: float, height: float, title: str) -> Figure:
    figure = Figure((width, height), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def confusion_png(confusion: np.ndarray, classes: Sequence[str]) -> bytes:
    """Each row as shares of the expert's class."""
    counts = confusion[: len(classes), : len(classes)]
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    figure = _figure(4.2, 4, "Share of each labelled class")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.5 else "black"
        text = f"{share:.2f}\n{counts[row, column]:,}"
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=9)
    axes.set_xticks(range(len(classes)), classes)
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlabel="Model", ylabel="Labels")
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=80)
    return png.getvalue()


def save_hypnograms(evaluation: Evaluation, folder: Path) -> None:
    result = evaluation.result
    for comparison in evaluation.comparisons:
        name = comparison.name
        title = f"{name}{' (simulated)' * result['simulated_data']}, by {result['model']['name']}"
        save(_hypnograms(comparison, title), folder / f"{name}.hypnogram.png")


def _hypnograms(comparison: Comparison, title: str) -> Figure:
    """The labels over the model's tidied scoring, with unscored time shaded."""
    figure = _figure(11, 3.8, title)
    timeline, order = comparison.timeline, ["MSE", "MSEc", "ED", "wake"]
    scorings, names = (comparison.reference, comparison.other), ("Labels", "Model")
    for axes, labels, name in zip(figure.subplots(2, sharex=True), scorings, names, strict=True):
        times, levels = [0.0], [order.index("wake")]
        spans: dict[str, list[tuple[float, float]]] = {kind: [] for kind in COLOURS}
        for start, _, onset, duration in stretches(labels, timeline, 0):
            kind = NAMES[labels[start]]
            spans[kind].append((onset / 60, duration / 60))
            if kind in order:
                times += [onset / 60, (onset + duration) / 60]
                levels += [order.index(kind), levels[0]]
        axes.step(
            [*times, timeline.duration / 60], [*levels, levels[0]], "0.5", where="post", lw=0.6
        )
        for kind, bars in spans.items():
            band = (order.index(kind) - 0.25, 0.5) if kind in order else (-0.5, 4)
            axes.broken_barh(bars, band, color=COLOURS[kind], alpha=1 if kind in order else 0.3)
        axes.set_yticks(range(len(order)), order)
        axes.set_ylabel(name, parse_math=False)
        axes.set(xlim=(0, timeline.duration / 60), ylim=(-0.5, 3.5))
    axes.set_xlabel("Minutes")
    return figure


def embedding_map(points: np.ndarray, labels: np.ndarray, title: str) -> Figure:
    """t-SNE points in the paper's colours."""
    figure = _figure(6.5, 6, title)
    axes = figure.subplots()
    for label, name in enumerate(CLASSES):
        x, y = points[labels == label].T
        axes.scatter(x, y, s=7, c=COLOURS[name], lw=0, label=f"{name} ({len(x)})")
    axes.set(xticks=[], yticks=[], xlabel="t-SNE 1", ylabel="t-SNE 2")
    figure.legend(loc="outside lower center", ncols=len(CLASSES), markerscale=2, frameon=False)
    return figure


def kappa_bars(paper: Mapping[str, ByClass], ours: Mapping[str, ByClass], title: str) -> Figure:
    """A panel for each class, with the paper's kappa and ours for each network."""
    figure = _figure(12, 6.5, title)
    places = np.arange(len(paper))
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    for axes, name in zip(panels, CLASSES, strict=True):
        series = (("Malafeev et al. (Bern data)", paper, "0.7"), ("msjax", ours, COLOURS[name]))
        for shift, (label, table, colour) in zip((-0.2, 0.2), series, strict=True):
            heights = np.array([table.get(row, {}).get(name) for row in paper], float)
            axes.bar(places + shift, heights, 0.4, color=colour, label=label)
        axes.axhline(0, color="black", lw=0.6)
        axes.set_xticks(places, list(paper), rotation=35, ha="right")
        axes.set(title=name, ylabel="Cohen's kappa", ylim=(-0.2, 1.15))
        axes.legend(frameon=False, ncols=2, loc="upper right")
    return figure


def training_times(seconds: Mapping[str, Sequence[float]], title: str) -> Figure:
    """The mean training time of each config, with a dot for each fold."""
    figure = _figure(7.5, 1.6 + 0.6 * len(seconds), title)
    axes = figure.subplots()
    for place, times in enumerate(seconds.values()):
        axes.barh(place, np.mean(times), color="0.75")
        axes.plot(times, [place] * len(times), "k.")
    axes.set_yticks(range(len(seconds)), list(seconds), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("Seconds of training steps for a fold's final model")
    return figure
