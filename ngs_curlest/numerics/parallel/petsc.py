"""hypre's BoomerAMG through petsc4py, where that is installed."""

import importlib.util
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np
import scipy.sparse

from ...errors import CurlEstError, warn
from ..arrays import Floats
from .ranks import Ranks, is_open_mpi

LOWEST_VERSION = "3.23.5"
"""The first petsc4py with `Mat.setPreallocationCOO` and `Mat.setValuesCOO`."""
PREFIX = "curlest_"
OPTIONS = {
    "coarsen_type": "HMIS",
    "interp_type": "ext+i",
    "P_max": 6,
    "strong_threshold": 0.25,
    # Symmetric and convergent however the unknowns are dealt out, as CG needs it.
    "relax_type_down": "l1scaled-SOR/Jacobi",
    "relax_type_up": "l1scaled-SOR/Jacobi",
    "no_CF": True,
}
"""Of BoomerAMG. PETSC_OPTIONS overrides them."""
_REMEDY = "Check PETSC_OPTIONS and the memory of each rank, or run without petsc4py."


def _unfitness() -> str:
    """Read from its configuration: loading a PETSc of another MPI would crash."""
    import petsc4py

    places = petsc4py.get_config()
    header = Path(places["PETSC_DIR"], places.get("PETSC_ARCH", ""), "include", "petscconf.h")
    if not header.is_file():
        return f"has no {header}"
    words = set(header.read_text(encoding="utf-8", errors="replace").split())
    if "PETSC_HAVE_HYPRE" not in words:
        return "was built without hypre"
    if words & {"PETSC_USE_COMPLEX", "PETSC_USE_REAL_SINGLE"}:
        return "is not for real numbers of double precision"
    if is_open_mpi() != bool(words & {"PETSC_HAVE_OPENMPI", "PETSC_HAVE_OMPI_MAJOR_VERSION"}):
        return "belongs to another MPI than mpi4py"
    return ""


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def _require_recent(ranks: Ranks, version: str) -> None:
    oldest = min(ranks.Everyones(version), key=_numbers)
    if _numbers(oldest) < _numbers(LOWEST_VERSION):
        raise CurlEstError(
            f"petsc4py {oldest} has no calls for COO matrices. Install {LOWEST_VERSION} or later, "
            "as `make mpi` does, or run without petsc4py."
        )


@cache
def library(ranks: Ranks) -> ModuleType | None:
    """`petsc4py.PETSc`, if all ranks have one that serves."""
    if ranks.Anywhere(importlib.util.find_spec("petsc4py") is None):
        return None
    fault = max(ranks.Everyones(_unfitness()))
    if fault:
        warn(
            f"PETSc {fault}, so rank 0 runs the multigrid alone. `make mpi` installs one that fits."
        )
        return None
    import petsc4py

    _require_recent(ranks, petsc4py.__version__)
    # Starting PETSc is collective. Where not all processes can take part, each starts its own.
    is_started = "petsc4py.PETSc" in sys.modules
    starters = ranks.WorldOrSelf(may_be_world=not ranks.Anywhere(is_started))
    with ranks.Inside("PETSc", _REMEDY):
        if not is_started:
            petsc4py.init([sys.argv[0], "-no_signal_handler"], comm=starters)
        from petsc4py import PETSc
    return PETSc


def boomeramg(
    petsc: ModuleType, ranks: Ranks, shares: scipy.sparse.coo_matrix, owned: int
) -> Callable[[Floats], Floats]:
    """A V-cycle on this rank's `owned` rows, for the sum of the ranks' `shares`."""
    with ranks.Inside("PETSc", _REMEDY):
        petsc.garbage_cleanup(ranks.communicator)  # frees what all ranks have dropped
        matrix = petsc.Mat().create(ranks.communicator)
        matrix.setSizes([(owned, shares.shape[0])] * 2)
        matrix.setType("aij")
        matrix.setPreallocationCOO(
            *(np.array(at, petsc.IntType) for at in (shares.row, shares.col))
        )
        matrix.setValuesCOO(shares.data)
        options = petsc.Options(f"{PREFIX}pc_hypre_boomeramg_")
        for name, value in OPTIONS.items():
            if not options.hasName(name):
                options.setValue(name, value)
        cycle = petsc.PC().create(ranks.communicator)
        cycle.setOptionsPrefix(PREFIX)
        cycle.setType("hypre")
        cycle.setHYPREType("boomeramg")
        cycle.setOperators(matrix)
        cycle.setFromOptions()
        cycle.setUp()
        solution, load = matrix.createVecs()

    def apply(values: Floats) -> Floats:
        with ranks.Inside("PETSc", _REMEDY):
            load.array[:] = values
            cycle.apply(load, solution)
            return solution.array.copy()

    return apply
