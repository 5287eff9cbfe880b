"""Betweenness on the algebra. A copy's ranks and threads share one batch, and the copies take batches in turn."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from graphbc.algebra.cost_model import cost, ranking
from graphbc.algebra.cost_model.forecast import forecast
from graphbc.algebra.cost_model.ranking import Option
from graphbc.algebra.variants import Decomposition
from graphbc.analyses.betweenness.algebraic.choose_variant import resources_of
from graphbc.analyses.betweenness.algebraic.rounds import Rounds
from graphbc.analyses.betweenness.brandes.reorder import Weights
from graphbc.analyses.betweenness.engine import Answer, Request
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.reductions.degree1_trees import peel_trees
from graphbc.analyses.betweenness.reductions.reduction import Reduction, Sums
from graphbc.analyses.common.checkpoint import digest
from graphbc.analyses.common.checkpointer import Checkpointer
from graphbc.analyses.common.run import Run
from graphbc.errors import GraphbcError
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.graph import degrees
from graphbc.graph.build.edge_store import building_bytes
from graphbc.graph.distributed.blocks import make_blocks
from graphbc.graph.distributed.slabs import NO_ROWS, Slabs
from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.simd import fixed_point
from graphbc.runtime.team import on_all_ranks


@dataclass
class Partitioned:
    """An engine. Calling it is collective."""

    layout: Decomposition
    maximal_frontier: bool
    batch_size: int | None = None

    def __call__(self, run: Run, request: Request, checkpointer: Checkpointer) -> Answer:
        graph, weights, reductions = _reduce(run, request)
        with run.profile.phase("prepare"):
            sources = weights.source * (graph.csr.degrees() > 0)
            earlier, done = checkpointer.resume(
                list(reductions), digest(run.team, graph.first, sources), graph.first, len(sources)
            )
            sources[earlier.finished] = 0.0
            option = self._size_batches(run, graph, run.team.allreduce_sum(np.count_nonzero(sources))[0])
            whole_lengths = _has_whole_lengths(run, graph) if self.maximal_frontier or graph.header.weighted else None
            blocks = make_blocks(run, run.grid, graph, run.seed, self.layout.split)
            if not run.verify:
                graph.csr = run.graph.csr = NO_ROWS  # the blocks have the arcs now
            rounds = Rounds(
                run, blocks, weights._replace(source=sources), option.batch_size, self.layout.steps, whole_lengths
            )

        def work_so_far() -> PartialSums:
            finished, sums = rounds.work()
            total = fixed_point.widen(earlier.sums) + fixed_point.widen(fixed_point.from_floats(sums))
            return PartialSums(earlier.finished | finished, fixed_point.narrow(total))

        with run.profile.phase("search"):
            checkpointer.begin(done, done + rounds.searches, "sources")
        while rounds.done < rounds.searches:
            with run.profile.phase("search"):
                _search(run, rounds, checkpointer, done)
            checkpointer.pause(done + rounds.done, work_so_far, over=rounds.done == rounds.searches)
        with run.profile.phase("combine"):
            run.profile.details["frontier"] = rounds.frontier_sizes()
            sums = Sums(fixed_point.to_floats(work_so_far().sums), np.empty(0), np.empty(0))
            for reduction in reductions.values():
                reduction.restore(sums)
        search = "level-synchronous" if whole_lengths is None else "maximal frontier"
        parameters = {"search": search, "batch_size": option.batch_size}
        if self.maximal_frontier:
            parameters |= {"variant": self.layout.variant, "parts": self.layout.parts}
        removed = {name: reduction.removed for name, reduction in reductions.items()}
        return Answer(sums.vertex, sums.arc, done + rounds.searches, removed, parameters)

    def _size_batches(self, run: Run, graph: Slabs, sources: int) -> Option:
        """Also leaves the model's prediction in the profile."""
        seen, means, header = degrees.of_slabs(graph), resources_of(run), graph.header
        edges = round(float(seen.number @ seen.degree)) // (2 - header.directed)  # that the trees have left
        connected = max(run.team.allreduce_sum(np.count_nonzero(graph.has_edge()))[0], 1)
        seen = seen._replace(header=header._replace(edges=edges), connected=connected)
        built = graph.report.get("format") != "graph file"
        option = run.team.on_root(
            lambda: ranking.evaluate(forecast(seen), self.layout, means, sources, self.batch_size)
        )
        if not option.fits and option.batch_size > LANES:
            most = max(means.largest_batch(seen, self.layout), LANES)
            raise on_all_ranks(
                GraphbcError(
                    f"--batch-size {self.batch_size} needs more memory than the budget, "
                    f"which has room for {most}. Lower it, or raise --memory"
                )
            )
        if self.maximal_frontier:
            run.profile.details["predicted"] = {
                "bytes_per_rank": round(option.cost.bytes),
                "messages_per_rank": round(option.cost.messages),
                "seconds": option.seconds,
                "peak_memory": round(
                    cost.peak_memory(
                        seen._replace(
                            header=header,
                            loading=built * building_bytes(header.edges, header.vertices, header.weighted),
                        ),
                        option.layout,
                        option.batch_size,
                    )
                ),
            }
        return option


def _search(run: Run, rounds: Rounds, checkpointer: Checkpointer, done_before: int) -> None:
    """Until the checkpointer calls a pause. Only a request to stop breaks off a round, so that every leg gets on."""
    while True:
        with checkpointer.step():
            whole = rounds.advance(lambda: checkpointer.report(done_before + rounds.done))
        due = run.team.allreduce_sum(checkpointer.due(done_before + rounds.done))[0]
        if due or not whole or rounds.done == rounds.searches:
            return


def _reduce(run: Run, request: Request) -> tuple[Slabs, Weights, dict[str, Reduction]]:
    if request.reductions.names and request.reductions.insisted and run.graph.header.directed:
        run.note("for mfbc and on grids, --reduce trees spares a directed graph only the searches from its sinks")
    if "trees" in request.reductions.names and not run.graph.header.directed:
        with run.profile.phase("reduce"):
            if peeled := peel_trees(run.graph, request.weights):
                return dataclasses.replace(run.graph, csr=peeled[0]), peeled[1], {"trees": peeled[2]}
    return run.graph, request.weights, {}


def _has_whole_lengths(run: Run, graph: Slabs) -> bool:
    """Whether every path's length is a whole number that a double holds."""
    lengths, vertices = graph.csr.weights, graph.header.vertices
    longest = run.team.allreduce_max(lengths.max(initial=1.0))
    with run.team.propagate_errors():
        refuse_overflow(graph.header.origin, vertices, longest)
    return not run.team.allreduce_sum(np.any(lengths != np.floor(lengths)))[0] and bool(vertices * longest <= 2**53)
