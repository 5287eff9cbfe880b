// Brandes's algorithm on the frontiers of `frontier.cl`.
//
// Sums are pulled in a fixed order and never pushed, so nothing needs a floating-point atomic, and the results are the
// same on every run. A source that the device cannot serve is marked in `unserved`, adds nothing, and goes to the CPU.
//
// The host defines LANES, MOST_AHEAD, WEIGHTED, ON_GRID, and the constants of the rule for ties and of the sums.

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

kernel void clear(uint vertices, uint strips, global double *distance, global double *paths, global double *shares,
                  global double *total, global uint *seen, global uint *offered, global uint *unserved)
{
    FOR_EACH (cell, CELL(ROW(vertices, 0), 0)) {
        distance[cell] = INFINITY;
        paths[cell] = shares[cell] = 0;
        if (ON_GRID)
            total[cell] = 0;
    }
    FOR_EACH (row, ROW(vertices, 0))
        seen[row] = offered[row] = 0;
    FOR_EACH (strip, strips)
        unserved[strip] = 0;
}

// ---- Distances, with weights: Bellman-Ford, in which a level is the entries whose distance has just fallen

kernel void start_distances(uint strips, global const uint *sources, global double *distance,
                            global const uint *out_first_chunk, global Task *pushes, global Counters *counters)
{
    FOR_EACH_LANE (strip, lane, strips) {
        if (sources[CELL(strip, lane)] == NONE)
            continue;
        Entry root = {ROW(sources[CELL(strip, lane)], strip), 1u << lane};
        distance[CELL(root.row, lane)] = 0;
        list_pushes(root, 0, strips, out_first_chunk, pushes, counters);
    }
}

kernel void gather_distances(uint level, uint strips, double cutoff, global const Task *pulls, global Entry *candidates,
                             global const uint *offered, global const ulong *in_first_arc, global const uint *tails,
                             global const double *in_lengths, global const double *distance, global double *partial,
                             global Counters *counters)
{
    Step step = begin_gather(level, counters);
    FOR_EACH_LANE (number, lane, step.pulls) {
        Task task = pulls[number];
        uint chunk = task.row / strips, strip = task.row % strips, row = candidates[task.tag].row;
        if (!HAS(offered[row], lane))
            continue;
        double least = INFINITY;
        for (ulong arc = in_first_arc[chunk]; arc < in_first_arc[chunk + 1]; arc++)
            least = fmin(least, distance[CELL(ROW(tails[arc], strip), lane)] + in_lengths[arc]);
        partial[CELL(task.row, lane)] = least;
        if (least < distance[CELL(row, lane)] && least <= cutoff)
            atomic_or(&candidates[task.tag].lanes, 1u << lane);
    }
}

kernel void settle_distances(uint level, uint strips, global const Entry *candidates, global uint *offered,
                             global const uint *in_first_chunk, global const double *partial, global double *distance,
                             global const uint *out_first_chunk, global Task *pushes, global Counters *counters)
{
    FOR_EACH_LANE (number, lane, counters->steps[level % 2].candidates) {
        Entry entry = candidates[number];
        if (HAS(entry.lanes, lane)) {
            uint v = entry.row / strips;
            double least = INFINITY;
            for (uint chunk = in_first_chunk[v]; chunk < in_first_chunk[v + 1]; chunk++)
                least = fmin(least, partial[CELL(ROW(chunk, entry.row % strips), lane)]);
            distance[CELL(entry.row, lane)] = least;
        }
    }
    FOR_EACH (number, counters->steps[level % 2].candidates) {
        Entry entry = candidates[number];
        offered[entry.row] = 0;
        if (entry.lanes) {
            atomic_inc(&counters->entries); // only counted, since no pass comes back to these levels
            list_pushes(entry, level + 1, strips, out_first_chunk, pushes, counters);
        }
    }
}

// ---- Path counts, going out
//
// A cell is zero until it is settled. Without weights, the sum over all of a vertex's neighbours is therefore the sum
// over those on shortest paths. With weights, a cell is `blocked` until all its predecessors are settled.

// Append an entry whose paths are counted to the `levels`.
void join(Entry entry, uint level, uint strips, global uint *seen, global Entry *levels,
          global const uint *out_first_chunk, global Task *pushes, global Counters *counters)
{
    seen[entry.row] |= entry.lanes;
    levels[atomic_inc(&counters->entries)] = entry;
    list_pushes(entry, level, strips, out_first_chunk, pushes, counters);
}

kernel void start_paths(uint strips, global const uint *sources, global double *distance, global double *paths,
                        global uint *seen, global Entry *levels, global const uint *out_first_chunk,
                        global Task *pushes, global Counters *counters)
{
    FOR_EACH_LANE (strip, lane, strips) {
        if (sources[CELL(strip, lane)] == NONE)
            continue;
        Entry root = {ROW(sources[CELL(strip, lane)], strip), 1u << lane};
        distance[CELL(root.row, lane)] = 0;
        paths[CELL(root.row, lane)] = 1;
        join(root, 0, strips, seen, levels, out_first_chunk, pushes, counters);
    }
}

kernel void gather_paths(uint level, uint strips, global const Task *pulls, global Entry *candidates,
                         global uint *blocked, global const uint *offered, global const ulong *in_first_arc,
                         global const uint *tails, global const double *in_lengths, global const double *distance,
                         global const double *paths, global double *partial, global uint *unserved,
                         global Counters *counters)
{
    Step step = begin_gather(level, counters);
    FOR_EACH_LANE (number, lane, step.pulls) {
        Task task = pulls[number];
        uint chunk = task.row / strips, strip = task.row % strips, row = candidates[task.tag].row;
        if (!HAS(offered[row], lane))
            continue;
        double sum = 0;
        bool waits = false, is_too_light = false;
        for (ulong arc = in_first_arc[chunk]; arc < in_first_arc[chunk + 1]; arc++) {
            ulong tail = CELL(ROW(tails[arc], strip), lane);
            int verdict = WEIGHTED ? judge_arc(distance[tail], in_lengths[arc], distance[CELL(row, lane)]) : TIGHT;
            if (verdict == TIGHT) {
                sum += paths[tail];
                waits |= paths[tail] == 0;
            }
            is_too_light |= verdict == TOO_LIGHT;
        }
        partial[CELL(task.row, lane)] = sum;
        if (WEIGHTED && (waits || sum > 0))
            atomic_or(waits ? &blocked[task.tag] : &candidates[task.tag].lanes, 1u << lane);
        if (is_too_light)
            atomic_or(&unserved[strip], 1u << lane);
    }
    if (!WEIGHTED)
        take_offers(step.candidates, offered, candidates);
}

// On a grid, the chunks have been added up already, with those of other ranks.
kernel void settle_paths(uint level, uint strips, global const Entry *candidates, global const uint *blocked,
                         global uint *offered, global const uint *in_first_chunk, global const double *partial,
                         global const double *total, global const double *multiplicity, global double *distance,
                         global double *paths, global uint *unserved, global uint *seen, global Entry *levels,
                         global const uint *out_first_chunk, global Task *pushes, global Counters *counters)
{
    FOR_EACH_LANE (number, lane, counters->steps[level % 2].candidates) {
        if (!HAS(candidates[number].lanes & ~blocked[number], lane))
            continue;
        uint row = candidates[number].row;
        ulong cell = CELL(row, lane);
        double arriving = ON_GRID ? total[cell] : add_chunks(row, lane, strips, in_first_chunk, partial);
        paths[cell] = arriving * multiplicity[row / strips];
        if (paths[cell] >= MOST_PATHS)
            atomic_or(&unserved[row % strips], 1u << lane);
        if (!WEIGHTED)
            distance[cell] = level + 1;
    }
    FOR_EACH (number, counters->steps[level % 2].candidates) {
        Entry entry = {candidates[number].row, candidates[number].lanes & ~blocked[number]};
        offered[entry.row] = 0;
        if (entry.lanes)
            join(entry, level + 1, strips, seen, levels, out_first_chunk, pushes, counters);
    }
}

// ---- Shares, coming back through the levels. These steps need no `spread`

// The factors of `brandes/credit.py`. With a shift of 0 all are 1.
double ending_credit(double shift, double level)
{
    return shift > 0 && level > 2 * shift ? 2 / (level - 2 * shift) : 1;
}

double onward_credit(double shift, double level)
{
    return shift == 0 || level > 2 * shift;
}

// For a vertex or the middle of an arc, so many hops from the source.
double score_credit(double shift, double hops)
{
    return shift > 0 && hops > shift ? hops - shift : 1;
}

kernel void gather_shares(uint level, uint strips, global const Task *pushes, global const uint *chunk_tail,
                          global const ulong *out_first_arc, global const uint *heads, global const double *out_lengths,
                          global const double *distance, global const double *shares, global double *partial,
                          global Counters *counters)
{
    Step step = begin_gather(level, counters);
    FOR_EACH_LANE (number, lane, step.pushes) {
        Task task = pushes[number];
        if (!HAS(task.tag, lane))
            continue;
        uint chunk = task.row / strips, strip = task.row % strips;
        ulong tail = CELL(ROW(chunk_tail[chunk], strip), lane);
        double sum = 0;
        for (ulong arc = out_first_arc[chunk]; arc < out_first_arc[chunk + 1]; arc++) {
            ulong head = CELL(ROW(heads[arc], strip), lane);
            if (!WEIGHTED || judge_arc(distance[tail], out_lengths[arc], distance[head]) == TIGHT)
                sum += shares[head];
        }
        partial[CELL(task.row, lane)] = sum;
    }
}

// For the entries first..end, leaves the dependency in `total`, and sets the share (1 + dependency) / paths. In a
// reduced graph the 1 is the weight of the pairs that end here. The entries next_first..first come next.
kernel void settle_shares(uint level, uint strips, uint next_first, uint first, uint end, double shift,
                          global const Entry *levels, global const uint *out_first_chunk,
                          global const double *partial,
                          global const double *source_weight, global const double *target_weight,
                          global const double *multiplicity, global const double *paths, global double *total,
                          global double *shares, global Task *pushes, global Counters *counters)
{
    FOR_EACH_LANE (number, lane, end - first) {
        Entry entry = levels[first + number];
        if (!HAS(entry.lanes, lane))
            continue;
        uint v = entry.row / strips;
        ulong cell = CELL(entry.row, lane);
        double successors = ON_GRID ? total[cell] : add_chunks(entry.row, lane, strips, out_first_chunk, partial);
        double ending = source_weight[CELL(entry.row % strips, lane)] * ending_credit(shift, level) * target_weight[v];
        total[cell] = successors * paths[cell];
        shares[cell] = (ending + onward_credit(shift, level) * total[cell]) * multiplicity[v] / paths[cell];
    }
    FOR_EACH (number, first - next_first)
        list_pushes(levels[next_first + number], level - 1, strips, out_first_chunk, pushes, counters);
}

// ---- Scores. They add up on the device from batch to batch

// As in `simd/fixed_point.py`. Each strip adds one term, so the bits do not depend on the size of a batch.
typedef struct {
    ulong whole, fraction;
} Sum;

Sum plus(Sum sum, double term)
{
    ulong whole = (ulong)term, one = (ulong)1 << FRACTION_BITS;
    ulong fraction = sum.fraction + (ulong)((term - whole) * one);
    Sum result = {sum.whole + whole + fraction / one, fraction % one};
    return result;
}

// A source's own dependency is no score. It is what the source reaches.
kernel void score_vertices(uint scored_vertices, uint scores_reach, uint strips, double shift, global const uint *seen,
                           global const uint *unserved, global const double *distance, global const double *total,
                           global Sum *vertex_sums, global Sum *reach_sums)
{
    FOR_EACH (v, scored_vertices) {
        Sum sum = vertex_sums[v];
        for (uint strip = 0; strip < strips; strip++) {
            uint row = ROW(v, strip), served = seen[row] & ~unserved[strip];
            double term = 0;
            for (uint lane = 0; lane < LANES; lane++) {
                if (HAS(served, lane) && distance[CELL(row, lane)] > 0)
                    term += score_credit(shift, distance[CELL(row, lane)]) * total[CELL(row, lane)];
                else if (HAS(served, lane) && scores_reach)
                    reach_sums[v] = plus(reach_sums[v], total[CELL(row, lane)]);
            }
            sum = plus(sum, term);
        }
        vertex_sums[v] = sum;
    }
}

kernel void score_arcs(uint out_chunks, uint strips, double shift, global const uint *unserved,
                       global const uint *chunk_tail, global const ulong *out_first_arc, global const uint *heads,
                       global const double *out_lengths, global const double *distance, global const double *paths,
                       global const double *shares, global Sum *arc_sums)
{
    FOR_EACH_LANE (chunk, offset, out_chunks) {
        for (ulong arc = out_first_arc[chunk] + offset; arc < out_first_arc[chunk + 1]; arc += LANES) {
            Sum sum = arc_sums[arc];
            for (uint strip = 0; strip < strips; strip++) {
                double term = 0, length = WEIGHTED ? out_lengths[arc] : 1;
                for (uint lane = 0; lane < LANES; lane++) {
                    ulong tail = CELL(ROW(chunk_tail[chunk], strip), lane), head = CELL(ROW(heads[arc], strip), lane);
                    if (!HAS(unserved[strip], lane) && judge_arc(distance[tail], length, distance[head]) == TIGHT)
                        term += score_credit(shift, distance[tail] + 0.5) * paths[tail] * shares[head];
                }
                sum = plus(sum, term);
            }
            arc_sums[arc] = sum;
        }
    }
}
