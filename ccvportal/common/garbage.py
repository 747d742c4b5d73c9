"""Keeping the collector of reference cycles, and the allocator, out of the way of bulk work."""

import ctypes
import gc
import platform
from collections.abc import Iterator
from contextlib import contextmanager

USUAL_YOUNG_OBJECTS = 100_000
YOUNG_OBJECTS = 3_000_000
# The parameters of glibc's mallopt, from malloc.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
KEPT_BYTES = 1 << 28


def collect_less_often() -> None:
    """Starting up and running a step both make objects by the hundred thousand, and few cycles among them."""
    gc.set_threshold(USUAL_YOUNG_OBJECTS)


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


def keep_freed_memory() -> None:
    """Have this process use again the memory that its arrays free, and not hand it back after each.

    On a virtual machine, touching fresh memory can take longer than the arithmetic that is done in it.
    """
    if platform.libc_ver()[0] == "glibc":
        for parameter, value in ((M_TRIM_THRESHOLD, -1), (M_MMAP_THRESHOLD, KEPT_BYTES), (M_ARENA_MAX, 1)):
            ctypes.CDLL(None).mallopt(parameter, value)
