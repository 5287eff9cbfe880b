"""A graph's arcs transposed, renumbered, or without some vertices, on all threads.

With `consume`, the memory of the given arcs is freed as the new ones are written, so that there are never two copies.
Nobody may read the given arcs afterwards.
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, even_ranges, offsets
from graphbc.kernels.graph import rows, transpose
from graphbc.runtime import pages
from graphbc.runtime.job import Job

CACHED_ARCS = 1 << 21  # up to so many, one thread that writes all over the result is the quickest
_TASKS_PER_THREAD = 8
_BUCKET_BITS, _MOST_WITHIN_BITS = 10, 16
WAVES = 32  # in which arcs are consumed. Each takes that share of them as extra memory


def is_large(graph: Csr) -> bool:
    return len(graph.indices) > CACHED_ARCS


def row_tasks(job: Job, graph: Csr) -> list[tuple[int, int]]:
    """Ranges of rows, a few for each thread."""
    return graph.row_ranges(max(len(graph.indices) // (_TASKS_PER_THREAD * job.threads), CACHED_ARCS // 16))


def _allocate(job: Job, indptr: Array, like: Csr) -> Csr:
    arcs = int(indptr[-1])
    arrays = np.empty(arcs, np.uint32), np.empty(arcs if like.weighted else 0, like.weights.dtype)
    return Csr(indptr.view(np.uint64), *(pages.spread(array, job.node_cores) for array in arrays))


def _release(graph: Csr, first: int, end: int) -> None:
    pages.release(graph.indices[first:end])
    pages.release(graph.weights[first:end])


def _inverse(job: Job, order: Array, vertices: int) -> Array:
    """Per vertex its place in `order`, or the end of that if it has none."""
    place = np.full(vertices, len(order), np.uint32)
    job.in_pieces(lambda part: place.put(order[part], np.arange(part.start, part.stop, dtype=np.uint32)), len(order))
    return place


def in_degrees(graph: Csr, columns: int | None = None) -> Array:
    counts = np.zeros(graph.vertices if columns is None else columns, np.int64)
    for start in range(0, len(graph.indices), CACHED_ARCS):
        np.add.at(counts, graph.indices[start : start + CACHED_ARCS], 1)
    return counts


def by_falling_degree(degrees: Array) -> Array:
    """The vertices that have a degree above 0. Those of equal degree keep their order."""
    connected = np.flatnonzero(degrees > 0).astype(np.uint32)
    degrees = degrees[connected]
    is_degree = np.zeros(int(degrees.max(initial=0)) + 1, np.bool_)
    is_degree[degrees] = True
    higher = np.count_nonzero(is_degree) - np.cumsum(is_degree)  # few, so NumPy sorts by radix
    order: Array = connected[np.argsort(higher.astype(np.min_scalar_type(higher[0]))[degrees], kind="stable")]
    return order


def transposed(job: Job, graph: Csr, columns: int | None = None) -> Csr:
    """Its rows are sorted, whether or not those of `graph` are."""
    columns = graph.vertices if columns is None else columns
    if not is_large(graph):
        order, position = (np.arange(count, dtype=np.uint32) for count in (graph.vertices, columns))
        return _transposed_at_once(job, graph, in_degrees(graph, columns), order, position)
    shift, tasks = int(np.clip(columns.bit_length() - _BUCKET_BITS, 0, _MOST_WITHIN_BITS)), row_tasks(job, graph)
    cursors = np.zeros((len(tasks), (columns - 1 >> shift) + 1), np.int64)
    heads = [graph.indices[graph.indptr[low] : graph.indptr[high]] for low, high in tasks]
    job.map(lambda task: transpose.count_buckets(heads[task], shift, cursors[task]), range(len(tasks)))
    starts = offsets(cursors.sum(axis=0))
    cursors[:] = starts[:-1] + np.cumsum(cursors, axis=0) - cursors
    result, within = _allocate(job, starts, graph), np.empty(len(graph.indices), np.uint16)
    result = result._replace(indptr=np.zeros(columns + 1, np.uint64))

    def sort(bucket: int) -> None:
        arcs, ends = slice(*starts[bucket : bucket + 2]), result.indptr[1:][bucket << shift : bucket + 1 << shift]
        tails, weights = result.indices[arcs].copy(), result.weights[arcs].copy()
        transpose.sort_bucket(tails, weights, within[arcs], arcs.start, ends, result)

    job.map(lambda at: transpose.fill_buckets(graph, *tasks[at], shift, cursors[at], result, within), range(len(tasks)))
    job.map(sort, range(len(starts) - 1))
    return result


def _transposed_at_once(job: Job, graph: Csr, degrees: Array, order: Array, position: Array) -> Csr:
    result = _allocate(job, offsets(degrees), graph)
    transpose.transpose(graph, order, position, result.indptr.copy(), result)
    return result


def renumbered_both_ways(job: Job, out: Csr, into: Csr, order: Array, *, consume: bool = False) -> tuple[Csr, Csr]:
    """The vertex `order[i]` becomes i. Any that is left out must have no arc. `into` is `out` if undirected."""
    position = _inverse(job, order, out.vertices)

    def one_way(graph: Csr, reverse: Csr) -> Csr:
        if is_large(graph):
            return renumbered(job, graph, order, position, consume=consume)
        return _transposed_at_once(job, reverse, graph.degrees()[order], order, position)

    new_out = one_way(out, into)
    return new_out, new_out if into is out else one_way(into, out)


def renumbered(job: Job, graph: Csr, order: Array, position: Array, *, consume: bool = False) -> Csr:
    """Row `order[i]` becomes row i, and column j becomes `position[j]`. The new rows are sorted."""
    starts = job.take(graph.indptr, order)
    result = _allocate(job, offsets(job.take(graph.indptr[1:], order) - starts), graph)
    head_bits = max(len(order) - 1, 1).bit_length()

    def copy(task: tuple[int, int]) -> None:
        low, high = task
        part = result._replace(indptr=result.indptr[low : high + 1])
        room = max(int(part.degrees().max()), rows.SHORT_ROW)
        spare = rows.Arcs(np.empty(room, np.uint32), np.empty(room * graph.weighted, graph.weights.dtype))
        counts = np.empty(1 << rows.MOST_DIGIT_BITS, np.uint32)
        rows.renumber(graph, starts[low:high], position, head_bits, spare, counts, part)

    waves = result.row_ranges(len(graph.indices) // WAVES + 1) if consume else [(0, len(order))]
    read_up_to = _line_up(job, graph, order, starts, [high for _, high in waves]) if consume else []
    for number, (first, end) in enumerate(waves):
        arcs = result.indptr[first : end + 1] - result.indptr[first]
        tasks = even_ranges(arcs, int(arcs[-1]) // (_TASKS_PER_THREAD * job.threads) + 1)
        job.map(copy, [(first + low, first + high) for low, high in tasks])
        for ends in read_up_to:  # on one thread, since each release interrupts all others that are running
            _release(graph, ends[0], ends[number + 1])
    return result


def _line_up(job: Job, graph: Csr, order: Array, starts: Array, wave_ends: list[int]) -> list[list[int]]:
    """Put the rows of each segment of the arcs into their new `order`, and update their `starts`.

    A segment is then read from front to back. Returns where each begins, and how far each wave will have read it.
    """
    number = _inverse(job, order, graph.vertices)

    def line_up(segment: tuple[int, int]) -> list[int]:
        new = np.sort(number[slice(*segment)])
        new = new[: np.searchsorted(new, len(order))]
        old, first = order[new], int(graph.indptr[segment[0]])
        lengths = graph.indptr[old + 1] - starts[new]
        places = first + offsets(lengths)
        for values in graph[1:] if graph.weighted else graph[1:2]:
            lined_up = np.empty(places[-1] - first, values.dtype)
            rows.gather(values, starts[new], lengths, lined_up)
            values[first : places[-1]] = lined_up
        starts[new] = places[:-1]
        return [first, *places[np.searchsorted(new, wave_ends)].tolist()]

    return job.map(line_up, graph.row_ranges(CACHED_ARCS))


def between(job: Job, graph: Csr, tails: Array, heads: Array, *, consume: bool = False) -> Csr:
    """Only the arcs from the flagged `tails` to the flagged `heads`."""
    if not is_large(graph):
        return graph.keeping(heads[graph.indices] & np.repeat(tails, graph.degrees()))
    tasks, degrees = graph.row_ranges(CACHED_ARCS), np.empty(graph.vertices, np.uint32)
    job.map(lambda task: rows.count_kept(graph, *task, tails, heads, degrees), tasks)
    result = _allocate(job, offsets(degrees), graph)

    def copy(task: tuple[int, int]) -> None:
        rows.copy_kept(graph, *task, heads, result)
        if consume:
            _release(graph, *graph.indptr[list(task)].tolist())

    job.map(copy, tasks)
    return result
