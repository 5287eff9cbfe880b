import contextlib
import fcntl
import os
from pathlib import Path

import pytest

import launching
from graphbc.errors import on_command_line

os.environ["GRAPHBC_ALWAYS_COMPILE"] = "1"  # before a kernel is imported. Most tests have tiny graphs
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some hundred launches would parse all the source again

if os.environ.get("GRAPHBC_TEST_DATA"):  # tests leave the folder that it may be relative to
    os.environ["GRAPHBC_TEST_DATA"] = os.path.abspath(os.environ["GRAPHBC_TEST_DATA"])

with contextlib.suppress(ImportError):  # the tests of a GPU run where little is installed
    from hypothesis import HealthCheck, settings

    settings.register_profile(
        "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )
    settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_graphs():
    folder = os.environ.get("GRAPHBC_TEST_DATA")
    if not folder:
        pytest.skip("GRAPHBC_TEST_DATA does not name the folder of public graphs (see docs/development.md)")
    return Path(folder).resolve()


@pytest.fixture
def flags_in_messages():
    """Calls of the library word their messages as the commands do."""
    with on_command_line():
        yield


@pytest.fixture
def prepared(monkeypatch):
    """Even a tiny graph is reduced and renumbered, and gets the searches of a large one."""
    from forcing import always_prepare

    always_prepare(monkeypatch)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def cores_for_the_ranks(request, tmp_path_factory, monkeypatch):
    """A test marked `mpi` runs alone. Ranks that share cores with another test wait out its time slices."""
    uses_mpi = bool(request.node.get_closest_marker("mpi"))
    monkeypatch.setattr(launching, "may_launch_ranks", uses_mpi)
    with open(tmp_path_factory.getbasetemp().parent / "cores.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX if uses_mpi else fcntl.LOCK_SH)
        yield


def pytest_runtest_setup(item):
    if item.get_closest_marker("device") and not os.environ.get("GRAPHBC_TEST_DEVICE"):
        pytest.skip("GRAPHBC_TEST_DEVICE names no device (see docs/development.md)")


def pytest_collection_modifyitems(items):
    """The tests that run alone come last, so that they hold up no others."""
    items.sort(key=lambda item: bool(item.get_closest_marker("mpi")))
