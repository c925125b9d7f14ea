"""The domains and sources of the paper's experiments, and a few more with known answers."""

import ngsolve
from netgen import occ
from ngsolve import CF, cos, exp, pi, sin, x, y, z

SINE_FIELD = CF((0, 0, sin(pi * x) * sin(pi * y)))
"""The exact field of the paper's cube and torus, with Γ_T the whole boundary."""
SINE_CURRENT = pi * CF((sin(pi * x) * cos(pi * y), -cos(pi * x) * sin(pi * y), 0))
"""Its curl. The paper's formula lacks the factor π."""

L_PRISM_ENERGY = 0.2140758027 / 2
"""½‖H‖² on `l_prism` for J = (0, 0, 1), μ = 1 and no Γ_T."""

_SWIRL = CF((y - 1, -(x + 1), 0))
_DISTANCE_SQUARED = (x + 1) ** 2 + (y - 1) ** 2 + (z - 1) ** 2
GAUSSIAN_CURRENT = _SWIRL * exp(-_DISTANCE_SQUARED / 0.4**2)
"""The paper's source on `l_brick`. A little of it crosses the walls, so there is no guarantee."""
_BUMP = 1 - _DISTANCE_SQUARED / 0.95**2
COMPACT_CURRENT = _SWIRL * ngsolve.IfPos(_BUMP, _BUMP**5, 0)
"""A source much like it that vanishes near the walls."""


def meshed(shape: occ.TopoDS_Shape, maxh: float) -> ngsolve.Mesh:
    """A mesh of a shape."""
    return ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=maxh))


def torus(maxh: float) -> ngsolve.Mesh:
    """The paper's square ring about the y axis."""
    return meshed(occ.Box((-2, -1, -2), (2, 1, 2)) - occ.Box((-1, -1, -1), (1, 1, 1)), maxh)


def hollow_cube(maxh: float) -> ngsolve.Mesh:
    """(−2, 2)³ with the boundary "outer", round the cavity (−1, 1)³ with the boundary "inner"."""
    outer, inner = occ.Box((-2, -2, -2), (2, 2, 2)), occ.Box((-1, -1, -1), (1, 1, 1))
    outer.faces.name, inner.faces.name = "outer", "inner"
    return meshed(outer - inner, maxh)


def l_brick(maxh: float = 3.0) -> ngsolve.Mesh:
    """The paper's L-brick, with its re-entrant edge on the z axis."""
    return meshed(occ.Box((-2, -2, 0), (2, 2, 2)) - occ.Box((0, -2, 0), (2, 0, 2)), maxh)


def l_prism(maxh: float) -> ngsolve.Mesh:
    """The L-brick at half the size."""
    return meshed(occ.Box((-1, -1, 0), (1, 1, 1)) - occ.Box((0, -1, 0), (1, 0, 1)), maxh)


def iron_cube(maxh: float) -> ngsolve.Mesh:
    """(−1, 1)³ of "air" round (−0.4, 0.4)³ of "iron"."""
    iron = occ.Box((-0.4, -0.4, -0.4), (0.4, 0.4, 0.4))
    air = occ.Box((-1, -1, -1), (1, 1, 1)) - iron
    iron.mat("iron")
    air.mat("air")
    return meshed(occ.Glue([air, iron]), maxh)


def cube(maxh: float) -> ngsolve.Mesh:
    """(0, 1)³ with the boundaries "bottom" (z = 0), "top" (z = 1) and "sides"."""
    box = occ.Box((0, 0, 0), (1, 1, 1))
    box.faces.name = "sides"
    box.faces.Min(occ.Z).name, box.faces.Max(occ.Z).name = "bottom", "top"
    return meshed(box, maxh)
