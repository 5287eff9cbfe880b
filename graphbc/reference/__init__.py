"""Short, plain SciPy versions of the analyses, for --verify. They share no code with the kernels."""
