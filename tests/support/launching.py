"""Running Python under MPI."""

import shutil
import sys
from pathlib import Path

import screens

SECONDS = 500
WITH_PETSC = screens.ROOT / ".venv" / "mpi" / "bin"
ON_ONE_MACHINE = ["--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,sm"]


def launch(count, petsc, arguments, folder):
    screens.need_modules("mpi4py")
    command = [sys.executable]
    if petsc:
        launcher = shutil.which("mpiexec", path=WITH_PETSC) or screens.missing("PETSc (make mpi)")
        command = [launcher, *ON_ONE_MACHINE, "-n", count, WITH_PETSC / "python"]
    elif count > 1:
        beside_python = shutil.which("mpiexec", path=Path(sys.executable).parent)
        command = [beside_python or screens.need_program("mpiexec"), "-n", count, *command]
    return screens.run(["timeout", SECONDS, *command, *arguments], folder)
