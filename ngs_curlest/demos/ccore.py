"""A C-core with an air gap and a coil, refined until its inductance is guaranteed to 1 %.

Run `python -m ngs_curlest.demos.ccore`, or copy this file to start a device of your own.
It runs under mpiexec too.
"""

import argparse
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import ngsolve
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from netgen import occ
from PIL import Image

from ngs_curlest import MU0, Adapt, Coil, CurlEstError, Distribute, History, Inductance, MeshParts
from ngs_curlest.demos.probing import probe
from ngs_curlest.problems.inductance_estimate import InductanceEstimate

# All lengths are in metres. The core stands in the x-z plane, with the gap in its leg at x > 0.
WIDTH, HEIGHT, LEG, GAP = 0.08, 0.08, 0.02, 0.002
COIL_RADII, COIL_HEIGHT = (0.017, 0.025), 0.03
TURNS = 200
MU = {"core": 1000 * MU0, "coil|air": MU0}
MAX_NDOF = 2_000_000

CUT_Y = 1e-5
"""Just off the plane of symmetry, in which faces of the mesh may lie."""
PIXELS = 600
COLOURS = ScalarMappable(LogNorm(0.1, 300), "viridis")


def _box(x: float, y: float, z: float) -> occ.TopoDS_Shape:
    return occ.Box((-x / 2, -y / 2, -z / 2), (x / 2, y / 2, z / 2))


def make_mesh() -> ngsolve.Mesh:
    """A coarse, curved mesh with the materials "core", "coil" and "air", inside "far"."""
    leg_centre = (WIDTH - LEG) / 2
    core = _box(WIDTH, LEG, HEIGHT) - _box(WIDTH - 2 * LEG, 2 * LEG, HEIGHT - 2 * LEG)
    core -= _box(2 * LEG, 2 * LEG, GAP).Move((leg_centre, 0, 0))
    bore, outside = (
        occ.Cylinder((-leg_centre, 0, -COIL_HEIGHT / 2), occ.Z, radius, COIL_HEIGHT)
        for radius in COIL_RADII
    )
    return MeshParts({"core": core, "coil": outside - bore})


def _draw_cut(axes: Axes, B: ngsolve.GridFunction, centre: float, reach: float) -> None:
    """|B| in a square about (centre, 0), shaded where the element changes."""
    steps = np.linspace(-reach, reach, PIXELS)
    x, z = np.meshgrid(centre + steps, steps)
    values, elements = probe(B, x, CUT_Y, z)
    image = COLOURS.to_rgba(1e3 * np.linalg.norm(values, axis=2))
    on_edge = (elements != np.roll(elements, 1, 0)) | (elements != np.roll(elements, 1, 1))
    image[on_edge, :3] *= 0.6
    left, right, bottom, top = 1e3 * np.array([x.min(), x.max(), z.min(), z.max()])
    axes.imshow(image, origin="lower", extent=(left, right, bottom, top))
    axes.set(xlabel="x in mm", ylabel="z in mm")


def picture(result: InductanceEstimate) -> Figure:
    """|B| at one ampere and the mesh in the core's middle plane, for an inductance estimate."""
    figure = Figure(figsize=(9.5, 4.4), dpi=110, layout="constrained")
    whole, gap = figure.subplots(1, 2)
    _draw_cut(whole, result.estimates[0].B, -LEG / 4, 0.8 * WIDTH)
    _draw_cut(gap, result.estimates[0].B, (WIDTH - LEG) / 2, 0.75 * LEG)
    for side in (-1, 1):
        x = (LEG - WIDTH) / 2 + side * np.array(COIL_RADII)[[0, 1, 1, 0, 0]]
        whole.plot(1e3 * x, 500 * COIL_HEIGHT * np.array([-1, -1, 1, 1, -1]), color="tab:orange")
    whole.set_title("Core and coil")
    gap.set_title("Air gap")
    figure.colorbar(COLOURS, ax=gap, label="|B| in mT at 1 A", extend="both")
    low, high = np.floor(1e5 * result.low[0, 0]) / 100, np.ceil(1e5 * result.high[0, 0]) / 100
    claim = f"{low:.2f} mH ≤ L ≤ {high:.2f} mH, guaranteed in free space"
    claim = claim if result.guaranteed else "No guarantee"
    figure.suptitle(f"{claim} ({result.elements:,} elements)")
    return figure


def main(arguments: Sequence[str] | None = None) -> History:
    """Run the demo as from the command line."""
    parser = argparse.ArgumentParser(
        prog="python -m ngs_curlest.demos.ccore", description=__doc__.splitlines()[0]
    )
    parser.add_argument("--tol", type=float, default=0.01, help="relative width of the interval")
    parser.add_argument("--picture", type=Path, help="draw |B| and the mesh into this .png file")
    options = parser.parse_args(arguments)
    path = options.picture
    if path and (path.suffix != ".png" or not path.parent.is_dir()):
        parser.error(f"Cannot write {path}. Name a .png file in a folder that exists.")

    mesh = Distribute(make_mesh)  # under mpiexec, each rank gets a part
    coil = Coil(mesh, "coil", ampere_turns=TURNS, turns=TURNS)
    problem = Inductance(mesh, coil, MU, p=2, open_boundary="far")
    try:
        with ngsolve.TaskManager() if mesh.comm.size == 1 else nullcontext():
            history = Adapt(problem, tol=options.tol, max_ndof=MAX_NDOF, remesh=True)
        assert isinstance(history.estimate, InductanceEstimate)
        if mesh.comm.rank == 0:
            print(history.estimate)
        if path and (figure := picture(history.estimate)) and mesh.comm.rank == 0:
            figure.savefig(path)
            Image.open(path).convert("RGB").quantize().save(path, optimize=True)  # a smaller file
    except (CurlEstError, OSError) as error:
        parser.error(str(error))
    return history


if __name__ == "__main__":
    main()
