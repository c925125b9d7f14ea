"""TEAM problem 20: the force on a steel pole, from the linear range to deep saturation.

Run `python -m ngs_curlest.demos.team20`. The measurements are those of Takahashi, Nakata and
Morishige, COMPEL 14 (1995) 57-75, as public models of the problem quote them.
"""

import ngsolve
from netgen import occ

from ngs_curlest import MU0, BHCurve, Coil, Magnetostatics, MeshParts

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
