// The frontiers of many searches at once.
//
// A batch has `strips` strips of LANES sources. A vertex has a row for each strip, and a row has a cell for each
// source. Neighbouring work-items take neighbouring cells, so their loads coalesce.
//
// Work is shared out by arcs. The host cuts each vertex's arcs into short runs, called chunks, so that a hub is spread
// over many work-items:
//   vertex v has the chunks  first_chunk[v] .. first_chunk[v + 1]
//   chunk c has the arcs     first_arc[c] .. first_arc[c + 1]
// Chunks have rows too, for their partial results.
//
// A step from one level to the next is three launches:
//   spread   follows the arcs out of the level, and lists the rows that they lead to as candidates;
//   gather   pulls a partial result over each chunk of the arcs into a candidate;
//   settle   combines a candidate's chunks in a fixed order, and makes it part of the next level.
// Each launch lists the work of the one after it, and a step from an empty level does nothing. So the host can queue
// several steps before it looks whether the search has ended.

#define ROW(index, strip) ((index) * strips + (strip))
#define CELL(row, lane) ((ulong)(row) * LANES + (lane))

// Runs the statement after it for each lane of each `number` below `count`.
#define FOR_EACH_LANE(number, lane, count)                                                                             \
    FOR_EACH (item, (ulong)(count) * LANES)                                                                            \
        for (uint number = item / LANES, lane = item % LANES, once = 1; once; once = 0)

typedef struct {
    uint row, lanes; // of a vertex, and a mask
} Entry;

typedef struct {
    uint row; // of a chunk
    uint tag; // the lanes, in `pushes`; the number of the candidate, in `pulls`
} Task;

typedef struct {
    uint pushes, candidates, pulls; // the lengths of those lists
} Step;

typedef struct {
    uint entries;               // of all levels so far
    uint level_end[MOST_AHEAD]; // the same, as it was after each of the last levels
    Step steps[2];              // of the even and the odd levels
} Counters;

void list_chunks(uint row, uint tag, uint strips, global const uint *first_chunk, global Task *tasks,
                 global uint *count)
{
    uint first = first_chunk[row / strips], end = first_chunk[row / strips + 1];
    uint place = atomic_add(count, end - first);
    for (uint chunk = first; chunk < end; chunk++) {
        Task task = {ROW(chunk, row % strips), tag};
        tasks[place++] = task;
    }
}

// List the arcs out of an entry for the step from `level`.
void list_pushes(Entry entry, uint level, uint strips, global const uint *out_first_chunk, global Task *pushes,
                 global Counters *counters)
{
    list_chunks(entry.row, entry.lanes, strips, out_first_chunk, pushes, &counters->steps[level % 2].pushes);
}

// Returns the lengths of this step's lists, and empties those of the next. No other launch of a step could: each of
// them either reads a length or adds to it.
Step begin_gather(uint level, global Counters *counters)
{
    if (get_global_id(0) == 0) {
        Step empty = {0, 0, 0};
        counters->steps[(level + 1) % 2] = empty;
        counters->level_end[level % MOST_AHEAD] = counters->entries;
    }
    return counters->steps[level % 2];
}

// Hand the lanes of an entry to its row, unless they are `seen` there. The first to do so makes the row a candidate.
void offer(Entry entry, uint strips, global const uint *seen, global uint *offered, global Entry *candidates,
           global uint *blocked, global const uint *in_first_chunk, global Task *pulls, global Step *step)
{
    uint fresh = entry.lanes & ~seen[entry.row];
    if (!fresh || atomic_or(&offered[entry.row], fresh))
        return;
    uint number = atomic_inc(&step->candidates);
    Entry candidate = {entry.row, 0};
    candidates[number] = candidate;
    blocked[number] = 0;
    list_chunks(entry.row, number, strips, in_first_chunk, pulls, &step->pulls);
}

// Here neighbouring work-items take neighbouring arcs, and each carries all lanes as bits.
kernel void spread(uint level, uint strips, global const Task *pushes, global const ulong *out_first_arc,
                   global const uint *heads, global const uint *seen, global uint *offered, global Entry *candidates,
                   global uint *blocked, global const uint *in_first_chunk, global Task *pulls,
                   global Counters *counters)
{
    global Step *step = &counters->steps[level % 2];
    FOR_EACH_LANE (number, offset, step->pushes) {
        Task task = pushes[number];
        uint chunk = task.row / strips, strip = task.row % strips;
        for (ulong arc = out_first_arc[chunk] + offset; arc < out_first_arc[chunk + 1]; arc += LANES) {
            Entry entry = {ROW(heads[arc], strip), task.tag};
            offer(entry, strips, seen, offered, candidates, blocked, in_first_chunk, pulls, step);
        }
    }
}

// Without weights, a candidate is settled in all lanes that it was offered.
void take_offers(uint count, global const uint *offered, global Entry *candidates)
{
    FOR_EACH (number, count)
        candidates[number].lanes = offered[candidates[number].row];
}

double add_chunks(uint row, uint lane, uint strips, global const uint *first_chunk, global const double *partial)
{
    double sum = 0;
    for (uint chunk = first_chunk[row / strips]; chunk < first_chunk[row / strips + 1]; chunk++)
        sum += partial[CELL(ROW(chunk, row % strips), lane)];
    return sum;
}
