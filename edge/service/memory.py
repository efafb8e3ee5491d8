"""Keeps the service's memory flat over a long day."""

import ctypes
from contextlib import suppress

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8  # of glibc's malloc.h
_OWN_MAPPING_BYTES = 1 << 17


def restrain_allocator() -> None:
    """Call before any thread starts.

    glibc would give each thread a heap of its own, and keep there the largest buffers it has ever seen.
    """
    with suppress(AttributeError, OSError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, _OWN_MAPPING_BYTES)
