"""The time from starting Python to the first estimate."""

import os
import subprocess
import sys
import tempfile

from .measuring import best_seconds, print_table

SCRIPT = """
from ngsolve.meshes import MakeStructured3DMesh
from ngs_curlest import Magnetostatics
problem = Magnetostatics(MakeStructured3DMesh(hexes=False, nx=3), (0, 0, 1))
problem.Solve()
problem.Estimator().Estimate()
"""


def run() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}

        def start(_: object) -> None:
            subprocess.run([sys.executable, "-c", SCRIPT], env=environment, check=True)

        row = best_seconds(start), best_seconds(start)
    print_table("Seconds to the first estimate", ["first process", "later ones"], [row])
