import ast
import fcntl
import shutil
import sys
import time

from graphbc.kernels.compile import disk_cache
from launching import ROOT, finish, run, start

KERNELS = ROOT / "graphbc/kernels"
PROGRAM = """
import numpy as np
from graphbc.kernels.common import hashing
from graphbc.kernels.graph import partition
from graphbc.kernels.product import level_bits

pieces, seven = np.empty(9, np.uint32), np.arange(7)
dealt = partition.Partition._make([seven] * len(partition.Partition._fields))._replace(key=hashing.ONE, parts=1)
partition.find_pieces(dealt, np.arange(9, dtype=np.uint32), pieces)
level_bits.leading_lanes(*np.ones((3, 1), np.int64))
kernels = partition.find_pieces, level_bits.leading_lanes
print([[kernel.__name__ for kernel in kernels if kernel.compiled.stats.cache_misses], pieces.tolist()])
"""


def test_an_edit_recompiles_only_the_kernels_that_depend_on_it(tmp_path):
    shutil.copytree(ROOT / "graphbc", "copy/graphbc")

    def compiled_and_answer():
        env = {"GRAPHBC_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path / "copy")}
        done = run([sys.executable, "-B", "-c", PROGRAM], env=env)
        assert done.returncode == 0, done.stderr
        return ast.literal_eval(done.stdout)

    compiled, before = compiled_and_answer()
    assert compiled == ["find_pieces", "leading_lanes"]
    helpers = tmp_path / "copy/graphbc/kernels/common/hashing.py"
    helpers.write_text(helpers.read_text().replace("0xBF58476D1CE4E5B9", "0xBF58476D1CE4E5BB"))
    compiled, after = compiled_and_answer()
    assert compiled == ["find_pieces"]
    assert after != before


def test_every_import_of_a_kernel_file_is_a_dependency():
    for source in KERNELS.rglob("*.py"):
        modules = []
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{source} has a relative import, which the cache does not follow"
                modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
            elif isinstance(node, ast.Import):
                modules += [alias.name for alias in node.names]
        files = {ROOT / f"{module.replace('.', '/')}.py" for module in modules if module.startswith("graphbc.kernels")}
        assert {file for file in files if file.exists()} <= disk_cache.dependencies(source)


LOADING = """
import sys
import numpy as np
from graphbc.kernels.product import level_bits

print("asking", flush=True)
level_bits.leading_lanes(*np.ones((3, 1), np.int64))
print(len(level_bits.leading_lanes.compiled.stats.cache_misses), "numba.np.arraymath" in sys.modules)
"""


def test_a_waiting_process_loads_a_kernel_without_taking_the_lock(tmp_path):
    env, cache = {"GRAPHBC_CACHE_DIR": str(tmp_path / "cache")}, tmp_path / "cache"
    assert run([sys.executable, "-c", LOADING], env=env).stdout.endswith("1 True\n")
    (index,), (lock_file,) = cache.rglob("*.nbc"), cache.rglob("*.lock")
    index.rename("index")
    with lock_file.open("a+b") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # as if this process were compiling
        waiting = start([sys.executable, "-c", LOADING], env=env)
        assert waiting.stdout.readline() == "asking\n"
        time.sleep(0.3)
        assert waiting.poll() is None
        shutil.move("index", index)
        assert finish(waiting, 60).stdout == "0 False\n"
    for damaged in (b"damaged", index.read_bytes()[:-1]):
        index.write_bytes(damaged)
        assert [run([sys.executable, "-c", LOADING], env=env).stdout[7] for _ in range(2)] == ["1", "0"]


def test_a_numba_that_cannot_store_kernels_is_named(tmp_path):
    renamed = "from numba.core.compiler import CompileResult\ndel CompileResult._reduce\n"
    program = f"import logging; logging.basicConfig()\n{renamed}{LOADING}"
    done = run([sys.executable, "-c", program], env={"GRAPHBC_CACHE_DIR": str(tmp_path)})
    assert done.stdout.endswith("1 True\n")
    assert "cannot be kept (Numba" in done.stderr


def test_on_a_full_disk_no_process_waits_for_another(tmp_path):
    env = {"GRAPHBC_CACHE_DIR": str(tmp_path)}
    run([sys.executable, "-c", LOADING], env=env)
    next(tmp_path.rglob("*.nbc")).unlink()
    full = "import logging, resource; logging.basicConfig(); resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    with next(tmp_path.rglob("*.lock")).open("a+b") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = run([sys.executable, "-c", full + LOADING], env=env, timeout=60)
    assert done.stdout.endswith("1 True\n")
    assert done.stderr.count("cannot be kept") == 1
