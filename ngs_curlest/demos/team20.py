"""TEAM problem 20: the force on a steel pole, from the linear range to deep saturation.

Run `python -m ngs_curlest.demos.team20`. The measurements are those of Takahashi, Nakata and
Morishige, COMPEL 14 (1995) 57-75, as public models of the problem quote them.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import ngsolve
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from netgen import occ

from ngs_curlest import (
    MU0,
    Adapt,
    BHCurve,
    Coil,
    CurlEstError,
    Distribute,
    Estimate,
    Force,
    History,
    Magnetostatics,
    MeshParts,
)
from ngs_curlest.demos.probing import probe
from ngs_curlest.numerics.figures import NotebookFigure

STEEL = (
    (
        0, 27, 58, 100, 153, 185, 205, 233, 255, 285, 320, 355, 405, 470, 555, 673, 836, 1065,
        1220, 1420, 1720, 2130, 2670, 3480, 4500, 5950, 7650, 10100, 13000, 15900, 21100, 26300,
        32900, 42700, 61700, 84300, 110000, 135000
    ),
    (
        0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3,
        1.35, 1.4, 1.45, 1.5, 1.55, 1.6, 1.65, 1.7, 1.75, 1.8, 1.85, 1.9, 1.95, 2, 2.05, 2.1,
        2.15, 2.2, 2.25, 2.3
    ),
)  # fmt: skip
"""H in A/m, and B in tesla."""
MEASURED = {
    1000: (8.1, 0.36, 0.24, 0.72, 0.13),
    3000: (54.4, 0.84, 0.63, 1.75, 0.36),
    4500: (75.0, 0.99, 0.72, 2.01, 0.43),
    5000: (80.1, 1.03, 0.74, 2.05, 0.46),
}
"""By ampere-turns: the force in N, and the `FLUX_DENSITIES` in tesla."""
FLUX_DENSITIES = {
    "P1": ((0, 0), (0, 0), 25.75),
    "P2": ((12.5, 12.5), (5, 5), 25.75),
    "pole": ((0, 12.5), (0, 5), 75),
    "leg": ((38.5, 63.5), (0, 12.5), 75),
}
"""Means of |B_z| over rectangles: x, y and z in millimetres."""
PULL = Force("pole", (0, 0, -1))
QUARTERS = 4
PIXELS_A_MILLIMETRE = 4


def parts() -> dict[str, occ.TopoDS_Shape]:
    """In millimetres. The pole stands on the z axis, 1.5 mm above the yoke's base."""
    yoke = occ.Box((-63.5, -12.5, 0), (63.5, 12.5, 150)) - occ.Box(
        (-38.5, -20, 25), (38.5, 20, 125)
    )
    yoke -= occ.Box((-13.5, -20, 100), (13.5, 20, 160))

    def rounded_square(half: float, radius: float) -> occ.TopoDS_Shape:
        block = occ.Box((-half, -half, 26.7), (half, half, 123.3))
        return block.MakeFillet(
            [edge for edge in block.edges if abs(edge.center.z - 75) < 1], radius
        )

    coil = rounded_square(37.5, 23) - rounded_square(19.5, 5)
    return {"yoke": yoke, "pole": occ.Box((-12.5, -5, 26.5), (12.5, 5, 125)), "coil": coil}


def make_mesh() -> ngsolve.Mesh:
    """The quarter x ≥ 0, y ≥ 0."""
    return MeshParts(parts(), scale=1e-3, symmetry="xy")


def make_problem(mesh: ngsolve.Mesh, ampere_turns: float, p: int = 2) -> Magnetostatics:
    """In free space, with B upwards in the pole."""
    coil = Coil(mesh, "coil", ampere_turns, axis=(0, 0, 1))
    mu = {"yoke|pole": BHCurve(*STEEL), "coil|air": MU0}
    return Magnetostatics(mesh, coil, mu, p, open_boundary="far")


def flux_densities(estimate: Estimate) -> list[float]:
    """Those that were measured, from B_h."""
    B = estimate.B
    shares = (np.arange(20) + 0.5) / 20
    means = []
    for *sides, height in FLUX_DENSITIES.values():
        x, y = np.meshgrid(*(low + shares * (high - low) for low, high in np.array(sides)))
        means.append(abs(probe(B, 1e-3 * x, 1e-3 * y, 1e-3 * height)[0][..., 2].mean()))
    return means


def picture(estimates: dict[int, Estimate]) -> Figure:
    """Where the steel saturates: |B| in the plane y = 0, for each of these ampere-turns."""
    figure = NotebookFigure(figsize=(1.2 + 2.1 * len(estimates), 4.4), layout="constrained")
    panels = figure.subplots(1, len(estimates), sharey=True, squeeze=False)[0]
    steps = (np.arange(0.5, PIXELS_A_MILLIMETRE * size) / PIXELS_A_MILLIMETRE for size in (70, 160))
    x, z = np.meshgrid(*steps)
    for panel, (ampere_turns, estimate) in zip(panels, estimates.items(), strict=True):
        B = np.linalg.norm(probe(estimate.B, 1e-3 * x, 1e-5, 1e-3 * (z - 5))[0], axis=2)
        image = panel.imshow(B, "turbo", vmin=0, vmax=2.3, origin="lower", extent=(0, 70, -5, 155))
        panel.add_patch(Rectangle((19.5, 26.7), 18, 96.6, fill=False, color="white"))
        panel.set(title=f"{ampere_turns} ampere-turns", xlabel="x in mm")
    panels[0].set(ylabel="z in mm")
    figure.colorbar(image, ax=panels, label="|B| in T; the knee is at about 1.5", extend="max")
    return figure


def row(ampere_turns: int, history: History) -> str:
    """A line of the table, for the whole device, with the measured values in brackets."""
    assert history.enclosure is not None and isinstance(history.estimate, Estimate)
    pull = history.enclosure
    (force, *measured) = MEASURED[ampere_turns]
    ends = np.floor(10 * QUARTERS * pull.low) / 10, np.ceil(10 * QUARTERS * pull.high) / 10
    cells = [
        f"{B:.2f} ({was:.2f})"
        for B, was in zip(flux_densities(history.estimate), measured, strict=True)
    ]
    forces = f"{QUARTERS * pull.value:.2f} ({force:.1f})", "{:.1f} to {:.1f}".format(*ends)
    return "".join(cell.rjust(14) for cell in (str(ampere_turns), *forces, *cells))


HEADINGS = "".join(
    cell.rjust(14)
    for cell in (
        "ampere-turns",
        "force, N",
        "guaranteed",
        *(f"{name}, T" for name in FLUX_DENSITIES),
    )
)


def main(arguments: Sequence[str] | None = None) -> dict[int, History]:
    """Run the demo as from the command line."""
    parser = argparse.ArgumentParser(
        prog="python -m ngs_curlest.demos.team20", description=__doc__.splitlines()[0]
    )
    parser.add_argument("--tol", type=float, default=0.2, help="relative width of the intervals")
    parser.add_argument(
        "--ampere-turns", type=int, nargs="+", choices=MEASURED, default=list(MEASURED)
    )
    parser.add_argument("--picture", type=Path, help="draw |B| into this .png file")
    options = parser.parse_args(arguments)
    histories = {}
    path = options.picture
    if path and (path.suffix != ".png" or not path.parent.is_dir()):
        parser.error(f"Cannot write {path}. Name a .png file in a folder that exists.")
    lines = ["The whole device in free space; measured values in brackets.", HEADINGS]
    try:
        for ampere_turns in options.ampere_turns:
            problem = make_problem(Distribute(make_mesh), ampere_turns)
            histories[ampere_turns] = Adapt(problem, options.tol, goal=PULL, verbose=False)
            lines.append(row(ampere_turns, histories[ampere_turns]))
            is_first = problem.mesh.comm.rank == 0
            if is_first:
                print(*lines, sep="\n", flush=True)
            lines.clear()
        if path:
            found = {
                n: h.estimate for n, h in histories.items() if isinstance(h.estimate, Estimate)
            }
            figure = picture(found)
            if is_first:
                figure.savefig(path, dpi=90)
    except (CurlEstError, OSError) as error:
        parser.error(str(error))
    return histories


if __name__ == "__main__":
    main()
