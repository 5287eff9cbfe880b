"""Finding out whether a launcher started this process, and joining its MPI job if so."""

import os
from typing import Any

from graphbc.errors import GraphbcError

# SLURM_NTASKS is not among these, because it is also set for a plain command in a batch script.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")


def mpi() -> Any:
    """mpi4py's `MPI` module, imported on first use so that a single process needs no MPI library."""
    from mpi4py import MPI

    return MPI


def _launcher() -> tuple[str, int, int]:
    """The environment variable that gives the number of processes, that number, and this process's rank."""
    if os.environ.get("GRAPHBC_MPI") == "0":
        return "", 1, 0
    for size_variable, rank_variable in zip(_SIZE_VARIABLES, _RANK_VARIABLES, strict=True):
        if (size := os.environ.get(size_variable, "")).isdecimal():
            rank = os.environ.get(rank_variable, "")
            return size_variable, int(size), int(rank) if rank.isdecimal() else 0
    return "", 1, 0


def is_launched() -> bool:
    return bool(_launcher()[0])


def launched_size() -> int:
    return _launcher()[1]


def launched_rank() -> int:
    """This process's rank according to the launcher's environment variables. It is known before MPI starts."""
    return _launcher()[2]


def library() -> str:
    """The name and version of the MPI library that mpi4py loads. This does not start MPI."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        first_line = mpi().Get_library_version().splitlines()[0].strip("\0")
        return " ".join(first_line.split()).partition(",")[0]
    except (ImportError, RuntimeError) as error:
        raise GraphbcError(
            "no MPI library was found. On a cluster, load the site's (such as `module load openmpi`), or name it "
            "in MPI4PY_LIBMPI; elsewhere, `pip install mpich`"
        ) from error


def join() -> Any:
    """Initialise MPI and return `COMM_WORLD`. A single process gets None, and never loads MPI."""
    variable, launched, _ = _launcher()
    forced = os.environ.get("GRAPHBC_MPI") == "1"
    if launched == 1 and not forced:
        return None
    name = library()
    if not forced and _would_abort(variable, name):
        raise _mismatch_error(launched, name)
    if not mpi().Is_initialized():
        mpi().Init_thread(mpi().THREAD_FUNNELED)
    if launched > 1 and mpi().COMM_WORLD.size != launched:
        raise _mismatch_error(launched, name)
    return mpi().COMM_WORLD


def _would_abort(variable: str, name: str) -> bool:
    """Whether this launcher and MPI library do not match, so that `MPI_Init` would abort with an unhelpful message."""
    if "Open MPI" in name:
        return variable != "OMPI_COMM_WORLD_SIZE" and "PMIX_RANK" not in os.environ
    return variable == "OMPI_COMM_WORLD_SIZE" and "MPICH" in name


def _mismatch_error(launched: int, name: str) -> GraphbcError:
    by_srun = os.environ.get("SLURM_STEP_NUM_TASKS") == str(launched) and not any(
        variable.startswith(("HYDI_", "OMPI_COMM_")) for variable in os.environ
    )
    if by_srun:
        plugin = "pmix" if "Open MPI" in name else "pmi2"
        remedy = f"Launch with `srun --mpi={plugin}`"
    else:
        remedy = "Launch with that library's own mpiexec, or name the launcher's library in MPI4PY_LIBMPI"
    return GraphbcError(
        f"{launched} processes were launched, but {name} cannot join them, so each would run alone. {remedy}. "
        "To run just one process, as in a shell from `srun --pty`, set GRAPHBC_MPI=0"
    )


def finalize() -> None:
    mpi().Finalize()
