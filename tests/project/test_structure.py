"""Imports run one way, and light commands load no heavy library."""

import ast
import graphlib
import re
import subprocess
import sys

from locations import ROOT

FOLDERS = [
    "common",
    "data",
    "devices",
    "models",
    "runs",
    "inference",
    "evaluation",
    "training",
    "clinic",
    "experiments",
    "benchmark",
    "cli",
]


def imports():
    """Map each module in the package's folders to the package's modules that it imports."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for path in ROOT.glob("msjax/*/**/*.py")
    }
    graph = {}
    for module, path in files.items():
        names = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
        graph[module] = names & files.keys()
    return graph


def loaded_by(code):
    command = [sys.executable, "-c", f"import sys\n{code}\nprint(*sys.modules)"]
    return set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())


def test_a_folder_imports_only_from_those_before_it():
    graph = imports()
    assert {module.split(".")[1] for module in graph} == set(FOLDERS)
    for module, used in graph.items():
        for other in used:
            assert FOLDERS.index(other.split(".")[1]) <= FOLDERS.index(module.split(".")[1]), (
                module,
                other,
            )
    graphlib.TopologicalSorter(graph).prepare()


def test_only_the_models_and_the_keras_import_know_an_architecture():
    own = {f"msjax.models.{name}" for name in ("ladder", "cnn_lstm", "deepconvnet", "segmenter")}
    users = {module for module, used in imports().items() if used & own}
    assert {m for m in users if not m.startswith("msjax.models.")} == {"msjax.runs.keras_import"}


def test_help_needs_no_heavy_library():
    assert not {"numpy", "jax"} & loaded_by(
        "from msjax.cli.main import build_parser\nbuild_parser()"
    )


def test_scoring_needs_no_nnx():
    assert "flax.nnx" not in loaded_by("import msjax.clinic.batch")


def test_reading_and_agreeing_need_no_jax_and_no_mne():
    code = "import msjax.data.dataset, msjax.data.simulation.cohort, msjax.evaluation.agree"
    assert not {"jax", "mne"} & loaded_by(code + ", msjax.clinic.inspection")


def test_no_message_has_a_bracketed_plural():
    sources = [*ROOT.glob("msjax/**/*.py"), *ROOT.glob("msjax/**/*.html")]
    assert [
        path.name for path in sources if re.search(r"[a-zE]\(s\)[ .,;\"]", path.read_text())
    ] == []
