"""Running each call of a kernel in the interpreter first, and checking it against the compiled one."""

import collections

import numpy as np

from graphbc.kernels.compile import interpreter
from graphbc.kernels.compile.jit import Kernel


def arrays_in(values):
    for value in values:
        if isinstance(value, tuple):
            yield from arrays_in(value)
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            yield value


def compare_calls(patch, on_difference):
    """Returns how often each kernel was compared. The job must have one thread."""
    compared = collections.Counter()

    def call(kernel, *arguments):
        arrays = list(arrays_in(arguments))
        if sum(array.nbytes for array in arrays) > 1 << 22:
            return kernel.dispatcher()(*arguments)
        for array in arrays:
            array[...] = array != 0 if array.dtype == np.bool_ else array  # unwritten flags may be any byte
        before = [array.copy() for array in arrays]
        interpreter.steps_left = 20_000
        interpreter._used_earlier.clear()
        interpreted, after = interpreter.attempt(kernel, arguments), [array.tobytes() for array in arrays]
        if interpreted is interpreter.GAVE_UP and after != [old.tobytes() for old in before]:
            on_difference(kernel.source, "was not undone")
        for array, old in zip(arrays, before, strict=True):
            array[...] = old
        outcome = kernel.dispatcher()(*arguments)
        if interpreted is not interpreter.GAVE_UP:
            compared[kernel.__name__] += 1
            if interpreted != outcome or after != [array.tobytes() for array in arrays]:
                on_difference(kernel.source, f"gives {interpreted!r} for {outcome!r}, or other arrays")
        return outcome

    patch.setattr(interpreter, "steps_left", 0)
    patch.setattr(interpreter, "longest_array", np.inf)
    patch.setattr(Kernel, "__call__", call)
    return compared
