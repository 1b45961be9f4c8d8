"""Compiling the engines' inner loops.

Kernels allocate nothing, so they are compiled without counting references to arrays, which would
cost more than their work. That is why they do not use `scenarios.arrays.compiled`.
"""

import zlib
from pathlib import Path
from typing import Any, TypeAlias, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from scenarios.arrays import Function

Table: TypeAlias = NDArray[np.void]
"""A structured array. Kernels keep their state in these, so that it outlasts a call."""

Row: TypeAlias = Any
"""One row of a `Table`; a kernel reads and writes its fields as attributes."""

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# numba's cache watches a kernel's own file, but not the files of the kernels that it calls.
_EDITION = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py")))))


def kernel(function: Function) -> Function:
    """A kernel that Python calls, cached on disk where a folder is writable."""
    function.__qualname__ += f"_{_EDITION:08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found nowhere to keep its cache
        return cast(Function, numba.njit(**_OPTIONS)(function))


def shared(function: Function) -> Function:
    """Plain Python that kernels can call too, so that both engines do the same arithmetic."""
    return cast(Function, register_jitable(function))


def inner(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """An `inner` kernel whose machine code goes into each caller."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def spliced(function: Function) -> Function:
    """An `inner` kernel that is compiled only as part of its caller.

    Every other kernel optimises all that it calls afresh, which is slow above a large callee.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
