"""Which device a rank gets, and the refusals that need none."""

import sys

import pytest

import graphbc
from graphbc.runtime.devices import choice
from graphbc.runtime.devices.driver import FoundDevice
from launching import ROOT, assert_refused, cli, run


def machine(monkeypatch, **by_back_end):
    """Each device is a kind and its GiB. A kind that ends in ? has no doubles."""

    def find_devices(back_end):
        if not by_back_end.get(back_end):
            raise graphbc.GraphbcError(f"{back_end} is absent")
        return [
            FoundDevice(
                f"{back_end}:{n}", "Chip", back_end, kind.rstrip("?"), "?" not in kind, size << 30, 1, 1, n, None
            )
            for n, (kind, size) in enumerate(by_back_end[back_end])
        ]

    monkeypatch.setattr(choice, "find_devices", find_devices)


CPU, GPU = ("CPU", 512), ("GPU", 80)


@pytest.mark.parametrize(
    ("name", "found", "expected"),
    [
        ("gpu", {"opencl": [CPU, GPU, GPU, GPU]}, "opencl:1 opencl:2 opencl:3 opencl:1"),
        ("gpu", {"cuda": [GPU, GPU], "opencl": [GPU, GPU]}, "cuda:0 cuda:1 cuda:0"),
        ("cuda", {"cuda": [("GPU", 2), GPU]}, "cuda:1 cuda:1"),
        ("cuda", {"cuda": [("GPU", 40), GPU]}, "cuda:1 cuda:0"),
        ("cuda:0", {"cuda": [("GPU", 2), GPU]}, "cuda:0 cuda:0"),
        ("gpu", {"opencl": [("integrated GPU", 64), ("GPU", 8)]}, "opencl:1 opencl:1"),
        ("gpu", {"opencl": [CPU, ("integrated GPU", 64)]}, "opencl:1"),
        ("opencl", {"cuda": [GPU], "opencl": [CPU, GPU]}, "opencl:1 opencl:1"),
        ("opencl", {"opencl": [CPU, ("GPU?", 8)]}, "opencl:0 opencl:0"),
        ("opencl:00", {"opencl": [CPU, GPU]}, "opencl:0 opencl:0"),
    ],
)
def test_a_nodes_ranks_take_its_best_devices_in_turn(monkeypatch, name, found, expected):
    machine(monkeypatch, **found)
    labels = expected.split()
    assert [choice.choose_device(name, turn, needs_doubles=True).label for turn in range(len(labels))] == labels


@pytest.mark.parametrize(
    ("name", "found", "message"),
    [
        ("gpu", {"opencl": [CPU]}, r"no GPU. cuda is absent. Found: opencl:0 Chip \(CPU\)"),
        ("gpu", {"opencl": [CPU, ("GPU?", 8)]}, "has doubles"),
        ("cuda:2", {"cuda": [GPU, GPU]}, "no such device. Found: cuda:0 .* cuda:1"),
        ("cuda", {"opencl": [GPU]}, "cuda is absent"),
    ],
)
def test_a_refusal_lists_what_was_found(monkeypatch, name, found, message):
    machine(monkeypatch, **found)
    with pytest.raises(graphbc.GraphbcError, match=message):
        choice.choose_device(name, 0, needs_doubles=True)


def test_wrong_usage():
    assert_refused(cli("brandes", "rmat:scale=4", "--device", "metal"), "cuda:INDEX", status=2)
    assert_refused(cli("brandes", "rmat:scale=4", "--device", "gpu", "--reduce", "chains"), "chains", status=2)


def test_a_run_on_the_cpu_imports_nothing_for_devices():
    code = """if True:
        import re, sys
        from graphbc_cli.main import main
        import graphbc, graphbc_cli.commands.brandes, graphbc_cli.commands.stcon
        graphbc.stcon("rmat:scale=4", random_pairs=1), graphbc.brandes("rmat:scale=4")
        print([name for name in sys.modules if re.match("graphbc.*device|pyopencl|cupy", name)])
    """
    assert run([sys.executable, "-c", code]).stdout == "[]\n"


def test_a_missing_library_is_named_with_its_extra(monkeypatch):
    for back_end, library in (("cuda", "cupy"), ("opencl", "pyopencl")):
        monkeypatch.delitem(sys.modules, f"graphbc.runtime.devices.{back_end}", raising=False)
        monkeypatch.setitem(sys.modules, library, None)
    assert_refused(cli("brandes", "rmat:scale=4", "--device", "gpu"), "graphbc[cuda]", "graphbc[gpu]")


def test_a_sweeps_jobs_ask_for_a_gpu_for_each_rank(tmp_path):
    done = cli("bench", "slurm", ROOT / "configs/gpu.toml", "--size", "paper", "-o", "jobs")
    assert done.returncode == 0, done.stderr
    scripts = [path.read_text() for path in tmp_path.rglob("*.sh")]
    assert all("--gpus-per-node=4" in script for script in scripts)
    assert any("#SBATCH --nodes=64" in script for script in scripts)  # for 256 ranks
