"""Round devices of steel, in millimetres. Their values are from a separate axisymmetric model."""

from netgen import occ

import ngs_curlest as est
from ngs_curlest import MU0
from ngs_curlest.demos import team20

STEEL = est.BHCurve(*team20.STEEL)
SOLENOID_PULL = {
    (1, 400): 11.051,
    (3, 400): 2.1344,
    (6, 400): 0.67762,
    (1, 1500): 37.230,
    (3, 1500): 23.557,
    (6, 1500): 9.7988,
}
"""In N, by the stroke and the ampere-turns."""
HOLDING_PULL = 204.47


def revolved(outline):
    plane = occ.WorkPlane(occ.Axes((0, 0, 0), n=-occ.Y, h=occ.X)).MoveTo(*outline[0])
    for point in outline[1:]:
        plane.LineTo(*point)
    return plane.Close().Face().Revolve(occ.Axis((0, 0, 0), occ.Z), 360)


def ring(inner, outer, bottom, top):
    return revolved([(inner, bottom), (outer, bottom), (outer, top), (inner, top)])


def solenoid(s):
    shell = [(0, 0), (15, 0), (15, 40), (5.25, 40), (5.25, 36), (12.5, 36), (12.5, 4), (5, 4)]
    pole = [(5, 16), (4.5, 16), (1.5, 11), (0, 11)]
    plunger = [(0, 11), (1.5, 11), (4.5, 16), (5, 16), (5, 48), (0, 48)]
    return {
        "pot": revolved(shell + pole),
        "plunger": revolved([(r, z + s) for r, z in plunger]),
        "coil": ring(6.5, 12, 5, 35),
    }


def holding_magnet(g=0.1):
    pot = [(0, 4), (9.5, 4), (9.5, 0), (12, 0), (12, 7), (0, 7)]
    return {
        "pot": revolved([(r, z + g) for r, z in pot]),
        "magnet": ring(0, 8, g, 4 + g),
        "plate": ring(0, 20, -4, 0),
    }


def quarter_solenoid(stroke, ampere_turns):
    """The problem, its goal, and the goal's value."""
    mesh = est.MeshParts(solenoid(stroke), scale=1e-3, symmetry="xy")
    mu = {"pot|plunger": STEEL, "coil|air": MU0}
    coil = est.Coil(mesh, "coil", ampere_turns)
    problem = est.Magnetostatics(mesh, coil, mu, 2, open_boundary="far")
    return problem, est.Force("plunger", (0, 0, -1)), SOLENOID_PULL[stroke, ampere_turns] / 4


def quarter_holding_magnet():
    mesh = est.MeshParts(holding_magnet(), scale=1e-3, symmetry="xy")
    mu = {"pot|plate": STEEL, "magnet": 1.05 * MU0, "air": MU0}
    remanence = {"magnet": (0, 0, 1.3)}
    problem = est.Magnetostatics(mesh, None, mu, 2, remanence=remanence, open_boundary="far")
    return problem, est.Force("plate", (0, 0, 1)), HOLDING_PULL / 4
