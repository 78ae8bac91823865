"""The fixtures that tests of several folders share."""

import gc
import os
from importlib import metadata
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import msjax
from msjax.cli.main import main
from msjax.data.simulation.cohort import simulate

import edf_files
import tiny
from locations import DETECTOR

# The networks here are tiny, so nearly all the time goes into compiling them.
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")
# XLA's older code generator compiles them much sooner. XLA aborts at a flag that it does not know,
# so this is only for the version that we have tried.
if metadata.version("jaxlib").startswith("0.10."):
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")
# Tracing makes millions of small objects. At Python's default threshold, searching them for cycles
# takes a tenth of the suite's time.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


class CommandResult(NamedTuple):
    """A command's exit status, and what it wrote to stdout and stderr."""

    status: int
    out: str
    err: str


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory, worker_id):
    """Keep downloads and compiled programs out of the user's cache. The workers share one."""
    import jax

    base = tmp_path_factory.getbasetemp()
    cache = (base if worker_id == "master" else base.parent) / "cache"
    os.environ["MSJAX_CACHE"] = str(cache)
    jax.config.update("jax_compilation_cache_dir", str(cache / "compiled"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@pytest.fixture
def own_architectures():
    """Forget what a test registers. Calling it forgets at once, as a new process would."""
    from msjax.models import registry

    def forget():
        registry._load_installed.cache_clear()
        registry.ARCHITECTURES.clear()
        registry.ARCHITECTURES.update(
            {architecture.name: architecture for architecture in registry.BUILT_IN}
        )

    yield forget
    forget()


@pytest.fixture
def cli(capsys):
    """Return a function that runs a command in this process, and checks its exit status."""

    def run(*arguments, status=0):
        capsys.readouterr()
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        result = CommandResult(code, *capsys.readouterr())
        assert code == status, result.err
        return result

    return run


@pytest.fixture
def refusal(cli):
    """Return a function that runs a command which must be refused, and gives its one error."""

    def run(*arguments):
        _, *errors = cli(*arguments, status=2).err.split("error: ")
        assert len(errors) == 1
        return errors[0]

    return run


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Four subjects for training, one for validation and one for testing."""
    folder = tmp_path_factory.mktemp("cohort")
    simulate(folder, subjects=6, minutes=2)
    return folder


@pytest.fixture(scope="session")
def cohort_16(tmp_path_factory):
    """Four subjects with two EDF recordings each, of 16 EEG channels."""
    folder = tmp_path_factory.mktemp("cohort_16")
    simulate(folder, subjects=4, minutes=1, montage="10-20", format="edf", sessions=2)
    return folder


@pytest.fixture(scope="session")
def trained(cohort, tmp_path_factory):
    """The folder of a run of 20 steps. Copy it before changing it."""
    run = tmp_path_factory.mktemp("runs") / "tiny"
    arguments = ["train", *tiny.LADDER, "--data", cohort, "--out", run, "--steps", 20]
    assert main(list(map(str, arguments))) == 0
    return run


@pytest.fixture(scope="session")
def detector():
    """A small model that really finds simulated episodes."""
    return msjax.load_model(DETECTOR)


@pytest.fixture(scope="session")
def signals():
    """O1, O2, E1 and E2 by role: 180 s at 200 Hz, asleep at 30-36 s, 80-90 s and 130-150 s."""
    from msjax.data.signals.filters import fourier_filter
    from msjax.data.simulation.signals import Subject, synthesise

    labels = np.zeros(36_000, np.int8)
    for start, stop in ((30, 36), (80, 90), (130, 150)):
        labels[start * 200 : stop * 200] = 1
    subject = Subject(
        background=8,
        slope=1.3,
        alpha_hz=10,
        alpha=18,
        theta_hz=5.5,
        theta=14,
        eye=1,
        heart=3,
        pulse_hz=1.1,
    )
    sides = {"left": labels, "right": labels}
    raw = synthesise(np.random.default_rng(3), subject, sides, ("O1", "O2", "E1", "E2"), 200)
    return {
        role: fourier_filter(signal, 200, 200, len(signal), (0, 45)) for role, signal in raw.items()
    }


@pytest.fixture
def clean_edf(signals, tmp_path):
    """The path of an EDF file that holds `signals`, with no faults."""
    return edf_files.write(tmp_path / "clean.edf", edf_files.montage(signals))
