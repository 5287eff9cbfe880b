"""The monoid laws, and the distributed product against dense NumPy."""

import itertools

import numpy as np
import pytest

import graphbc
from graphbc.algebra.matrix import NO_FIELD, Matrix
from graphbc.algebra.monoids import CENTPATH, MULTPATH, SUM
from graphbc.algebra.product import Adjacency
from graphbc.algebra.variants import decompositions
from graphbc.formats.edges import ReadOptions
from graphbc.graph.distributed.blocks import make_blocks
from graphbc.graph.distributed.parallel_loading import load_slabs
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import ALL_LANES, LANES, zero_rows
from graphbc.kernels.product.packing import Packed
from graphbc.runtime.grid import Grid, Shape
from graphbc.runtime.job import Job
from launching import MPI, SLOW, on_ranks

IDENTITIES = {SUM: [0], MULTPATH: [0, np.inf], CENTPATH: [0, 0]}


def add(monoid, a, b):
    fields, present = (zero_rows(1), zero_rows(1) if monoid.fields == 2 else NO_FIELD), np.zeros(1, np.uint16)
    packed = Packed(np.zeros(2, np.uint32), np.full(2, ALL_LANES, np.uint16), np.concatenate([a, b], axis=None))
    monoid.merge(packed, 0, 1, fields, present, False)
    return np.concatenate(fields)


@pytest.mark.parametrize("monoid", IDENTITIES, ids=["sum", "multpath", "centpath"])
def test_monoid_laws(monoid):
    rng, identity = np.random.default_rng(0), np.outer(IDENTITIES[monoid], np.ones(LANES))
    for _ in range(100):
        a, b, c = rng.integers(1, 4, (3, monoid.fields, LANES)).astype(float)
        assert np.array_equal(add(monoid, add(monoid, a, b), c), add(monoid, a, add(monoid, b, c)))
        assert np.array_equal(add(monoid, a, b), add(monoid, b, a))
        assert np.array_equal(add(monoid, a, identity), a)


def dense_product(monoid, lengths, present, counts, distances):
    """Arrays are vertex × source. Returns where the product has entries, and its fields."""
    terms = (lengths > 0)[:, :, None] & present[:, None, :]
    through = np.where(terms, distances[:, None, :] + lengths[:, :, None], np.inf)
    if monoid is MULTPATH:
        terms &= through == through.min(axis=0)
    second = {SUM: [], MULTPATH: [through.min(axis=0)], CENTPATH: [-terms.sum(axis=0)]}[monoid]
    return terms.any(axis=0), [(terms * counts[:, None, :]).sum(axis=0), *second]


def by_key(dense, positions):
    return np.ascontiguousarray(dense[positions].reshape(len(positions), -1, LANES).swapaxes(0, 1).reshape(-1, LANES))


def as_lanes(flags):
    return (flags << np.arange(LANES)).sum(axis=1).astype(np.uint16)


def check_product(adjacency, positions, lengths, monoid, density):
    rng = np.random.default_rng(1)
    present, unwanted = rng.random((2, len(lengths), 2 * LANES)) < [[[density]], [[0.3]]]
    counts, distances = rng.integers(1, 5, (2, *present.shape)).astype(float)

    def own(flags, *fields):
        lanes = as_lanes(by_key(flags, positions) & np.tile(positions >= 0, 2)[:, None])
        return (
            Matrix(np.arange(len(lanes), dtype=np.uint32), lanes)
            .with_values(*[by_key(field, positions) for field in fields])
            .compacted()
        )

    wanted, rows = adjacency.mask(ALL_LANES), (zero_rows(2 * len(positions)), zero_rows(2 * len(positions)))
    wanted.remove(own(unwanted, counts))
    found = adjacency.multiply(own(present, counts, distances), monoid, wanted, rows)
    has_entry, fields = dense_product(monoid, lengths, present, counts, distances)
    expected = own(has_entry & ~unwanted, *fields)
    assert np.array_equal(found.keys, expected.keys)
    assert np.array_equal(found.lanes, expected.lanes)
    filled = (found.lanes[:, None] >> np.arange(LANES) & 1).astype(bool)
    for field in range(monoid.fields):
        assert np.array_equal(found.fields[field][found.keys][filled], expected.fields[field][found.keys][filled])


def check_decomposition(comm, layout):
    spec = "rmat:scale=7,edge-factor=4,directed,weights=1:3"
    graph = graphbc.load(spec)
    lengths = graph.to_scipy().toarray()
    with Job(comm=comm, threads=2) as job:
        whole = Slabs.of_whole(job, graph._whole if job.team.is_root else None)
        slabs = whole if layout.shape.ranks == 1 else load_slabs(job, spec, ReadOptions())
        grid = Grid(job.team, layout.shape, layout.parts)
        blocks = make_blocks(job, grid, slabs, 3, layout.split)
        adjacency = Adjacency.of(job, grid, blocks, strips=2, weighted=True, steps=layout.steps)
        for monoid, density in itertools.product(IDENTITIES, (0.002, 0.5)):
            check_product(adjacency, blocks.positions, lengths, monoid, density)
            check_product(adjacency.transposed, blocks.positions, lengths.T, monoid, density)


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
        blocks = make_blocks(job, Grid(job.team, Shape(2, 2)), load_slabs(job, graph._whole, ReadOptions()), seed=0)
    assert abs(len(blocks.by_tail.indices) / (graph.edges / 2) - 1) < 0.1
    assert blocks.by_tail.vertices == blocks.by_head.vertices <= 10_000


@MPI
def test_blocks_of_a_skewed_graph_are_even():
    on_ranks(4, blocks_are_even)
