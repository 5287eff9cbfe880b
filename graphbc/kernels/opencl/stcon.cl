// Bidirectional searches for many pairs at once. Pair p runs search 2p from its source, and 2p + 1 from its target.
//
// A pair has two bits for each vertex, one for each side. One atomic OR claims a vertex for a side, and also tells
// whether the other side has been there. That is the thesis's atomic way to detect a meeting. Its other way passes over
// all vertices after each level, which would cost far more than the little that one pair explores.
//
// A visit is (vertex, search, the visit that led to it). Visits are logged, and a list of the open ones holds both
// frontiers of all pairs. The host defines the indices of `counters`, and WIDTH, the work-items that share a chunk.

#define NONE UINT_MAX

typedef struct {
    uint vertex, search, parent;
} Visit;

typedef struct {
    uint depth;
    uint size, arcs; // of the frontier. The arcs only decide which side is cheaper, so they may wrap around
    uint is_growing; // in this round
    uint meeting;    // the visit at which this search found the other side, or NONE
} Search;

global uint *visited_word(global uint *visited, uint words_per_pair, uint search, uint v)
{
    return &visited[(ulong)(search / 2) * words_per_pair + v / 16];
}

uint visited_shift(uint v)
{
    return v % 16 * 2;
}

// Log a visit and open it, if it is the search's first to its vertex. If there is no room, that is only recorded.
void claim(Visit visit, uint degree, global uint *visited, uint words_per_pair, global Search *searches,
           global Visit *visits, global uint *open, uint room, global uint *counters)
{
    global uint *word = visited_word(visited, words_per_pair, visit.search, visit.vertex);
    uint side = 1u << visit.search % 2, shift = visited_shift(visit.vertex);
    uint sides_before = atomic_or(word, side << shift) >> shift & 3;
    if (sides_before & side)
        return;
    uint number = atomic_inc(&counters[VISITS]);
    if (number >= room) {
        atomic_or(&counters[OVERFLOW], 1);
        return;
    }
    visits[number] = visit;
    open[atomic_inc(&counters[NEXT_OPEN])] = number;
    atomic_inc(&searches[visit.search].size);
    atomic_add(&searches[visit.search].arcs, degree);
    if (sides_before)
        atomic_min(&searches[visit.search].meeting, number);
}

kernel void start(global const uint *roots, uint count, global const uint *out_degree, global const uint *in_degree,
                  global uint *visited, uint words_per_pair, global Search *searches, global Visit *visits,
                  global uint *open, uint room, global uint *counters)
{
    FOR_EACH (search, count) {
        Visit root = {roots[search], search, NONE};
        searches[search] = (Search){0, 0, 0, 0, NONE};
        claim(root, (search % 2 ? in_degree : out_degree)[root.vertex], visited, words_per_pair, searches, visits, open,
              room, counters);
    }
}

void begin_level(global Search *search, global uint *counters)
{
    search->is_growing = 1;
    search->depth++;
    search->size = search->arcs = 0;
    atomic_inc(&counters[GROWING]);
}

// The cheaper side of each pair grows, until the sides meet or one of them has nowhere to go.
kernel void plan_until_met(uint pairs, uint one_sided, global Search *searches, global uint *counters)
{
    FOR_EACH (pair, pairs) {
        global Search *forward = &searches[2 * pair], *backward = forward + 1;
        forward->is_growing = backward->is_growing = 0;
        if (forward->meeting == NONE && backward->meeting == NONE && forward->size && backward->size)
            begin_level(!one_sided && backward->arcs < forward->arcs ? backward : forward, counters);
    }
}

kernel void plan_to_depths(uint count, global const uint *limits, global Search *searches, global uint *counters)
{
    FOR_EACH (search, count) {
        searches[search].is_growing = 0;
        if (searches[search].depth < limits[search])
            begin_level(&searches[search], counters);
    }
}

// An open visit's chunks are listed if its search grows. It stays open if only the other side does.
kernel void list_work(global const uint *open, uint count, global const Visit *visits, global const Search *searches,
                      global const uint *first_chunk_out, global const uint *first_chunk_in, global uint2 *work,
                      uint room, global uint *next_open, global uint *counters)
{
    FOR_EACH (place, count) {
        Visit visit = visits[open[place]];
        if (searches[visit.search].is_growing)
            list_chunks(visit.search % 2 ? first_chunk_in : first_chunk_out, visit.vertex, open[place], work,
                        &counters[WORK], room);
        else if (searches[visit.search ^ 1].is_growing)
            next_open[atomic_inc(&counters[NEXT_OPEN])] = open[place];
    }
}

// For the searches of one `side`, along that side's arcs. Neighbouring work-items take neighbouring arcs.
kernel void expand(global const uint2 *work, uint work_room, uint side, uint stops_at_meeting,
                   global const ulong *first_arc, global const uint *heads, global const uint *degree,
                   global uint *visited, uint words_per_pair, global Search *searches, global Visit *visits,
                   global uint *open, uint room, global uint *counters)
{
    FOR_EACH (item, (ulong)min(counters[WORK], work_room) * WIDTH) {
        uint chunk = work[item / WIDTH].x, parent = work[item / WIDTH].y, search = visits[parent].search;
        if (search % 2 != side)
            continue;
        for (ulong arc = first_arc[chunk] + item % WIDTH; arc < first_arc[chunk + 1]; arc += WIDTH) {
            if (stops_at_meeting && atomic_or(&searches[search].meeting, 0) != NONE)
                break;
            Visit next = {heads[arc], search, parent};
            claim(next, degree[next.vertex], visited, words_per_pair, searches, visits, open, room, counters);
        }
    }
}

// Give the side that was met its own visit to the meeting vertex, as `ends`. The other side's is its `meeting`.
kernel void find_ends(global const Visit *visits, uint count, global const Search *searches, global uint *ends)
{
    FOR_EACH (number, count) {
        uint search = visits[number].search;
        uint meeting = min(searches[search].meeting, searches[search ^ 1].meeting);
        if (meeting != NONE && visits[meeting].vertex == visits[number].vertex)
            ends[search] = number;
    }
}

// Each side writes its half of the path, from the meeting vertex's place in `paths`. That one is the source's side's.
kernel void trace_paths(uint count, global const uint *ends, global const long *middle, global const Visit *visits,
                        global uint *paths)
{
    FOR_EACH (search, count) {
        long place = middle[search / 2], step = search % 2 ? 1 : -1;
        for (uint number = place < 0 ? NONE : ends[search]; number != NONE; number = visits[number].parent) {
            if (step < 0 || number != ends[search])
                paths[place] = visits[number].vertex;
            place += step;
        }
    }
}

// List (pair, vertex) for the vertices that both sides have visited.
kernel void list_meetings(global const Visit *visits, uint count, global uint *visited, uint words_per_pair,
                          global uint2 *meetings, global uint *counters)
{
    FOR_EACH (number, count) {
        Visit visit = visits[number];
        uint sides = *visited_word(visited, words_per_pair, visit.search, visit.vertex) >> visited_shift(visit.vertex);
        if (visit.search % 2 == 0 && (sides & 3) == 3)
            meetings[atomic_inc(&counters[WORK])] = (uint2)(visit.search / 2, visit.vertex);
    }
}

kernel void forget(global const Visit *visits, uint count, global uint *visited, uint words_per_pair)
{
    FOR_EACH (number, count)
        atomic_xchg(visited_word(visited, words_per_pair, visits[number].search, visits[number].vertex), 0);
}
