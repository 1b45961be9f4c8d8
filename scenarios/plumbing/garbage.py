"""Keeping Python's collector of cycles out of the way of work that makes many small objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 100_000


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """The collector would take a third of a replay on SimPy or a figure, and a tenth of cvxpy."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _ALLOCATIONS), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
