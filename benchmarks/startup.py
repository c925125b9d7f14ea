"""The time from starting Python to the first estimate, in an installation that is read-only."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ngs_curlest

from .measuring import print_table

SCRIPT = """
import time
from ngsolve.meshes import MakeStructured3DMesh
print(time.time())
from ngs_curlest import Magnetostatics
problem = Magnetostatics(MakeStructured3DMesh(hexes=False, nx=3), (0, 0, 1))
problem.Solve()
problem.Estimator().Estimate()
print(time.time())
"""
LATER_PROCESSES = 7


def _install(folder: Path) -> None:
    """A copy of the package with no folder in which numba could write."""
    package = folder / "ngs_curlest"
    source = Path(ngs_curlest.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("*.py")):
        (module.parent / "__pycache__").touch()  # unlike permissions, a file stops root too


def _seconds(folder: str) -> list[float]:
    unset = {"NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"}
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    # With `__pycache__` blocked, the bytecode that pip would have written needs another place.
    environment |= {"XDG_CACHE_HOME": folder, "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
    started = time.time()
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=folder, env=environment)
    return [float(moment) - started for moment in output.split()]


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _install(Path(folder))
        first = _seconds(folder)
        later = list(zip(*(_seconds(folder) for _ in range(LATER_PROCESSES)), strict=True))
    rows = [
        ["the first", *first],
        ["later ones, median", *map(statistics.median, later)],
        ["later ones, slowest", *map(max, later)],
    ]
    print_table("Seconds from the start", ["process", "NGSolve imported", "first estimate"], rows)
