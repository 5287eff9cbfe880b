"""Local clustering, a vertex at a time, from the block of the matrix among its neighbours."""

from collections.abc import Iterable, Iterator
from typing import Any


def triangles_and_clustering(lengths: Any, vertices: Iterable[int], definition: str) -> Iterator[tuple[int, float]]:
    arcs = (lengths > 0).astype("int64")
    both = (arcs + arcs.T).tocsr()  # 2 between vertices that are joined both ways
    for v in vertices:
        row = slice(both.indptr[v], both.indptr[v + 1])
        neighbours, ways = both.indices[row], both.data[row]
        among, degree = both[neighbours][:, neighbours], len(neighbours)
        if definition == "fagiolo":
            closed, possible = ways @ among @ ways / 2, ways.sum() * (ways.sum() - 1) - 2 * (ways == 2).sum()
        else:
            closed, possible = among.sum() / 2 if definition == "ldbc" else among.nnz, degree * (degree - 1)
        yield among.nnz // 2, closed / possible if closed else 0.0
