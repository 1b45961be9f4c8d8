"""Compiling the engines' inner loops."""

from typing import Any, TypeAlias, cast

import numba
import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Function

Table: TypeAlias = NDArray[np.void]
"""A structured array. Kernels keep their state in these, so that it outlasts a call."""

Row: TypeAlias = Any
"""One row of a `Table`; a kernel reads and writes its fields as attributes."""


def kernel(function: Function) -> Function:
    """Like `compiled`, for a function that allocates nothing.

    Counting references to its arrays would cost more than the work of such a function.
    """
    return _without_counting(function)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call, which spares compiling a way in from Python."""
    return _without_counting(function, no_cpython_wrapper=True, cache=False)


def inlined(function: Function) -> Function:
    """An `inner` kernel whose body goes into each caller."""
    return _without_counting(function, no_cpython_wrapper=True, cache=False, forceinline=True)


def _without_counting(function: Function, **options: bool) -> Function:
    settings = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "cache": True}
    try:
        return cast(Function, numba.njit(**settings | options)(function))
    except RuntimeError:  # numba found nowhere to keep its cache
        return _without_counting(function, **options | {"cache": False})
