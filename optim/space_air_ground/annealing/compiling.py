"""Compiling the search without reference counts, which would take most of each step's time."""

from contextlib import suppress
from typing import cast

import numba

from scenarios.arrays import Function


def uncounted(function: Function) -> Function:
    """Like `compiled`, for a function that neither creates an array nor returns one."""
    lean = numba.njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # numba found nowhere to keep its cache
        lean.enable_caching()
    return cast(Function, lean)
