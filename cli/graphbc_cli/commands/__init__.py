"""One module for each command. The docstrings of the click commands are their help texts.

A command imports the heavy parts of the library inside its function, so that `--help` needs no NumPy, and `show` and
`export` need no Numba.
"""
