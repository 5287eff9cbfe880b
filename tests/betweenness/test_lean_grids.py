"""Grids that are short of memory: rows have eight lanes, and a block has its arcs one way."""

import re

import numpy as np
import pytest

import exact
import graphbc
from collective import joined, on_root
from exact import Toy, assert_scores
from graphbc.analyses.betweenness.brandes import layout
from launching import MPI, RELEASE, SLOW, on_ranks
from test_grids import assert_edge_scores


def is_lean(result):
    return any("memory is short" in note for note in result.summary["notes"])


def the_budget_decides(comm, grid):
    graph = "dense.h5"
    on_root(comm, lambda: graphbc.rmat(13, edge_factor=40).save(graph))
    asked = {"samples": 41, "comm": comm, "grid": grid, "threads": 2}
    with pytest.raises(graphbc.GraphbcError) as refusal:
        graphbc.brandes(graph, memory="1M", **asked)
    needed = re.search(r"needs (.*?) of memory", str(refusal.value))[1]
    if comm.size == 2:  # here sorting takes more than searching, and only a graph file's arcs need none
        with pytest.raises(graphbc.GraphbcError, match="on a grid of"):
            graphbc.brandes(graphbc.load(graph), memory=needed, **asked)
    lean, roomy = graphbc.brandes(graph, memory=needed, **asked), graphbc.brandes(graph, **asked)
    assert (is_lean(lean), is_lean(roomy)) == (True, False)
    assert_scores(joined(comm, lean, "betweenness"), graphbc.brandes(graph, samples=41).betweenness)


def scores_are_exact(comm, grids):
    toys = [toy for toy in map(exact.awkward, range(24)) if not toy.weighted]
    for number, toy in enumerate(toys):
        asked = ({}, {"cutoff": 2}, {"sources": toy.vertices[::2], "targets": toy.vertices[1:]})[number % 3]
        result = graphbc.brandes(toy.graph(), edges=True, comm=comm, grid=grids[number // 2 % 2], **asked)
        assert is_lean(result)
        assert_scores(joined(comm, result, "betweenness"), exact.betweenness(toy, **asked))
        assert_edge_scores(comm, result, exact.betweenness(toy, edges=True, **asked))
    sources = range(0, 4160, 400)  # their counts pass every width
    result = graphbc.brandes(Toy(exact.layers(260, 16)).graph(), sources=sources, comm=comm, grid=grids[0])
    assert_scores(joined(comm, result, "betweenness"), exact.layer_scores(260, 16, sources))


def estimates_are_those_of_one_rank(comm, grid):
    for spec in "rmat:scale=9", "rmat:scale=9,directed":
        weights = {vertex: 1 + vertex % 7 for vertex in range(512)}
        for asked in {"source_weights": weights}, {"samples": 150, "estimator": "balanced"}:
            result = graphbc.brandes(spec, comm=comm, grid=grid, **asked)
            np.testing.assert_allclose(joined(comm, result, "betweenness"), graphbc.brandes(spec, **asked).betweenness)


def on_lean_grids(comm):
    grids = ("2x1", "1x2") if comm.size == 2 else ("2x2", "2x1")
    the_budget_decides(comm, grids[0])
    layout.with_lean_grids = lambda layouts: [each._replace(is_lean=each.shape.ranks > 1) for each in layouts]
    scores_are_exact(comm, grids)
    estimates_are_those_of_one_rank(comm, grids[1])


@MPI
@pytest.mark.parametrize("ranks", [pytest.param(2, marks=SLOW), pytest.param(4, marks=RELEASE)])
def test_lean_grids(ranks):
    on_ranks(ranks, on_lean_grids, timeout=400)
