"""Which device a rank gets, and the refusals that need none."""

import sys

import pytest

import graphbc
from graphbc.runtime.device_choice import FoundDevice, choose_device
from launching import ROOT, assert_refused, cli, run


def devices(*kinds):
    """A kind in lower case has no doubles."""
    return [
        FoundDevice(number, "Chip", kind.upper(), kind.upper(), kind.isupper(), 1 << 30, 1 << 28, None)
        for number, kind in enumerate(kinds)
    ]


@pytest.mark.parametrize(
    ("name", "kinds", "expected"),
    [
        ("gpu", ["CPU", "GPU", "GPU", "GPU"], [1, 2, 3, 1]),
        ("opencl", ["CPU", "GPU", "GPU"], [1, 2, 1, 2]),
        ("opencl", ["CPU", "gpu"], [0, 0, 0, 0]),
        ("opencl:0", ["CPU", "GPU"], [0, 0, 0, 0]),
    ],
)
def test_a_nodes_ranks_take_its_devices_in_turn(name, kinds, expected):
    assert [choose_device(name, devices(*kinds), turn, needs_doubles=True).number for turn in range(4)] == expected


@pytest.mark.parametrize(
    ("name", "kinds", "message"),
    [
        ("gpu", ["CPU"], r"no GPU. Found: opencl:0 Chip \(CPU\)"),
        ("gpu", ["CPU", "gpu"], "has doubles"),
        ("opencl:2", ["CPU", "GPU"], "no such device"),
        ("opencl", [], "OpenCL found none"),
    ],
)
def test_a_refusal_lists_what_was_found(name, kinds, message):
    with pytest.raises(graphbc.GraphbcError, match=message):
        choose_device(name, devices(*kinds), 0, needs_doubles=True)


def test_wrong_usage():
    assert_refused(cli("brandes", "rmat:scale=4", "--device", "cuda"), "opencl:INDEX", status=2)
    assert_refused(cli("brandes", "rmat:scale=4", "--device", "gpu", "--reduce", "chains"), "chains", status=2)


def test_pyopencl_is_needed_only_for_a_device(monkeypatch):
    code = "import sys, graphbc; graphbc.stcon('rmat:scale=4', random_pairs=1); assert 'pyopencl' not in sys.modules"
    assert run([sys.executable, "-c", code]).returncode == 0
    monkeypatch.setitem(sys.modules, "pyopencl", None)
    assert_refused(cli("brandes", "rmat:scale=4", "--device", "gpu"), "graphbc[gpu]")


def test_a_sweeps_jobs_ask_for_a_gpu_for_each_rank(tmp_path):
    done = cli("bench", "slurm", ROOT / "configs/gpu.toml", "--size", "paper", "-o", "jobs")
    assert done.returncode == 0, done.stderr
    scripts = [path.read_text() for path in tmp_path.rglob("*.sh")]
    assert all("--gpus-per-node=4" in script for script in scripts)
    assert any("#SBATCH --nodes=64" in script for script in scripts)  # for 256 ranks
