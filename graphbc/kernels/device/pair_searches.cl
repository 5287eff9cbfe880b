// What the searches for pairs share. Pair p runs search 2p from its source, and 2p + 1 from its target.

#define CHUNK 32 // arcs for a work-item, one for each bit of a mask

// The arcs of a search lead out of its vertices, or into them.
#define FIRST_ARC(search) ((search) % 2 ? in_first_arc : out_first_arc)
#define DEGREE(search, v) (uint)(FIRST_ARC(search)[(v) + 1] - FIRST_ARC(search)[v])

#define VISITED_WORD(search, v) visited[(ulong)((search) / 2) * words_per_pair + (v) / 16]
#define VISITED_BIT(search, v) (1u << ((v) % 16 * 2 + (search) % 2))
#define HAS_VISITED(search, v) (VISITED_WORD(search, v) & VISITED_BIT(search, v))

#define OPEN(round, place) open[(ulong)((round) % 2) * room + (place)]
