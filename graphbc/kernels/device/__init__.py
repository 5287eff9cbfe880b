"""The kernels that run on a device. They are OpenCL C 1.2, which `cuda.h` turns into CUDA."""
