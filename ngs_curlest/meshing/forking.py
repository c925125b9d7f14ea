"""Letting a forked process mesh.

OpenCASCADE keeps idle threads after it has triangulated a shape. A forked child has none of them,
and waits for them for ever. So we end them before a fork; they start again when they are needed.
"""

import ctypes
import os
from contextlib import suppress
from functools import cache

from netgen import libngpy

_POOL = "_ZN14OSD_ThreadPool"
_AS_MANY_AS_CORES = -1


def _end_idle_threads() -> None:
    with suppress(OSError, AttributeError):  # another build, which we cannot help
        library = ctypes.CDLL(libngpy.__file__)
        default_pool = library[f"{_POOL}11DefaultPoolEi"]
        is_in_use = library[f"{_POOL}7IsInUseEv"]
        resize = library[f"{_POOL}4InitEi"]
        default_pool.restype = ctypes.POINTER(ctypes.c_void_p)
        is_in_use.restype = ctypes.c_bool
        pool = ctypes.c_void_p(default_pool(_AS_MANY_AS_CORES)[0])
        if not is_in_use(pool):
            resize(pool, 1)
            resize(pool, _AS_MANY_AS_CORES)


@cache
def prepare_for_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_end_idle_threads)
