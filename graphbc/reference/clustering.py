"""Local clustering coefficients, one vertex at a time, from the submatrix of the vertex's neighbours."""

from collections.abc import Iterable, Iterator
from typing import Any


def triangles_and_clustering(lengths: Any, vertices: Iterable[int], definition: str) -> Iterator[tuple[int, float]]:
    """Yield each vertex's number of triangles and its clustering coefficient under the given `definition`."""
    arcs = (lengths > 0).astype("int64")
    symmetric = (arcs + arcs.T).tocsr()  # 2 between vertices that are joined both ways
    for v in vertices:
        row = slice(symmetric.indptr[v], symmetric.indptr[v + 1])
        neighbours, multiplicity = symmetric.indices[row], symmetric.data[row]
        among = symmetric[neighbours][:, neighbours]
        if definition == "fagiolo":
            total_degree = multiplicity.sum()
            closed = multiplicity @ among @ multiplicity / 2
            possible = total_degree * (total_degree - 1) - 2 * (multiplicity == 2).sum()
        else:
            closed = among.sum() / 2 if definition == "ldbc" else among.nnz
            possible = len(neighbours) * (len(neighbours) - 1)
        yield among.nnz // 2, closed / possible if closed else 0.0
