"""Steps that only kernels call. With no entry from Python they compile sooner.

A kernel's cache notices changes to its own file only: after editing a step, delete ``__pycache__``.
"""

from typing import cast

from numba import njit

from steadycast.solvers.compiler import F


def inner(function: F) -> F:
    """Compile into the kernel that calls it, with that kernel's floating-point rules and in its cache."""
    return cast(F, njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)(function))
