"""A field with a given curl, without any solve."""

import numpy as np

from ..mesh.topology.domain import Domain
from ..numerics.arrays import Floats
from ..numerics.reference import lifts, operators
from ..numerics.reference import polynomials as poly


def curl_lift(domain: Domain, cell: Floats, faces: Floats) -> Floats:
    """A field whose curl has these flux moments and, inside the elements, is near `cell`.

    It is conforming, of one degree more, and vanishes on Γ_T.
    """
    cells = domain.cells
    degree = poly.degree_of(cell.shape[1])
    oriented = faces * poly.FACE_ORIENTATIONS[:, None]
    shared = cells.shared_faces.FromOwner(oriented.reshape(-1, faces.shape[2])[cells.face_slots])
    if cells.repeats:
        cells.face_ties.Spread(shared)
    shared[domain.dirichlet] = 0.0
    along_edges = domain.cohomology.Lift(np.ascontiguousarray(shared[:, 0]))
    lowest = (along_edges[cells.edges] @ lifts.whitney().T).reshape(cells.count, 4, 3)
    if degree == 0:
        return lowest
    outward = shared[cells.faces] * poly.FACE_ORIENTATIONS[:, None]
    face_lifts = lifts.face_lifts(degree)
    lift = (outward.reshape(cells.count, face_lifts.shape[1]) @ face_lifts.T).reshape(
        cells.count, len(face_lifts) // 3, 3
    )
    lift[:, :4] += lowest
    rest = cell - operators.applied(operators.curl(degree + 1), lift)
    return lift + operators.applied(lifts.cell_lift(degree), rest)


def in_first_kind(field: Floats, p: int) -> Floats:
    """A field of degree p + 1, or a curl-free one of any, as a member of N_p with its curl."""
    for degree in range(poly.degree_of(field.shape[1]), p, -1):
        field = operators.applied(lifts.first_kind(degree), field[:, : poly.dimension(degree)])
    return operators.raised(field, p + 1)
