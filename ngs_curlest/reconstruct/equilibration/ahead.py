"""In a first run, a second process compiles the patches' kernels while this one meshes and solves.

They are the largest, and the last to be needed. They arrive through numba's cache.
"""

import atexit
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import ngsolve
import numpy as np

from ...numerics.parallel.ranks import Ranks
from ...numerics.runtime.jit import is_worth_storing
from ...numerics.runtime.progress import status_line
from .element import Elements, fill_elements
from .patch import solve_patches
from .patch_graph import Connectivity
from .tables import tables

PATIENCE = 120
"""Seconds, after which this process compiles for itself."""
_helpers: list[subprocess.Popen] = []


def compile_kernels() -> None:
    """By calls on no elements, with arrays of the types that a mesh has."""
    numbers = np.zeros(0, np.int32)
    faces = np.zeros((0, 4), np.int32)
    starts = np.zeros(1, np.int64)
    mesh = Connectivity(starts, numbers, numbers, faces, numbers, np.zeros(0, bool))
    data = tables(2), Elements(np.zeros((1, 0, 12)), np.zeros((0, 1, 6)))
    fluxes = np.zeros((1, 0, 3, data[0].moments))
    solve_patches(0, 0, starts, mesh, *data, fluxes)
    fill_elements(0, 0, *data, faces, numbers, fluxes, np.zeros((1, 0, 30)))


@cache
def compile_ahead(ranks: Ranks) -> None:
    """If they are not stored yet, and the user allows a second thread."""
    is_python = Path(sys.executable or "").name.startswith("python")
    has_spare_core = ngsolve.ngsglobals.numthreads > 1 and not ranks.is_distributed
    if not (is_python and has_spare_core and is_worth_storing(solve_patches)):
        return
    command = [sys.executable, "-c", f"import {__name__} as it; it.compile_kernels()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    nowhere = subprocess.DEVNULL
    try:
        helper = subprocess.Popen(
            command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere
        )
    except OSError:
        return
    _helpers.append(helper)
    atexit.register(_end, helper)


def _end(helper: subprocess.Popen) -> None:
    helper.kill()
    helper.wait()


def wait_for_kernels() -> None:
    while _helpers:
        with status_line("compiling the patches: only the first run does this, for some seconds"):
            try:
                _helpers[-1].wait(PATIENCE)
            except subprocess.TimeoutExpired:
                _end(_helpers[-1])
        _helpers.pop()
