// What all programs share.
//
// No kernel uses local memory or a barrier, and no work-item waits for another. So they run with any size of group or
// warp, and in any order of groups. All that work-items share within a launch goes through integer atomics.
//
// The host passes arguments by the names of the parameters, so a name means the same in every kernel of a program.

#define NONE 0xffffffffu
#define HAS(mask, bit) ((mask) >> (bit) & 1)

// Work-items stride over the items, so a launch need not know their number, which may be only on the device.
#define FOR_EACH(item, count) for (ulong item = get_global_id(0); item < (ulong)(count); item += get_global_size(0))

// The drivers have a command for this, but NVIDIA's OpenCL hangs on it from 2 GiB on.
kernel void zero(global uint *words, ulong count)
{
    FOR_EACH (word, count)
        words[word] = 0;
}
