"""Kernels that release 1 compiled break no later run, nor the other way round."""

import io
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import graphbc
from launching import ROOT, SLOW, run
from release_1_cases import COMMIT

TINY_RUN = """
import graphbc
result = graphbc.brandes(graphbc.Graph.from_edges([0, 1, 2], [1, 2, 3]), reduce="none", threads=1)
print(graphbc.__file__, result.betweenness.round(9).tolist())
"""


def extract_release(folder):
    if not shutil.which("git"):
        pytest.skip("git is needed to extract release 1")
    archive = subprocess.run(["git", "-C", ROOT, "archive", COMMIT, "graphbc"], capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy lacks release 1's commit, {COMMIT[:7]}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


@SLOW
def test_versions_share_a_cache_folder(tmp_path):
    old, new, site, cache = (tmp_path / name for name in ("old", "new", "site", "cache"))
    extract_release(old)
    shutil.copytree(Path(graphbc.__file__).parent, new / "graphbc", ignore=shutil.ignore_patterns("__pycache__"))
    for version in (old, new, old):
        # Numba files code under its source's path, so versions meet only if they lie in one place, as in an upgrade.
        version.rename(site)
        done = run([sys.executable, "-c", TINY_RUN], env={"PYTHONPATH": str(site), "GRAPHBC_CACHE_DIR": str(cache)})
        site.rename(version)
        assert done.returncode == 0, done.stderr
        assert done.stdout == f"{site / 'graphbc' / '__init__.py'} [0.0, 2.0, 2.0, 0.0]\n"
        assert any(cache.rglob("*.nbc"))
