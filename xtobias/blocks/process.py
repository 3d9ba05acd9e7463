"""What a block asks of the process that runs it."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
import scipy.linalg  # noqa: F401  its BLAS must be loaded before threads are limited
from threadpoolctl import ThreadpoolController

_limit = ExitStack()
_limit_lock = threading.Lock()
_running = 0
# Finding the loaded libraries takes milliseconds, so it is done once.
_libraries = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread while any block runs. The limit is shared by the whole process."""
    global _running
    with _limit_lock:
        if _running == 0:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _limit_lock:
            _running -= 1
            if _running == 0:
                _limit.close()


@cache
def keep_freed_memory() -> None:
    """Let one station reuse the pages of the last, as mapping them again is slow.

    glibc keeps up to twice the largest array yet freed, if that was under 32 MiB (mallopt(3),
    M_MMAP_THRESHOLD). So one such array is made, never touched, and freed. Unlike `mallopt`, this
    yields to a user's own settings, and does nothing with other allocators.
    """
    np.empty(31 * 2**20, np.uint8)
