"""`doctor` with devices, and the script that measures a GPU."""

import sys
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from launching import ROOT, SLOW, cli_json, run
from on_device import DEVICE

pytestmark = [pytest.mark.device, SLOW]


def test_doctor_tries_the_devices_and_names_the_back_ends_that_have_none():
    found = cli_json("doctor")
    assert {each["works"] for each in found["devices"]} == {True}
    with_devices = {each["device"].partition(":")[0] for each in found["devices"]}
    assert sorted([*with_devices, *found["no_devices"]]) == ["cuda", "opencl"]


def link_packages(names, folder):
    """These installed distributions, and what they require."""
    for name in names:
        package = metadata.distribution(name)
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (folder / top).exists():
                (folder / top).symlink_to(package.locate_file(top))
        needs = map(Requirement, package.requires or ())
        link_packages([need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})], folder)


def test_the_gpu_script_needs_only_the_packages_that_it_names(tmp_path):
    if "opencl" not in DEVICE:
        pytest.skip("on a GPU, run the script itself")
    assert run([sys.executable, "-m", "venv", "--without-pip", "bare"]).returncode == 0
    packages = "numpy", "scipy", "numba", "h5py", "click", "rich", "pytest", "pyopencl"
    link_packages(packages, next(tmp_path.glob("bare/lib/*/site-packages")))
    small = "--scales", 7, 9, "--sources", 64, "--pairs", 500, "--tests", "far_apart"
    done = run([tmp_path / "bare/bin/python", ROOT / "scripts/measure_gpu.py", "--device", DEVICE, *small], timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    for words in ("1 passed", "| 1 | 4 |", f"| R-MAT 9 | {DEVICE} | 64 |", "Cores, R-MAT 9", "`spread`", "`probe`"):
        assert words in done.stdout, done.stdout
