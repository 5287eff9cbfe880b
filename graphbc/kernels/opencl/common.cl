// What all programs share.
//
// No kernel uses local memory or a barrier, and no work-item waits for another. So they run with any size of group or
// warp, and in any order of groups. All that work-items share within a launch goes through integer atomics.

// Work-items stride over the items, so a launch need not know their number, which may be only on the device.
#define FOR_EACH(item, count) for (ulong item = get_global_id(0); item < (ulong)(count); item += get_global_size(0))

// Work is shared out by arcs. The host cuts each vertex's arcs into short runs, called chunks:
//   vertex v has the chunks  first_chunk[v] .. first_chunk[v + 1]
//   chunk c has the arcs     first_arc[c] .. first_arc[c + 1]
// A launch works through a list of chunks, so a hub is spread over many groups.

// Append a vertex's chunks to a list of work, each with a `tag`. What does not fit is only counted.
void list_chunks(global const uint *first_chunk, uint v, uint tag, global uint2 *work, global uint *count, uint room)
{
    uint first = first_chunk[v], chunks = first_chunk[v + 1] - first;
    uint place = atomic_add(count, chunks);
    for (uint number = 0; number < chunks && place < room && number < room - place; number++)
        work[place + number] = (uint2)(first + number, tag);
}
