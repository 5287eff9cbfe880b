"""The program that the `model` suite launches on MPI ranks.

It runs mfbc with "auto" and with every variant that fits, and prints each run's predicted and counted costs as JSON.
"""

import json
import sys

from mpi4py import MPI

import graphbc
from graphbc.algebra.cost_model import memory
from graphbc.algebra.variants import VARIANTS, Decomposition
from graphbc.formats.edges import ReadOptions
from graphbc.graph.sources.size_estimate import estimate_size
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import WHOLE

WORLD = MPI.COMM_WORLD


def tight_budget(spec: str) -> int:
    """A memory budget per rank that is just too small for whole copies of the graph."""
    with Job() as job:
        estimate = estimate_size(job, spec, ReadOptions())
    assert estimate
    shared, own = memory.required(estimate.degrees, Decomposition("A", WORLD.size, WHOLE), 1)
    return int(0.95 * (shared / WORLD.size + own))


for spec in sys.argv[1:]:
    for budget, size in (("ample", 1 << 31), ("tight", tight_budget(spec))):
        for variant in ("auto", *VARIANTS):
            try:
                result = graphbc.mfbc(spec, samples=64, threads=1, variant=variant, memory=size, comm=WORLD)
            except graphbc.GraphbcError:  # it cannot be formed, or does not fit
                continue
            if WORLD.rank == 0:
                figures = {name: result.profile[name] for name in ("predicted", "counted")}
                print(json.dumps({"graph": spec, "budget": budget, "variant": variant, **figures}), flush=True)
