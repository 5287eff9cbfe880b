"""GPUs and other devices, through CUDA or OpenCL. A run on the CPU imports nothing from here."""
