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


def launched_rank() -> int:
    """This process's rank by the launcher's word, which is known before MPI starts."""
    return _launcher()[2]


def join() -> Any:
    """The job's communicator, or None for a single process, which then never loads MPI."""
    _, launched, _ = _launcher()
    if launched == 1 and os.environ.get("GRAPHBC_MPI") != "1":
        return None
    try:
        world = mpi().COMM_WORLD
    except (ImportError, RuntimeError) as error:
        raise GraphbcError(
            "no MPI library was found. On a cluster, load the site's (such as `module load openmpi`); "
            "elsewhere, `pip install mpich`"
        ) from error
    if launched > 1 and world.size != launched:
        raise GraphbcError(
            f"{launched} processes were launched, but MPI joined {world.size}, so each would run alone. "
            "Use the launcher of the MPI library that mpi4py loads"
        )
    return world


def finalize() -> None:
    mpi().Finalize()
