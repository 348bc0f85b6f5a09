"""From a NumPy function to machine code for its exact derivatives.

The way through, in order:

    trace      runs the author's function on `Traced` arrays (traced, ufuncs, functions, primitives, mistakes)
    graph      holds the resulting CasADi expressions, differentiates them and flattens them to a tape
    codegen    turns a tape into LLVM loops (arithmetic, elementary), in one of the layouts
    jit        compiles and loads them, through the cache
    formula    is what the rest of the library calls, with `composition` for derivatives in mole numbers

Beside it:

    native     compiles the solvers' inner loops, which call those kernels by address
    builtin    makes kernels and solvers a Python function of one state
    blocks     runs them on many states, with threads
    limits     lets a kernel check the model's range
    dimensions follows the same function with units, for the conformance kit
"""
