"""Local clustering coefficients, one vertex at a time, from the submatrix of the vertex's neighbours."""

from collections.abc import Iterable, Iterator
from typing import Any


def triangles_and_clustering(weights: Any, vertices: Iterable[int], definition: str) -> Iterator[tuple[int, float]]:
    """Yield each vertex's number of triangles and its clustering coefficient under the given `definition`."""
    arcs = (weights > 0).astype("int64")
    symmetric = (arcs + arcs.T).tocsr()  # 2 between vertices that are joined both ways
    power = {"onnela": 1 / 3, "barrat": 1}.get(definition)
    strengths = weights.power(power) / weights.max() ** power if power and weights.nnz else arcs
    strengths = (strengths + strengths.T).tocsr()
    for v in vertices:
        row = slice(symmetric.indptr[v], symmetric.indptr[v + 1])
        neighbours, multiplicity = symmetric.indices[row], symmetric.data[row]
        among = symmetric[neighbours][:, neighbours]
        own = strengths[[v]][:, neighbours].toarray()[0]
        if definition in ("fagiolo", "onnela"):
            total_degree = multiplicity.sum()
            closed = own @ strengths[neighbours][:, neighbours] @ own / 2
            possible = total_degree * (total_degree - 1) - 2 * (multiplicity == 2).sum()
        elif definition == "barrat":
            closed, possible = (own @ among.sign()).sum(), own.sum() * (len(neighbours) - 1)
        else:
            closed = among.sum() / 2 if definition == "ldbc" else among.nnz
            possible = len(neighbours) * (len(neighbours) - 1)
        yield among.nnz // 2, closed / possible if closed else 0.0
