"""The kernels that run on an OpenCL device, in OpenCL C 1.2. `runtime/device.py` builds and launches them."""
