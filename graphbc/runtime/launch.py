"""Finding out whether a launcher started this process, and joining its MPI job if so."""

import os
from typing import Any

from graphbc.errors import GraphbcError

# Never SLURM_NTASKS: a plain command in a batch script has it too.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")


def mpi() -> Any:
    from mpi4py import MPI

    return MPI


def _launcher() -> tuple[str, int, int]:
    """The variable that gives the number of processes, that number, and this process's place."""
    for size, rank in zip(_SIZE_VARIABLES, _RANK_VARIABLES, strict=True):
        if os.environ.get(size, "").isdecimal():
            place = os.environ.get(rank, "")
            return size, int(os.environ[size]), int(place) if place.isdecimal() else 0
    return "", 1, 0


def launched_size() -> int:
    return _launcher()[1]


def launched_rank() -> int:
    """This process's rank by the launcher's word, which is known before MPI starts."""
    return _launcher()[2]


def library() -> str:
    """The name and version of the MPI library that mpi4py loads. This does not start MPI."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        return " ".join(mpi().Get_library_version().splitlines()[0].strip("\0").split()).partition(",")[0]
    except (ImportError, RuntimeError) as error:
        raise GraphbcError(
            "no MPI library was found. On a cluster, load the site's (such as `module load openmpi`), or name it "
            "in MPI4PY_LIBMPI; elsewhere, `pip install mpich`"
        ) from error


def join() -> Any:
    """The job's communicator, or None for a single process, which then never loads MPI."""
    (variable, launched, _), forced = _launcher(), os.environ.get("GRAPHBC_MPI") == "1"
    if launched == 1 and not forced:
        return None
    name = library()
    if not forced and _would_abort(variable, name):
        raise _mismatch(launched, name)
    if not mpi().Is_initialized():
        mpi().Init_thread(mpi().THREAD_FUNNELED)
    if launched > 1 and mpi().COMM_WORLD.size != launched:
        raise _mismatch(launched, name)
    return mpi().COMM_WORLD


def _would_abort(variable: str, name: str) -> bool:
    """These launches die inside MPI's start, with a message that names no remedy."""
    if "Open MPI" in name:
        return variable != "OMPI_COMM_WORLD_SIZE" and "PMIX_RANK" not in os.environ
    return variable == "OMPI_COMM_WORLD_SIZE" and "MPICH" in name


def _mismatch(launched: int, name: str) -> GraphbcError:
    by_srun = os.environ.get("SLURM_STEP_NUM_TASKS") == str(launched) and not any(
        variable.startswith(("HYDI_", "OMPI_COMM_")) for variable in os.environ
    )
    remedy = (
        f"Launch with `srun --mpi={'pmix' if 'Open MPI' in name else 'pmi2'}`"
        if by_srun
        else "Launch with that library's own mpiexec, or name the launcher's library in MPI4PY_LIBMPI"
    )
    return GraphbcError(
        f"{launched} processes were launched, but {name} cannot join them, so each would run alone. {remedy}"
    )


def finalize() -> None:
    mpi().Finalize()
