"""One device, four virtual ones and two processes compute the same run."""

import json
import os
import shutil
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from msjax.devices.mesh import Target

import tiny

IN_TURN = """
import json, sys
from msjax.cli.main import main
print(*[main(command) for command in json.loads(sys.argv[1])])
"""
"""Runs several commands in one process, which saves its start, and prints their statuses last."""


def start(devices, *arguments):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def finish(*processes, status=0):
    try:
        outputs = [process.communicate(timeout=240)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert {process.returncode for process in processes} == {status}, outputs
    return outputs


def losses(run):
    return [event.value for event in EventAccumulator(str(run)).Reload().Scalars("train/loss")]


def test_four_devices_equal_one_and_checkpoints_move_between_them(trained, cohort, cli, tmp_path):
    training = ("train", *tiny.LADDER, "--data", cohort, "--out")
    evaluation = ("evaluate", trained, "--data", cohort, "--json")
    one, four = shutil.copytree(trained, tmp_path / "one"), tmp_path / "four"
    commands = [
        (*training, tmp_path / "uneven", "--batch-size", "6"),
        (*training, four, "--steps", "20"),
        (*training, one, "--steps", "25"),
        (*evaluation, tmp_path / "4.json"),
    ]
    [output] = finish(start(4, "-c", IN_TURN, json.dumps(commands, default=str)))
    assert "2 0 0 0" in output.splitlines()
    assert "does not divide among 4" in output and "4 cpu devices" in output
    np.testing.assert_allclose(losses(four), losses(trained), rtol=2e-3)

    cli(*training, four, "--steps", 25)
    assert len(losses(four)) == 5
    np.testing.assert_allclose(losses(four), losses(one), rtol=2e-3)

    cli(*evaluation, tmp_path / "1.json")
    matrices = (
        json.loads((tmp_path / f"{n}.json").read_text())["confusion_matrix"] for n in (1, 4)
    )
    np.testing.assert_allclose(*matrices, atol=2)


def two_hosts(first, second):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        hosts = ("--coordinator", f"127.0.0.1:{probe.getsockname()[1]}", "--processes", 2)
    training = ("-m", "msjax", "train", *tiny.LADDER, *hosts, "--process-id")
    return start(1, *training, 0, *first), start(1, *training, 1, *second)


def test_two_processes_equal_one_and_one_of_them_writes(trained, cohort, tmp_path):
    options = ("--data", cohort, "--steps", 20, "--out")
    leader, follower = finish(*two_hosts((*options, tmp_path), (*options, tmp_path / "unshared")))
    assert not (tmp_path / "unshared").exists()
    np.testing.assert_allclose(losses(tmp_path), losses(trained), rtol=2e-3)
    assert "validation kappa" in leader and "validation kappa" not in follower
    assert len(list(tmp_path.glob("events.*"))) == 1


@pytest.mark.parametrize("fault", ["checkpoint step and config", "cannot go on"])
def test_hosts_that_differ_all_stop_and_write_nothing(fault, trained, cohort, tmp_path):
    options = ("--data", cohort, "--steps", 30, "--out")
    run = shutil.copytree(trained, tmp_path / "seen-by-one")
    other = ("--steps", 40) if "config" in fault else ("--data", tmp_path / "absent")
    outputs = finish(*two_hosts((*options, tmp_path / "new"), (*options, run, *other)), status=2)
    assert fault in outputs[0] and not (tmp_path / "new").exists()


def test_the_devices_of_several_nodes_make_one_mesh():
    class Gpu:
        platform = "gpu"

        def __init__(self, index):
            self.id, self.slice_index = index, index // 2

    target = Target.of([Gpu(index) for index in range(4)])
    assert (target.mesh.size, target.kernel_variant) == (4, "gpu")


@pytest.mark.parametrize(
    ("address", "setting", "bound"),
    [("node7:1", None, None), ("[::1]:1", None, "[::1]:1"), ("localhost:1", "127.0.0.1:1", None)],
)
def test_jax_chooses_where_the_coordinator_listens(address, setting, bound, refusal, monkeypatch):
    def initialize(*_, coordinator_bind_address, **__):
        raise RuntimeError(f"bound to {coordinator_bind_address}")

    monkeypatch.setattr(jax.distributed, "initialize", initialize)
    if setting:
        monkeypatch.setenv("JAX_COORDINATOR_BIND_ADDRESS", setting)
    hosts = ("--coordinator", address, "--processes", 2, "--process-id", 0)
    assert f"(bound to {bound})" in refusal("evaluate", "run", "--data", "data", *hosts)


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("msjax.training.train.train_steps", "--batch-size (training.batch_size, now 8)"),
        ("msjax.devices.tiling.run_chunks", "training.validation_stride"),
    ],
)
def test_a_full_device_names_the_setting(name, setting, cohort, cli, tmp_path, monkeypatch):
    def full(*_):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 9 bytes")

    monkeypatch.setattr(name, full)
    result = cli("train", *tiny.LADDER, "--data", cohort, "--out", tmp_path, status=1)
    assert "device is out of memory" in result.err and setting in result.err
