"""Results as text for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from msjax._base.messages import printable

MEASURE_TITLES = {
    "kappa": "Kappa",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "phi": "Phi",
    "geometric_mean": "Geometric mean",
    "auc_roc": "AUC-ROC",
    "auc_pr": "AUC-PR",
}
_SIMULATED = "The data are simulated, so these figures say nothing about patients."

Result = Mapping[str, Any]


def cell(value: object, digits: int = 2) -> str:
    if value is None:
        return "n/a"
    if isinstance(value, float):
        return f"{value:z,.{digits}f}"
    return f"{value:,}" if isinstance(value, int) else printable(str(value))


def table(header: Sequence[str], rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """Aligned columns, of which the first `left` are text."""
    lines = [[cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            text.ljust(width) if index < left else text.rjust(width)
            for index, (text, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def agreement_text(result: Result, reference: str, other: str) -> str:
    classes, episodes = result["classes"], result["episodes"]
    rows = [
        [title, *(result[measure][name] for name in classes)]
        for measure, title in MEASURE_TITLES.items()
        if measure == "kappa" or any(value is not None for value in result[measure].values())
    ]
    if result["subjects"] > 1:
        intervals = (result["kappa_interval"][name] for name in classes)
        rows.insert(
            1, ["  95 % interval", *(i and f"{cell(i[0])} to {cell(i[1])}" for i in intervals)]
        )
    confusion = [
        [name, *row] for name, row in zip(classes, result["confusion_matrix"], strict=True)
    ]
    return f"""{table(["Against the rest", *classes], rows)}

{table([f"{reference} (rows), {other}", *classes], confusion)}

Episodes of MSE or sleep: {episodes["reference"]} in {reference}, {episodes["found"]} in {other}, \
{episodes["matched"]} matched.
Precision {cell(episodes["precision"])}, recall {cell(episodes["recall"])}, \
F1 {cell(episodes["f1"])}, {cell(episodes["false_per_hour"], 1)} false episodes an hour."""


def evaluation_text(result: Result) -> str:
    shown = ("kappa", "sensitivity", "precision", "auc_roc")
    recordings = [
        [
            name,
            *(each[m]["MSE"] for m in shown),
            *(each["episodes"][k] for k in ("reference", "found", "matched")),
        ]
        for name, each in result["recordings"].items()
    ]
    header = ["MSE in", *(MEASURE_TITLES[m] for m in shown), "Labelled", "Found", "Matched"]
    kind = "simulated recording(s)" if result["simulated_data"] else "recording(s)"
    return (
        f"Model '{printable(result['model']['name'])}' on {len(recordings)} {kind} of the "
        f"{result['split']} split, {result['samples']:,} samples\n\n"
        f"{agreement_text(result, 'labels', 'model')}\n\n{table(header, recordings)}"
    )


def finding_text(summary: Result) -> str:
    first = summary["first_mse_latency_s"]
    return (
        f"{printable(summary['recording'])}: {summary['mse_count']} MSE(s), "
        f"{summary['mse_total_s']:.1f} s in all"
        + ("" if first is None else f", the first after {first:.1f} s")
        + f"; {summary['time_in_class_s']['sleep']:.1f} s of sleep; {summary['scorable_s']:.0f} of "
        f"{summary['duration_s']:.0f} s scorable"
    )


def crossval_text(result: Result) -> str:
    configs = result["configs"]
    rows = [
        [title, *(each["mean"][measure] for each in configs.values())]
        for measure, title in MEASURE_TITLES.items()
    ]
    rows.append(["Training, s", *(each["mean_training_s"] for each in configs.values())])
    return (
        f"MSE against the rest: means over {result['subjects']} subjects, each left out in turn.\n"
        + f"{_SIMULATED}\n" * result["simulated_data"]
        + f"\n{table(['', *configs], rows)}"
    )


def reproduction_text(result: Result) -> str:
    classes = list(next(iter(result["paper"].values())))
    rows = [
        [row, *(f"{cell(result['ours'].get(row, {}).get(c))} ({cell(paper[c])})" for c in classes)]
        for row, paper in result["paper"].items()
    ]
    return (
        f"Kappa: ours ({result['about']}), and in brackets the paper's on the Bern data.\n"
        + f"{_SIMULATED}\n" * result["simulated_data"]
        + f"\n{table(['', *classes], rows)}"
    )


def benchmark_text(result: Result) -> str:
    def rounded(value: float | None, unit: float = 1) -> str:
        return cell(value and value / unit, 0 if (value or 0) / unit >= 100 else 1)

    rows = [
        [
            name,
            rounded(work["windows_per_s"]["median"]),
            f"{rounded(work['windows_per_s']['min'])}-{rounded(work['windows_per_s']['max'])}",
            rounded(work["times_real_time"]),
            rounded(work["flops_per_s"], 1e9),
            work["share_of_peak"] and f"{work['share_of_peak']:.0%}",
            rounded(work["peak_memory_bytes"], 1e6),
            rounded(work["compile_s"]),
        ]
        for name, work in result["work"].items()
    ]
    header = ["Work", "Windows/s", "Range", "x real time", "GFLOP/s", "Of peak", "MB", "Compile, s"]
    ratios = result["ratios"]
    lines = [
        f"{result['preset']}, {result['dtype']}, batch {result['batch_size']}, stride "
        f"{result['stride']}: medians of {result['repeats']}, on generated input",
        f"{result['device_count']} x {result['device']}; "
        + ", ".join(f"{name} {result['versions'][name]}" for name in ("python", "jax", "flax")),
        f"Matrix-product peak: {result['peak_flops_per_s'] / 1e9:,.0f} GFLOP/s\n",
        table(header, rows),
        f"\nWindow extraction is {ratios['extraction_share_of_step']:.2%} of the training step.",
    ]
    if speedup := ratios["shared_over_window_by_window"]:
        lines.append(f"Shared scoring is {speedup:.1f} times as fast as window by window.")
    if (error := result["largest_error"]) is not None:
        lines.append(f"Its probabilities are within {error:.1e} of window by window in float32.")
    return "\n".join(lines)
