"""Makes lbrick.png with webgui in Chromium: `python docs/images/lbrick.py`, with the test extra.

webgui clips lines along with the body, so they are rendered apart and laid over it.
"""

import sys
from itertools import combinations
from pathlib import Path

import ngsolve
import numpy as np
from matplotlib import colormaps
from ngsolve.webgui import Draw, FieldLines
from PIL import Image

from ngs_curlest import Adapt, Magnetostatics
from ngs_curlest.demos.examples import COMPACT_CURRENT, l_brick

HERE = Path(__file__).resolve().parent
HEIGHT = 0.999
"""Of the cut: at the current, and just off the vertices that bisection puts at z = 1."""
LOW, HIGH = -4.3, -1.3
"""The range of log₁₀|B_h| that the colours cover."""
SIZE, WIDTH = (2000, 1500), 900


def lines_on_cut(mesh):
    """The ends of the segments in which the cut meets the faces."""
    corners = mesh.ngmesh.Elements3D().NumPy()["nodes"][:, :4] - 1
    faces = np.unique(np.sort(corners)[:, list(combinations(range(4), 3))].reshape(-1, 3), axis=0)
    starts = mesh.ngmesh.Coordinates()[faces]
    ends = np.roll(starts, 1, axis=1)
    crossing = (starts[..., 2] < HEIGHT) != (ends[..., 2] < HEIGHT)
    starts, steps = starts[crossing], (ends - starts)[crossing]
    return starts + steps * (HEIGHT - starts[:, 2:]) / steps[:, 2:]


def field_lines(B):
    """Above the cut, through a circle inside the ring of current."""
    mesh, angles = B.space.mesh, np.linspace(0, 2 * np.pi, 18, endpoint=False)
    circle = (-1, 1, 1) + 0.2 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    lines = FieldLines(B, mesh.Materials(".*"), mesh, circle, num_lines=10**9, tolerance=1e-5)
    lines["value"] = np.log10(lines["value"])
    above = np.reshape(lines["pstart"], (-1, 3))[:, 2] > HEIGHT
    for key in ("pstart", "pend", "value"):
        lines[key] = np.reshape(lines[key], (len(above), -1))[above].ravel().tolist()
    return lines


def layer(B, hidden=(), **options):
    from screens import render

    settings = {
        "Colormap": {"ncolors": 32, "autoscale": False, "min": LOW, "max": HIGH},
        "Light": {"ambient": 0.72, "diffuse": 0.35, "specularity": 0},
        "Misc": {"subdivision": 2},
        "Objects": dict.fromkeys(["Colorbar", "Axes", *hidden], False),
        "camera": {"transformations": [{"type": "move", "dir": [0, 0, 1], "dist": 0.7}]},
    }
    scene = Draw(
        ngsolve.BoundaryFromVolumeCF(ngsolve.log(ngsolve.Norm(B)) / np.log(10)),
        B.space.mesh,
        autoscale=False,
        colors=colormaps["Spectral_r"](np.linspace(0, 1, 32))[:, :3].tolist(),
        euler_angles=[-50, 0, -22],
        settings=settings,
        **options,
    )
    return render([scene.GetData()], SIZE)


def main():
    problem = Magnetostatics(l_brick(maxh=1.0), COMPACT_CURRENT, p=1)
    B = Adapt(problem, tol=0, max_ndof=150_000).estimate.B

    cut = {"z": -1, "dist": HEIGHT - 1, "function": True}
    body = (layer(B, clipping=cut) + layer(B, ["Wireframe"], clipping=cut)) / 2
    solid = ["Surface", "Wireframe", "Edges"]
    grid = {"type": "lines", "name": "cut", "position": lines_on_cut(problem.mesh).ravel().tolist()}
    body *= 0.5 + 0.5 * layer(B, solid, objects=[grid]) / 255
    arches = layer(B, solid, objects=[field_lines(B)])
    picture = np.where((arches < 250).any(axis=2, keepdims=True), 0.6 * arches, body)

    rows, columns = np.nonzero((picture < 250).any(axis=2))
    image = Image.fromarray(picture.astype(np.uint8))
    image = image.crop((columns.min() - 20, rows.min() - 20, columns.max() + 20, rows.max() + 20))
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    image.save(HERE / "lbrick.png", optimize=True)


if __name__ == "__main__":
    sys.path.append(str(HERE.parents[1] / "tests" / "support"))
    main()
