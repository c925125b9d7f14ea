"""TEAM 20's force from GetDP, on a mesh of Netgen's. The equations are in `team20.pro`."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import ngsolve
import numpy as np

from .iron_devices import MM, Device, Result
from .iron_mesh import Setting, graded_mesh
from .iron_plain import MOST_STEPS, steel_table

PROBLEM = Path(__file__).with_name("team20.pro")
TAGS = {"air": 1, "coil": 2, "pole": 3, "yoke": 4, "wall": 5}
GMSH_TYPES = {ngsolve.BND: 2, ngsolve.VOL: 4}
GAUSS_POINTS = {1: 1, 2: 4}
"""By order."""
NEWTON_TOLERANCE = 1e-2
"""For a step's size over the solution's."""
CHOLESKY = "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type mumps"


def is_installed() -> bool:
    return shutil.which("getdp") is not None


def _gmsh_text(mesh: ngsolve.Mesh) -> str:
    """In Gmsh's format 2.2, which counts from 1."""
    nodes = [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(mesh.ngmesh.Coordinates(), 1)]
    elements: list[str] = []
    for kind, gmsh_type in GMSH_TYPES.items():
        for element in mesh.Elements(kind):
            if element.mat in TAGS:
                tag = TAGS[element.mat]
                corners = " ".join(str(vertex.nr + 1) for vertex in element.vertices)
                elements.append(f"{len(elements) + 1} {gmsh_type} 2 {tag} {tag} {corners}")
    sections = {
        "MeshFormat": ["2.2 0 8"],
        "Nodes": [str(len(nodes)), *nodes],
        "Elements": [str(len(elements)), *elements],
    }
    return "".join(
        "\n".join([f"${name}", *lines, f"$End{name}\n"]) for name, lines in sections.items()
    )


def _data_text(device: Device, order: int) -> str:
    assert device.winding
    table = ", ".join(map(str, np.column_stack(steel_table()).ravel()))
    data = {
        **{name.upper(): tag for name, tag in TAGS.items()},
        "STEEL": f"{{{table}}}",
        "DENSITY": device.winding.ampere_turns / (device.winding.section * MM**2),
        "CORNER": device.winding.corner[0] * MM,
        "ORDER": order,
        "POINTS": GAUSS_POINTS[order],
        "MOST_STEPS": MOST_STEPS,
        "TOLERANCE": NEWTON_TOLERANCE,
    }
    return "".join(f"{name} = {value};\n" for name, value in data.items())


def _log_of_run(folder: Path, threads: int) -> str:
    command = ["getdp", PROBLEM.name, "-msh", "mesh.msh", "-solve", "Newton", *CHOLESKY.split()]
    limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
    run = subprocess.run(
        command, cwd=folder, env=os.environ | limits, capture_output=True, text=True, check=False
    )
    if run.returncode or "IterativeLoop converged" not in run.stdout:
        raise RuntimeError(f"GetDP failed:\n{run.stdout[-2000:]}{run.stderr}")
    return run.stdout


def solve(device: Device, setting: Setting, threads: int) -> Result:
    """From the parts on, files included. Only GetDP's BLAS can use the threads."""
    started = time.perf_counter()
    mesh = graded_mesh(device, setting)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(PROBLEM, folder)
        (folder / "mesh.msh").write_text(_gmsh_text(mesh))
        (folder / "data.pro").write_text(_data_text(device, setting.order))
        log = _log_of_run(folder, threads)
        pull = float((folder / "pull.txt").read_text().split()[-1])
    seconds = time.perf_counter() - started
    unknowns = int(re.findall(r"(\d+) Dofs", log)[-1])
    return Result(seconds, device.copies * pull, unknowns, log.count("SolveJac"))
