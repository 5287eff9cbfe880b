// A round of many s-t searches on a device that holds only the rows of its rank's vertices (the thesis, §3.2).
//
// A search numbers the arcs of its visits here in the order of those visits, and so level by level. In a round it
// follows a window of these numbers, which the host has chosen:
//   list_chunks     cuts the arcs within the windows into chunks, one for a work-item;
//   write_requests  asks for a visit to the head of each. The host sends the requests to the heads' owners;
//   admit_requests  makes the visits that were asked of this rank.

typedef struct {
    uint vertex, search; // the vertex counts from this rank's first
    uint parent, parent_rank;
    uint first; // the number of its first arc
} Visit;

typedef struct {
    uint arcs;    // of all its visits so far
    uint meeting; // a visit to a vertex that the other side had reached, or NONE
} Search;

typedef struct {
    uint first, end;
    uint place; // of the request for its first arc
} Window;

typedef struct {
    uint visit, first;
} Task;

typedef struct {
    uint visits; // which pass the room if it was too little
    uint tasks, open;
} Counters;

// A visit stays open until the windows have passed all its arcs.
kernel void list_chunks(uint round, uint room, uint count, global uint *open, global const Visit *visits,
                        global const Window *windows, global const ulong *out_first_arc,
                        global const ulong *in_first_arc, global Task *tasks, global Counters *counters)
{
    FOR_EACH (place, count) {
        uint number = OPEN(round, place);
        Visit visit = visits[number];
        Window window = windows[visit.search];
        uint end = visit.first + DEGREE(visit.search, visit.vertex);
        uint low = max(visit.first, window.first), high = min(end, window.end);
        if (low < high) {
            uint listed = atomic_add(&counters->tasks, (high - low + CHUNK - 1) / CHUNK);
            for (Task task = {number, low}; task.first < high; task.first += CHUNK)
                tasks[listed++] = task;
        }
        if (end > window.end)
            OPEN(round + 1, atomic_inc(&counters->open)) = number;
    }
}

// A request has a vertex and a search. If paths are wanted, it has four columns, as a visit begins.
kernel void write_requests(uint columns, uint rank, global const Task *tasks, global const Visit *visits,
                           global const Window *windows, global const ulong *out_first_arc,
                           global const ulong *in_first_arc, global const uint *heads, global const uint *tails,
                           global uint *requests, global const Counters *counters)
{
    FOR_EACH (number, counters->tasks) {
        Task task = tasks[number];
        Visit visit = visits[task.visit];
        Window window = windows[visit.search];
        global const uint *ends = (visit.search % 2 ? tails : heads) + FIRST_ARC(visit.search)[visit.vertex];
        uint end = min(min(task.first + CHUNK, window.end), visit.first + DEGREE(visit.search, visit.vertex));
        for (uint arc = task.first; arc < end; arc++) {
            global uint *request = requests + (ulong)(window.place + (arc - window.first)) * columns;
            request[0] = ends[arc - visit.first];
            request[1] = visit.search;
            if (columns > 2) {
                request[2] = task.visit;
                request[3] = rank;
            }
        }
    }
}

kernel void admit_requests(uint round, uint room, uint count, uint columns, uint first_vertex,
                           global const uint *requests, global const ulong *out_first_arc,
                           global const ulong *in_first_arc, global uint *visited, uint words_per_pair,
                           global Search *searches, global Visit *visits, global uint *open, global Counters *counters)
{
    FOR_EACH (place, count) {
        global const uint *request = requests + place * columns;
        uint v = request[0] - first_vertex, search = request[1];
        uint seen = atomic_or(&VISITED_WORD(search, v), VISITED_BIT(search, v));
        uint number = seen & VISITED_BIT(search, v) ? NONE : atomic_inc(&counters->visits);
        if (number >= room)
            continue;
        Visit visit = {v, search, columns > 2 ? request[2] : 0, columns > 2 ? request[3] : 0,
                       atomic_add(&searches[search].arcs, DEGREE(search, v))};
        visits[number] = visit;
        OPEN(round + 1, atomic_inc(&counters->open)) = number;
        if (seen & VISITED_BIT(search ^ 1, v))
            atomic_xchg(&searches[search].meeting, number);
    }
}

kernel void forget_visits(uint count, global const Visit *visits, global uint *visited, uint words_per_pair)
{
    FOR_EACH (number, count)
        atomic_xchg(&VISITED_WORD(visits[number].search, visits[number].vertex), 0u);
}
