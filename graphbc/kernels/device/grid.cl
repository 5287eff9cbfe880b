// What `brandes.cl` needs on a grid: the rows that go to other ranks, and those that come from them.
//
// They pass through `packed`, in the order of the `travelling` entries. No row is listed there twice.

// Leave in `total` the sum of the chunks of each of the `listed` entries first..end.
kernel void total_chunks(uint strips, global const Entry *listed, uint first, uint end, global const uint *first_chunk,
                         global const double *partial, global double *total)
{
    FOR_EACH_LANE (number, lane, end - first) {
        Entry entry = listed[first + number];
        if (HAS(entry.lanes, lane))
            total[CELL(entry.row, lane)] = add_chunks(entry.row, lane, strips, first_chunk, partial);
    }
}

kernel void pack_rows(global const Entry *travelling, uint count, global const double *rows, global double *packed)
{
    FOR_EACH_LANE (number, lane, count) {
        Entry entry = travelling[number];
        packed[CELL(number, lane)] = HAS(entry.lanes, lane) ? rows[CELL(entry.row, lane)] : 0;
    }
}

// Give ghosts their owners' values, and their level.
kernel void put_rows(uint level, global const Entry *travelling, uint count, global const double *packed,
                     global double *rows, global double *distance)
{
    FOR_EACH_LANE (number, lane, count) {
        Entry entry = travelling[number];
        if (HAS(entry.lanes, lane)) {
            rows[CELL(entry.row, lane)] = packed[CELL(number, lane)];
            distance[CELL(entry.row, lane)] = level;
        }
    }
}

kernel void add_rows(global const Entry *travelling, uint count, global const double *packed, global double *total)
{
    FOR_EACH_LANE (number, lane, count) {
        if (HAS(travelling[number].lanes, lane))
            total[CELL(travelling[number].row, lane)] += packed[CELL(number, lane)];
    }
}

kernel void join_level(uint level, uint strips, global const Entry *travelling, uint count, global uint *seen,
                       global Entry *levels, global const uint *out_first_chunk, global Task *pushes,
                       global Counters *counters)
{
    FOR_EACH (number, count)
        join(travelling[number], level, strips, seen, levels, out_first_chunk, pushes, counters);
}

kernel void offer_rows(uint level, uint strips, global const Entry *travelling, uint count, global const uint *seen,
                       global uint *offered, global Entry *candidates, global uint *blocked,
                       global const uint *in_first_chunk, global Task *pulls, global Counters *counters)
{
    global Step *step = &counters->steps[level % 2];
    FOR_EACH (number, count)
        offer(travelling[number], strips, seen, offered, candidates, blocked, in_first_chunk, pulls, step);
}

kernel void take_offered_rows(uint level, global const uint *offered, global Entry *candidates,
                              global const Counters *counters)
{
    take_offers(counters->steps[level % 2].candidates, offered, candidates);
}
