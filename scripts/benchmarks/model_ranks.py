"""Run under a launcher by the `model` suites: every variant that the ranks can form, with one line of JSON each."""

import json
import sys

from mpi4py import MPI

import graphbc
from graphbc.algebra.variants import VARIANTS


def measure(spec: str, **options: object) -> dict[str, object]:
    result = graphbc.mfbc(spec, samples=128, threads=1, comm=MPI.COMM_WORLD, **options)  # type: ignore[arg-type]
    figures = {name: result.profile[name] for name in ("predicted", "counted")}
    return {"graph": spec, **{name: result.parameters[name] for name in ("variant", "grid", "batch_size")}, **figures}


def main(memory: str, *specs: str) -> None:
    for spec in specs:
        for variant in ("auto", *VARIANTS):
            try:
                line = {"asked": variant, **measure(spec, variant=variant, memory=memory)}
            except graphbc.GraphbcError:  # it cannot be formed, or does not fit
                continue
            if MPI.COMM_WORLD.rank == 0:
                print(json.dumps(line), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
