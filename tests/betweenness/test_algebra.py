"""The monoid laws, and the distributed product against dense NumPy."""

import math

import numpy as np
import pytest

import graphbc
from graphbc.algebra.exchange import Mailbox
from graphbc.algebra.level_bits import LevelBits
from graphbc.algebra.multpaths import Multpaths
from graphbc.algebra.parts import Parts
from graphbc.algebra.product import Adjacency
from graphbc.algebra.variants import decompositions
from graphbc.formats.edges import ReadOptions
from graphbc.graph.distributed.blocks import Block, grid_block, whole_block
from graphbc.graph.distributed.dealing import deal_arcs
from graphbc.graph.distributed.parallel_loading import load_slabs
from graphbc.kernels.common.arrays import LANES, Csr, zero_rows
from graphbc.kernels.product import multpaths
from graphbc.runtime.crew import Crew
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import Grid, Shape
from graphbc.runtime.mpi.team import Team
from launching import MPI, SLOW, on_ranks


def multpath_matrix(block, parts):
    return Multpaths(block, parts, zero_rows(len(block.positions), np.uint16), math.inf, (Mailbox(),))


def add(a, b):
    """Two multpaths meet at vertex 2, along arcs of no length."""
    arcs = Csr(np.array([0, 1, 2, 2], np.uint64), np.array([2, 2], np.uint32), np.zeros(2, np.uint16))
    block = Block(arcs, arcs, np.arange(3), 3)
    state = multpath_matrix(block, Parts(Team(), block, True)).state
    state.distances[:2], state.added[:2] = np.stack([a, b], axis=1)
    multpaths.push(arcs, state, np.arange(2, dtype=np.uint32))
    return np.array([state.offered[2], state.offered_counts[2]])


def test_multpaths_form_a_commutative_monoid():
    rng, identity = np.random.default_rng(0), np.outer([65535, 0], np.ones(LANES, int))
    for _ in range(50):
        a, b, c = rng.integers(1, 4, (3, 2, LANES))
        assert np.array_equal(add(add(a, b), c), add(a, add(b, c)))
        assert np.array_equal(add(a, b), add(b, a))
        assert np.array_equal(add(a, identity), a)


def own_sources(adjacency, lanes):
    """This rank's sources, its first lane, and the graph positions of all."""
    copy, positions = adjacency.grid.copy, adjacency.block.positions
    own = np.arange(0, 3 * (lanes // copy.size), 3, dtype=np.uint32)
    own = own[own < np.count_nonzero(positions[: adjacency.block.own] >= 0)]
    by_rank = copy.allgather(positions[own])
    return own, sum(map(len, by_rank[: copy.rank])), np.concatenate(by_rank)


def check_multpaths(adjacency, lengths):
    """Each product of Bellman-Ford. The dense arrays are vertex × source."""
    own, first_lane, sources = own_sources(adjacency, LANES)
    paths, positions = (
        multpath_matrix(adjacency.block, adjacency.parts),
        adjacency.block.positions[: adjacency.block.own],
    )
    paths.start(own, first_lane)
    added = np.eye(len(lengths))[:, sources]
    distances, counts, rows = np.where(added, 0, 65535), added, np.flatnonzero(positions >= 0)
    while added.any():
        through = np.where((lengths > 0)[:, :, None], distances[:, None] + lengths[:, :, None], np.inf)
        nearest = np.minimum(distances, through.min(axis=0))
        added = ((through == nearest) * added[:, None]).sum(axis=0)
        distances, counts = nearest, counts * (distances == nearest) + added
        adjacency.multiply([paths])
        for found, expected in zip(paths.state, (distances, counts, added), strict=False):
            assert np.array_equal(found[rows, : len(sources)], expected[positions[rows]])
        assert paths.nonzeros == np.count_nonzero(added[positions[rows]])


def check_bits(adjacency, lengths):
    own, first_lane, sources = own_sources(adjacency, 40)
    bits, positions = LevelBits(adjacency.block, math.inf), adjacency.block.positions
    bits.start(own, first_lane, len(sources))
    seen = frontier = np.eye(len(lengths), dtype=bool)[:, sources]
    while frontier.any():
        frontier = ((lengths > 0).T @ frontier) & ~seen
        seen = seen | frontier
        adjacency.multiply([bits], both_axes=True)
        span, words = slice(*bits.levels.start[bits.depth : bits.depth + 2]), frontier @ (1 << np.arange(len(sources)))
        found = dict(zip(positions[bits.levels.vertex[span]], bits.levels.lanes[span], strict=True))
        assert found == {v: words[v] for v in positions[: adjacency.block.own] if v >= 0 and words[v]}


def narrow(arcs):
    return arcs._replace(weights=arcs.weights.astype(np.uint16))


def check_decomposition(comm, layout):
    spec = "rmat:scale=7,edge-factor=4,directed,weights=1:3"
    graph = graphbc.load(spec)
    lengths = graph.to_scipy().toarray()
    with Job(comm=comm, threads=2) as job:
        grid = Grid(job.team, layout.shape, layout.parts)
        if layout.shape.ranks == 1:
            block = whole_block(job, narrow(graph._whole.csr), True)
        else:
            block = grid_block(job, grid, deal_arcs(grid, load_slabs(job, spec, ReadOptions()), 3, narrow))
        adjacency = Adjacency(Crew(2), grid, block, Parts(grid.other_parts, block, True))
        check_multpaths(adjacency, lengths)
        check_bits(adjacency, lengths)
        check_bits(adjacency.transposed, lengths.T)


def products_on_every_grid(comm):
    for layout in decompositions(comm.size):
        check_decomposition(comm, layout)


def test_products_in_one_process():
    (layout,) = decompositions(1)
    check_decomposition(None, layout)


@MPI
@pytest.mark.parametrize("ranks", [2, pytest.param(6, marks=SLOW)])
def test_products_against_dense_numpy(ranks):
    on_ranks(ranks, products_on_every_grid)


def blocks_are_even(comm):
    """Hubs have the multiples of four as labels, which is the worst case for dealing in order."""
    rng = np.random.default_rng(0)
    graph = graphbc.Graph.from_edges(4 * rng.integers(0, 500, 200_000), rng.integers(0, 20_000, 200_000))
    with Job(comm=comm) as job:
        grid = Grid(job.team, Shape(2, 2))
        block = grid_block(job, grid, deal_arcs(grid, load_slabs(job, graph._whole, ReadOptions()), 0, narrow))
    assert abs(len(block.out.indices) / (graph.edges / 2) - 1) < 0.1
    assert block.own < 5100
    ghosts = np.concatenate([block.tails.ghosts.vertex, block.heads.ghosts.vertex])
    assert (block.out.degrees() + block.into.degrees())[ghosts].all()


@MPI
def test_blocks_of_a_skewed_graph_are_even_and_have_no_idle_ghosts():
    on_ranks(4, blocks_are_even)
