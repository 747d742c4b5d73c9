"""Keeping Python's collector of reference cycles out of the way of bulk work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

YOUNG_OBJECTS = 3_000_000


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """A step makes objects by the hundred thousand and frees them by itself, so searching them is wasted.

    Whatever cycles it leaves are collected as soon as the block ends.
    """
    usual = gc.get_threshold()
    gc.set_threshold(YOUNG_OBJECTS)
    try:
        yield
    finally:
        # Two threads may overlap here, and the later must not take this threshold for the usual one.
        if usual[0] != YOUNG_OBJECTS:
            gc.set_threshold(*usual)
