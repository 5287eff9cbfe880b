"""The kernels' source, under Oclgrind's checks and NVIDIA's compiler. Neither needs a GPU."""

import contextlib
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import exact
from exact import Toy
from graphbc.analyses.betweenness.device import batch_shape
from graphbc.analyses.betweenness.device.search import brandes_source
from graphbc.analyses.stcon import device_rounds, on_device
from graphbc.kernels.compile import disk_cache
from graphbc.runtime.devices import choice, driver
from graphbc.runtime.devices.device import Device
from graphbc.runtime.devices.program import Program, parameters_in, source_of
from launching import COMMAND, MPI, ROOT, SLOW, assert_refused, cli, run
from on_device import assert_as_on_cpu, assert_pairs_as_on_cpu

pytestmark = [pytest.mark.device, SLOW]

ADDED_BY_CUPY = "--std=c++17", "-ftz=true", "--device-as-default-execution-space"
PROGRAMS = [
    on_device.stcon_source(),
    device_rounds.stcon_grid_source(),
    brandes_source(32, weighted=False, on_grid=False),
    brandes_source(32, weighted=True, on_grid=False),
    brandes_source(32, weighted=False, on_grid=True),
    brandes_source(1, weighted=True, on_grid=False),
]
KERNELS = {
    name
    for file in (ROOT / "graphbc/kernels/device").glob("*.cl")
    for name in re.findall(r"kernel void (\w+)", file.read_text())
}


@pytest.mark.parametrize("architecture", ["80", "90"])
def test_nvrtc_compiles_every_kernel(architecture):
    from cupy.cuda import nvrtc

    from graphbc.runtime.devices import cuda

    compiled = set()
    for source in PROGRAMS:
        program = nvrtc.createProgram(cuda.as_cuda(source), "kernels.cu", (), ())
        with contextlib.suppress(nvrtc.NVRTCError):
            nvrtc.compileProgram(program, (*cuda.NVRTC_OPTIONS, *ADDED_BY_CUPY, f"-arch=sm_{architecture}"))
        assert nvrtc.getProgramLog(program) == ""  # which has the warnings too
        binary = nvrtc.getCUBIN(program)
        compiled |= {name for name in parameters_in(source) if f".text.{name}\0".encode() in binary}
    assert compiled == KERNELS


@pytest.fixture
def no_home():
    """Settings under which only graphbc's own cache can be written."""
    Path("file").touch()
    home = str(Path("file").resolve())
    return {"HOME": home, "XDG_CACHE_HOME": home, "GRAPHBC_CACHE_DIR": str(disk_cache.folder().parent)}


def test_cuda_without_a_gpu_gives_one_message(no_home):
    done = cli("brandes", "rmat:scale=4", "--device", "cuda", env={"CUDA_VISIBLE_DEVICES": "", **no_home})
    assert_refused(done, "CUDA does not start", "--device cpu")
    assert done.stderr.count("\n") == 1


def test_pyopencls_cache_need_not_be_writable(no_home):
    words = "brandes", "rmat:scale=3", "--device", "opencl", "--verify"
    done = run(["oclgrind", *COMMAND, *words], env=no_home, timeout=300)
    assert done.returncode == 0, done.stderr


def every_kernel(comm):
    """With two strips, and a hub of several chunks. Each rank has another size of group."""
    launched, launch = set(), Program.launch

    def recording_launch(self, kernel, *arguments, **given):
        launched.add(kernel)
        launch(self, kernel, *arguments, **given)

    Program.launch, driver.GROUP_SIZE = recording_launch, (1, 7, 32, 128)[comm.rank]
    batch_shape.MOST_LANES = 2
    assert "Oclgrind" in choice.find_devices("opencl")[0].name
    edges = [*exact.hub(34), *exact.diamonds(1, first=34)]
    plain, weighted = Toy(edges).graph(), Toy([(u, v, 1 + v % 2) for u, v, _ in edges], weighted=True).graph()
    asked = {"sources": [1, 2, 37], "edges": True, "reduce": "none"}
    assert assert_as_on_cpu(weighted, **asked).parameters["batch_size"] == 4
    assert_pairs_as_on_cpu(plain, 6)
    on_device.VISITS_PER_PAIR = 1
    assert assert_pairs_as_on_cpu(plain, 40).profile["device"]["batches"][0] > 1  # it has run out of room
    assert_as_on_cpu(plain, comm, (2, 2), **asked)
    assert_pairs_as_on_cpu(plain, 6, comm, (4, 1))
    assert launched == KERNELS, KERNELS - launched


def under_oclgrind(ranks, code):
    options = "--data-races", "--uniform-writes"
    setup = f"import sys; sys.path[:] = {sys.path!r}; from mpi4py import MPI; import {__name__} as tests; "
    command = ["oclgrind", *options, sys.executable, "-m", "mpi4py", "-c", setup + code]
    return run(command, ranks, {"GRAPHBC_TEST_DEVICE": "opencl", "OCLGRIND_NUM_THREADS": "1"}, timeout=300)


@MPI
def test_no_kernel_has_a_race_or_a_bad_access():
    done = under_oclgrind(4, "tests.every_kernel(MPI.COMM_WORLD)")
    assert (done.returncode, done.stderr) == (0, ""), done.stderr


def racing():
    source = source_of([], {}) + "kernel void race(global uint *cell) { *cell = get_global_id(0); }"
    program = Program(Device(choice.find_devices("opencl")[0]), source)
    program.allocate({"cell": 4})
    program.launch("race", 2)
    program.read("cell", np.uint32, 1)


def test_oclgrind_would_report_a_race():
    assert "data race" in under_oclgrind(None, "tests.racing()").stderr
