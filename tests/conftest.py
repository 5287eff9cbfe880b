import fcntl
import inspect
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

if os.environ.get("GRAPHBC_TEST_DATA"):  # tests leave the folder that it may be relative to
    os.environ["GRAPHBC_TEST_DATA"] = os.path.abspath(os.environ["GRAPHBC_TEST_DATA"])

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


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def cores_for_the_ranks(request, tmp_path_factory):
    """Ranks that share their cores with another test wait out its time slices at every message."""
    with open(tmp_path_factory.getbasetemp().parent / "cores.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX if request.node.get_closest_marker("mpi") else fcntl.LOCK_SH)
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the tests that launch ranks, so that they can be run again under another MPI."""
    for item in items:
        source = inspect.getsource(item.function)
        if "on_ranks(" in source or "ranks=" in source:
            item.add_marker("mpi")
    items.sort(key=lambda item: bool(item.get_closest_marker("mpi")))
