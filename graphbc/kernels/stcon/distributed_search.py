"""One round of many s-t searches, on the vertices that a rank owns.

Pair p runs search 2p from its source, and search 2p + 1 from its target. In a round each search follows a quota of
arcs. A head that this rank owns is visited at once, and any other becomes a request to its owner. Each thread has
its own pairs, so threads never write to the same place.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree, find_run
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

NO_VISIT = 2**32 - 1
_WIPED_BYTES_PER_VISIT = 128

# The columns of a visit, and of a request. The last ones are there only if paths are wanted.
VERTEX, NEXT, PARENT, PARENT_RANK = range(4)
SEARCH = NEXT

# The rows of `SearchGroup.state`. The first three are summed over the ranks after each round.
ARCS_LEFT = 0  # of the level that is being expanded
NEXT_ARCS = 1  # of the vertices that were visited since that level began
MEETINGS = 2  # vertices that this search reached after the other side
FIRST_VISIT, LAST_VISIT = 3, 4
EXPANDING, ARCS_DONE = 5, 6  # the visit whose arcs are being followed, and how many of them have been
MEETING_VISIT = 7
SUMMED_ROWS, STATE_ROWS = 3, 8


class Slab(NamedTuple):
    out: Csr
    into: Csr
    bounds: Array  # the first vertex of each rank, and the end of the last
    rank: int


class SearchGroup(NamedTuple):
    """The searches of one thread: first..last of those in `state`."""

    first: int
    last: int
    state: Array  # a column for each search
    visited: Array  # for each pair, two bits for each own vertex: whether each side has been there
    visits: Array  # each search's first visits to own vertices, chained by NEXT in the order of their levels
    stops_at_meeting: bool


@helper
def visited_bits(v: int) -> tuple[int, int]:
    """The byte that has an own vertex's two bits, and their shift."""
    return unsigned(v) >> unsigned(2), 2 * (signed(v) & 3)


@helper
def visit(visited: Array, visits: Array, end: int, side: int, v: int, parent: int, rank: int) -> tuple[int, bool]:
    """Append a visit to v if it is the first from this side. Returns the new end, and whether it meets the other."""
    byte, shift = visited_bits(v)
    seen = signed(visited[byte]) >> shift
    visited[byte] |= 1 << shift + side
    visits[unsigned(end), VERTEX] = v
    if visits.shape[1] > PARENT:
        visits[unsigned(end), PARENT], visits[unsigned(end), PARENT_RANK] = parent, rank
    return end + (~seen >> side & 1), seen & 3 == 2 >> side


@helper
def chain_visits(slab: Slab, searches: SearchGroup, search: int, start: int, end: int) -> None:
    """Append the visits start..end to the search's queue, and add up their arcs."""
    if start == end:
        return
    state, visits, rows = searches.state, searches.visits, slab.into if search & 1 else slab.out
    arcs = 0
    for at in range(unsigned(start), unsigned(end)):
        visits[at, NEXT] = at + unsigned(1)
        arcs += degree(rows, visits[at, VERTEX])
    visits[end - 1, NEXT] = NO_VISIT
    if state[LAST_VISIT, search] == NO_VISIT:
        state[FIRST_VISIT, search] = state[EXPANDING, search] = start
    else:
        visits[state[LAST_VISIT, search], NEXT] = start
    state[LAST_VISIT, search] = end - 1
    state[NEXT_ARCS, search] += arcs


@helper
def note_meeting(searches: SearchGroup, search: int, meeting_visit: int) -> None:
    searches.state[MEETINGS, search] += 1
    searches.state[MEETING_VISIT, search] = meeting_visit


@helper
def next_arcs(rows: Csr, searches: SearchGroup, search: int, quota: int) -> tuple[int, int, int]:
    """Take up to `quota` arcs of one vertex from the search's queue. Returns its visit, and the range of arcs."""
    state, visits = searches.state, searches.visits
    at, done = state[EXPANDING, search], state[ARCS_DONE, search]
    while done == degree(rows, visits[at, VERTEX]):
        at, done = signed(visits[at, NEXT]), 0
    if visits[at, NEXT] != NO_VISIT:
        prefetch(rows.indices, rows.indptr[visits[visits[at, NEXT], VERTEX]])
    count = min(degree(rows, visits[at, VERTEX]) - done, quota)
    state[EXPANDING, search], state[ARCS_DONE, search] = at, done + count
    state[ARCS_LEFT, search] -= count
    start = signed(rows.indptr[visits[at, VERTEX]]) + done
    return at, start, start + count


@helper
def expand_search(
    slab: Slab, searches: SearchGroup, search: int, quota: int, end: int, requests: Array, requested: int
) -> tuple[int, int, int]:
    """Returns the new end of the visits and of the requests, and the number of arcs followed."""
    rows, visited = slab.into if search & 1 else slab.out, searches.visited[search >> 1]
    first_vertex, own_vertices = slab.bounds[slab.rank], unsigned(len(rows.indptr) - 1)
    followed = 0
    while followed < quota:
        parent, start, stop = next_arcs(rows, searches, search, quota - followed)
        for arc in range(unsigned(start), unsigned(stop)):
            v = rows.indices[arc]
            if unsigned(v - first_vertex) < own_vertices:
                end, meets = visit(visited, searches.visits, end, search & 1, v - first_vertex, parent, slab.rank)
                if meets and searches.stops_at_meeting:
                    note_meeting(searches, search, end - 1)
                    return end, -1, followed + signed(arc) - start + 1
            else:
                requests[unsigned(requested), VERTEX], requests[unsigned(requested), SEARCH] = v, search
                if requests.shape[1] > PARENT:
                    requests[unsigned(requested), PARENT] = parent
                requested += 1
        followed += stop - start
    return end, requested, followed


@kernel
def expand(
    slab: Slab, searches: SearchGroup, quotas: Array, end: int, requests: Array, owners: Array, counts: Array
) -> tuple[int, int, int]:
    """Follow each search's quota of arcs, and count the requests for each owner.

    Returns the new end of the visits, the number of requests, and the number of arcs followed.
    """
    requested = followed = 0
    for search in range(searches.first, searches.last):
        if quotas[search]:
            start = end
            end, more, arcs = expand_search(slab, searches, search, quotas[search], end, requests, requested)
            chain_visits(slab, searches, search, start, end)
            requested, followed = max(more, requested), followed + arcs  # a search that has met sends nothing
    owner = unsigned(0)
    for at in range(unsigned(requested)):
        if not slab.bounds[owner] <= requests[at, VERTEX] < slab.bounds[owner + unsigned(1)]:  # rows are sorted
            owner = unsigned(find_run(slab.bounds, requests[at, VERTEX]))
        owners[at] = owner
        counts[owner] += 1
    return end, requested, followed


@kernel
def place_buckets(counts: Array, cursors: Array, by_owner: Array) -> int:
    """Lay out the requests by owner and then by thread. `counts` has a row for each thread. Returns their total."""
    total = 0
    for owner in range(len(by_owner)):
        for thread in range(len(counts)):
            cursors[thread, owner] = total
            total += counts[thread, owner]
        by_owner[owner] = total - cursors[0, owner]
    return total


@kernel
def bucket(requests: Array, owners: Array, cursors: Array, outgoing: Array) -> None:
    """Move each request to its owner's cursor in `outgoing`."""
    for at in range(unsigned(len(requests))):
        place = unsigned(cursors[owners[at]])
        cursors[owners[at]] += 1
        outgoing[place, VERTEX], outgoing[place, SEARCH] = requests[at, VERTEX], requests[at, SEARCH]
        if requests.shape[1] > PARENT:
            outgoing[place, PARENT] = requests[at, PARENT]


@helper
def first_request(requests: Array, low: int, high: int, search: int) -> int:
    """The first of the requests low..high, which are in the order of their searches, that is not before `search`."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if requests[middle, SEARCH] < search else (low, middle)
    return low


@kernel
def admit(slab: Slab, searches: SearchGroup, requests: Array, by_sender: Array, end: int) -> int:
    """Visit the vertices that were requested of these searches. Returns the new end of the visits."""
    first_vertex = slab.bounds[slab.rank]
    for sender in range(len(by_sender) - 1):
        at, last = (
            first_request(requests, by_sender[sender], by_sender[sender + 1], searches.first),
            by_sender[sender + 1],
        )
        while at < last and requests[at, SEARCH] < searches.last:
            search, start = signed(requests[at, SEARCH]), end
            stop = first_request(requests, at, last, search + 1)
            for request in range(unsigned(at), unsigned(stop if not searches.state[MEETINGS, search] else at)):
                v, parent = requests[request, VERTEX] - first_vertex, signed(requests[request, -1])
                end, meets = visit(searches.visited[search >> 1], searches.visits, end, search & 1, v, parent, sender)
                if meets and searches.stops_at_meeting:
                    note_meeting(searches, search, end - 1)
                    break
            chain_visits(slab, searches, search, start, end)
            at = stop
    return end


@kernel
def find_visits(searches: SearchGroup, vertices: Array, found: Array) -> None:
    """For each search, its visit to its own vertex in `vertices`, unless that is negative."""
    for search in range(searches.first, searches.last):
        if vertices[search] >= 0:
            at = searches.state[FIRST_VISIT, search]
            while searches.visits[at, VERTEX] != vertices[search]:
                at = signed(searches.visits[at, NEXT])
            found[search] = at


@kernel
def list_meetings(searches: SearchGroup, meetings: Array) -> int:
    """Write a row (pair, own vertex) for each vertex that both sides have visited. Returns their number."""
    count = 0
    for search in range(searches.first, searches.last, 2):
        at = searches.state[FIRST_VISIT, search]
        while at != NO_VISIT:
            byte, shift = visited_bits(searches.visits[at, VERTEX])
            meetings[count, 0], meetings[count, 1] = search >> 1, searches.visits[at, VERTEX]
            count += searches.visited[search >> 1, byte] >> shift & 3 == 3
            at = signed(searches.visits[at, NEXT])
    return count


@kernel
def forget(searches: SearchGroup, end: int) -> None:
    """Clear only the bits that were set, unless wiping them all is quicker."""
    wipes = searches.visited.shape[1] * (searches.last - searches.first) // 2 < _WIPED_BYTES_PER_VISIT * end
    for search in range(searches.first, searches.last):
        at, visited = searches.state[FIRST_VISIT, search], searches.visited[search >> 1]
        if wipes and search & 1:
            visited[:] = 0
        while not wipes and at != NO_VISIT:
            visited[visited_bits(searches.visits[at, VERTEX])[0]] = 0
            at = signed(searches.visits[at, NEXT])
