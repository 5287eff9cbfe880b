import shutil
import subprocess
import sys
import zipfile

from launching import ROOT, SLOW, run


@SLOW
def test_wheel_runs_outside_the_checkout_without_mpi(tmp_path):
    for name in ("graphbc", "cli"):
        shutil.copytree(ROOT / name, tmp_path / "source" / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", "source"],
        check=True,
        capture_output=True,
        timeout=120,
    )
    with zipfile.ZipFile(next((tmp_path / "dist").iterdir())) as wheel:
        wheel.extractall("site")
        shipped = set(wheel.namelist())
    sources = {str(path.relative_to(top)) for top in (ROOT, ROOT / "cli") for path in top.glob("graphbc*/**/*.py")}
    assert (
        sources | {"graphbc/py.typed", "graphbc/kernels/device/brandes.cl", "graphbc/kernels/device/cuda.h"} <= shipped
    )

    no_mpi = {"PYTHONPATH": str(tmp_path / "site"), "MPI4PY_LIBMPI": "/no/such/libmpi.so"}
    assert str(tmp_path) in run([sys.executable, "-c", "import graphbc; print(graphbc.__file__)"], env=no_mpi).stdout
    done = run([sys.executable, "-m", "graphbc_cli", "brandes", "rmat:scale=6", "--verify"], env=no_mpi)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "rmat-scale6.brandes.h5").exists()
