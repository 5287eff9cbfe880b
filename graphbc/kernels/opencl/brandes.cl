// Brandes's algorithm from LANES sources at once.
//
// A vertex has a row of LANES doubles in each array, one for each source. Neighbouring work-items take neighbouring
// lanes of a row, so their loads coalesce. An entry is a vertex with a mask of lanes.
//
// Every pass is made of one step: each active entry pulls over its arcs. One launch gathers a partial result for each
// chunk, and the next adds up a vertex's chunks in a fixed order. So nothing needs a floating-point atomic, and the
// results are the same on every run.
//
// The host defines LANES, WEIGHTED, the indices of `counters`, and the constants of the rule for ties.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL FP_CONTRACT OFF

#define CELL(row, lane) ((ulong)(row) * LANES + (lane))
#define HAS(lanes, lane) ((lanes) >> (lane) & 1)

// Runs the statement after it for each lane of each pair in a list whose second half is a mask.
#define FOR_EACH_LANE(list, count, index, lane)                                                                        \
    FOR_EACH (item, (ulong)(count) * LANES)                                                                            \
        for (uint index = item / LANES, lane = item % LANES, once = HAS(list[index].y, lane); once; once = 0)

enum { LOOSE, TIGHT, TOO_LIGHT };

// The rule of `common/ties.py`: whole numbers compare exactly, and other lengths within a relative tolerance.
bool ties(double longer, double shortest)
{
    double slack = longer - shortest;
    if (slack >= 1 && longer <= EXACT_UP_TO && longer == floor(longer) && shortest == floor(shortest))
        return false;
    return slack <= TOLERANCE * shortest;
}

int judge_arc(double tail, double length, double head)
{
    if (isinf(tail) || isinf(head) || !ties(tail + length, head))
        return LOOSE;
    if (ties(tail + length, tail))
        return TOO_LIGHT;
    return tail < head ? TIGHT : LOOSE;
}

// ---- Finding the entries that a step works on

// The active entries are the sources. `seen` has the lanes in which a vertex's paths are counted.
kernel void start(global const uint2 *active, global const uint *counters, uint counts_paths, global uint *seen,
                  global double *distance, global double *paths)
{
    FOR_EACH_LANE (active, counters[ACTIVE], entry, lane) {
        distance[CELL(active[entry].x, lane)] = 0;
        if (counts_paths) {
            paths[CELL(active[entry].x, lane)] = 1;
            seen[active[entry].x] = active[entry].y;
        }
    }
}

kernel void list_work(global const uint2 *active, global const uint *first_chunk, global uint2 *work,
                      global uint *counters)
{
    FOR_EACH (entry, counters[ACTIVE])
        list_chunks(first_chunk, active[entry].x, active[entry].y, work, &counters[WORK], UINT_MAX);
}

// Hand some lanes to a vertex. The first work-item that does so makes it active.
void offer(uint v, uint lanes, global const uint *seen, global uint *arriving, global uint2 *active,
           global uint *counters)
{
    uint fresh = lanes & ~seen[v];
    if (fresh && !atomic_or(&arriving[v], fresh))
        active[atomic_inc(&counters[ACTIVE])].x = v;
}

// Here neighbouring work-items take neighbouring arcs, and each carries all lanes as bits.
kernel void spread(global const uint2 *work, global const ulong *first_arc, global const uint *heads,
                   global const uint *seen, global uint *arriving, global uint2 *active, global uint *counters)
{
    FOR_EACH (item, (ulong)counters[WORK] * LANES) {
        uint2 chunk = work[item / LANES];
        for (ulong arc = first_arc[chunk.x] + item % LANES; arc < first_arc[chunk.x + 1]; arc += LANES)
            offer(heads[arc], chunk.y, seen, arriving, active, counters);
    }
}

kernel void collect_lanes(global const uint *arriving, global const uint *counters, global uint2 *active)
{
    FOR_EACH (entry, counters[ACTIVE])
        active[entry].y = arriving[active[entry].x];
}

// Append the lanes that the step has settled to the levels.
kernel void commit(global const uint2 *active, uint counts_paths, global uint *settled, global uint *arriving,
                   global uint *seen, global uint2 *levels, global uint *counters)
{
    FOR_EACH (entry, counters[ACTIVE]) {
        uint v = active[entry].x, lanes = WEIGHTED ? settled[entry] : active[entry].y;
        arriving[v] = settled[entry] = 0;
        if (lanes)
            levels[atomic_inc(&counters[ENTRIES])] = (uint2)(v, lanes);
        if (counts_paths)
            seen[v] |= lanes;
    }
}

// ---- Distances, with weights: Bellman-Ford on the vertices that have a neighbour whose distance fell

kernel void gather_distances(global const uint2 *work, global const uint *counters, global const ulong *first_arc,
                             global const uint *tails, global const double *lengths, global const double *distance,
                             global double *partial)
{
    FOR_EACH_LANE (work, counters[WORK], task, lane) {
        uint chunk = work[task].x;
        double least = INFINITY;
        for (ulong arc = first_arc[chunk]; arc < first_arc[chunk + 1]; arc++)
            least = fmin(least, distance[CELL(tails[arc], lane)] + lengths[arc]);
        partial[CELL(chunk, lane)] = least;
    }
}

kernel void settle_distances(global const uint2 *active, global const uint *counters, global const uint *first_chunk,
                             global const double *partial, double cutoff, global double *distance, global uint *settled)
{
    FOR_EACH_LANE (active, counters[ACTIVE], entry, lane) {
        uint v = active[entry].x;
        double least = INFINITY;
        for (uint chunk = first_chunk[v]; chunk < first_chunk[v + 1]; chunk++)
            least = fmin(least, partial[CELL(chunk, lane)]);
        if (least < distance[CELL(v, lane)] && least <= cutoff) {
            distance[CELL(v, lane)] = least;
            atomic_or(&settled[entry], 1u << lane);
        }
    }
}

// ---- Path counts going out, and shares coming back
//
// A cell is zero until it is settled. Without weights, the sum over all of a vertex's neighbours is therefore the sum
// over those on shortest paths. With weights, a vertex waits until all its predecessors are settled.

kernel void gather_paths(global const uint2 *work, global const uint *chunk_vertex, global const ulong *first_arc,
                         global const uint *tails, global const double *lengths, global const double *distance,
                         global const double *paths, global double *partial, global uint *counters)
{
    FOR_EACH_LANE (work, counters[WORK], task, lane) {
        uint chunk = work[task].x;
        double sum = 0;
        for (ulong arc = first_arc[chunk]; arc < first_arc[chunk + 1]; arc++) {
            ulong tail = CELL(tails[arc], lane);
#if WEIGHTED
            int verdict = judge_arc(distance[tail], lengths[arc], distance[CELL(chunk_vertex[chunk], lane)]);
            if (verdict == TIGHT)
                sum += paths[tail] > 0 ? paths[tail] : -INFINITY;
            else if (verdict == TOO_LIGHT)
                atomic_or(&counters[BEYOND], 1u << lane);
#else
            sum += paths[tail];
#endif
        }
        partial[CELL(chunk, lane)] = sum;
    }
}

kernel void gather_shares(global const uint2 *work, global const uint *chunk_vertex, global const ulong *first_arc,
                          global const uint *heads, global const double *lengths, global const double *distance,
                          global const double *shares, global double *partial, global const uint *counters)
{
    FOR_EACH_LANE (work, counters[WORK], task, lane) {
        uint chunk = work[task].x;
        double sum = 0;
        for (ulong arc = first_arc[chunk]; arc < first_arc[chunk + 1]; arc++) {
            ulong head = CELL(heads[arc], lane);
            if (!WEIGHTED || judge_arc(distance[CELL(chunk_vertex[chunk], lane)], lengths[arc], distance[head]) == TIGHT)
                sum += shares[head];
        }
        partial[CELL(chunk, lane)] = sum;
    }
}

kernel void add_chunks(global const uint2 *active, global const uint *counters, global const uint *first_chunk,
                       global const double *partial, global double *total)
{
    FOR_EACH_LANE (active, counters[ACTIVE], entry, lane) {
        uint v = active[entry].x;
        double sum = 0;
        for (uint chunk = first_chunk[v]; chunk < first_chunk[v + 1]; chunk++)
            sum += partial[CELL(chunk, lane)];
        total[CELL(v, lane)] = sum;
    }
}

// A lane whose counts grow too large for doubles is marked in `counters[BEYOND]`, and left to the CPU.
kernel void settle_paths(global const uint2 *active, global const double *total, global const double *multiplicity,
                         double level, global double *distance, global double *paths, global uint *settled,
                         global uint *counters)
{
    FOR_EACH_LANE (active, counters[ACTIVE], entry, lane) {
        ulong cell = CELL(active[entry].x, lane);
        if (total[cell] > 0) {
            paths[cell] = total[cell] * multiplicity[active[entry].x];
            if (paths[cell] >= MOST_PATHS)
                atomic_or(&counters[BEYOND], 1u << lane);
            if (WEIGHTED)
                atomic_or(&settled[entry], 1u << lane);
            else
                distance[cell] = level;
        }
    }
}

// Turns the `total` of the successors' shares into the dependency δ, and sets the share (1 + δ)/σ. In a reduced graph
// the 1 is the weight of the pairs that end here.
kernel void settle_shares(global const uint2 *active, global const uint *counters, global const double *source_weight,
                          global const double *target_weight, global const double *multiplicity,
                          global const double *paths, global double *total, global double *shares)
{
    FOR_EACH_LANE (active, counters[ACTIVE], entry, lane) {
        uint v = active[entry].x;
        ulong cell = CELL(v, lane);
        total[cell] *= paths[cell];
        shares[cell] = (source_weight[lane] * target_weight[v] + total[cell]) * multiplicity[v] / paths[cell];
    }
}

// ---- Scores, over the lanes that are `served`

// A source's own dependency is no score. It is what the source reaches, and goes in `reach`.
kernel void score_vertices(uint vertices, uint served, global const uint *seen, global const double *distance,
                           global const double *dependency, global double *scores, global double *reach)
{
    FOR_EACH (v, vertices) {
        double sum = 0;
        for (uint lane = 0; lane < LANES; lane++) {
            if (!HAS(seen[v] & served, lane))
                continue;
            if (distance[CELL(v, lane)] > 0)
                sum += dependency[CELL(v, lane)];
            else
                reach[lane] = dependency[CELL(v, lane)];
        }
        scores[v] = sum;
    }
}

kernel void score_arcs(uint chunks, uint served, global const uint *chunk_vertex, global const ulong *first_arc,
                       global const uint *heads, global const double *lengths, global const double *distance,
                       global const double *paths, global const double *shares, global double *scores)
{
    FOR_EACH (item, (ulong)chunks * LANES) {
        uint chunk = item / LANES;
        for (ulong arc = first_arc[chunk] + item % LANES; arc < first_arc[chunk + 1]; arc += LANES) {
            double sum = 0, length = WEIGHTED ? lengths[arc] : 1;
            for (uint lane = 0; lane < LANES; lane++) {
                ulong tail = CELL(chunk_vertex[chunk], lane), head = CELL(heads[arc], lane);
                if (HAS(served, lane) && judge_arc(distance[tail], length, distance[head]) == TIGHT)
                    sum += paths[tail] * shares[head];
            }
            scores[arc] = sum;
        }
    }
}

// ---- On a grid: the rows that go to other ranks, and those that come from them. No vertex is listed twice.

kernel void pack_rows(global const uint2 *entries, uint count, global const double *rows, global double *packed)
{
    FOR_EACH (item, (ulong)count * LANES) {
        uint2 entry = entries[item / LANES];
        packed[item] = HAS(entry.y, item % LANES) ? rows[CELL(entry.x, item % LANES)] : 0;
    }
}

// Give ghosts their owners' values, and their `level`.
kernel void put_rows(global const uint2 *entries, uint count, global const double *packed, double level,
                     global double *rows, global double *distance)
{
    FOR_EACH_LANE (entries, count, entry, lane) {
        rows[CELL(entries[entry].x, lane)] = packed[CELL(entry, lane)];
        distance[CELL(entries[entry].x, lane)] = level;
    }
}

kernel void add_rows(global const uint2 *entries, uint count, global const double *packed, global double *rows)
{
    FOR_EACH_LANE (entries, count, entry, lane)
        rows[CELL(entries[entry].x, lane)] += packed[CELL(entry, lane)];
}

kernel void accept_offers(global const uint2 *entries, uint count, global const uint *seen, global uint *arriving,
                          global uint2 *active, global uint *counters)
{
    FOR_EACH (entry, count)
        offer(entries[entry].x, entries[entry].y, seen, arriving, active, counters);
}
