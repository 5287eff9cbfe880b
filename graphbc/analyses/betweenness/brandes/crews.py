"""Dividing a rank's threads among its searches: one each where memory and work allow, and else crews of several."""

from graphbc.analyses.betweenness.brandes.by_levels import ROOMS
from graphbc.analyses.betweenness.brandes.memory import Workload
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.errors import option
from graphbc.graph.rearranging import is_large
from graphbc.kernels.search.bit_levels import BYTES_PER_MEMBER
from graphbc.runs.run import Run
from graphbc.runtime.crew import crew_sizes
from graphbc.search.graph import SearchGraph


def fit_room(run: Run, workload: Workload, graph: SearchGraph, method: Method) -> Method:
    """The roomiest search by levels of which one fits. So the threads never decide it, nor the bits of the scores."""
    for room in ROOMS:
        method = method._replace(room=room)
        if workload.memory(method, graph.deep).searching(run.ranks_per_node) <= run.memory:
            break
    if method.room.lanes < ROOMS[0].lanes:
        run.note(f"memory is short, so searches take {method.room.lanes} sources at a time. Raise {option('memory')}")
    return method


def form_crews(run: Run, workload: Workload, graph: SearchGraph, method: Method, strips: int) -> list[int]:
    """The threads of each search of this rank. The run is left with as many threads as they have together."""
    memory = workload.memory(method, graph.deep)
    if method.search != "levels" or graph.deep or not is_large(graph.out):  # a crew would mostly wait
        run.fit_threads(memory)
        return [1] * run.threads
    member = BYTES_PER_MEMBER * graph.vertices
    first = memory.work - member  # a search's bytes beside those of its members
    run.fit_threads(memory._replace(own=memory.own + first, work=member))
    spare = run.memory - memory._replace(work=run.threads * member).searching(run.ranks_per_node)
    return crew_sizes(run.threads, max(min(int(spare // first), run.threads, -(-strips // run.team.size)), 1))
