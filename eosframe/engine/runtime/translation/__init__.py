"""From a routine's Python to an LLVM module. Only a cache miss imports this folder.

Routines are written in a small part of Python, and every function states its types. So each statement becomes LLVM's
instructions as it stands, with nothing to infer. That takes a thirtieth of the time that numba needs for the same code.

values       what an expression is, and how a tuple or a record is spread out into machine words
operations   arithmetic, comparisons, and the functions of `math`
expressions  names, attributes and calls
statements   assignments, branches and loops; and the module with its entries
"""
