"""What a run executes on: MPI ranks, threads, the memory budget, task scheduling and profiling."""
