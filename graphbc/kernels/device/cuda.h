// The part of OpenCL C that the kernels use, in CUDA's words.
//
// The host also deletes the qualifier `global`. A macro of that name would change the meaning of CUDA's __global__.

typedef unsigned int uint;
typedef unsigned long long ulong;

#define kernel extern "C" __global__
#define get_global_id(axis) ((ulong)blockIdx.x * blockDim.x + threadIdx.x)
#define get_global_size(axis) ((ulong)gridDim.x * blockDim.x)

#define atomic_add atomicAdd
#define atomic_cmpxchg atomicCAS
#define atomic_inc(counter) atomicAdd(counter, 1u)
#define atomic_or atomicOr
#define atomic_xchg atomicExch
#define popcount __popc

#undef INFINITY
#define INFINITY __longlong_as_double(0x7ff0000000000000LL)
