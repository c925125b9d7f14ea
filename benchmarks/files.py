"""Real STEP files beside Gmsh at its defaults: those in the folder `NGS_CURLEST_STEP`.

Each file is one iron part in a box of air and an applied field. Both meshers read it, add the same
box and mesh; the solve is not timed.
"""

import os
import re
import time
import warnings
from functools import partial
from pathlib import Path

import ngsolve
import numpy as np

import ngs_curlest as est
from ngs_curlest.meshing.assembly import AIR_MARGIN
from ngs_curlest.meshing.coarse import volume_error
from ngs_curlest.meshing.isolation import isolated

from .measuring import print_table

SYSTEMS = {
    "SolidWorks": "SolidWorks|SwSTEP",
    "Inventor": "Inventor",
    "CATIA": "CATIA",
    "Creo": "PRO/ENG|CREO",
    "Fusion": "Autodesk Translation",
    "Solid Edge": "Solid Edge",
    "Onshape": "ONSHAPE",
    "NX": r"\bNX|UNIGRAPHICS",
    "FreeCAD": "FreeCAD",
    "ACIS": "Spatial|Ansoft|Maxwell",
    "OpenCASCADE": "Open CASCADE|OCC",
}
HEADER = "file", "written by", "Gmsh: elements", "s", "ours: elements", "s", "volume", "guaranteed"


def _system(path: Path) -> str:
    head = path.read_bytes()[:3000].decode("latin-1")
    return next((name for name, mark in SYSTEMS.items() if re.search(mark, head, re.I)), "")


def _by_gmsh(path: Path) -> tuple[int, float]:
    import gmsh

    gmsh.initialize(interruptible=False)
    started = time.perf_counter()
    model = gmsh.model
    solids = [entity for entity in model.occ.importShapes(str(path)) if entity[0] == 3]
    model.occ.synchronize()
    boxes = np.array([model.getBoundingBox(*solid) for solid in solids])
    low, high = boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)
    margin = AIR_MARGIN * (high - low).max()
    model.occ.fragment([(3, model.occ.addBox(*low - margin, *high - low + 2 * margin))], solids)
    model.occ.synchronize()
    model.mesh.generate(3)
    counts = [len(model.mesh.getElementsByType(4, tag)[0]) for _, tag in model.getEntities(3)]
    if not all(counts):
        raise est.CurlEstError("a solid is left empty")
    return sum(counts), time.perf_counter() - started


def _is_guaranteed(mesh: ngsolve.Mesh) -> bool:
    mu = {"part": 100 * est.MU0, "air": est.MU0}
    problem = est.Magnetostatics(mesh, None, mu, 1, applied_field=(1, 2, 3), open_boundary="far")
    with ngsolve.TaskManager():
        problem.Solve()
        return problem.Estimator().Estimate().guaranteed


def _row(path: Path) -> tuple[object, ...]:
    try:
        peer: tuple[object, object] = isolated(partial(_by_gmsh, path), "meshing")
    except est.CurlEstError:
        peer = "fails", ""
    started = time.perf_counter()
    try:
        mesh = est.MeshParts({"part": path})
    except est.CurlEstError:
        return (
            path.stem[:24],
            _system(path),
            *peer,
            "refused",
            time.perf_counter() - started,
            "",
            "",
        )
    seconds = time.perf_counter() - started
    error = f"{volume_error(mesh, mesh.ngmesh.GetGeometry()):.0e}"
    verdict = "yes" if _is_guaranteed(mesh) else "NO"
    return path.stem[:24], _system(path), *peer, mesh.ne, seconds, error, verdict


def run() -> None:
    folder = os.environ.get("NGS_CURLEST_STEP")
    if not folder:
        print("\nNo STEP files: set NGS_CURLEST_STEP to a folder of them.")
        return
    est.SetProgress(False)
    warnings.simplefilter("ignore", est.CurlEstWarning)
    paths = sorted(Path(folder).glob("**/*.st*p"), key=lambda path: (_system(path), path.name))
    _row(paths[0])  # loads the libraries
    rows = [_row(path) for path in paths]
    print_table("Real STEP files", HEADER, rows)
    both = np.array([row[2:6] for row in rows if row[3] and row[6]], float)
    ratios = both[:, 2:] / both[:, :2]
    within = (ratios <= [2, 5]).sum(axis=0)
    print(f"\nOf {len(both)} that both mesh: median ratios {np.median(ratios, axis=0).round(2)},")
    print(f"{within[0]} within twice the elements, and {within[1]} within five times the time")
