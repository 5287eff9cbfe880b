// Bidirectional searches for many pairs at once.
//
// A pair has two bits for each vertex, one for each side. Visits are logged, and a list of the open ones holds both
// frontiers of all pairs. A round grows one side of each pair by a level, in four launches:
//   plan         chooses the side;
//   list_tasks   cuts the arcs out of its frontier into chunks, one for a work-item;
//   probe        looks for an arc to the other side. It only reads, and gives up on a pair once one is found;
//   claim        visits the next level, for the pairs that have not met.
// In a small world the last level is by far the largest, and this way it is never claimed, logged or forgotten. The
// thesis detects a meeting while it claims, or by a pass over all vertices.
//
// A round without open visits does nothing, so the host can queue several before it looks whether all pairs are done.

typedef struct {
    uint vertex, search;
    uint parent; // the visit that led to it
} Visit;

typedef struct {
    uint depth;
    uint size, arcs; // of the frontier. The arcs only decide which side is cheaper, so they may wrap around
    uint is_growing; // in this round
    uint meeting;    // the other side's vertex that this search has found, or NONE
    uint end;        // this side's last visit on the path
    uint scanned;    // arcs, for the summary
} Search;

typedef struct {
    uint visit, chunk; // which counts among the visit's own
} Task;

typedef struct {
    uint visits, tasks;
    uint open[2];    // at the start of the even and of the odd rounds
    uint lacks_room; // then the batch is given up
} Counters;

kernel void start(uint pairs, global const uint *roots, global const ulong *out_first_arc,
                  global const ulong *in_first_arc, global uint *visited, uint words_per_pair, global Search *searches,
                  global Visit *visits, global uint *open, global Counters *counters)
{
    FOR_EACH (pair, pairs) {
        for (uint search = 2 * pair; search < 2 * pair + 2; search++) {
            Visit root = {roots[search], search, NONE};
            Search state = {0, 1, DEGREE(search, root.vertex), 0, NONE, NONE, 0};
            if (search % 2 == 0 && root.vertex == roots[search + 1])
                state.meeting = root.vertex;
            VISITED_WORD(search, root.vertex) |= VISITED_BIT(search, root.vertex);
            searches[search] = state;
            visits[search] = root;
            open[search] = search;
        }
    }
    if (get_global_id(0) == 0) {
        Counters first = {2 * pairs, 0, {2 * pairs, 0}, 0};
        *counters = first;
    }
}

// ---- A round

void begin_round(uint round, global Counters *counters)
{
    if (get_global_id(0) == 0) {
        counters->tasks = counters->open[(round + 1) % 2] = 0;
        if (counters->lacks_room)
            counters->open[round % 2] = 0;
    }
}

void begin_level(global Search *search)
{
    search->is_growing = 1;
    search->depth++;
    search->size = search->arcs = 0;
}

// The cheaper side of each pair grows, until the sides meet or one of them has nowhere to go.
kernel void plan_until_met(uint round, uint pairs, uint one_sided, global Search *searches, global Counters *counters)
{
    begin_round(round, counters);
    FOR_EACH (pair, pairs) {
        global Search *forward = &searches[2 * pair], *backward = forward + 1;
        forward->is_growing = backward->is_growing = 0;
        if (forward->meeting == NONE && backward->meeting == NONE && forward->size && backward->size)
            begin_level(!one_sided && backward->arcs < forward->arcs ? backward : forward);
    }
}

kernel void plan_to_depths(uint round, uint pairs, global const uint *depths, global Search *searches,
                           global Counters *counters)
{
    begin_round(round, counters);
    FOR_EACH (search, 2 * pairs) {
        searches[search].is_growing = 0;
        if (searches[search].depth < depths[search])
            begin_level(&searches[search]);
    }
}

// An open visit's chunks are listed if its search grows. It stays open if only the other side does.
kernel void list_tasks(uint round, uint room, global uint *open, global const Visit *visits,
                       global const Search *searches, global const ulong *out_first_arc,
                       global const ulong *in_first_arc, global Task *tasks, global Counters *counters)
{
    FOR_EACH (place, counters->open[round % 2]) {
        Task task = {OPEN(round, place), 0};
        Visit visit = visits[task.visit];
        if (searches[visit.search].is_growing) {
            uint chunks = ((ulong)DEGREE(visit.search, visit.vertex) + CHUNK - 1) / CHUNK;
            ulong first = atomic_add(&counters->tasks, chunks);
            for (; task.chunk < chunks && first + task.chunk < room; task.chunk++)
                tasks[first + task.chunk] = task;
            if (first + chunks > room)
                atomic_or(&counters->lacks_room, 1u);
        } else if (searches[visit.search ^ 1].is_growing) {
            OPEN(round + 1, atomic_inc(&counters->open[(round + 1) % 2])) = task.visit;
        }
    }
}

typedef struct {
    global const uint *ends;
    uint length;
} Chunk;

Chunk chunk_of(Task task, Visit visit, global const ulong *out_first_arc, global const ulong *in_first_arc,
               global const uint *heads, global const uint *tails)
{
    ulong first = FIRST_ARC(visit.search)[visit.vertex] + task.chunk * CHUNK;
    uint left = DEGREE(visit.search, visit.vertex) - task.chunk * CHUNK;
    Chunk chunk = {(visit.search % 2 ? tails : heads) + first, min(left, (uint)CHUNK)};
    return chunk;
}

// A work-item takes consecutive tasks here. So a pair's tasks run in turn, and most are skipped once it has met.
kernel void probe(uint room, global const Task *tasks, global const Visit *visits, global Search *searches,
                  global const ulong *out_first_arc, global const ulong *in_first_arc, global const uint *heads,
                  global const uint *tails, global const uint *visited, uint words_per_pair,
                  global const Counters *counters)
{
    ulong count = min(counters->tasks, room), each = (count + get_global_size(0) - 1) / get_global_size(0);
    ulong first = get_global_id(0) * each, end = min(first + each, count);
    uint has_met = NONE; // the last search that is known to have
    for (ulong number = first; number < end; number++) {
        Visit visit = visits[tasks[number].visit];
        global Search *search = &searches[visit.search];
        if (visit.search == has_met || atomic_or(&search->meeting, 0u) != NONE) {
            has_met = visit.search;
            continue;
        }
        Chunk chunk = chunk_of(tasks[number], visit, out_first_arc, in_first_arc, heads, tails);
        uint meeting = NONE;
        for (uint arc = 0; arc < chunk.length; arc++) // without a break, so that the loads overlap
            meeting = HAS_VISITED(visit.search ^ 1, chunk.ends[arc]) ? chunk.ends[arc] : meeting;
        atomic_add(&search->scanned, chunk.length);
        if (meeting != NONE && atomic_cmpxchg(&search->meeting, NONE, meeting) == NONE)
            search->end = tasks[number].visit;
    }
}

// A work-item first notes the vertices that it wins, and then takes room for all their visits at once.
kernel void claim(uint round, uint room, global const Task *tasks, global Visit *visits, global Search *searches,
                  global const ulong *out_first_arc, global const ulong *in_first_arc, global const uint *heads,
                  global const uint *tails, global uint *visited, uint words_per_pair, global uint *open,
                  global Counters *counters)
{
    FOR_EACH (number, min(counters->tasks, room)) {
        Visit visit = visits[tasks[number].visit];
        if (searches[visit.search].meeting != NONE)
            continue;
        Chunk chunk = chunk_of(tasks[number], visit, out_first_arc, in_first_arc, heads, tails);
        uint won = 0, arcs = 0;
        for (uint arc = 0; arc < chunk.length; arc++) {
            uint bit = VISITED_BIT(visit.search, chunk.ends[arc]);
            won |= (uint)!(atomic_or(&VISITED_WORD(visit.search, chunk.ends[arc]), bit) & bit) << arc;
        }
        if (!won)
            continue;
        uint count = popcount(won);
        ulong logged = atomic_add(&counters->visits, count);
        ulong place = atomic_add(&counters->open[(round + 1) % 2], count);
        if (max(logged, place) + count > room) {
            atomic_or(&counters->lacks_room, 1u);
            return; // or the counters could wrap around, and later visits overwrite earlier ones
        }
        for (uint arc = 0; arc < chunk.length; arc++) {
            if (HAS(won, arc)) {
                Visit next = {chunk.ends[arc], visit.search, tasks[number].visit};
                arcs += DEGREE(next.search, next.vertex);
                OPEN(round + 1, place++) = logged;
                visits[logged++] = next;
            }
        }
        atomic_add(&searches[visit.search].size, count);
        atomic_add(&searches[visit.search].arcs, arcs);
    }
}

// ---- After the rounds

// The side that was found ends at the meeting vertex. The side that found it ends one hop before.
kernel void find_ends(global const Visit *visits, global Search *searches, global const Counters *counters)
{
    FOR_EACH (number, counters->visits) {
        if (visits[number].vertex == searches[visits[number].search ^ 1].meeting)
            searches[visits[number].search].end = number;
    }
}

// The target's side writes its part of a path from the place `middle` on, and the source's side backwards from there.
kernel void trace_paths(uint pairs, global const Search *searches, global const uint *middle,
                        global const Visit *visits, global uint *paths)
{
    FOR_EACH (search, 2 * pairs) {
        uint place = middle[search / 2];
        for (uint number = searches[search].end; number != NONE; number = visits[number].parent)
            paths[search % 2 ? place++ : --place] = visits[number].vertex;
    }
}

// List the pair and the vertex of each visit that both sides have made. The tasks' counter is free to count them.
kernel void list_meetings(global const Visit *visits, global const uint *visited, uint words_per_pair,
                          global uint *meetings, global Counters *counters)
{
    FOR_EACH (number, counters->visits) {
        Visit visit = visits[number];
        if (visit.search % 2 == 0 && HAS_VISITED(visit.search + 1, visit.vertex)) {
            ulong place = atomic_inc(&counters->tasks);
            meetings[2 * place] = visit.search / 2;
            meetings[2 * place + 1] = visit.vertex;
        }
    }
}

kernel void forget(global const Visit *visits, global uint *visited, uint words_per_pair,
                   global const Counters *counters)
{
    FOR_EACH (number, counters->visits)
        atomic_xchg(&VISITED_WORD(visits[number].search, visits[number].vertex), 0u);
}
