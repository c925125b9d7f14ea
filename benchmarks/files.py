"""Thin parts; and real STEP files beside Gmsh at its defaults, from the folder `NGS_CURLEST_STEP`.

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
from netgen import occ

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


def _ring(inner: float, outer: float, half: float) -> occ.TopoDS_Shape:
    bore, whole = (occ.Cylinder((0, 0, -half), occ.Z, r, 2 * half) for r in (inner, outer))
    return whole - bore


def _thin_parts() -> dict[str, tuple[dict[str, occ.TopoDS_Shape], float]]:
    """With the unit of each."""
    core = occ.Box((-21, -7.5, -21), (21, 7.5, 21)) - occ.Box((6, -8, -15), (15, 8, 15))
    core -= occ.Box((-15, -8, -15), (-6, 8, 15)) + occ.Box((-22, -8, -0.0025), (22, 8, 0.0025))
    coil = occ.Box((-13, -14.5, -13), (13, 14.5, 13)) - occ.Box((-7, -8.5, -13), (7, 8.5, 13))
    section = occ.WorkPlane(occ.Axes((100, 0, 0), n=occ.Y, h=occ.X)).Circle(0.5).Face()
    wire = section.Revolve(occ.Axis((0, 0, 0), occ.Z), 360)
    can = occ.Cylinder((0, 0, -100), occ.Z, 50, 200) - occ.Cylinder((0, 0, -99.5), occ.Z, 49.5, 199)
    return {
        "E-core with a gap of 5 µm": ({"iron": core, "coil": coil}, 1e-3),
        "tape of 0.1 mm, radius 100 mm": ({"coil": _ring(100, 100.1, 2)}, 1e-3),
        "tape of 0.025 mm": ({"coil": _ring(100, 100.025, 2)}, 1e-3),
        "round wire of 1 mm, radius 100 mm": ({"coil": wire}, 1e-3),
        "can with a wall of 0.5 mm, radius 50 mm": ({"iron": can, "coil": _ring(20, 30, 5)}, 1e-3),
        "coil of 2 µm": ({"coil": _ring(1, 2, 0.5)}, 1e-6),
    }


def _thin_row(name: str, parts: dict[str, occ.TopoDS_Shape], scale: float) -> tuple[object, ...]:
    started = time.perf_counter()
    mesh = est.MeshParts(parts, scale=scale, symmetry="xyz")
    seconds = time.perf_counter() - started
    mu = {part: est.MU0 * (2000 if part == "iron" else 1) for part in ("air", *parts)}
    problem = est.Magnetostatics(mesh, est.Coil(mesh, "coil", 1), mu, 2, "z0", open_boundary="far")
    with ngsolve.TaskManager():
        problem.Solve()
        found = problem.Estimator().Estimate()
        return (
            name,
            mesh.ne,
            seconds,
            100 * found.bound / found.norm,
            found.bound / found.lower_bound,
        )


def run() -> None:
    est.SetProgress(False)
    warnings.simplefilter("ignore", est.CurlEstWarning)
    rows = [_thin_row(name, *case) for name, case in _thin_parts().items()]
    print_table("Thin parts", ("an eighth of", "elements", "s", "bound, %", "over the lower"), rows)
    folder = os.environ.get("NGS_CURLEST_STEP")
    if not folder:
        print("\nNo STEP files: set NGS_CURLEST_STEP to a folder of them.")
        return
    paths = sorted(Path(folder).glob("**/*.st*p"), key=lambda path: (_system(path), path.name))
    _row(paths[0])  # loads the libraries
    rows = [_row(path) for path in paths]
    print_table("Real STEP files", HEADER, rows)
    both = np.array([row[2:6] for row in rows if row[3] and row[6]], float)
    ratios = both[:, 2:] / both[:, :2]
    within = (ratios <= [2, 5]).sum(axis=0)
    print(f"\nOf {len(both)} that both mesh: median ratios {np.median(ratios, axis=0).round(2)},")
    print(f"{within[0]} within twice the elements, and {within[1]} within five times the time")
